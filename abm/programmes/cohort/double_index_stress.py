"""The assumptions behind double-index estimates of unclipped deaths. Every level is assumed."""

from collections.abc import Collection
from datetime import timedelta

from abm.experiments.stress.recipe import Changes, DoesNotApply, broken, of_each, remedy, setting
from abm.experiments.study.worlds import Assumption, Remedy
from abm.programmes.common import breaches
from abm.scenario import Scenario
from abm.scenario.fleets import Fleet

_METHODS = {
    "total_deaths_release": "taking the unclipped-to-clipped ratio from the release",
    "total_deaths_nonselective": "taking the ratio from a non-selective fishery",
    "total_deaths_escapement": "taking the ratio from the escapement",
    "total_deaths_equal_survival": "using the equal marine survival method",
}
_DROP_OFF = (0.02, 0.05, 0.1)


def other_methods(known: Collection[str]) -> list[Remedy]:
    return [remedy(words, estimator=name) for name, words in _METHODS.items() if name in known]


def _believing(fleets: list[Fleet], less: float = 0) -> Changes:
    return {f"fleets.{fleet.name}.assumed_mortality": fleet.mortality - less for fleet in fleets}


def _of_the_analyst(scenario: Scenario, remedies: list[Remedy]) -> list[Assumption | DoesNotApply]:
    names = "a wrong release mortality", "unknown drop-off"
    if not (fleets := [f for f in scenario.fleets if f.keeps == "clipped" and f.mortality]):
        return [DoesNotApply(name, "no selective fleet has a release mortality") for name in names]
    holds = breaches.unset(
        (f"fleets.{fleet.name}.assumed_mortality", fleet.assumed_mortality)
        for fleet in scenario.fleets
    )
    scale = min(1, min(fleet.mortality for fleet in fleets) / _DROP_OFF[-1])
    return [
        broken(
            names[0],
            "true release mortality over that which the analyst assumes",
            (1.2, 1.5, 2),
            lambda times: (
                {f"fleets.{f.name}.mortality": min(1, times * f.mortality) for f in fleets}
                | _believing(fleets)
            ),
            holds_at=1,
            holds=holds,
            remedies=remedies,
        ),
        # The analyst adds drop-off to release mortality, so take as much from what is believed.
        broken(
            names[1],
            "unclipped fish that die unseen and uncounted, for each one caught and released",
            [int(level * scale * 1e4 + 1e-6) / 1e4 for level in _DROP_OFF],
            lambda lost: (
                {f"fleets.{f.name}.drop_off": f.drop_off + lost for f in fleets}
                | _believing(fleets, less=lost)
            ),
            holds=holds,
            remedies=remedies,
        ),
    ]


def _over_days(scenario: Scenario, fleet: Fleet, days: int) -> Changes:
    """Spread a fleet's openings over more days, so that it catches the same share of the fish."""
    key, cells = f"fleets.{fleet.name}", scenario.area(fleet.area).cells
    openings = [
        each.model_dump(exclude={"last"}, exclude_none=True)
        | {"start": each.start + timedelta(day)}
        | {"hours": (each.end - each.start) / timedelta(hours=1)}
        for each in fleet.openings or ()
        for day in range(days)
    ]
    weights = [weight / days for weight in fleet.cell_weights or [1] * cells]
    thinner = {} if fleet.vessel_days else {f"{key}.cell_weights": weights}
    return {f"{key}.openings": openings, **thinner}


def _multiple_encounters(scenario: Scenario, remedies: list[Remedy]) -> Assumption | DoesNotApply:
    name = "multiple encounters"
    pulses = [
        fleet
        for fleet in scenario.fleets
        if fleet.keeps == "clipped" and fleet.openings and not fleet.openings_of
        if all(each.end - each.start <= timedelta(1) for each in fleet.openings)
    ]
    if not pulses:
        return DoesNotApply(
            name,
            "no selective fleet has one-day openings to spread; those that fish for longer catch "
            "released fish again in every world",
        )
    return broken(
        name,
        "days over which each selective opening is spread, a released fish being at risk in each",
        (2, 4, 8),
        lambda days: {k: v for f in pulses for k, v in _over_days(scenario, f, days).items()},
        holds_at=1,
        holds={},
        remedies=remedies,
    )


def assumptions(
    scenario: Scenario, detection: list[str], remedies: list[Remedy]
) -> list[Assumption | DoesNotApply]:
    """`detection` has the key of that name for each fishery that is sampled."""
    clipped = [stock for stock in scenario.stocks if stock.tag_code and stock.clipped]
    return [
        broken(
            "deaths from the clip",
            "share of clipped fish that die of the clip",
            (0.02, 0.05, 0.15),
            setting(*of_each("stocks", clipped, "clip_mortality")),
            remedies=remedies,
        ),
        broken(
            "visual sampling",
            "1 if only clipped fish in the catch are checked for tags",
            (1,),
            lambda visual: setting(*detection)("visual" if visual else "electronic"),
            remedies=remedies,
        ),
        *_of_the_analyst(scenario, remedies),
        _multiple_encounters(scenario, remedies),
    ]
