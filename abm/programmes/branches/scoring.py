"""Score each season's estimates of the share of the run that ends at or beyond each array."""

from collections.abc import Callable
from typing import Any

import numpy as np

from abm.engines.tallies import Arrays
from abm.estimators import Estimate, Status
from abm.estimators.branches import Paths, branch_shares, follow_fish
from abm.estimators.result import make_estimate
from abm.experiments.scoring import Target
from abm.programmes.branches.river import River, river_of
from abm.programmes.branches.truths import true_shares
from abm.rules.outcomes import Record
from abm.scenario import Scenario

CORRECTED, UNCORRECTED, RESCALED, POOLED = NAMES = (
    "branch_share",
    "branch_share_heard",
    "branch_share_rescaled",
    "branch_share_pooled",
)

_PARTS = ("estimate", "se", "lower", "upper")
_SECONDS_TO_FIT = 0.01  # derived: rounded from timings of priest-rapids


def needs_histories(scenario: Scenario) -> bool:
    return river_of(scenario) is not None


def seconds(scenario: Scenario) -> float:
    return _SECONDS_TO_FIT * needs_histories(scenario)


def _paths(scenario: Scenario, river: River, records: Any, tagged: int) -> Paths:
    """Follow one season's fish, leaving out any that were tagged further on."""
    places, tag, place = scenario.places, records["tag"], records["place"]
    crews = [places.index(crew.name) for crew in river.crews]
    lines = [places.index(line.name) for line in river.receivers]
    released = tag[(records["kind"] == Record.RELEASE) & np.isin(place, crews)]
    used = (records["kind"] == Record.DETECTION) & np.isin(place, lines) & np.isin(tag, released)
    return follow_fish(
        river.network,
        fish=tag[used],
        node=np.array(places)[place[used]],
        time=records["time"][used],
        tagged=tagged,
        rows_of={row.name: name for name, rows in river.rows.items() for row in rows},
    )


def _fits(
    scenario: Scenario, river: River, seen: Arrays, *, pooled: bool = False
) -> dict[str, Estimate]:
    """Return the estimates by replicate, season and receiver. An array's are at its first row."""
    crews = [scenario.catchers.index(crew) for crew in river.crews]
    tagged = seen["tagged" if river.reads == "pit" else "acoustic_tagged"][..., crews].sum(axis=-1)
    shape = (*tagged.shape, len(scenario.receivers))
    parts, known = np.full((len(_PARTS), *shape), np.nan), np.full(shape, np.nan)
    status = np.full(shape, Status.NOT_IDENTIFIABLE.value, dtype=object)
    onward = np.ones((*tagged.shape, 1))  # the share that reach any array
    names = [line.name for line in scenario.receivers]
    lines = [names.index(name) for name in river.estimable]
    nodes = [river.network.index[name] for name in river.estimable]
    for case in np.ndindex(tagged.shape):
        paths = _paths(scenario, river, seen["encounters"][case], int(tagged[case]))
        found = branch_shares(paths.with_rows_pooled() if pooled else paths)
        for values, name in zip(parts, _PARTS, strict=True):
            values[case][lines] = getattr(found, name)[nodes]
        known[case][lines], status[case][lines] = paths.known[nodes], found.status[nodes]
        onward[case] = 1 - found.details["ends_here"][0] or 1
    failures = [(status != Status.OK.value, status)]
    return {
        CORRECTED: make_estimate(*parts, failures=failures),
        UNCORRECTED: make_estimate(known / np.maximum(tagged, 1)[..., None], failures=failures),
        RESCALED: make_estimate(*np.minimum(parts / onward, 1), failures=failures),
    }


def estimate(scenario: Scenario, seen: Arrays) -> dict[str, Estimate]:
    return _fits(scenario, river, seen) if (river := river_of(scenario)) else {}


def on_request(scenario: Scenario) -> dict[str, Callable[[Arrays], Estimate]]:
    if not (river := river_of(scenario)):
        return {}
    return {POOLED: lambda seen: _fits(scenario, river, seen, pooled=True)[CORRECTED]}


def truths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    if not (river := river_of(scenario)):
        return {}
    shares, estimable = true_shares(scenario, river, arrays), river.estimable
    none = np.full(arrays["truth/fates"].shape[:2], np.nan)
    truth = [shares[x.name] if x.name in estimable else none for x in scenario.receivers]
    about = (
        np.stack(truth, axis=-1),
        "Expected share that end at or beyond the array, of the fish that reach the tagging site",
        "1",
        ("replicate", "season", "line"),
    )
    return {
        CORRECTED: Target("Share of the run", *about),
        UNCORRECTED: Target("Share of tags heard, uncorrected", *about),
        RESCALED: Target("Share of the tags that reach any array", *about),
        POOLED: Target("Share of the run, with rows pooled", *about),
    }
