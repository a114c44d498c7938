"""How time and memory grow with the size of a run."""

from collections.abc import Mapping
from datetime import timedelta
from functools import partial
from typing import Any

import abm
from benchmarks.measuring import interleaved, run, seconds


def _river(areas: int, days: int) -> Mapping[str, Any]:
    """Return the gauntlet with more fished areas or more days, and its run spread to match."""
    start = abm.load("gauntlet").start
    names = [f"area {number}" for number in range(areas)]
    openings = [start + timedelta(day) for day in range(days) if day % 7 < 2]
    fleet = {"gear": "gillnet", "catch_rate": 0.06, "mortality": 0, "openings": openings}
    return {
        "days": days,
        "areas": [{"name": name, "length_km": 12} for name in names],
        "fleets": [fleet | {"name": name, "area": name} for name in names],
        "stocks.summer.peak": start + timedelta(days // 4),
        "stocks.summer.sd_days": days / 15,
    }


def main() -> None:
    def timing(changes: Mapping[str, Any], replicates: int = 300) -> float:
        scenario = abm.load("gauntlet", changes)
        return seconds(partial(abm.simulate, scenario, replicates=replicates, threads=1))

    base = _river(6, 200)
    timing(base, 1)
    timed = interleaved(
        {
            "base": partial(timing, base),
            "fish": partial(timing, {**base, "stocks.summer.run_size": 300_000}),
            "replicates": partial(timing, base, 3000),
            "areas": partial(timing, _river(60, 200)),
            "days": partial(timing, _river(6, 2000)),
        },
        rounds=3,
    )
    print("Ten times as many: the time, over that of the base run")
    for name in ("fish", "replicates", "areas", "days"):
        print(f"  {name:<12}{timed[name] / timed['base']:>6.1f}")

    site = abm.load("closed-site", {"survey.estimators": []})
    each = seconds(partial(abm.simulate, site, replicates=100_000, threads=1)) / 100_000
    print(f"A site of {site.run_size} fish takes {each * 1e6:.0f} µs to simulate and store.")
    for name in ("gauntlet", "skeena-tyee"):
        usage = run(name, 1, "--set", "stocks.summer.run_size=10000000")
        print(f"Ten million fish in {name}: {usage.seconds:.1f} s, {usage.megabytes:,.0f} MB.")
    usage = run("skeena-tyee", 100_000, threads=2)
    print(f"100,000 Skeena seasons, two threads: {usage.seconds:.0f} s, {usage.megabytes:,.0f} MB.")
