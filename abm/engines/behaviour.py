"""Behaviours that a researcher writes in Python, and that run at the speed of the rules."""

import dis
import inspect
import numbers
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import pairwise
from typing import Any, ClassVar

import numba
import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from abm.engines.moments import METHODS, SEEN, moment_type
from abm.errors import InputError, suggest
from abm.rules import world as records
from abm.rules.outcomes import Fault
from abm.rules.records import MOST_OWN, single
from abm.scenario import Scenario

HOOKS = ("on_entering", "at_gear", "after_release")
FAULTS = {
    Fault.RAISED: "it raised an error, or indexed past the end of an array",
    Fault.FACTOR: "it scaled speed or catchability by a factor that is negative or not finite",
    Fault.HOLD: "it held a fish for a time that is negative or not finite",
    Fault.FALLBACK: "`fall_back` needs a distance above 0, and a wait of 0.01 days or more",
    Fault.CLOSED_SITE: "a fish cannot fall back in a closed site",
}

_COMPILING = threading.Lock()


class Behaviour:
    """What fish do besides the built-in rules. Subclass it, and write any of three methods.

        class Shy(abm.Behaviour):
            loss = 0.5

            def after_release(self, fish):
                fish.scale_catchability(1 - self.loss)

    `on_entering` runs as a fish enters each area, `at_gear` when gear is about to catch it, and
    `after_release` when a crew has let it go. Numba compiles them, so they can use numbers, `math`
    and arrays. Each number on the class is a parameter, which the key `behaviour.NAME` changes.
    `state` names numbers that each fish keeps, with their first values. docs/reference/python.md
    lists what a fish knows and can do.
    """

    state: ClassVar[Mapping[str, float]] = {}


def _parameters(behaviour: type[Behaviour]) -> dict[str, float]:
    members = {name: getattr(behaviour, name) for name in dir(behaviour) if name[0] != "_"}
    return {name: float(x) for name, x in members.items() if isinstance(x, numbers.Real)}


def _methods(behaviour: type[Behaviour]) -> dict[str, Callable[..., None]]:
    return {name: getattr(behaviour, name) for name in HOOKS if hasattr(behaviour, name)}


def _steps(method: Callable[..., None]) -> Iterator[tuple[dis.Instruction, dis.Instruction]]:
    return pairwise(dis.get_instructions(method))


def _mistakes(behaviour: type[Behaviour]) -> Iterator[str]:
    """Yield what would compile but go wrong, or would get a message that only a compiler loves."""
    parameters = _parameters(behaviour)
    if not _methods(behaviour):
        yield f"it does nothing. Give it one of the methods {', '.join(HOOKS)}."
    for name, _ in inspect.getmembers(behaviour, inspect.isfunction):
        if name not in HOOKS and name[0] != "_":
            yield f"nothing would call `{name}`. {suggest(name, HOOKS)}"
    state = behaviour.state
    if not isinstance(state, Mapping) or not all(
        isinstance(x, numbers.Real) for x in state.values()
    ):
        yield 'write `state` as names and first values, like {"frights": 0}.'
        return
    if max(len(parameters), len(state)) > MOST_OWN:
        yield f"it can have {MOST_OWN} parameters at most, and as many numbers of `state`."
    for name in (name for name in state if name in (*SEEN, *METHODS) or name[0] == "_"):
        yield f"a fish already has `{name}`, or may not have it. Give that state another name."
    for hook, method in _methods(behaviour).items():
        if not inspect.isfunction(method) or method.__code__.co_argcount != 2:
            yield f"write its method as `def {hook}(self, fish)`."
            continue
        own, fish = method.__code__.co_varnames[:2]
        known = {own: [*parameters], fish: [*SEEN, *METHODS, *state]}
        for before, step in _steps(method):
            loaded = (
                before.argval[-1]
                if isinstance(before.argval, tuple) and before.argval
                else before.argval
            )
            owner = loaded if "FAST" in before.opname and "LOAD" in before.opname else None
            if step.opname == "STORE_ATTR" and (step.argval not in state or owner == own):
                yield f"{hook} sets `{step.argval}`. Only a fish's `state` can be set."
            elif (
                step.opname in ("LOAD_ATTR", "LOAD_METHOD")
                and owner in known
                and step.argval not in known[owner]
            ):
                hint = suggest(step.argval, known[owner])
                yield f"{hook}: `{owner}` has no `{step.argval}`. {hint}"
            elif step.argval == "random" and step.opname != "LOAD_CONST":
                yield f"{hook} could not be repeated from a seed. Draw with `{fish}.uniform()`."


def _explained(behaviour: type[Behaviour], hook: str, error: Exception) -> InputError:
    lines = [line.strip() for line in re.sub(r"\x1b\[\d+m", "", str(error)).splitlines()]
    cause = next(line for line in lines if line and not line.startswith("Failed in"))
    place = re.search(r'File ".*?", line (\d+)', "\n".join(lines))
    return InputError(
        f"{behaviour.__name__}.{hook}{f', line {place[1]}' if place else ''}: it cannot be "
        f"compiled ({cause:.160}). It can use numbers, `math`, arrays and functions marked "
        "`@numba.njit`. For anything else, subclass `abm.Steelhead` and run it in Mesa."
    )


def _guarded(method: Any) -> Callable[[Any, Any], None]:
    def call(parameters: Any, fish: Any) -> None:
        try:
            method(parameters, fish)
        except Exception:
            fish._fault = Fault.RAISED.value

    return call


@cache
def _compiled(behaviour: type[Behaviour]) -> dict[str, Any]:
    if mistakes := list(dict.fromkeys(_mistakes(behaviour))):
        raise InputError("\n".join(f"{behaviour.__name__}: {line}" for line in mistakes))
    parameters = np.dtype([(name, float) for name in [*_parameters(behaviour), "_"]])
    arguments, hooks = (numba.from_dtype(parameters), moment_type(tuple(behaviour.state))), {}
    for name, method in _methods(behaviour).items():
        try:
            compiled = numba.njit(
                [arguments], error_model="numpy", boundscheck=True, no_cpython_wrapper=True
            )(method)
        except (NumbaError, UnsupportedBytecodeError) as error:
            raise _explained(behaviour, name, error) from None
        if compiled.nopython_signatures[0].return_type != numba.none:
            raise InputError(
                f"{behaviour.__name__}.{name}: it returns a value. Act on the fish instead."
            )
        hooks[name] = numba.cfunc(numba.void(*arguments))(_guarded(compiled))
    return hooks


def check_behaviour(scenario: Scenario, behaviour: type[Behaviour] | None) -> None:
    """Raise InputError unless the behaviour compiles, and it and the scenario suit each other."""
    given = dict(scenario.behaviour or {})
    if behaviour is None:
        if given:
            raise InputError(
                f"behaviour.{min(given)}: this is for a behaviour, and there is none. Pass one "
                "from Python, as `behaviour=`, or remove this key."
            )
        return
    if not (isinstance(behaviour, type) and issubclass(behaviour, Behaviour)):
        raise InputError(f"behaviour: pass a subclass of abm.Behaviour, not {behaviour!r:.60}.")
    with _COMPILING:
        _compiled(behaviour)  # type: ignore[arg-type]  # a class is hashable
    title, known = behaviour.__name__, _parameters(behaviour)
    problems = [
        f"behaviour.{n}: {title} has no such parameter. {suggest(n, known)}"
        for n in given
        if n not in known
    ]
    named: dict[str, Any] = {
        "is_in": scenario.areas,
        "is_of": scenario.stocks,
        "meets": scenario.catchers,
    }
    for before, step in (
        pair for method in _methods(behaviour).values() for pair in _steps(method)
    ):
        if before.opname in ("LOAD_ATTR", "LOAD_METHOD") and before.argval in named:
            names = [each.name for each in named[before.argval]]
            if step.opname == "LOAD_CONST" and step.argval not in names:
                hint = suggest(step.argval, names)
                problems.append(
                    f"{title}: there is no {step.argval!r} for `{before.argval}`. {hint}"
                )
    if problems:
        raise InputError("\n".join(problems))


def behaviour_record(scenario: Scenario, behaviour: type[Behaviour] | None) -> Any:
    """Return `World.behaviour`. Its addresses hold only in this process."""
    numbers_of: dict[str, list[float]] = {"parameters": [], "first_state": []}
    addresses = dict.fromkeys(HOOKS, 0)
    if behaviour:
        check_behaviour(scenario, behaviour)
        hooks = _compiled(behaviour)  # type: ignore[arg-type]
        addresses |= {name: hook.address for name, hook in hooks.items()}
        parameters = _parameters(behaviour) | dict(scenario.behaviour or {})
        numbers_of = {
            "parameters": [*parameters.values()],
            "first_state": [*behaviour.state.values()],
        }
    padded = {
        name: [*values, *[0.0] * (MOST_OWN - len(values))] for name, values in numbers_of.items()
    }
    return single(records.Behaviour, **padded, **addresses)
