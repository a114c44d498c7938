"""Say in words what a scenario assumes."""

from collections.abc import Iterable, Iterator

from abm.experiments.programme import Programme
from abm.pages.parts import listed, plural
from abm.scenario import Scenario, Tagging, Trait
from abm.scenario.cautions import cautions
from abm.scenario.fleets import Handling
from abm.scenario.selectivity import Selectivity
from abm.scenario.setbacks import Fallback, Holding, Wait
from abm.scenario.stations import Station
from abm.scenario.tagging import FloyTags, PitTags


def _spread(name: str, trait: Trait) -> str:
    if not trait.varies:
        return f"{name} is the same for all"
    size = f"CV {trait.cv:g}" if trait.cv else f"ratio {trait.ratio:g}"
    return f"{name} varies ({trait.distribution}, {size})"


def _share(share: float) -> str:
    return f"{100 * share:.3g}%"


def _wait(wait: Wait) -> str:
    return f"{wait.days:g} {'day' if wait.days == 1 else 'days'} on average (CV {wait.days_cv:g})"


def _dropping(fallback: Fallback) -> str:
    back = f"{_share(fallback.returns)} of those come up again, after {_wait(fallback)}"
    back = back if fallback.returns else "none comes up again"
    return f"{_share(fallback.share)} drop back {fallback.km:g} km, and {back}"


def _curve(curve: Selectivity) -> str:
    if curve.l50_mm:
        return f"half its greatest at {curve.l50_mm:g} mm, and 95% of it at {curve.l95_mm:g} mm"
    if curve.peak_mm:
        return f"greatest at {curve.peak_mm:g} mm, and falls away with an SD of {curve.sd_mm:g} mm"
    return "read from a table of lengths"


def _of_handling(crew: Handling) -> Iterator[str]:
    if curve := crew.selectivity:
        yield f"{crew.name} selects by size: its chance at a fish is {_curve(curve)}."
    if fallback := crew.fallback:
        yield f"Of the fish that {crew.name} lets go, {_dropping(fallback)}."


def _of_marks(name: str, plan: Tagging) -> Iterator[str]:
    floy = "two floy tags" if plan.floy_tags == 2 else "one floy tag"
    tag = {"floy": floy, "pit": "a PIT tag", "batch": "a batch mark for the period"}[plan.tag]
    words = f"Each fish that {name} tags gets {tag}{' and a second mark' * plan.second_mark}"
    if place := plan.release:
        words += f", and is carried to km {place.km:g} of {place.area}"
        words += f", where it waits {_wait(place)}" if place.days else ""
    yield f"{words}."


def _quotas(plan: Tagging) -> str:
    limits = {"a season": plan.quota, "a week": plan.weekly_quota, "a day": plan.daily_quota}
    named = [f"{most:,} {span}" for span, most in limits.items() if most is not None]
    return f"up to {listed(named)}" if named else "with no quota"


def _hours(station: Station) -> Iterator[str]:
    if station.weekdays:
        yield f"on {listed([f'{day.capitalize()}s' for day in station.weekdays], 7)}"
    if station.daily_hours:
        yield "from hour {:g} to hour {:g}".format(*station.daily_hours)
    if station.openings is not None:
        yield f"in {plural(len(station.openings), 'opening')}"
    if station.outages:
        yield f"outside {plural(len(station.outages), 'outage')}"
    if (follows := station.follows) and follows.stops_above is not None:
        yield f"while {follows.series} is {follows.stops_above:g} or less"


def _efficiency(station: Station) -> Iterator[str]:
    if station.catch_share_by_day:
        yield "follows a daily table"
    if (follows := station.follows) and follows.slope:
        yield f"{'rises' if follows.slope > 0 else 'falls'} as {follows.series} rises"
    if trend := station.trend:
        ends = f"from {1 - trend / 2:g} to {1 + trend / 2:g} times that share"
        yield f"{'rises' if trend > 0 else 'falls'} through its season {ends}"
    if station.daily_cv:
        yield f"has a CV of {station.daily_cv:g} from day to day"
    if station.daily_capacity:
        yield f"falls to 0 as the day's catch nears {station.daily_capacity:,.0f}"
    if station.after_capture != 1:
        yield f"is {station.after_capture:g} times as high for a fish that has been caught before"


def _of_station(scenario: Scenario, station: Station) -> Iterator[str]:
    words = (
        f"{station.name} {'counts' if station.counts_only else 'catches'} {_share(station.q)} of "
        f"passing fish (CV {station.year_cv:g} between years), from "
        f"{station.first or scenario.start} to {station.last or scenario.last_day}."
    )
    if hours := list(_hours(station)):
        words += f" It works only {', and '.join(hours)}."
    if changes := list(_efficiency(station)):
        words += f" Its efficiency {listed(changes, 6)}."
    if station.mortality:
        words += f" Of the fish that it catches, {_share(station.mortality)} die of it."
    if station.reporting < 1:
        words += f" Its crew reports {_share(station.reporting)} of the tagged fish."
    if plan := station.tagging:
        which = "the" if plan.every == 1 else f"one in {plan.every:,} of the"
        words += f" It tags {which} {'healthy ' * (plan.select == 'healthy')}untagged fish, "
        words += f"{_quotas(plan)}."
        words += f" {_share(plan.acoustic_share)} also get a transmitter." * (
            plan.acoustic_share > 0
        )
    yield words
    yield from _of_marks(station.name, plan) if plan else ()


def _holding(holding: Holding, where: str) -> str:
    words = f"On entering {where}, {_share(holding.share)} of fish hold for {_wait(holding)}."
    if holding.log_odds_per_degree:
        more = "more" if holding.log_odds_per_degree > 0 else "fewer"
        words += f" That is at {holding.at_degrees:g} °C, and {more} hold in warmer water."
    return words


def _of_setbacks(scenario: Scenario) -> Iterator[str]:
    holding = [area for area in scenario.areas if area.holding]
    if usual := scenario.migration.holding:
        yield _holding(usual, "an area with no rule of its own" if holding else "each area")
    for area in scenario.areas:
        if area.holding:
            yield _holding(area.holding, area.name)
        if past := area.overshoot:
            yield (
                f"Of the fish bound for {area.name}, {_share(past.share)} first overshoot into "
                f"{listed(list(past.areas))}, and {_share(past.returns)} of those come back."
            )
    for barrier in scenario.barriers:
        yield f"Of the fish that pass {barrier.name}, {_dropping(barrier.fallback)}."


def _losses(tags: FloyTags | PitTags) -> str:
    return f"{tags.shedding:.1%} at once and {tags.shedding_per_day:.1%} a day"


def _of_tags(scenario: Scenario) -> Iterator[str]:
    floy, pit, acoustic = scenario.tags.floy, scenario.tags.pit, scenario.tags.acoustic
    kinds = {plan.tag for _, plan in scenario.taggers}
    if "floy" in kinds:
        yield f"Floy tags are shed at {_losses(floy)}."
    if "pit" in kinds:
        yield (
            f"PIT tags are lost at {_losses(pit)}, and a hand scanner finds "
            f"{_share(pit.reading)} of the rest."
        )
    if any(plan.acoustic_share for _, plan in scenario.taggers):
        yield (
            f"Transmitters fail at {acoustic.failure:.1%} at once and "
            f"{acoustic.failure_per_day:.1%} a day, and kill {acoustic.handling_mortality:.1%}."
        )


def _of_migration(scenario: Scenario) -> Iterator[str]:
    fish = scenario.fish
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
    if length := fish.length:
        yield f"Fish average {length.mean_mm:g} mm, and {_spread('length', length)}."
    if fish.catchability.varies:
        yield (
            f"Catchability has a carryover of {fish.catchability_carryover:g} between gears: at 1 "
            "the same fish are easy to catch in all, and at 0 each gear finds its own."
        )
    for fleet in scenario.fleets:
        if plan := fleet.tagging:
            yield (
                f"{fleet.name}: {fleet.mortality:.0%} of caught fish die of it. Observers on "
                f"{scenario.observed_share(fleet):.0%} of vessels tag {_quotas(plan)} "
                f"({plan.select} fish, {plan.schedule}), {plan.acoustic_share:.0%} acoustically."
                + (" Only healthy fish get a transmitter." * (plan.acoustic_select == "healthy"))
            )
            yield from _of_marks(fleet.name, plan)
        yield from _of_handling(fleet)
    for station in scenario.all_stations:
        yield from _of_station(scenario, station)
        yield from _of_handling(station)
    yield from _of_setbacks(scenario)
    yield from _of_tags(scenario)


def setting(scenario: Scenario, programmes: Iterable[Programme]) -> Iterator[str]:
    yield from () if scenario.sites else _of_migration(scenario)
    for programme in programmes:
        yield from programme.ask("findings", "setting", scenario, default=())
    yield from cautions(scenario)
