"""Small scenarios of every shape, for property tests."""

from datetime import datetime, timedelta

from hypothesis import strategies as st

import abm
from tests.support import START, day

SHARES = st.sampled_from([0.3, 0, 0.7, 1])
TRAITS = st.sampled_from(
    [
        {"distribution": "gamma", "cv": 0.5},
        {"distribution": "fixed"},
        {"distribution": "gamma", "cv": 2},
        {"distribution": "lognormal", "cv": 0.3},
        {"distribution": "mixture", "ratio": 4, "share": 0.3},
    ]
)


def table(**keys):
    return st.fixed_dictionaries(keys)


@st.composite
def openings(draw):
    days = draw(st.sets(st.integers(0, 19), min_size=3, max_size=12))
    hours = st.sampled_from([(0, 24), (6, 12), (7.5, 16.5)])
    reach = st.sampled_from([{}, {"km_from": 1, "km_to": 2.5}, {"km_from": 2, "km_to": 100}])
    midnight = datetime(2026, 7, 1)
    return [
        {"start": midnight + timedelta(days=number, hours=start), "hours": length} | draw(reach)
        for number in sorted(days)
        for start, length in [draw(hours)]
    ]


def named(draw, kind, item, least, most):
    items = draw(st.lists(item, min_size=least, max_size=most))
    return [each | {"name": f"{kind} {number}"} for number, each in enumerate(items)]


def one_of(*choices):
    return st.sampled_from(choices)


@st.composite
def migrations(draw):
    """Return the keys of a world that the block model can follow in full."""
    speeds = one_of({}, {"speed_km_per_day": 7}, {"temperature": "water"}, {"residence_days": 2})
    area = table(
        length_km=one_of(12, 3, 24), cells=st.integers(1, 3), natural_mortality=one_of(0, 0.2)
    )
    areas = [each | draw(speeds) for each in named(draw, "area", area, 2, 4)]
    names = [each["name"] for each in areas]
    stock = table(
        run_size=one_of(120, 1),
        peak=st.integers(0, 15).map(day),
        sd_days=one_of(3, 1),
        late_sd_days=one_of(None, 5),
        speed_km_per_day=one_of(12, 5, 40),
        route=one_of(None, [{"long": 0.5, "short": "rest"}]),
        terminal_harvest=one_of(0, 0.3),
        clipped=st.booleans(),
    )
    fleet = table(
        gear=one_of("gillnet", "set_net", "seine"),
        area=one_of(*names[:-1]),
        catch_rate=one_of(0.3, 0.9, {"rates": {day(3): 0.2, day(9): 0.5}, "gives": "h"}, 0),
        openings=openings() | st.none(),
        mortality=SHARES,
        keeps=one_of("none", "none", "clipped"),
        drop_off=one_of(0, 0.2),
        second_day_rule=st.booleans(),
        next_block_rule=st.booleans(),
    )
    fleets = named(draw, "fleet", fleet, 1, 3)
    for each in fleets:
        cells = areas[names.index(each["area"])]["cells"]
        each["cell_weights"] = draw(one_of(None, [2, 0, 0.5][:cells]))
    net = table(
        area=st.just(names[-1]),
        km=one_of(1.5, 0, 3),
        catch_share=one_of(0.3, 0.7),
        mortality=SHARES,
        trend=one_of(0, 1),
        last=one_of(None, day(12)),
    )
    world = table(
        seasons=st.integers(1, 2),
        migration=table(smoothing=one_of(0.6, 1), longest_transit_days=one_of(None, 3)),
        overwintering=one_of(None, {"start": day(13), "mortality": 0.3}),
        years=table(timing_sd_days=one_of(0, 2), run_size_cv=one_of(0, 0.2)),
        test_fishery=net | st.none(),
    )
    station = table(
        gear=one_of("weir", "fishwheel"),
        area=one_of(*names[:-1]),
        km=one_of(1.5, 0, 3),
        catch_share=one_of(0.3, 0.9),
        mortality=one_of(0, 0.3),
        weekdays=one_of(None, ["Mon", "Wed", "Thu"]),
        daily_hours=one_of(None, [20, 6]),
        outages=one_of([], [{"start": day(6), "hours": 30}]),
        follows=one_of(None, {"series": "water", "slope": -1, "stops_above": 12}),
    )
    return draw(world) | {
        "stations": named(draw, "station", station, 0, 2),
        "name": "generated",
        "start": START,
        "days": 20,
        "areas": areas,
        "paths": {"long": names, "short": names[1:]},
        "temperatures": [{"name": "water", "dates": [day(0), day(19)], "values": [14, 2]}],
        "stocks": named(draw, "stock", stock, 1, 2),
        "fleets": fleets,
    }


@st.composite
def scenarios(draw):
    """Return a migration with all that only individual fish have."""
    keys = draw(migrations())
    names = [area["name"] for area in keys["areas"]]
    fallback = st.none() | table(
        share=one_of(0.5, 1),
        returns=one_of(0.8, 0, 1),
        km=one_of(1, 20),
        speed_km_per_day=one_of(24, 2),
    )
    selectivity = one_of(
        None,
        {"l50_mm": 650, "l95_mm": 750},
        {"peak_mm": 700, "sd_mm": 60},
        {"lengths_mm": [500, 700, 900], "values": [1, 0.2, 0.6]},
    )
    tagging = table(
        quota=one_of(40, 5, 500, None),
        tag=one_of("floy", "pit"),
        second_mark=st.booleans(),
        weekly_quota=one_of(None, 9),
        daily_quota=one_of(None, 3),
        every=one_of(1, 2),
        release=one_of(None, None, {"area": names[1], "km": 0, "days": 0.5}),
        acoustic_select=one_of("all", "healthy"),
        acoustic_share=SHARES,
        schedule=one_of("spread", "first-come"),
        select=one_of("all", "healthy"),
    )
    crew = table(
        delayed_share=SHARES,
        observer_share=one_of(0.7, 1),
        hail_reporting=SHARES,
        tagging=tagging | st.none(),
        fallback=fallback,
        selectivity=selectivity,
    )
    for station in keys["stations"]:
        batch = st.just({"tag": "batch"})
        own = table(
            daily_cv=one_of(0, 0.5), daily_capacity=one_of(None, 4), selectivity=selectivity
        )
        handling = table(tagging=tagging | batch | st.none(), fallback=fallback)
        station |= draw(own) | draw(handling | st.just({"counts_only": True, "mortality": 0}))
        if (station.get("tagging") or {}).get("release"):
            station["tagging"]["release"] = {"area": names[1], "km": 0.5}
    if len(names) == 2:  # so a release would be beside the test net
        keys["test_fishery"] = None
    holding = {"share": 0.4, "days": 2, "temperature": "water", "per_degree": 0.2, "at_degrees": 8}
    keys["areas"][1]["holding"] = draw(one_of(None, holding))
    keys["barriers"] = [
        {"name": "dam", "area": names[1], "km": 1.5, "fallback": each}
        for each in filter(None, [draw(fallback)])
    ]
    if len(names) > 2 and draw(st.booleans()):
        overshoot = {"share": 0.5, "areas": ["beyond", "far"], "returns": 0.7}
        keys["areas"][-1]["overshoot"] = overshoot
        keys["areas"] += [{"name": name, "length_km": 4, "cells": 2} for name in overshoot["areas"]]
        for stock in keys["stocks"]:
            stock["route"] = stock["route"] or names
        keys["fleets"] += [{"name": "above", "gear": "sport", "area": "beyond"}]
        keys["fleets"][-1] |= {"catch_rate": 0.3, "mortality": 0.2, "keeps": "none"}
    sampling = {"share": [0.5, 0.2], "new_periods": [day(8)], "pse": 0.2, "voluntary_return": 0.3}
    for fleet in keys["fleets"]:
        fleet |= draw(crew) | ({"sampling": sampling} if fleet["keeps"] != "none" else {})
        fleet |= {"tagging": None} if fleet["name"] == "above" else {}
    for stock in keys["stocks"]:
        stock |= draw(one_of({}, {"tag_code": stock["name"], "tag_loss": 0.1}))
    place = table(area=one_of(*(area["name"] for area in keys["areas"])), km=one_of(1, 0, 3))
    kind = one_of(
        {"detection": 0.7},
        {"detection": 0.7, "reads": "pit"},
        {"width_m": 900, "spacing_m": 500, "false_per_day": 1, "loss": 0.2},
    )
    lines = [each | draw(kind) for each in named(draw, "line", place, 0, 3)]
    individual = table(
        movement=one_of("individual", "block"),
        fish=table(
            catchability=TRAITS,
            speed=TRAITS,
            condition=TRAITS,
            catchability_carryover=SHARES,
            speed_carryover=one_of(1, 0.3),
            length=st.just({"mean_mm": 700, "cv": 0.1}),
            female_share=one_of(None, 0.6),
            correlations=one_of({}, {"speed_length": 0.4, "length_sex": -0.3}),
        ),
        condition=table(
            death_sensitivity=one_of(4, 0),
            death_delay_days=SHARES,
            straying=SHARES,
            holding_days=SHARES,
            slowing=SHARES,
        ),
        tags=table(
            floy=table(shedding=SHARES, shedding_per_day=one_of(0.5, 0)),
            pit=table(shedding=one_of(0, 0.3), reading=one_of(1, 0.5)),
            acoustic=table(
                failure=one_of(0, 0.3),
                shedding_per_day=one_of(0, 0.2),
                handling_injury=SHARES,
                handling_mortality=one_of(0, 0.3),
                delay_seconds=st.just([600, 1200]),
            ),
        ),
        caps=one_of([], [{"name": "cap", "fleets": ["fleet 0"], "limit": 10}]),
        exposure=one_of({}, None),
        telemetry=one_of({}, None),
    )
    return abm.Scenario(**keys | draw(individual), receivers=lines)
