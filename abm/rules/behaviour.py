"""Ask a user's behaviour what a fish does, and do it.

The behaviour is compiled apart and called by its address, so the rules need no compiling for it.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from abm.rules.chance import Purpose, child
from abm.rules.endings import end_journey
from abm.rules.jit import rule
from abm.rules.ledger import day_of, finish
from abm.rules.linking import linked
from abm.rules.outcomes import Fate, Fault
from abm.rules.pace import set_pace
from abm.rules.season import Fish, Moment, Season
from abm.rules.setbacks import drop_back
from abm.rules.world import NONE, Area, World

_DROP_KM_PER_DAY = 24.0  # assumed, as for any fallback


def _typed_call(_: Any, address: Any, parameters: Any, moment: Any) -> Any:
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in arguments[1:]])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return types.void(types.int64, parameters, moment), call


_call = intrinsic(_typed_call)


@rule
def _describe(world: World, season: Season, fish: Fish, crew: int) -> None:
    now: Moment = season.moment
    area: Area = world.areas[world.legs[fish.leg].area]
    day, row = day_of(world, fish), area.temperature_row
    now.day, now.day_of_year = fish.time, world.days_of_year[day]
    now.temperature = math.nan if row == NONE else world.temperatures[row, day]
    now.catchability, now.speed = fish.catchability * fish.catchability_factor, fish.speed
    now.condition, now.captures, now.is_tagged = fish.condition, fish.captures, fish.tag != NONE
    now.length_mm = fish.length_mm if world.settings.measured else math.nan
    now.is_female = world.settings.sexed and fish.female
    now._area, now._stock = area.label, world.stocks[fish.stock].label
    now._crew = NONE if crew == NONE else world.fleets[crew].label
    now._key, now._draws = child(fish.key, (Purpose.BEHAVIOUR.value << 32) + fish.prompts), 0
    now._catchability_factor = now._speed_factor = 1.0
    now._hold_days = now._drop_km = 0.0
    now._avoids = now._strays = now._dies = False
    now._fault = Fault.NONE.value


@linked
def prompt(world: World, season: Season, fish: Fish, hook: int, crew: int, leg: int) -> bool:
    """Run one hook on a fish, and return whether gear could still catch it here and now.

    `crew` is the fleet or station concerned, or NONE. `leg` is as for `land`.
    """
    now: Moment = season.moment
    _describe(world, season, fish, crew)
    for own in range(season.states.shape[1]):
        kept = season.states[fish.slot, own] if fish.prompts else world.behaviour.first_state[own]
        now._state[own] = kept
    _call(hook, world.behaviour, now)
    fish.prompts += 1
    for own in range(season.states.shape[1]):
        season.states[fish.slot, own] = now._state[own]
    if now._drop_km and world.survey.fleet != NONE:
        now._fault = Fault.CLOSED_SITE.value
    if now._fault:
        season.cursor.fault = season.cursor.fault or now._fault
        return True

    fish.catchability_factor *= now._catchability_factor
    fish.speed, fish.haste = fish.speed * now._speed_factor, fish.haste * now._speed_factor
    fish.waits_until = max(fish.waits_until, fish.time + now._hold_days)
    if now._dies and crew != NONE:
        fish.doomed_by = crew
        released = hook == world.behaviour.after_release
        finish(world, season, fish, Fate.DIED_AFTER_RELEASE if released else Fate.DROPPED_OFF)
    elif now._dies or now._strays:
        end_journey(world, season, fish, Fate.DIED_NATURALLY if now._dies else Fate.STRAYED)
    elif now._drop_km:
        fish.then_waits = now._then_waits
        drop_back(world, season, fish, now._drop_km, _DROP_KM_PER_DAY, leg)
    else:
        set_pace(world, fish)
        return not now._avoids
    return False
