"""A river in which nearly every fish gets a transmitter, for the tests of telemetry."""

import numpy as np

import abm
from tests.support import day, fleet, river

SECONDS = 86_400
METRE_A_SECOND = 86.4  # km a day
LOGISTIC = {"half_m": 150, "fade_m": 30}
SHARP = {"distances_m": [0, 200], "chances": [1, 1]}


def line(name="line", area="A", **keys):
    """Return one receiver in the middle of 1,000 m, which hears every burst within 200 m."""
    layout = {} if "units" in keys else {"spacing_m": 1000}
    return {"name": name, "area": area, "width_m": 1000, "range": SHARP} | layout | keys


def channel(lines, *, fish=4000, speed=1.0, deaths=(0,), tags=None, telemetry=None, **sections):
    """Tag fish in Sound. Areas A, B, ... follow, each a day's swim, with `deaths` at their heads.

    Bursts have no length, and so never collide, unless `tags` says otherwise.
    """
    length = speed * METRE_A_SECOND
    areas = [
        {"name": name, "length_km": length, "natural_mortality": risk}
        for name, risk in zip(["Sound", *"ABCDE"], [0, *deaths], strict=False)
    ]
    tagging = {"quota": fish, "schedule": "first-come", "acoustic_share": 1}
    run = {"name": "run", "run_size": fish, "peak": day(24), "sd_days": 4}
    keys = {
        "areas": areas,
        "stocks": [run | {"speed_km_per_day": length}],
        "fleets": [fleet(catch_rate=0.9999, mortality=0, injury=0, tagging=tagging)],
        "receivers": lines,
        "tags": {"acoustic": {"burst_seconds": 0} | (tags or {})},
        "telemetry": telemetry or {},
    }
    return river(**keys | sections)


def counted(scenario, replicates=1):
    """Return the fish that each line counts, and those that cross it, over all replicates."""
    results = abm.simulate(scenario, replicates=replicates)
    names = "crossed_and_heard", "crossed"
    return [results[f"truth/line_{name}"].sum(axis=(0, 1)) for name in names]


def assert_share(count, of, expected):
    """Assert that a binomial share is within four SEs of what it should be."""
    se = np.sqrt(np.multiply(expected, np.subtract(1, expected)) / of)
    assert np.all(np.abs(count / of - expected) <= 4 * se + 1e-9), f"{count / of}, not {expected}"
