"""Check that stations, barriers, lines and sites of release stand where they can do their job."""

from collections.abc import Iterator

from abm.scenario.fleets import Fleet
from abm.scenario.sections import Point, Sections

_LEAST_CARRY_KM = 0.001


def points(scenario: Sections) -> list[tuple[str, Point]]:
    """Return all that stands at one place, with its key."""
    found: list[tuple[str, Point]] = [(f"receivers.{r.name}", r) for r in scenario.receivers]
    found += [(scenario.key_of(station), station) for station in scenario.all_stations]
    found += [(f"barriers.{barrier.name}", barrier) for barrier in scenario.barriers]
    releases = [(scenario.key_of(crew), plan.release) for crew, plan in scenario.taggers]
    return found + [(f"{key}.tagging.release", site) for key, site in releases if site]


def _on_routes(scenario: Sections) -> Iterator[str]:
    swum = scenario._swum_areas
    for key, point in points(scenario):
        if (point.km or 0) > (length := scenario.area(point.area).length_km):
            yield f"{key}.km: {point.km:g} is past the end of '{point.area}'. Use 0 to {length:g}."
        if point.area not in swum and not key.startswith("receivers."):
            yield f"{key}.area: no route passes through '{point.area}'. Choose one that is swum."


def _releases(scenario: Sections) -> Iterator[str]:
    for crew, plan in scenario.taggers:
        if not (site := plan.release):
            continue
        key = f"{scenario.key_of(crew)}.tagging.release"
        for route in scenario.all_routes:
            if crew.area in scenario._areas_swum_on(route) and site.area not in route.areas:
                yield f"{key}.area: choose an area on the route of every fish that it catches."
        if isinstance(crew, Fleet) or site.area != crew.area:
            continue
        if abs(site.km - scenario.km_into_area(crew)) < _LEAST_CARRY_KM:
            yield f"{key}: this is the station's own place. Move it, or remove it."


def _overshoots(scenario: Sections) -> Iterator[str]:
    for stock in scenario.stocks:
        for route in scenario.routes_of(stock):
            homes = [area for area in map(scenario.area, route.areas) if area.overshoot]
            swum = scenario._areas_swum_on(route)
            for home in homes:
                key = f"areas.{home.name}.overshoot"
                if home.name == route.areas[0]:
                    yield f"{key}: a route starts here, so no fish can swim past. Remove it."
                elif len(set(swum)) < len(swum):
                    yield f"{key}.areas: name each once, and none that is on the route anyway."
            if len(homes) > 3:
                yield f"stocks.{stock.name}.route: its fish can overshoot three areas at most."
            if stock.timing_at in route.areas and homes:
                before = route.areas[: route.areas.index(stock.timing_at) + 1]
                if homes[0].name in before:
                    yield f"stocks.{stock.name}.timing_at: choose a point below any overshoot."
            beyond = [scenario.area(name) for name in swum[len(route.areas) :]]
            if stock.speed_km_per_day is None and not all(area.sets_speed for area in beyond):
                yield f"stocks.{stock.name}.speed_km_per_day: this key is missing. Add it."


def _series(scenario: Sections) -> Iterator[str]:
    for station in scenario.all_stations:
        if not ((follows := station.follows) and follows.slope and follows.scale == "log"):
            continue
        if follows.reference == 0 or not scenario.daily(follows.series).all():
            yield (
                f"{scenario.key_of(station)}.follows: 0 has no logarithm. Set "
                'scale = "linear", or keep the series and its `reference` above 0.'
            )


def _below_test_net(scenario: Sections) -> Iterator[str]:
    if (net := scenario.test_fishery) is None:
        return
    past_net = [route.areas for route in scenario.all_routes if net.area in route.areas]
    net_km = scenario.km_into_area(net)
    beyond = {name for areas in past_net for name in areas[areas.index(net.area) + 1 :]}
    for crew, plan in scenario.taggers:
        start = plan.release or crew
        if isinstance(start, Fleet):
            below = start.area != net.area or net_km == scenario.area(net.area).length_km
        else:
            below = start.area != net.area or scenario.km_into_area(start) < net_km
        if start.area in beyond or not below:
            yield (
                f"{scenario.key_of(crew)}.tagging: '{start.area}' is not wholly below the test "
                "net, so these tags could not measure it. Tag in an earlier area."
            )


def _recapture(scenario: Sections) -> Iterator[str]:
    if scenario.mark_recapture is None:
        return
    if (station := scenario.recapture_station) is None or station.counts_only:
        yield "mark_recapture: no station handles fish to recapture them. Remove `counts_only`."
    elif not scenario.markers and station is not scenario.test_fishery:
        yield (
            f"mark_recapture: no tagged fish would pass '{station.name}'. Tag before it, give its "
            "`tagging` a `release` before it, or name another station in `recapture_at`."
        )


CHECKS = (_on_routes, _releases, _overshoots, _series, _below_test_net, _recapture)
