"""Run one replicate of a study again, keeping every fish and event."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from abm.engines.behaviour import Behaviour
from abm.errors import InputError
from abm.experiments.archive.layout import FRESH, MAIN, fresh_seed
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.drawing import Draws
from abm.experiments.recording import whole_number
from abm.experiments.running.resuming import DRAWS, corrections_since
from abm.experiments.running.workload import drawn_in
from abm.results import Results
from abm.results.files import refuse_to_replace_other_file
from abm.results.hdf5 import STUDY, format_of
from abm.scenario import loads
from abm.verbs.simulate import simulate

if TYPE_CHECKING:
    from abm.engines.model import SteelheadModel


def replay(
    results: StudyResults | str | os.PathLike[str],
    *,
    condition: int | str = 0,
    replicate: int = 0,
    confirmation: bool = False,
    model: "type[SteelheadModel] | None" = None,
    behaviour: type[Behaviour] | None = None,
    output: str | os.PathLike[str] | None = None,
) -> Results:
    """Replay a replicate, and check that its totals are those that the study recorded.

    Args:
        condition: Its label, or its number from 0.
        confirmation: Replay the run on a fresh seed that confirmed a design.
        model, behaviour: Those that the study ran, if any.
    """
    results = results if isinstance(results, StudyResults) else StudyResults(results)
    results.require_finished()
    number, stage = results.number_of(condition), FRESH if confirmation else MAIN
    if not (count := results.replicate_counts(stage)[number]):
        raise InputError(f"{results.name}: condition {number} was not run on a fresh seed.")
    replicate = whole_number("replicate", replicate, 0, count - 1)
    if reasons := corrections_since(results.origin, [results.conditions[number]]):
        raise InputError(
            f"{results.name}: it was run under rules that have been corrected. {' '.join(reasons)} "
            f"Run the study again, or replay it with {results.provenance['versions']}."
        )
    for kind, given in (("model", model), ("behaviour", behaviour)):
        if (own := results.provenance.get(f"own {kind}")) and given is None:
            raise InputError(
                f"{results.name}: this study ran the {kind} {own.partition(',')[0]}. Replay it "
                f"from Python, with abm.replay(..., {kind}=...)."
            )
    if output is not None:
        if format_of(output) == STUDY:
            raise InputError(
                f"{output}: it holds a study, which a replay would replace. Rename one."
            )
        refuse_to_replace_other_file(Path(output))
    seed, draws = results.provenance["seed"], None
    if DRAWS in results.identity:
        draws = Draws.from_json(results.identity[DRAWS])
        draws = draws.only(
            *drawn_in(results.study, results.scenario, [results.conditions[number]], draws)
        )
    again = simulate(
        loads(results.conditions[number].toml, source=results.name),
        seed=fresh_seed(seed) if confirmation else seed,
        first_replicate=replicate,
        detail="events",
        model=model,
        behaviour=behaviour,
        fitted=draws or None,
    )
    for path in (path for path in results.paths(stage) if path.startswith("totals/")):
        saved = results.block(path, number, range(replicate, replicate + 1), stage=stage)
        if saved and not np.array_equal(saved.values.ravel(), again[path]):
            raise InputError(
                f"{results.name}: the replay does not give the study's {path}. Use the code that "
                f"ran it: {results.provenance['versions']}."
            )
    if output is None:
        return again
    again.save(output)
    return Results(output)
