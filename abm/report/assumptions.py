"""Say in words what a scenario assumes."""

from collections.abc import Iterator

from abm.report.cohort import cohort_assumptions
from abm.report.parts import plural
from abm.report.survey import survey_assumptions
from abm.scenario import Scenario, Trait
from abm.scenario.cautions import cautions
from abm.scenario.effort import stints


def _spread(name: str, trait: Trait) -> str:
    if not trait.varies:
        return f"{name} is the same for all"
    size = f"CV {trait.cv:g}" if trait.cv else f"ratio {trait.ratio:g}"
    return f"{name} varies ({trait.distribution}, {size})"


def _of_fisheries(scenario: Scenario) -> Iterator[str]:
    if shift := scenario.years.timing_sd_days:
        yield f"Run timing shifts from year to year, with an SD of {shift:g} days."
    if winter := scenario.overwintering:
        yield f"Fish stop for the winter on {winter.start}, and {winter.mortality:.0%} then die."
    if schedule := scenario.schedule:
        ignored = f" Left out: {', '.join(schedule.ignore)}." if schedule.ignore else ""
        rows = plural(len(schedule.openings or ()), "opening")
        yield f"The schedule has {rows}, from {schedule.source or 'the scenario'}.{ignored}"
        opened = [fleet for fleet in scenario.fleets if stints(scenario, fleet)]
        deadly = sum(fleet.mortality == 1 for fleet in opened)
        yield (
            f"{len(opened)} of the {len(scenario.fleets)} fleets open at some time, and "
            f"{deadly} of those kill every fish that they catch."
        )


def assumptions(scenario: Scenario) -> Iterator[str]:
    if scenario.survey:
        yield from survey_assumptions(scenario)
        return
    fish, floy, acoustic = scenario.fish, scenario.tags.floy, scenario.tags.acoustic
    yield f"{plural(scenario.seasons, 'season')}, from {scenario.start} to {scenario.last_day}."
    for stock in scenario.stocks[:12]:
        if stock.timing:
            timing = f"timing from {stock.timing.source or 'a daily table'}"
        else:
            timing = f"peak {stock.peak}, SD {stock.sd_days:g} days"
        place = f" at {stock.timing_at}" if stock.timing_at else ""
        speed = f"; {stock.speed_km_per_day:g} km a day" if stock.speed_km_per_day else ""
        yield f"{stock.name}: {stock.run_size:,} fish; {timing}{place}{speed}."
    traits = {"catchability": fish.catchability, "speed": fish.speed, "condition": fish.condition}
    yield f"Among fish, {'; '.join(_spread(*pair) for pair in traits.items())}."
    if fish.catchability.varies:
        yield f"{fish.catchability_carryover:.0%} of a fish's catchability carries between gears."
    for fleet in scenario.fleets:
        if plan := fleet.tagging:
            yield (
                f"{fleet.name}: {fleet.mortality:.0%} of caught fish die of it. Observers on "
                f"{scenario.observed_share(fleet):.0%} of vessels tag up to {plan.quota:,} "
                f"({plan.select} fish, {plan.schedule}), {plan.acoustic_share:.0%} acoustically."
            )
    if scenario.tag_quota:
        yield (
            f"Floy tags are shed at {floy.shedding:.1%} at once and {floy.shedding_per_day:.1%} a "
            f"day. Transmitters fail at {acoustic.failure:.1%} at once and "
            f"{acoustic.failure_per_day:.1%} a day, and kill {acoustic.handling_mortality:.1%}."
        )
    if net := scenario.test_fishery:
        yield (
            f"{net.name} catches {net.q:.2%} of passing fish (CV {net.year_cv:g} between years), "
            f"from {net.first or scenario.start} to {net.last or scenario.last_day}."
        )
    yield from _of_fisheries(scenario)
    yield from cohort_assumptions(scenario)
    yield from cautions(scenario)
