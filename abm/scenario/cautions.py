"""What is legal in a scenario, but may not be what was meant."""

from collections.abc import Iterator

from abm.scenario.checks import share_in_season
from abm.scenario.effort import stints
from abm.scenario.expected import expected_catch
from abm.scenario.fleets import Fleet
from abm.scenario.operation import working_times
from abm.scenario.rates import HIGHEST_RATE
from abm.scenario.scenario import Scenario


def _of_fleets(scenario: Scenario) -> Iterator[str]:
    swum = scenario._swum_areas
    for fleet in scenario.fleets:
        key = f"fleets.{fleet.name}"
        efforts = {stint.effort for stint in stints(scenario, fleet)}
        if efforts and fleet.area not in swum:
            yield f"{key}.area: no route passes through '{fleet.area}'."
        for effort in sorted({each * w for each in efforts for w in fleet.cell_weights or (1,)}):
            if not 0 <= (rate := fleet.rate.line(effort)) <= HIGHEST_RATE:
                held = 0 if rate < 0 else HIGHEST_RATE
                yield f"{key}.catch_rate: at effort {effort:g} it is {rate:.3g}. {held} is used."
                break


def _of_crews(scenario: Scenario) -> Iterator[str]:
    if quotas := [(crew, plan.quota) for crew, plan in scenario.taggers if plan.quota]:
        catches = expected_catch(scenario).sum(axis=1)
    for crew, quota in quotas:
        observed = scenario.observed_share(crew) if isinstance(crew, Fleet) else 1
        if (supply := catches[scenario.catchers.index(crew)] * observed) < quota:
            who = "its observers" if isinstance(crew, Fleet) else "its crew"
            yield (
                f"{scenario.key_of(crew)}.tagging.quota: {who} will see about {supply:,.0f} fish, "
                f"too few for {quota:,} tags."
            )
    for station in scenario.all_stations:
        if not len(working_times(scenario, station)):
            yield f"{scenario.key_of(station)}: its schedule leaves it no time to work."
    carried = {"pit" for _, plan in scenario.taggers if plan.tag == "pit"}
    carried |= {"acoustic" for _, plan in scenario.taggers if plan.acoustic_share}
    if carried and (deaf := [line for line in scenario.receivers if line.reads not in carried]):
        yield (
            f"receivers.{deaf[0].name}: it reads {deaf[0].reads} tags, and no fish gets one. "
            f'Set reads = "{min(carried)}" on each line that should hear them.'
        )


def _of_schedule(scenario: Scenario) -> Iterator[str]:
    """Say which open water no fleet of the scenario fishes."""
    schedule, unfished = scenario.schedule, dict[str, list[float]]()
    for notice in (schedule.openings or ()) if schedule else ():
        areas = {scenario.area(f.area) for f in scenario.fleets if notice.fleet in f.openings_of}
        if areas and notice.km_from is not None and notice.km_to is not None:
            spans = [(a.schedule_km or 0, (a.schedule_km or 0) + a.length_km) for a in areas]
            length = notice.km_to - notice.km_from
            covered = sum(max(0, min(b, notice.km_to) - max(a, notice.km_from)) for a, b in spans)
            hours = scenario.time_of(notice.end) - scenario.time_of(notice.start)
            totals = unfished.setdefault(notice.fleet, [0.0, 0.0])
            totals[0] += hours * max(0, length - covered)
            totals[1] += hours * length
    for name, (missed, total) in unfished.items():
        if missed > 0.005 * total:
            yield (
                f"schedule: {missed / total:.0%} of the water and time open to '{name}' is in "
                "areas where no fleet takes its openings."
            )


def cautions(scenario: Scenario) -> list[str]:
    found = []
    for stock in scenario.stocks:
        if (outside := 1 - share_in_season(scenario, stock)) > 0.05:
            found.append(
                f"stocks.{stock.name}: {outside:.0%} of its timing falls outside the season, and "
                "the whole run is squeezed into the rest. Lengthen the season to keep its shape."
            )
    return [*found, *_of_fleets(scenario), *_of_crews(scenario), *_of_schedule(scenario)]
