"""Electrofish a closed site: each pass is one chance at every fish in it."""

from abm.rules.behaviour import prompt
from abm.rules.capture import land
from abm.rules.chance import Purpose, uniform
from abm.rules.ledger import finish, record
from abm.rules.linking import linked
from abm.rules.outcomes import Fate, Record
from abm.rules.season import CHANCE_UNIT, Fish, PassTally, Season
from abm.rules.world import NONE, World


@linked
def face_pass(world: World, season: Season, fish: Fish) -> bool:
    """Give the crew its chance at the fish on this pass, and return whether it was caught."""
    survey, row = world.survey, season.cursor.row
    number = fish.leg - world.routes[fish.route].first_leg - 1
    if number < fish.joins_at:
        return False
    if number > fish.joins_at and uniform(fish.key, Purpose.LEAK, number) < survey.leak_out:
        finish(world, season, fish, Fate.STRAYED)
        return False
    chance = fish.site_chance * world.declines[number] * fish.catchability_factor
    chance = min(1.0, chance * survey.after_capture if fish.captures else chance)
    tally: PassTally = season.passes[row, fish.stock, number]
    tally.present += 1
    tally.chance += int(chance / CHANCE_UNIT + 0.5)
    if uniform(fish.key, Purpose.PASS, number) >= chance:
        return False
    hook, leg = world.behaviour.at_gear, fish.leg - 1
    if hook and not prompt(world, season, fish, hook, survey.fleet, leg):
        return False
    tally.catch += 1
    if fish.captures:
        tally.recaptured += 1
        season.passes[row, fish.stock, fish.captures - 1].frequency -= 1
    season.passes[row, fish.stock, fish.captures].frequency += 1
    kind = Record.RECAPTURE if fish.captures else Record.RELEASE
    land(world, season, fish, survey.fleet, leg)
    released = fish.fate == NONE or fish.fate == Fate.STRAYED.value
    tally.released += released
    if released or kind == Record.RECAPTURE:
        record(world, season, fish, kind, world.fleets[survey.fleet].place, True)
    return True
