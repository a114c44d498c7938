"""Stress the estimates of escapement to the branches of a river. Every level is assumed."""

from datetime import date, timedelta

from abm.experiments.stress.recipe import (
    Changes,
    DoesNotApply,
    Recipe,
    broken,
    of_each,
    remedy,
    setting,
)
from abm.experiments.study.worlds import Assumption, Remedy
from abm.programmes.branches.river import River, river_of
from abm.programmes.branches.scoring import CORRECTED, POOLED, RESCALED
from abm.programmes.common import breaches
from abm.programmes.common.run_timing import RunTiming
from abm.scenario import Scenario
from abm.scenario.stations import Station

Breach = Assumption | DoesNotApply

_CYCLE_DAYS = 28
_LOST = (0.03, 0.1, 0.2)
_POOLING = remedy("pooling the rows of each array", estimator=POOLED)


def _better_arrays(river: River) -> list[Remedy]:
    changes = {
        f"receivers.{line.name}.detection": (1 + line.detection) / 2
        for line in river.receivers
        if line.detection is not None
    }
    gaps = {
        f"receivers.{x.name}.spacing_m": x.spacing_m / 2 for x in river.receivers if x.spacing_m
    }
    name = "halving the gaps between receivers" if gaps else "halving what each array misses"
    return [remedy(name, gaps or changes)] if gaps or changes else []


def _dead_arrays(scenario: Scenario, river: River, timing: RunTiming) -> Breach:
    """The mouths are the first arrays past the last forks, where more arrays lie beyond."""
    network, name = river.network, "dead arrays"
    forks = [len(children) > 1 for children in network.children]
    mouths = [
        river.rows[network.nodes[node]]
        for node, parent in enumerate(network.parent)
        if node and forks[parent] and network.children[node] and not network.leads_to[node] @ forks
    ]
    if not mouths:
        return DoesNotApply(name, "no branch has a second array to stand in for its first")

    def start(share: float, area: str) -> date:
        if share in (0, 1):
            return scenario.last_day if share else scenario.start
        return timing.day_by(share, [area])

    return broken(
        name,
        "share of each branch's fish that enter it before the array at its mouth starts work",
        (0.25, 0.6, 1),
        lambda share: {
            f"receivers.{row.name}.deployed": start(share, row.area) for x in mouths for row in x
        },
        remedies=[_POOLING, *_better_arrays(river)],
    )


def _missed_alike(scenario: Scenario, river: River) -> Assumption:
    def outages(share: float) -> Changes:
        days = range(0, scenario.days, _CYCLE_DAYS) if share else ()
        hours = 24 * _CYCLE_DAYS * share
        spells = [{"start": scenario.start + timedelta(day), "hours": hours} for day in days]
        return setting(*of_each("receivers", river.receivers, "outages"))(spells)

    ends = zip(river.network.nodes, river.network.children, strict=True)
    last = [river.rows[name][-1] for name, children in ends if not children]
    spared = setting(*of_each("receivers", last, "outages"))([])
    return broken(
        "fish missed alike at every array",
        "share of every four weeks in which all arrays are deaf at once, as in a flood",
        (0.1, 0.25, 0.5),
        outages,
        remedies=[
            remedy("keeping the last array of each branch working throughout", spared),
            _POOLING,
        ],
    )


def _overshoot(scenario: Scenario, river: River) -> Breach:
    """Use the scenario's own overshoots, or else send one branch's fish up the next."""
    name, scale = "overshoot", "share of a branch's fish that first swim past its mouth"
    levels, remedies = (0.1, 0.25, 0.5), _better_arrays(river)
    if own := [area for area in scenario.areas if area.overshoot]:
        change = setting(*of_each("areas", own, "overshoot.share"))
        return broken(name, scale, levels, change, remedies=remedies)
    fork = next(children for children in river.network.children if len(children) > 1)
    ends = [river.rows[river.network.nodes[child]][0].area for child in fork[:2]]
    home, other = (
        next(r.areas[: r.areas.index(end) + 1] for r in scenario.all_routes if end in r.areas)
        for end in ends
    )
    mouth, beyond = [x for x in home if x not in other], [x for x in other if x not in home]
    if not (mouth and beyond):
        return DoesNotApply(name, "its branches have no areas of their own")
    return broken(
        name,
        scale,
        levels,
        lambda share: {f"areas.{mouth[0]}.overshoot": {"share": share, "areas": beyond}},
        remedies=remedies,
    )


def _selective(scenario: Scenario, river: River) -> Breach:
    name, length = "a trap that selects large fish", scenario.fish.length
    means = length and {stock.length_mm or length.mean_mm for stock in scenario.stocks}
    if not (length and means and len(means) > 1):
        return DoesNotApply(name, "its stocks do not differ in length")
    spread = 2 * (length.cv or 0) * length.mean_mm
    sizes = [max(min(means) - spread, 0), max(means) + spread]
    keys = [f"{scenario.key_of(crew)}.selectivity" for crew in river.crews]
    return broken(
        name,
        "how many times as readily it takes the largest fish as the smallest",
        (2, 4, 10),
        lambda ratio: setting(*keys)({"lengths_mm": sizes, "values": [1 / ratio, 1]}),
        holds_at=1,
    )


def _closing_early(scenario: Scenario, river: River, timing: RunTiming) -> Breach:
    name = "a trap that misses the end of the run"
    if not all(isinstance(crew, Station) for crew in river.crews):
        return DoesNotApply(name, "the fish are tagged by a fleet, and not at a station")
    if len({(x.peak, x.sd_days, x.late_sd_days, x.timing) for x in scenario.stocks}) == 1:
        return DoesNotApply(name, "the fish of every branch come at the same time")
    closing = setting(*(f"{scenario.key_of(crew)}.last" for crew in river.crews))
    missed, area = (0.1, 0.25, 0.5), [river.crews[0].area]
    later = min(timing.day_by(1 - missed[1], area) + timedelta(14), scenario.last_day)
    return broken(
        name,
        "share of the run that comes after the trap closes",
        missed,
        lambda late: closing(timing.day_by(1 - late, area)),
        holds=closing(scenario.last_day),
        remedies=[remedy("keeping the trap open for two more weeks", closing(later))],
    )


def _losses(scenario: Scenario, river: River) -> list[Assumption]:
    rescaled = remedy("taking shares only of the tags that reach an array", estimator=RESCALED)
    lost = setting("tags.pit.shedding" if river.reads == "pit" else "tags.acoustic.failure")
    sound = {"tags.pit.shedding_per_day": 0} | breaches.sound_transmitters(scenario)
    # The two tags are taken to be lost independently.
    two = remedy("giving each fish a second tag", lost(_LOST[1] ** 2))
    fallback = setting(*(f"{scenario.key_of(crew)}.fallback" for crew in river.crews))
    return [
        broken(
            "tag loss",
            "share of tags that are shed or fail at once",
            _LOST,
            lost,
            holds=lost(0) | sound,
            remedies=[rescaled, two],
        ),
        broken(
            "fallback after tagging",
            "share of handled fish that drop back and never return",
            _LOST,
            lambda share: fallback({"share": share}),
            remedies=[rescaled],
        ),
    ]


def _holding(scenario: Scenario, river: River) -> Changes:
    real = [line for line in river.receivers if line.width_m]
    changes: Changes = {"condition.straying": 0, "tags.acoustic.handling_mortality": 0}
    for crew in river.crews:
        key = scenario.key_of(crew)
        changes |= {f"{key}.mortality": 0, f"{key}.tagging.schedule": "spread"}
        if isinstance(crew, Station):
            changes |= {f"{key}.first": scenario.start, f"{key}.last": scenario.last_day}
            changes |= {f"{key}.trend": 0, f"{key}.outages": []}
    for line in river.receivers:
        ends = [(f"receivers.{line.name}.recovered", line.recovered)]
        changes |= breaches.unset(ends) | {f"receivers.{line.name}.deployed": scenario.start}
    for key in ("range_cv", "loss", "false_per_day", "false_per_collision"):
        changes |= setting(*of_each("receivers", real, key))(0)
    if real:
        changes |= {"tags.acoustic.strength_cv": 0, "telemetry.position_carryover": 0}
    return changes | setting(*of_each("barriers", scenario.barriers, "fallback.share"))(0)


def _more_tags(scenario: Scenario, river: River) -> list[Remedy]:
    changes: Changes = {}
    for crew in river.crews:
        key, plan = scenario.key_of(crew), crew.tagging
        if plan and plan.quota is not None:
            changes[f"{key}.tagging.quota"] = 2 * plan.quota
        if isinstance(crew, Station) and crew.catch_share:
            changes[f"{key}.catch_share"] = min(1, 2 * crew.catch_share)
    return [remedy("tagging up to twice as many fish", changes)] if changes else []


def recipe(scenario: Scenario) -> Recipe | None:
    if not (river := river_of(scenario)):
        return None
    # Only its dates are used, and a fleet may do the tagging, so any station there will serve.
    count = Station(name="count", gear="weir", area=river.crews[0].area, catch_share=0)
    timing = RunTiming(scenario, count)
    assumptions = [
        _dead_arrays(scenario, river, timing),
        _missed_alike(scenario, river),
        *_losses(scenario, river),
        _overshoot(scenario, river),
        _selective(scenario, river),
        _closing_early(scenario, river, timing),
    ]
    remedies = _more_tags(scenario, river) + _better_arrays(river)
    refusal = "no array has a second row, or an array beyond it, to show what it misses."
    return Recipe(
        [CORRECTED, RESCALED, *[POOLED] * river.has_rows],
        _holding(scenario, river),
        assumptions,
        remedies,
        refusal="" if river.estimable else refusal,
    )
