"""Stress a mark-recapture estimate of a migrating run. Every level is assumed."""

import math
from datetime import timedelta

from abm.experiments.stress.recipe import Changes, DoesNotApply, Recipe, broken, remedy, setting
from abm.experiments.study.worlds import Assumption, Remedy
from abm.programmes.common import breaches
from abm.programmes.common.run_timing import RunTiming
from abm.programmes.recapture.design import Design
from abm.programmes.recapture.scoring import METHODS, possible
from abm.scenario import Scenario
from abm.scenario.overrides import editable
from abm.scenario.stations import Station

_FLOOD_DAYS = 5
_LENGTHS = {"mean_mm": 700, "cv": 0.15}  # for fish that the scenario gives no spread of lengths

_ANALYSES = {
    "darroch": "stratifying by period (Darroch)",
    "schaefer": "stratifying by period (Schaefer)",
    "time_stratified": "using the time-stratified Petersen",
    "time_stratified_fallback": "using the time-stratified Petersen with the transmitters",
    "chapman_fallback": "correcting by the share of transmitters that pass",
    "chapman_tag_loss": "correcting for lost tags",
    "huggins": "allowing for length (Huggins)",
}


class _Troubles:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.design = scenario, (design := Design(scenario))
        self.crews = design.markers or [crew for crew, _ in scenario.taggers]
        self.key, self.noun = scenario.key_of(design.station), breaches.noun_for(design.station)
        self.timing = RunTiming(scenario, design.station)
        # Of two time-stratified fits, a crew would use the one that has all of its records.
        self.offered = set(possible(design)) - {"darroch" if design.period_days else "schaefer"}
        self.offered -= {"time_stratified"} if "time_stratified_fallback" in self.offered else set()
        self.offered -= set() if design.is_stratified else {"darroch", "schaefer"}
        self.stratified = self.analyses(
            "darroch", "schaefer", "time_stratified", "time_stratified_fallback"
        )
        self.by_telemetry = self.analyses("chapman_fallback", "time_stratified_fallback")

    def analyses(self, *names: str) -> list[Remedy]:
        """Each replaces the estimator, so one that drops the correction for fallback says so."""
        plain = " without the transmitters" * (self.design.line_beyond is not None)
        return [
            remedy(_ANALYSES[name] + plain * ("fallback" not in name), estimator=name)
            for name in names
            if name in self.offered
        ]

    def of_crews(self, key: str) -> list[str]:
        return [f"{self.scenario.key_of(crew)}.{key}" for crew in self.crews]

    def deaths(self) -> Assumption:
        mortality, delayed = (setting(*self.of_crews(k)) for k in ("mortality", "delayed_share"))
        healthy = setting(*self.of_crews("tagging.select"))("healthy")
        return broken(
            "deaths after tagging",
            "share of tagged fish that die of it",
            (0.05, 0.1, 0.25),
            lambda share: mortality(share) | delayed(1),
            holds=mortality(0),
            given={"condition.death_delay_days": 0},
            remedies=[remedy("tagging only healthy fish", healthy), *self.by_telemetry],
        )

    def fallback(self) -> Assumption:
        keys = self.of_crews("fallback")
        return broken(
            "fallback",
            f"share of tagged fish that turn back, and never come to the {self.noun}",
            (0.1, 0.25, 0.4),
            lambda share: setting(*keys)({"share": share, "returns": 0}),
            holds=breaches.unset(zip(keys, (crew.fallback for crew in self.crews), strict=True)),
            remedies=self.by_telemetry,
        )

    def tag_loss(self) -> Assumption | DoesNotApply:
        plans = [plan for crew in self.crews if (plan := crew.tagging) and plan.tag != "batch"]
        if not plans:
            return DoesNotApply("tag shedding", "a batch mark is never lost in this model")
        remedies = self.analyses("chapman_tag_loss")
        single = [c for c in self.crews if c.tagging and c.tagging.floy_tags == 1]
        second = {f"{self.scenario.key_of(crew)}.tagging.floy_tags": 2 for crew in single}
        return breaches.shedding(*remedies, remedy("adding a second tag", second), plan=plans[0])

    def size_selection(self) -> Assumption:
        own = self.scenario.fish.length
        lengths = editable(own) if own and own.cv else _LENGTHS
        mean = self.scenario.stocks[0].length_mm or lengths["mean_mm"]
        crews = {self.scenario.key_of(c): c for c in (*self.crews, self.design.station)}
        curves = {f"{key}.selectivity": crew.selectivity for key, crew in crews.items()}

        def selecting(slope: float) -> Changes:
            nearly_all = mean * (1 + math.log(19) * lengths["cv"] / slope)
            curve = {"l50_mm": mean, "l95_mm": round(nearly_all, 1)}
            return {"fish.length": lengths} | setting(*curves)(curve)

        return broken(
            "size selection",
            "rise in the log odds that each gear holds a fish, for each SD of its length",
            (0.5, 1, 2),
            selecting,
            holds=breaches.unset(curves.items()),
            remedies=self.analyses("huggins"),
        )

    def shyness(self) -> Assumption:
        """A fish that has met one gear is taken to be half as shy of another (assumed)."""
        falls, key = (0.1, 0.2, 0.4), f"{self.key}.after_capture"
        how = "marking fish from" if self.design.one_trap else "recapturing with"
        unlike = remedy(
            f"{how} an unlike gear (taken to halve the shyness)", {key: 1 - falls[1] / 2}
        )
        return broken(
            "trap-shy fish",
            f"fall in the {self.noun}'s chance at a fish that has been caught before",
            falls,
            lambda fall: {key: 1 - fall},
            remedies=[unlike],
        )

    def flood(self) -> Assumption:
        """More fish come in a pulse, in the middle of the run, while every station is stopped."""
        scenario, station = self.scenario, self.design.station
        place = self.design.first_station or station
        middle = self.timing.day_by(0.5, [place.area])
        first = middle - timedelta(_FLOOD_DAYS // 2)
        stations = {scenario.key_of(c): c for c in (*self.crews, station) if isinstance(c, Station)}
        outage = {"start": max(first, scenario.start), "hours": 24 * _FLOOD_DAYS}
        like = max(scenario.stocks, key=lambda stock: stock.run_size)
        pulse = like.model_dump(
            include={"speed_km_per_day", "route", "length_mm"}, exclude_none=True
        )
        pulse |= {"name": "fish on the flood", "peak": middle, "sd_days": 1}
        pulse |= {"timing_at": place.area, "timing_at_km": scenario.km_into_area(place)}

        def flooding(share: float) -> Changes:
            fish = round(scenario.run_size * share / (1 - share))
            stocks = [*editable(scenario.stocks), editable(pulse) | {"run_size": fish}]
            return {"stocks": stocks} | {f"{key}.outages": [outage] for key in stations}

        limits = (
            (f"{key}.follows.stops_above", s.follows and s.follows.stops_above)
            for key, s in stations.items()
        )
        working: Changes = {f"{key}.outages": [] for key in stations}
        return broken(
            "a flood",
            f"share of the run that comes on a {_FLOOD_DAYS}-day flood, which stops every station",
            (0.05, 0.15, 0.35),
            flooding,
            holds=breaches.unset(limits)
            | {k: [] for k, s in zip(working, stations.values(), strict=True) if s.outages},
            remedies=[remedy("working through the flood", working), *self.stratified],
        )

    def designs(self) -> list[Remedy]:
        scenario, design = self.scenario, self.design
        stations = [c for c in self.crews if isinstance(c, Station) and c is not design.station]
        harder = {k: v for s in stations for k, v in breaches.doubled_catch(scenario, s).items()}
        return [
            breaches.more_tags(scenario),
            remedy("doubling the share caught for tagging", harder),
            *breaches.more_net_fishing(scenario, design.station),
        ]


def recipe(scenario: Scenario) -> Recipe | None:
    if scenario.mark_recapture is None:
        return None
    troubles = _Troubles(scenario)
    design, timing, stratified = troubles.design, troubles.timing, troubles.stratified
    unlike = [] if design.one_trap else [breaches.unlike_gears(scenario, design.station)]
    holding = {"condition.straying": 0, "tags.acoustic.handling_mortality": 0, **timing.holding}
    holding |= breaches.unset([(f"{troubles.key}.fallback", design.station.fallback)])
    holding |= {f"barriers.{each.name}.fallback.share": 0 for each in scenario.barriers}
    assumptions = [
        breaches.unequal(scenario, "catchability", *unlike, *stratified),
        breaches.unequal(scenario, "speed", *stratified),
        *breaches.correlated_traits(scenario, *unlike, *stratified),
        troubles.size_selection(),
        troubles.shyness(),
        troubles.deaths(),
        troubles.fallback(),
        troubles.tag_loss(),
        breaches.non_reporting(key=troubles.key, noun=troubles.noun),
        timing.trend(*stratified),
        troubles.flood(),
        timing.net_closing_early(*stratified),
    ]
    if not design.one_trap:
        assumptions.append(timing.crews_stopping_early(troubles.crews, *stratified))
    corrected = troubles.analyses("chapman_fallback", "huggins")
    shown = ["chapman", "petersen", "schaefer" if design.period_days else "darroch"]
    remedies = [*troubles.designs(), *stratified, *corrected]
    slow = [name for name in _ANALYSES if name in troubles.offered and METHODS[name].is_slow]
    return Recipe(shown, holding, assumptions, remedies, slow_estimators=slow)
