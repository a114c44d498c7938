"""The unit of a study's work: some replicates of some conditions. It runs on any worker."""

from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from itertools import product

import numpy as np

from abm.engines.room import new_season
from abm.engines.tallies import HISTORIES, LABELS, Arrays, join, read_tallies
from abm.errors import InputError
from abm.estimators.result import Floats
from abm.experiments import hooks, outputs, scoring
from abm.experiments.archive.layout import ESTIMATES, PARTS, Block
from abm.experiments.drawing import Draws
from abm.results.layout import VARIABLES, Variable, coordinates, pooled_dimensions
from abm.scenario import Scenario, loads

_RELEASE = version("steelhead-abm")


@dataclass(frozen=True)
class Wanted:
    """What to keep from each replicate, besides its totals."""

    estimators: tuple[str, ...] | None
    outputs: tuple[str, ...]
    hooks: hooks.Hooks
    release: str = _RELEASE


@dataclass(frozen=True)
class Batch:
    """Its scenarios differ only in `seasons`, so each is the first seasons of the longest."""

    scenarios: dict[int, str]  # TOML, by the number of the condition
    replicates: range
    seed: int
    wanted: Wanted
    drawn: tuple[str, ...] = ()  # the keys that each replicate draws from a fit


def _block(scenario: Scenario, variable: Variable, parts: list[Floats]) -> Block:
    names, pooled = variable.dimensions, pooled_dimensions(scenario)
    asked = [axis for axis, name in enumerate(names) if name not in pooled]
    repeats = [axis for axis, name in enumerate(names) if axis and name in pooled]
    labels = {**LABELS, **coordinates(scenario, range(0))}
    choices = product(*(map(str, labels[names[axis]]) for axis in asked))
    questions = tuple(", ".join(choice) for choice in choices)
    values = np.stack(parts, axis=-1).astype(float).transpose(0, *asked, *repeats, len(names))
    shaped = values.reshape(len(values), len(questions), -1, len(parts))
    return Block(variable.description, variable.units, questions, shaped, variable.of_sample)


def blocks_of(
    scenario: Scenario, arrays: Arrays, wanted: Wanted
) -> tuple[dict[str, Block], list[hooks.Failure]]:
    programmes, own = wanted.hooks.programmes, wanted.hooks.estimators
    scores, described = scoring.score(scenario, arrays, programmes, wanted.estimators or ())
    arrays = arrays | scores | outputs.derived(scenario, arrays)
    variables = VARIABLES | outputs.DERIVED | described
    more, meanings, failures = hooks.own_scores(scenario, arrays, variables, own)
    scores, variables, blocks = scores | more, variables | meanings, {}
    scored = [path.split("/")[1] for path in scores if path.endswith("/estimate")]
    built_in = [name for name in wanted.estimators or () if name in scored and name not in own]
    for name in scored if wanted.estimators is None else [*built_in, *own]:
        parts = [scores[f"{ESTIMATES}{name}/{part}"] for part in PARTS]
        blocks[ESTIMATES + name] = _block(scenario, variables[f"{ESTIMATES}{name}/estimate"], parts)
    arrays.pop(HISTORIES, None)
    for path, values in arrays.items():
        if values.size and (path.startswith(("totals/", "outputs/")) or path in wanted.outputs):
            blocks[path] = _block(scenario, variables[path], [values])
    return blocks, failures


def empty_replicate(scenario: Scenario) -> Arrays:
    """Return a replicate in which nothing happened, which shows what a run would hold."""
    season = new_season(scenario, rows=scenario.seasons, detail="totals")
    return join(scenario, [read_tallies(scenario, season, 0, None, histories=True)])


def _first_seasons(scenario: Scenario, arrays: Arrays) -> Arrays:
    rows = len(arrays["totals/run_size"]) * scenario.seasons
    seasons = {
        path: values[:, : scenario.seasons].reshape(rows, *values.shape[2:])
        for path, values in arrays.items()
        if path.startswith(("truth/", "observations/"))
    }
    return join(scenario, [seasons | {"mean_daily/catch": arrays["mean_daily/catch"][None]}])


Finished = dict[int, tuple[dict[str, Block], list[hooks.Failure]]]  # by condition


def _run_drawn(
    batch: Batch, scenarios: dict[int, Scenario], longest: Scenario, draws: Draws
) -> Finished:
    """Score each replicate in its own scenario."""
    drawn = partial(hooks.Drawn, hooks=batch.wanted.hooks, draws=draws, seed=batch.seed)
    engine, found = drawn(longest), {}
    sets = engine.values(batch.replicates)
    whole = list(map(engine.replicate, sets, batch.replicates))
    for number, scenario in scenarios.items():
        sweeper, done = engine.sweeper, whole
        if scenario is not longest:
            sweeper = drawn(scenario).sweeper
            shortened = (_first_seasons(scenario, each.arrays) for each in whole)
            done = list(map(sweeper.with_arrays, sets, shortened))
        parts = sweeper.apply(partial(blocks_of, wanted=batch.wanted), done)
        blocks = {
            path: block._replace(values=np.concatenate([part[path].values for part, _ in parts]))
            for path, block in parts[0][0].items()
        }
        failures = [x._replace(row=x.row + at) for at, (_, own) in enumerate(parts) for x in own]
        found[number] = blocks, failures
    return found


def run_batch(batch: Batch) -> Finished:
    if batch.wanted.release != _RELEASE:
        raise InputError(
            f"a worker has steelhead-abm {_RELEASE}, but the study has {batch.wanted.release}. "
            "Install the same release on every machine."
        )
    scenarios = {number: loads(toml) for number, toml in batch.scenarios.items()}
    longest = max(scenarios.values(), key=lambda scenario: scenario.seasons)
    if batch.drawn and (draws := batch.wanted.hooks.draws):
        return _run_drawn(batch, scenarios, longest, draws.only(batch.drawn))
    arrays = batch.wanted.hooks.engine(longest, seed=batch.seed).run(batch.replicates)
    return {
        number: blocks_of(
            each, arrays if each is longest else _first_seasons(each, arrays), batch.wanted
        )
        for number, each in scenarios.items()
    }
