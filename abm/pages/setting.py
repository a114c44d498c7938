"""Say in words what a scenario assumes."""

from collections.abc import Iterable, Iterator

from abm.experiments.programme import Programme
from abm.pages.parts import plural
from abm.scenario import Scenario, Trait
from abm.scenario.cautions import cautions


def _spread(name: str, trait: Trait) -> str:
    if not trait.varies:
        return f"{name} is the same for all"
    size = f"CV {trait.cv:g}" if trait.cv else f"ratio {trait.ratio:g}"
    return f"{name} varies ({trait.distribution}, {size})"


def _of_migration(scenario: Scenario) -> Iterator[str]:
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
        yield (
            f"Catchability has a carryover of {fish.catchability_carryover:g} between gears: at 1 "
            "the same fish are easy to catch in all, and at 0 each gear finds its own."
        )
    for fleet in scenario.fleets:
        if plan := fleet.tagging:
            most = "with no quota" if plan.quota is None else f"up to {plan.quota:,}"
            yield (
                f"{fleet.name}: {fleet.mortality:.0%} of caught fish die of it. Observers on "
                f"{scenario.observed_share(fleet):.0%} of vessels tag {most} "
                f"({plan.select} fish, {plan.schedule}), {plan.acoustic_share:.0%} acoustically."
                + (" Only healthy fish get a transmitter." * (plan.acoustic_select == "healthy"))
            )
    if scenario.tag_quota:
        yield (
            f"Floy tags are shed at {floy.shedding:.1%} at once and {floy.shedding_per_day:.1%} a "
            f"day. Transmitters fail at {acoustic.failure:.1%} at once and "
            f"{acoustic.failure_per_day:.1%} a day, and kill {acoustic.handling_mortality:.1%}."
        )
    if net := scenario.test_fishery:
        yield (
            f"{net.name} catches {100 * net.q:.3g}% of passing fish (CV {net.year_cv:g} between "
            f"years), from {net.first or scenario.start} to {net.last or scenario.last_day}."
        )


def setting(scenario: Scenario, programmes: Iterable[Programme]) -> Iterator[str]:
    yield from () if scenario.sites else _of_migration(scenario)
    for programme in programmes:
        yield from programme.ask("findings", "setting", scenario, default=())
    yield from cautions(scenario)
