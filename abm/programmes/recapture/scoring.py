"""Score mark-recapture estimates of each season's run, from the catch of one station."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from abm import estimators
from abm.engines.tallies import Arrays
from abm.errors import InputError, suggest
from abm.estimators import Estimate
from abm.experiments.scoring import Target
from abm.programmes.recapture.design import Design
from abm.programmes.recapture.methods import Counts
from abm.rules.records import Array
from abm.scenario import Scenario
from abm.scenario.stations import Station

# Derived: seconds, rounded from timings of the shipped scenarios, which have up to 33 periods.
_SCHAEFER, _HUGGINS, _WEEKLY_FIT, _POOLING = 0.002, 0.005, 0.05, 0.15
_TIMED_PERIODS = 33


class Method(NamedTuple):
    title: str
    estimate: Callable[[Counts], Estimate]
    needs: tuple[str, ...] = ()  # keys of `_lacking`
    passing: bool = False  # it aims at the fish that pass the station, and not at the run
    seconds: float = 0.0  # for a season

    @property
    def is_slow(self) -> bool:
        return self.seconds >= _HUGGINS


def _chapman(counts: Counts) -> Estimate:
    return counts.pooled(estimators.chapman)


def _pooled_darroch(counts: Counts) -> Estimate:
    return counts.stratified(estimators.pooled_darroch)


METHODS = {
    "chapman": Method("Chapman", _chapman),
    "petersen": Method("Petersen", lambda counts: counts.pooled(estimators.petersen)),
    "ricker": Method("Ricker", lambda counts: counts.pooled(estimators.ricker)),
    "bailey": Method("Bailey", lambda counts: counts.pooled(estimators.bailey)),
    "darroch": Method("Darroch", lambda counts: counts.stratified(estimators.darroch)),
    "pooled_darroch": Method("Darroch with pooling", _pooled_darroch, seconds=_POOLING),
    "schaefer": Method(
        "Schaefer", lambda counts: counts.stratified(estimators.schaefer), seconds=_SCHAEFER
    ),
    "huggins": Method("Huggins with length", Counts.huggins, ("lengths",), seconds=_HUGGINS),
    "time_stratified": Method(
        "Time-stratified", Counts.time_stratified, ("weeks",), seconds=_WEEKLY_FIT
    ),
    "chapman_tag_loss": Method("Chapman with tag loss", Counts.with_tag_loss, ("two marks",)),
    "chapman_fallback": Method(
        "Chapman with fallback", lambda c: c.with_fallback(_chapman(c)), ("telemetry",)
    ),
    "pooled_darroch_fallback": Method(
        "Darroch with pooling and fallback",
        lambda counts: counts.with_fallback(_pooled_darroch(counts)),
        ("telemetry",),
        seconds=_POOLING,
    ),
    "time_stratified_fallback": Method(
        "Time-stratified with fallback",
        partial(Counts.time_stratified, fallback=True),
        ("weeks", "telemetry"),
        seconds=_WEEKLY_FIT,
    ),
    "chapman_passing": Method(
        "Chapman",
        lambda counts: counts.with_fallback(_chapman(counts), passing=True),
        ("telemetry",),
        passing=True,
    ),
    "time_stratified_passing": Method(
        "time-stratified",
        partial(Counts.time_stratified, fallback=True, passing=True),
        ("weeks", "telemetry"),
        passing=True,
        seconds=_WEEKLY_FIT,
    ),
}


def _lacking(design: Design) -> dict[str, str]:
    """Return what the study does not collect, each with the way to collect it."""
    name = design.station.name
    needs = {
        "weeks": (design.period_days, "periods of one length. Set mark_recapture.period_days = 7"),
        "lengths": (
            design.measures_catch,
            f"the lengths of both catches. Set `fish.length`, and give '{name}' `tagging`, so that "
            "its crew measures untagged fish",
        ),
        "two marks": (
            design.second_marks or design.double_tags,
            "two floy tags or a `second_mark` on every marked fish. Change the `tagging`",
        ),
        "telemetry": (
            design.line_beyond is not None,
            f"transmitters on marked fish alone, a line of receivers beyond '{name}', and a "
            "[telemetry] section. Add them",
        ),
    }
    return {key: remedy for key, (has, remedy) in needs.items() if not has}


def possible(design: Design) -> list[str]:
    """Return the estimators for which the study collects enough."""
    lacking = _lacking(design).keys()
    return [name for name, method in METHODS.items() if lacking.isdisjoint(method.needs)]


def _usual(design: Design) -> list[str]:
    """Return the quick estimators that every run scores."""
    weekly, names = bool(design.period_days), {"chapman", "petersen", "ricker", "bailey"}
    names |= {"schaefer" if weekly else "darroch"}  # some week always defeats an unpooled Darroch
    if weekly or design.scenario.stations:
        names |= {"chapman_fallback", "chapman_passing"}
        names |= {"chapman_tag_loss"} if design.loses_tags else set()
    return [name for name in possible(design) if name in names]


def _check(design: Design, names: Sequence[str], key: str) -> None:
    lacking, problems = _lacking(design), []
    for name in names:
        if name not in METHODS:
            problems.append(f"{key}: there is no '{name}'. {suggest(name, METHODS)}")
            continue
        needs = (lacking[need] for need in METHODS[name].needs if need in lacking)
        problems += [f"{key}: {name} needs {need}, or do not ask for it." for need in needs]
    if problems:
        raise InputError("\n".join(problems))


def _chosen(design: Design) -> list[str]:
    """Return the estimators that the scenario scores, or raise InputError if it cannot."""
    _check(design, design.also_score, f"{design.scenario.name}: mark_recapture.also_score")
    return list(dict.fromkeys([*_usual(design), *design.also_score]))


def needs_histories(scenario: Scenario) -> bool:
    return scenario.mark_recapture is not None and "huggins" in scenario.mark_recapture.also_score


def seconds(scenario: Scenario) -> float:
    if scenario.mark_recapture is None:
        return 0.0
    slowing = max(len(scenario.recapture_periods[1]) / _TIMED_PERIODS, 1) ** 2
    return slowing * sum(METHODS[name].seconds for name in _chosen(Design(scenario)))


def estimate(scenario: Scenario, seen: Arrays) -> dict[str, Estimate]:
    if scenario.mark_recapture is None:
        return {}
    counts = Counts(design := Design(scenario), seen)
    return {name: METHODS[name].estimate(counts) for name in _chosen(design)}


def on_request(scenario: Scenario) -> dict[str, Callable[[Arrays], Estimate]]:
    if scenario.mark_recapture is None:
        return {}
    design = Design(scenario)

    def run(name: str, seen: Arrays) -> Estimate:
        return METHODS[name].estimate(Counts(design, seen))

    scored = [*_usual(design), *design.also_score]
    return {name: partial(run, name) for name in possible(design) if name not in scored}


def prepared(scenario: Scenario, names: Sequence[str]) -> Scenario:
    """A study that names its estimators scores no slow one but those."""
    if scenario.mark_recapture is None:
        return scenario
    design = Design(scenario)
    if not names:
        _chosen(design)
        return scenario
    _check(design, asked := [name for name in names if name in METHODS], "estimators")
    slow = tuple(name for name in asked if METHODS[name].is_slow)
    if slow == design.also_score:
        return scenario
    return scenario.changed({"mark_recapture.also_score": slow})


def truths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    design, cases = Design(scenario), ("replicate", "season")

    def passed(station: Station) -> Array:
        if not scenario.stations:
            return arrays["truth/net_passed"]
        return arrays["truth/station_passed"][..., scenario.all_stations.index(station)]

    run = arrays["truth/fates"].sum(axis=(-2, -1)), "Fish in the run, before any fishing"
    if first := design.first_station:
        run = passed(first), f"Fish that reach '{first.name}', the first station that marks"
    passing = passed(design.station), f"Fish that reach '{design.station.name}', tagged or not"
    return {
        name: Target(f"Fish that pass, {method.title}", *passing, "fish", cases)
        if method.passing
        else Target(f"Run size, {method.title}", *run, "fish", cases)
        for name, method in METHODS.items()
    }
