"""A small double-index pair, for the tests of wire tags."""

import numpy as np

import abm
from tests.support import START, day

FISH = 1000
CLIPPED, UNCLIPPED = 0, 1


def pulse(name, area, opens, rate, **keys):
    """Return a fleet that takes a share `rate` of the fish in its area on each of its days."""
    selective = {"keeps": "clipped", "mortality": 0.2} if "sport" in name else {"keeps": "all"}
    return {
        "name": name,
        "gear": "sport",
        "area": area,
        "openings": [day(number) for number in np.atleast_1d(opens).tolist()],
        "catch_rate": {"rate": rate, "gives": "h"},
        "sampling": {"share": 0.25},
        **selective,
        **keys,
    }


def cohort(overrides=None, *, route=("Sea", "Bay", "River", "home"), paths=None, **sections):
    """Return fish that are at Sea on days 1-3, in the Bay on 5-7 and in the River on 9-11."""
    release = {"run_size": FISH, "peak": START, "sd_days": 0, "route": list(route)}
    stay = {"residence_days": 4, "age": 3}
    base = {
        "name": "cohort",
        "start": START,
        "days": 30,
        "areas": [
            *({"name": name, **stay} for name in ("Sea", "Bay", "River")),
            {"name": "Hatchery", "sampling": {"share": 1}, **stay},
            {"name": "Grounds", "sampling": {"share": 0.25}, **stay},
            *sections.pop("more_areas", ()),
        ],
        "paths": {"home": [{"Grounds": 0.3, "Hatchery": "rest"}], **(paths or {})},
        "stocks": [
            {"name": "clipped", "tag_code": "000001", "clipped": True, **release},
            {"name": "unclipped", "tag_code": "000002", "double_index_of": "clipped", **release},
        ],
        "fleets": [pulse("troll", "Sea", 1, 0.4)],
    }
    return abm.Scenario.from_mapping(base | sections, overrides)


def simulate(overrides=None, replicates=400, **sections):
    return abm.simulate(cohort(overrides, **sections), replicates=replicates, seed=1)


def part(results, estimator, name="estimate"):
    """Return one part of an estimator's first season."""
    return results[f"estimates/{estimator}/{name}"][:, 0]


def errors(results, estimator):
    return part(results, estimator) - part(results, estimator, "truth")
