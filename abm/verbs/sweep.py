"""Run many sets of parameters, and return a row of results for each."""

from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.engines.behaviour import Behaviour
from abm.engines.tallies import LABELS, Arrays
from abm.errors import InputError
from abm.experiments.programme import need_histories
from abm.experiments.recording import batch_size, checked_seed, thread_count
from abm.experiments.scoring import STATUSES, score
from abm.experiments.sweeping import Sweeper
from abm.experiments.threads import Threads, result_of
from abm.programmes import PROGRAMMES
from abm.results.layout import coordinates
from abm.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

_MOST_IN_A_BATCH = 200


def _table(parameters: "pd.DataFrame | Mapping[str, Any]") -> "pd.DataFrame":
    import pandas as pd

    if isinstance(parameters, Mapping):
        if lone := [
            key
            for key, values in parameters.items()
            if not pd.api.types.is_list_like(values) or isinstance(values, Mapping)
        ]:
            raise InputError(
                f"parameters: give a list of values for '{lone[0]}', one for each set."
            )
        columns = {key: list(values) for key, values in parameters.items()}
        if len(set(map(len, columns.values()))) > 1:
            counts = ", ".join(f"{key} has {len(values)}" for key, values in columns.items())
            raise InputError(f"parameters: give each key as many values as the others: {counts}.")
        parameters = pd.DataFrame(
            {
                key: pd.Series(values, dtype=object if None in values else None)
                for key, values in columns.items()
            }
        )
    if not isinstance(parameters, pd.DataFrame) or parameters.empty:
        raise InputError("parameters: give a frame, or a mapping from keys to lists of values.")
    if not all(isinstance(key, str) for key in parameters) or parameters.columns.has_duplicates:
        raise InputError("parameters: name each column by a different dotted key of the scenario.")
    return parameters


def _columns(scenario: Scenario, arrays: Arrays) -> Arrays:
    """Return the totals, and each part of each estimate, as columns."""
    columns = {p.removeprefix("totals/"): a for p, a in arrays.items() if p.startswith("totals/")}
    scores, variables = score(scenario, arrays, PROGRAMMES)
    labels: dict[str, Any] = {}
    for path, values in scores.items():
        _, name, part = path.split("/")
        names = [
            d
            for d, size in zip(variables[path].dimensions[1:], values.shape[1:], strict=True)
            if size > 1
        ]
        labels = labels or ({**LABELS, **coordinates(scenario, range(0))} if names else {})
        values = np.array(STATUSES)[values] if part == "status" else values
        cases = product(*(map(str, labels[dimension]) for dimension in names))
        for case, column in zip(cases, values.reshape(len(values), -1).T, strict=True):
            suffix = "" if part == "estimate" else f"_{part}"
            columns[f"{name}{suffix}[{', '.join(case)}]" if case else name + suffix] = column
    return columns


def sweep(
    scenario: Scenario,
    parameters: "pd.DataFrame | Mapping[str, Any]",
    *,
    seed: int = 1,
    threads: int | None = None,
    behaviour: type[Behaviour] | None = None,
) -> "pd.DataFrame":
    """Run one replicate of each set of parameters. It writes no file.

    The set in row n is run as replicate n, so each has its own luck, and
    `simulate(scenario.changed(set), seed=seed, first_replicate=n)` runs it again.

    Args:
        parameters: A frame, or a mapping to lists of equal length, named by dotted keys.
        behaviour: A subclass of `Behaviour`, whose parameters the keys can name.

    Returns:
        A row for each set: its parameters, its totals, and each estimate, as `chapman`,
        `chapman_se`, `_lower`, `_upper`, `_truth` and `_status`. An estimator with several
        answers has columns for each, like `reach_survival[Terrace]`.
    """
    import pandas as pd

    if not isinstance(scenario, Scenario):
        raise InputError(f"sweep needs a Scenario. Pass abm.load({scenario!r:.60}).")
    table, seed, threads = _table(parameters), checked_seed(seed), thread_count(threads)
    sets = table.to_dict("records")
    example = next(
        (each for each in sets if all(each.values())), sets[0]
    )  # 0 may switch a part off
    sweeper = Sweeper(
        scenario, example, histories=need_histories(scenario, PROGRAMMES), behaviour=behaviour
    )
    size = min(batch_size(scenario, "totals"), _MOST_IN_A_BATCH, -(-len(sets) // threads))
    spans = [range(first, min(first + size, len(sets))) for first in range(0, len(sets), size)]
    with Threads(threads) as pool:
        jobs = [pool.submit(sweeper.run, sets[s.start : s.stop], s, seed, _columns) for s in spans]
        parts = [part for job in jobs for part in result_of(job)]
    if all(part.keys() == parts[0].keys() for part in parts):
        found = pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
    else:
        found = pd.concat(map(pd.DataFrame, parts))
    return pd.concat([table, found.set_axis(table.index)], axis=1)
