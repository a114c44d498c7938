"""Check all that can be checked before a study starts, and work out how large it is."""

import hashlib
import math
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

from abm.engines.behaviour import check_behaviour
from abm.errors import InputError, suggest
from abm.experiments.archive.layout import ESTIMATES, Block
from abm.experiments.drawing import MOST_IN_A_BATCH, Draws
from abm.experiments.hooks import Hooks
from abm.experiments.limits import MOST_BYTES, MOST_CASES, bytes_in_words, size_in_words
from abm.experiments.programme import prepared
from abm.experiments.running.batch import Wanted, blocks_of, empty_replicate
from abm.experiments.running.timing import seconds_per_replicate, seconds_to_simulate
from abm.experiments.study.conditions import Condition, combinations, combinations_in, conditions_of
from abm.experiments.study.keys import Questions, Study
from abm.experiments.study.loading import as_overrides, from_source
from abm.scenario import Scenario, loads

MOST_CONDITIONS = 10_000

_MOST_IN_A_RACE, _MOST_GROWTH = 4000, 64  # assumed: where a design in doubt stops, by default
_SECONDS_PER_BATCH = 1.0  # about the most work that a thread can lose
_SECONDS_PER_DRAW = 0.003  # roughly, to build a replicate its own world
_MOST_IN_A_BATCH = 500


class Size(NamedTuple):
    conditions: int
    replicates: int
    core_hours: float
    bytes: float
    most: int = 0  # the replicates to which a design in doubt may go

    def __str__(self) -> str:
        race = f". Designs that are in doubt then get more, up to {self.most:,}"
        return (
            f"{self.conditions:,} conditions of {self.replicates:,} replicates: "
            f"{size_in_words(self.core_hours, self.bytes)}{race * (self.most > self.replicates)}"
        )


@dataclass(frozen=True)
class Workload:
    study: Study
    conditions: list[Condition]
    wanted: Wanted
    families: list[str]  # conditions of one family differ only in their number of seasons
    seconds: list[float]  # for one replicate of each condition
    headline: str  # the path of what `until` watches
    size: Size
    drawn: list[tuple[str, ...]]  # the keys that each condition draws from a fit

    def wanted_in(self, condition: int) -> Wanted:
        return _wanted_in(self.study, self.wanted, self.conditions[condition].world)

    def batch_size(self, condition: int) -> int:
        most = MOST_IN_A_BATCH if self.drawn[condition] else _MOST_IN_A_BATCH
        return max(1, min(most, int(_SECONDS_PER_BATCH / self.seconds[condition])))


def _wanted_in(study: Study, wanted: Wanted, world: str) -> Wanted:
    """A stress test scores its slow estimators only where a remedy needs them."""
    if not (study.stress and wanted.estimators):
        return wanted
    return replace(wanted, estimators=study.stress.scored_in(world, wanted.estimators))


def _on_request(scenario: Scenario, hooks: Hooks) -> list[str]:
    return [name for each in hooks.programmes for name in each.on_request(scenario)]


def _preview(scenario: Scenario, wanted: Wanted) -> dict[str, Block]:
    """Return all that a condition could keep, without running it or any of the user's code."""
    arrays = empty_replicate(scenario)
    paths = tuple(path for path in arrays if path.startswith(("truth/", "observations/")))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        blocks, _ = blocks_of(scenario, arrays, Wanted(None, paths, Hooks(wanted.hooks.programmes)))
    total = blocks["totals/catch"]
    added = [*wanted.hooks.estimators, *_on_request(scenario, wanted.hooks)]
    return blocks | {ESTIMATES + name: total._replace(questions=()) for name in added}


def _unknown_names(study: Study, known: dict[str, Block]) -> list[str]:
    estimators = [path.removeprefix(ESTIMATES) for path in known if path.startswith(ESTIMATES)]
    outputs = [path for path in known if not path.startswith(ESTIMATES)]
    uses = [("estimators", name, estimators) for name in study.estimators or ()]
    uses += [("null_values", name, estimators) for name in study.null_values]
    uses += [("outputs", path, outputs) for path in study.outputs]
    if study.until and study.until.of:
        watched = estimators + outputs if study.until.measure == "mean" else estimators
        uses.append(("until.of", study.until.of, watched))
    for key, aim in (("goal", study.goal), ("stress", study.stress)):
        if aim:
            uses.append((f"{key}.estimator", aim.estimator, estimators))
            block = known.get(ESTIMATES + aim.estimator)
            if aim.question is not None and block and block.questions:
                uses.append((f"{key}.question", aim.question, list(block.questions)))
    return [
        f"{key}: this scenario has no '{name}'. {suggest(name, choices)}"
        for key, name, choices in uses
        if name not in choices
    ]


def _including_its_aims(study: Study, on_request: list[str]) -> Study:
    """Keep what the goal, the stress test and the stopping rule need, whatever else is listed."""
    aims = [aim.estimator for aim in (study.goal, study.stress) if aim]
    watched = study.until.of if study.until else None
    outputs = [*study.outputs, *([watched] if watched and "/" in watched else [])]
    listed = [*aims, *(study.estimators or ()), *([watched] if watched not in outputs else [])]
    names = tuple(dict.fromkeys(filter(None, listed)))
    keeps_all = study.estimators is None and not study.goal and set(names).isdisjoint(on_request)
    update = {"estimators": None if keeps_all else names, "outputs": tuple(outputs)}
    return study.model_copy(update=update)


def _kept(known: dict[str, Block], wanted: Wanted) -> dict[str, Block]:
    every = [p.removeprefix(ESTIMATES) for p, block in known.items() if block.questions]
    names = [*wanted.hooks.estimators, *(every if wanted.estimators is None else wanted.estimators)]
    paths = [ESTIMATES + name for name in names] + list(wanted.outputs)
    paths += [path for path in known if path.startswith(("totals/", "outputs/"))]
    return {path: known[path] for path in paths if path in known}


def _refuse_if_too_large(study: Study, size: Size, cases: int) -> None:
    fewer = "Lower `replicates`" + (" or `until.most_replicates`" if study.until else "")
    if size.conditions > MOST_CONDITIONS:
        fix = (
            f'The limit is {MOST_CONDITIONS:,} conditions. Use fewer values, or sampling = "sobol"'
        )
    elif size.core_hours > study.most_core_hours:
        fix = f"{fewer}, or raise `most_core_hours` from {study.most_core_hours:g} if you mean it"
    elif size.bytes > MOST_BYTES:
        fix = f"The limit is {bytes_in_words(MOST_BYTES)}. {fewer}, or list fewer `estimators`"
    elif size.replicates * cases > MOST_CASES:
        fix = f"A condition can hold {MOST_CASES:,} estimates of one kind. {fewer}"
    else:
        return
    raise InputError(f"the study is too large to run. It has {size}. {fix}.")


def _most_in_a_race(study: Study, size: Size, cases: int) -> int:
    """Return where a design in doubt stops: within the study's limits, even if all were so."""
    if not study.goal:
        return 0
    asked = study.goal.most_replicates or min(_MOST_GROWTH * size.replicates, _MOST_IN_A_RACE)
    room = min(study.most_core_hours / size.core_hours, MOST_BYTES / size.bytes) * size.replicates
    return max(size.replicates, min(asked, int(room), MOST_CASES // cases))


def drawn_in(
    study: Questions, scenario: Scenario, conditions: list[Condition], draws: Draws | None
) -> list[tuple[str, ...]]:
    """Return the keys that each condition draws: those that its world and factors do not set."""
    if not draws:
        return [() for _ in conditions]
    worlds, designs, found = (
        {x.name: x.set for x in study.all_worlds},
        combinations(cast(Study, study)),
        [],
    )
    for condition in conditions:
        changes = dict(worlds.get(condition.world, {}))
        for factor, level in zip(study.factors, designs[condition.design], strict=True):
            changes |= factor.changes(level)
        found.append(draws.left_by(as_overrides(changes), scenario))
    return found


def _workload(study: Study, hooks: Hooks) -> Workload:
    aimed, mesa = (
        _including_its_aims(study, _on_request(study.scenario, hooks)),
        hooks.model is not None,
    )
    wanted = Wanted(aimed.estimators, aimed.outputs, hooks)
    check_behaviour(study.scenario, hooks.behaviour)
    known = _preview(study.scenario, wanted)
    count = combinations_in(study) * max(1, len(study.all_worlds))
    replicates = study.until.most_replicates if study.until else study.replicates

    def sized(seconds: float) -> tuple[Size, int]:
        kept = [block.values for block in _kept(known, wanted).values()]
        room = 8.0 * count * replicates * sum(values.size for values in kept)
        size = Size(count, replicates, seconds * replicates / 3600, room)
        return size, max(math.prod(values.shape[:3]) for values in kept)

    rough, cases = sized(count * seconds_to_simulate(study.scenario, hooks.programmes, mesa=mesa))
    if count > MOST_CONDITIONS or rough.bytes > 10 * MOST_BYTES:  # not worth spelling out
        _refuse_if_too_large(study, rough, cases)

    def ready(scenario: Scenario, world: str | None = None) -> Scenario:
        names = (_wanted_in(study, wanted, world) if world else wanted).estimators or ()
        return prepared(scenario, hooks.programmes, [n for n in names if n not in hooks.estimators])

    try:
        conditions = conditions_of(aimed, ready)
    except InputError as error:
        names = []
        with suppress(InputError):
            names = _unknown_names(study, _preview(ready(study.scenario), wanted))
        raise InputError("\n".join([str(error), *names])) from None

    families, seconds, longest = [], [], dict[str, float]()
    drawn = drawn_in(study, study.scenario, conditions, hooks.draws)
    if hooks.draws:
        overruled = [key for key in hooks.draws.columns if any(key not in keys for keys in drawn)]
        words = f"{study.description} {hooks.draws.in_words(overruled)}".strip()
        study = study.model_copy(update={"description": words})
    for condition, keys in zip(conditions, drawn, strict=True):
        scenario = loads(condition.toml)
        check_behaviour(scenario, hooks.behaviour)
        drawing = _SECONDS_PER_DRAW * bool(keys)
        seconds.append(seconds_per_replicate(scenario, hooks.programmes, mesa=mesa) + drawing)
        if seconds[-1] > max(longest.values(), default=0) or _unknown_names(study, known):
            known |= _preview(scenario, wanted)
        # A Mesa model's own random numbers depend on the number of seasons, so it shares none.
        shared = condition.toml if mesa else re.sub(r"(?m)^seasons = \d+$", "", condition.toml)
        shared += str((keys, _wanted_in(study, wanted, condition.world).estimators))
        families.append(family := hashlib.sha256(shared.encode()).hexdigest())
        longest[family] = max(seconds[-1], longest.get(family, 0))
    if problems := _unknown_names(study, known):
        raise InputError("\n".join(problems))

    estimators = [path for path in _kept(known, wanted) if path.startswith(ESTIMATES)]
    aim = study.goal or study.stress
    watched = (study.until and study.until.of) or (aim and aim.estimator)
    if study.until and not (watched or estimators):
        raise InputError('until.of: there is no estimator. Name an output, with measure = "mean".')
    if watched:
        estimators = [watched if "/" in watched else ESTIMATES + watched]
    size, cases = sized(sum(longest.values()))
    _refuse_if_too_large(study, size, cases)
    size = size._replace(most=_most_in_a_race(study, size, cases))
    headline = "".join(estimators[:1])
    return Workload(study, conditions, wanted, families, seconds, headline, size, drawn)


def workload_of(study: Study, hooks: Hooks, *, source: str = "") -> Workload:
    try:
        return _workload(study, hooks)
    except InputError as error:
        raise from_source(source or study.name, error) from None
