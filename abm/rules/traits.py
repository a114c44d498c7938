"""Draw a fish.

Each trait is a quantile of a normal score, and the scores may be correlated (a Gaussian copula).
"""

import math
from typing import NamedTuple

import numpy as np

from abm.rules.chance import Key, Purpose, beta, child, exponential, normal, uniform
from abm.rules.curves import carried, quantile
from abm.rules.jit import inlined, rule
from abm.rules.linking import linked
from abm.rules.pace import SLOWEST, local_speed, steady_pace
from abm.rules.season import Fish, Season
from abm.rules.world import NONE, Route, Selection, Shape, Stock, World


class Traits(NamedTuple):
    """What must be known of every fish, even one that is never followed."""

    key: Key
    member: int
    route: int
    arrival: float
    speed: float
    catchability: float
    scores: tuple[float, float, float]  # before they are correlated


@inlined
def catchability_in(world: World, fish: Fish, gear_label: int) -> float:
    """Return the fish's catchability in one gear.

    Its score there is √ρ z + √(1 − ρ) e, with z its own and e fixed for the fish and the gear, so
    that its scores in any two gears have correlation ρ, the carryover.
    """
    settings = world.settings
    if settings.carryover == 1.0:
        return fish.catchability
    own = normal(fish.key, Purpose.GEAR_CATCHABILITY, gear_label)
    score = carried(fish.catchability_score, own, settings.carryover)
    return quantile(world, settings.catchability_curve, score)


@linked
def _selected(world: World, curve: Selection, length: float) -> float:
    distance = (length - curve.centre_mm) / curve.width_mm
    if curve.shape == Shape.LOGISTIC.value:
        return 1.0 / (1.0 + math.exp(min(-distance, 700.0)))
    if curve.shape == Shape.DOME.value:
        return math.exp(-distance * distance / 2)
    knots, above = world.knots, curve.first_knot + 1
    while above + 1 < curve.stop_knot and knots[above, 0] < length:
        above += 1
    along = (length - knots[above - 1, 0]) / (knots[above, 0] - knots[above - 1, 0])
    return knots[above - 1, 1] + min(max(along, 0.0), 1.0) * (knots[above, 1] - knots[above - 1, 1])


@inlined
def selectivity(world: World, fish: Fish, fleet: int) -> float:
    """Return the share of its catchability that the fish's length leaves it in a gear."""
    curve: Selection = world.selections[fleet]
    return 1.0 if curve.shape == Shape.LEVEL.value else _selected(world, curve, fish.length_mm)


@linked
def _time_in_table(world: World, stock: Stock, score: float) -> float:
    """Return the time at a normal score of a daily table of run timing."""
    share = min(0.5 * math.erfc(-score / math.sqrt(2.0)), 1.0 - 1e-15)
    low, high = stock.timing_first, stock.timing_stop - 1
    while high - low > 1:
        middle = (low + high) // 2
        if world.timing[middle] <= share:
            low = middle
        else:
            high = middle
    within = (share - world.timing[low]) / (world.timing[high] - world.timing[low])
    return stock.timing_day + (low - stock.timing_first) + within


@inlined
def _passing_time(world: World, stock: Stock, score: float) -> float:
    if stock.timing_first == NONE:
        return stock.peak + stock.sd_days * score
    return _time_in_table(world, stock, score)


@linked
def _arrive_again(world: World, stock: Stock, key: Key, journey: float) -> float:
    for attempt in range(world.settings.arrival_tries - 1):
        arrival = _passing_time(world, stock, normal(key, Purpose.ARRIVAL_AGAIN, attempt)) - journey
        if 0.0 <= arrival < world.settings.days:
            return arrival
    return 0.0  # too slow to keep the stock's timing from any day of the season


@inlined
def _journey(world: World, route: Route, key: Key, speed: float, score: float) -> float:
    """Return the days that a fish takes to the point for which its run timing is given."""
    if speed >= route.unhindered_above:
        return route.timing_days / speed
    return _journey_by_legs(world, route, key, speed, score)


@linked
def _journey_by_legs(world: World, route: Route, key: Key, speed: float, score: float) -> float:
    days, index, km = 0.0, int(route.first_leg), 0.0
    while km < route.timing_km:
        leg = world.legs[index]
        here = speed * local_speed(world, key, score, leg.area)
        pace = steady_pace(world, leg, leg.speed_km_per_day, here)
        days += (min(leg.end_km, route.timing_km) - km) / pace
        index, km = index + 1, leg.end_km
    return days


@inlined
def _score(world: World, key: Key, purpose: Purpose, curve: int) -> float:
    return normal(key, purpose, 0) if world.curves[curve].varies else 0.0


@linked
def _measure(world: World, fish: Fish, a: float, b: float, c: float, d: float) -> None:
    """Give the fish a length and a sex. The last four are the scores of its other traits."""
    settings, mix, earlier = world.settings, world.mixing, (a, b, c, d)
    own = _score(world, fish.key, Purpose.LENGTH, settings.length_curve)
    length = mix[4, 4] * own
    sex = mix[5, 4] * own + mix[5, 5] * normal(fish.key, Purpose.SEX, 0)
    for trait in range(4):
        length += mix[4, trait] * earlier[trait]
        sex += mix[5, trait] * earlier[trait]
    mean = world.stocks[fish.stock].length_mm
    fish.length_mm = mean * quantile(world, settings.length_curve, length)
    fish.female = sex > settings.female_above


@linked
def _place_in_site(world: World, season: Season, fish: Fish, member: int) -> None:
    """Draw the fish's chance on the first pass of a survey, and when it comes to be in the site."""
    survey, run, key = world.survey, season.runs[fish.stock], fish.key
    logit = run.site_logit + survey.length_effect * (fish.length_mm - survey.length_mm)
    chance = 1.0 / (1.0 + math.exp(-logit))
    if survey.beta_size > 0.0 and 0.0 < chance < 1.0:
        chance = beta(key, chance * survey.beta_size, (1.0 - chance) * survey.beta_size)
    own = catchability_in(world, fish, world.fleets[survey.fleet].gear_label)
    fish.site_chance = chance if own == 1.0 else 1.0 - (1.0 - chance) ** own
    fish.site_chance *= selectivity(world, fish, survey.fleet)
    fish.joins_at = 0
    if member >= run.residents:
        fish.joins_at = 1 + int(uniform(key, Purpose.LEAK, 0) * (survey.passes - 1))


@inlined
def _mixed(world: World, scores: tuple[float, float, float]) -> tuple[float, float]:
    """Return the scores of speed and of catchability, once they are correlated."""
    mix, (first, second, third) = world.mixing, scores
    if not world.settings.correlated:
        return second, third
    return mix[1, 0] * first + mix[1, 1] * second, mix[2, 0] * first + mix[2, 1] * second + mix[
        2, 2
    ] * third


@inlined
def traits_from(
    world: World,
    season: Season,
    stock: int,
    member: int,
    key: Key,
    scores: tuple[float, float, float],
) -> Traits:
    """Return a fish's traits. Its arrival is drawn again until it falls within the season."""
    settings, run = world.settings, world.stocks[stock]
    speed_score, catchability_score = _mixed(world, scores)
    speed = max(quantile(world, settings.speed_curve, speed_score), SLOWEST)
    catchability = quantile(world, settings.catchability_curve, catchability_score)

    route = run.first_route
    if world.routes[route].cumulative_share < 1.0:
        choice = uniform(key, Purpose.ROUTE, 0)
        while world.routes[route].cumulative_share <= choice:
            route = np.uint32(route + 1)
    journey = _journey(world, world.routes[route], key, speed, speed_score)
    journey -= season.cursor.shift_days
    arrival = _passing_time(world, run, scores[0]) - journey
    if not 0.0 <= arrival < settings.days:
        arrival = _arrive_again(world, run, key, journey)
    if settings.whole_days:
        arrival = math.floor(arrival) + 0.5
    return Traits(key, member, route, arrival, speed, catchability, scores)


@inlined
def draw_traits(world: World, season: Season, stock: int, member: int) -> Traits:
    """Draw one fish of a stock."""
    key, settings = child(season.runs[stock].key, member), world.settings
    first = normal(key, Purpose.ARRIVAL, 0)
    second = _score(world, key, Purpose.SPEED, settings.speed_curve)
    third = _score(world, key, Purpose.CATCHABILITY, settings.catchability_curve)
    return traits_from(world, season, stock, member, key, (first, second, third))


@inlined
def set_out(
    world: World, season: Season, fish: Fish, stock: int, number: int, traits: Traits
) -> None:
    """Fill in a new fish, waiting at the head of its route."""
    settings, mix, key = world.settings, world.mixing, traits.key
    fish.key, fish.stock, fish.number, fish.route = key, stock, number, traits.route
    fish.speed, fish.catchability = traits.speed, traits.catchability
    fish.speed_score, fish.catchability_score = _mixed(world, traits.scores)
    first, second, third = traits.scores
    fourth = _score(world, key, Purpose.CONDITION, settings.condition_curve)
    health_score = mix[3, 0] * first + mix[3, 1] * second + mix[3, 2] * third + mix[3, 3] * fourth
    fish.condition = quantile(world, settings.condition_curve, health_score)
    if settings.measured:
        _measure(world, fish, first, second, third, fourth)
    fish.catchability_factor = fish.haste = fish.local_speed = 1.0
    fish.most_catchable = fish.catchability
    if settings.carryover < 1.0:
        fish.most_catchable = 0.0
        for gear in range(len(world.gear_labels)):
            in_gear = catchability_in(world, fish, world.gear_labels[gear])
            fish.most_catchable = max(fish.most_catchable, in_gear)

    fish.arrival = fish.time = fish.due = traits.arrival
    fish.km, fish.leg = 0.0, world.routes[fish.route].first_leg
    fish.threshold = exponential(key, Purpose.THRESHOLD, 0)
    fish.encounters = fish.captures = fish.reprieves = fish.setbacks = fish.prompts = 0
    fish.furthest, fish.drop_pace = NONE, 0.0
    fish.safe_until = fish.holds_until = fish.waits_until = fish.slow_until = 0.0
    fish.slowed_to, fish.dies_at = 1.0, math.inf
    fish.spell = fish.caught_area = fish.doomed_by = fish.tag = fish.crossing = fish.fate = NONE
    coded = world.stocks[stock].coded
    fish.coded = coded > 0.0 and uniform(key, Purpose.WIRE_TAG, 0) < coded
    for fleet in range(season.first_met.shape[1]):
        season.first_met[number, fleet] = math.inf
    if world.survey.fleet != NONE:
        _place_in_site(world, season, fish, traits.member)


@rule
def draw_run(world: World, season: Season) -> None:
    """Draw every fish of the season, in the order of their numbers."""
    number = 0
    for stock in range(len(world.stocks)):
        for member in range(season.runs[stock].size):
            traits = draw_traits(world, season, stock, member)
            season.fish[number].slot = number
            set_out(world, season, season.fish[number], stock, number, traits)
            number += 1
