"""A short river for the tests of stations and of movement."""

from tests.support import day, river

RUN = 2800
EVEN = {"stocks.run.timing": {"first": day(0), "values": [1] * 28}}


def canyon(overrides=None, **sections):
    """Return a scenario in which identical fish spend a day in Canyon and two in River."""
    areas = [{"name": "Canyon", "length_km": 4}, {"name": "River", "length_km": 8}]
    fish = {"stocks.run.run_size": RUN, "stocks.run.speed_km_per_day": 4, "days": 140}
    return river(fish | (overrides or {}), **{"areas": areas} | sections)


def station(name="weir", **keys):
    return {"name": name, "gear": "weir", "area": "Canyon", "catch_share": 0.3} | keys
