"""Begin and end a season."""

from abm.rules.chance import Key, Purpose, child, normal, uniform
from abm.rules.curves import draw, quantile
from abm.rules.hazard import count_exposure
from abm.rules.jit import rule
from abm.rules.linking import linked
from abm.rules.receivers import read_receivers
from abm.rules.season import Crew, Run, Season
from abm.rules.world import Station, Stock, World, Year

_NEVER = float("inf")


@rule
def _year_effect(world: World, curve: int, key: Key) -> float:
    limit = world.years.score_limit
    return quantile(world, curve, min(max(normal(key, Purpose.RUN_SIZE, 0), -limit), limit))


@linked
def _ready_stations(world: World, season: Season, key: Key) -> None:
    for index in range(len(world.stations)):
        station: Station = world.stations[index]
        year = draw(world, station.year_curve, key, Purpose.YEAR, station.label)
        own = child(key, (Purpose.DAY.value << 32) + station.label)
        for day in range(world.settings.days):
            today = draw(world, station.day_curve, own, Purpose.DAY, day)
            season.efficiency[index, day] = world.efficiency[index, day] * year * today


@linked
def begin_season(world: World, season: Season, seed: Key, serial: int, row: int) -> None:
    """Draw the year's conditions. `serial` counts seasons through all the replicates, from 0."""
    cursor, seasons, survey = season.cursor, world.settings.seasons, world.survey
    replicate = child(child(seed, 0), serial // seasons)
    key = cursor.key = child(replicate, serial % seasons)
    cursor.row = row
    cursor.daily_row = row if cursor.keeps_days else 0
    cursor.fish = cursor.tags = cursor.events = cursor.fixes = cursor.encounters = 0
    if len(world.stations):
        _ready_stations(world, season, key)
    for index in range(len(world.fleets)):
        crew: Crew = season.crews[index]
        crew.offered = crew.day = crew.tagged_today = crew.tagged_this_week = crew.caught_today = 0
    cursor.shift_days = world.years.timing_sd_days * normal(key, Purpose.TIMING_SHIFT, 0)

    year: Year = world.calendar[serial % seasons]
    factor = year.run_size_factor * _year_effect(world, world.years.run_size_curve, key)
    for index in range(len(world.stocks)):
        stock: Stock = world.stocks[index]
        run: Run = season.runs[index]
        own = run.key = child(key, stock.label)
        # Fractions of a fish are rounded up or down at random, which keeps the mean.
        size = stock.run_size * factor * _year_effect(world, world.years.stock_curve, own)
        run.residents = int(size) + (uniform(own, Purpose.RUN_SIZE, 1) < size % 1.0)
        entering = run.residents * survey.leak_in * (survey.passes - 1)
        run.size = run.residents + int(entering) + (uniform(own, Purpose.LEAK, 0) < entering % 1.0)
        site_effect = survey.site_sd * normal(replicate, Purpose.SITE, stock.label)
        run.site_logit = stock.site_logit + year.catchability_logit + site_effect
        cursor.fish += run.size

    for cap in range(len(world.caps)):
        season.caps[row, cap].closed_at = _NEVER
    for index in range(len(world.strata)):
        stratum = world.strata[index]
        error = draw(world, stratum.error_curve, key, Purpose.SAMPLING, stratum.label)
        season.strata[row, index].error = error


@linked
def end_season(world: World, season: Season) -> None:
    """Make the counts that need the whole season. Lines that simulate bursts must have listened."""
    read_receivers(world, season)
    if world.settings.counts_exposure:
        count_exposure(world, season)
