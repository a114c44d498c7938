"""What research scripts use: a behaviour, a sweep, and a season of many stations."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

import numpy as np

import abm
from benchmarks.measuring import interleaved, seconds

RUN, SHARE, DAYS, SPEED, CV = 30_000, 0.03, 120, 12.0, 0.5
STATION_KM = [10.0 * number for number in range(1, 9)]
SWEEPS = {
    "fish.catchability.cv": (0.2, 0.8),
    "stocks.summer.run_size": (37_000, 38_000),
    "test_fishery.catch_share": (0.005, 0.015),
    "fleets.gillnet.mortality": (0.4, 0.6),
    "fleets.gillnet.catch_rate.q": (0.0011, 0.0015),
}


class Shy(abm.Behaviour):
    def after_release(self, fish: Any) -> None:
        fish.scale_catchability(0.5)


class Restless(abm.Behaviour):
    def on_entering(self, fish: Any) -> None:
        if fish.uniform() < 0.1:
            fish.hold(1)


def stations() -> abm.Scenario:
    """Return eight fishwheels that work on weekdays. The first tags."""
    week = ["Mon", "Tue", "Wed", "Thu", "Fri"]
    wheel = {"gear": "fishwheel", "area": "River", "catch_share": SHARE, "weekdays": week}
    wheels = [wheel | {"name": f"km {km:g}", "km": km} for km in STATION_KM]
    wheels[0]["tagging"] = {}
    stock = {"name": "run", "run_size": RUN, "peak": date(2026, 7, 21), "sd_days": 10}
    return abm.Scenario.from_mapping(
        {
            "name": "fishwheels",
            "start": date(2026, 6, 1),  # a Monday
            "days": DAYS,
            "areas": [{"name": "River", "length_km": 90}],
            "stocks": [stock | {"speed_km_per_day": SPEED}],
            "fish": {"catchability": {"cv": CV}, "speed": {"distribution": "lognormal", "cv": 0.3}},
            "stations": wheels,
        }
    )


def numpy_stations(seed: int) -> tuple[int, int]:
    """Return the catch and the recaptures of the same season, in plain NumPy."""
    draw, sigma = np.random.default_rng(seed), np.sqrt(np.log1p(0.3**2))
    arrival = draw.normal(50.5, 10, RUN)
    speed = SPEED * draw.lognormal(-(sigma**2) / 2, sigma, RUN)
    chance = SHARE * draw.gamma(CV**-2, CV**2, RUN)
    daily, recaptures, tagged = np.zeros(DAYS, int), 0, None
    for km in STATION_KM:
        day = (arrival + km / speed).astype(int)
        caught = (draw.random(RUN) < chance) & (day % 7 < 5) & (day < DAYS)
        daily += np.bincount(day[caught], minlength=DAYS)
        recaptures += 0 if tagged is None else int((caught & tagged).sum())
        tagged = caught if tagged is None else tagged
    return int(daily.sum()), recaptures


def _each(action: Callable[[int], object], count: int) -> Callable[[], float]:
    """Return a timer of what one more adds, once everything is compiled."""
    action(2)
    return lambda: (seconds(partial(action, count + 2)) - seconds(partial(action, 2))) / count


def _replicate(scenario: abm.Scenario, **options: Any) -> Callable[[], float]:
    return _each(lambda n: abm.simulate(scenario, replicates=n, threads=1, **options), 300)


def _set(scenario: abm.Scenario, key: str, low: float, high: float) -> Callable[[], float]:
    def sweep(count: int) -> None:
        values = np.linspace(low, high, count)
        abm.sweep(scenario, {key: values.round() if isinstance(low, int) else values}, threads=1)

    return _each(sweep, 150)


def main() -> None:
    gauntlet, skeena, wheels = abm.load("gauntlet"), abm.load("skeena-tyee"), stations()
    ours = abm.simulate(wheels, replicates=200)
    counts = ours["totals/catch"], ours["observations/reported_with_two_tags"].sum(axis=(1, 2))
    plain = np.array([numpy_stations(seed) for seed in range(200)]).T
    gaps = (np.mean(counts, axis=1) - plain.mean(axis=1)) / (plain.std(axis=1) * np.sqrt(2 / 200))
    if abs(gaps).max() > 4:
        raise SystemExit("The compiled engine and plain NumPy disagree about the stations.")

    timed = interleaved(
        {
            "gauntlet": _replicate(gauntlet),
            "shy after release": _replicate(gauntlet, behaviour=Shy),
            "asked in every area": _replicate(gauntlet, behaviour=Restless),
            "skeena": _replicate(skeena),
            **{key: _set(skeena, key, *ends) for key, ends in SWEEPS.items()},
            "gauntlet's cv": _set(gauntlet, "fish.catchability.cv", 0.2, 0.8),
            "stations": _replicate(wheels),
            "NumPy": _each(lambda n: [numpy_stations(seed) for seed in range(n)], 50),
        },
        rounds=5,
    )
    print("A behaviour in the gauntlet, over the built-in rules")
    for name in ("shy after release", "asked in every area"):
        print(f"  {name:<32}{timed[name] / timed['gauntlet']:>6.2f}")
    print(f"A new set of parameters, over one more replicate ({timed['skeena'] * 1e3:.1f} ms)")
    for key in SWEEPS:
        print(f"  {key:<32}{timed[key] / timed['skeena']:>6.2f}")
    ratio = timed["gauntlet's cv"] / timed["gauntlet"]
    print(f"  {'the first, in the gauntlet':<32}{ratio:>6.2f}")
    print(
        f"Eight stations: {timed['stations'] / RUN * 1e9:.0f} ns a fish, "
        f"{timed['NumPy'] / timed['stations']:.1f} times as fast as plain NumPy "
        f"(means {abs(gaps).max():.1f} SEs apart)."
    )
