"""The compiled driver: take each fish from stop to stop, without stepping through the days.

Fish affect one another only through tagging, catch caps and saturation. A fish whose capture could
count towards one waits its turn in a queue. Any other is followed to its end and forgotten.
"""

import math

import numpy as np

from abm.engines.behaviour import Behaviour
from abm.engines.build import build_world
from abm.engines.listening import Listener
from abm.engines.receivers import simulates_bursts
from abm.engines.room import LOGS, Detail, make_room, new_season
from abm.engines.tallies import Arrays, join, read_tallies
from abm.rules.capture import affects_others, fleet_met, meet_gear
from abm.rules.chance import Key
from abm.rules.jit import inlined, rule
from abm.rules.linking import linked
from abm.rules.movement import Stop, swim
from abm.rules.passage import enter_area
from abm.rules.quiet import SHOAL_SIZE, Shoal, new_shoal, sift, traits_at
from abm.rules.receivers import cross_line
from abm.rules.records import Array, dtype_of
from abm.rules.season import Fish, Season
from abm.rules.stations import must_wait, pass_station
from abm.rules.survey import face_pass
from abm.rules.traits import set_out
from abm.rules.world import NONE, World
from abm.rules.year import begin_season, end_season
from abm.scenario import Scenario


class Waiting:
    """A place in the queue, which is a binary heap. Slots are in the order of fish numbers."""

    time: float
    slot: int


@inlined
def _sooner(time: float, slot: int, other: Waiting) -> bool:
    return (time < other.time) | ((time == other.time) & (slot < other.slot))


@inlined
def _place(queue: Array, at: int, time: float, slot: int) -> None:
    queue[at].time, queue[at].slot = time, slot


@rule
def _push(queue: Array, at: int, time: float, slot: int) -> None:
    """Put an entry in an empty place with nothing below it, and let it rise."""
    while at > 0 and _sooner(time, slot, queue[(at - 1) // 2]):
        parent = (at - 1) // 2
        _place(queue, at, queue[parent].time, queue[parent].slot)
        at = parent
    _place(queue, at, time, slot)


@rule
def _drop_first(queue: Array, size: int) -> None:
    """Sink the hole to the bottom, and fill it from the end: that entry seldom has far to rise."""
    at, last = 0, size - 1
    while 2 * at + 2 < last:
        below = 2 * at + 1
        below += _sooner(queue[below + 1].time, queue[below + 1].slot, queue[below])
        _place(queue, at, queue[below].time, queue[below].slot)
        at = below
    if 2 * at + 1 < last:
        _place(queue, at, queue[2 * at + 1].time, queue[2 * at + 1].slot)
        at = 2 * at + 1
    _push(queue, at, queue[last].time, queue[last].slot)


@linked
def _follow(world: World, season: Season, fish: Fish, has_turn: bool) -> bool:
    """Follow a fish until it ends, or until it must wait its turn, and then say True."""
    stop = fish.waiting_at if has_turn else swim(world, season, fish, math.inf)
    while stop != Stop.ENDED.value:
        fish.waiting_at = stop
        if stop == Stop.GEAR.value:
            fleet = fleet_met(world, fish)
            if not has_turn and affects_others(world, fish, fleet):
                return True
            meet_gear(world, season, fish, fleet)
        elif stop == Stop.STATION.value:
            if not has_turn and must_wait(world, season, fish):
                return True
            pass_station(world, season, fish)
        elif stop == Stop.LINE.value:
            cross_line(world, season, fish)
        elif stop == Stop.PASS.value:
            face_pass(world, season, fish)
        has_turn = False
        stop = swim(world, season, fish, math.inf) if fish.fate == NONE else Stop.ENDED.value
    return False


@rule
def _run_season(world: World, season: Season, shoal: Shoal, queue: Array) -> None:
    before = slot = waiting = 0
    for stock in range(len(world.stocks)):
        size = season.runs[stock].size
        for first in range(0, size, SHOAL_SIZE):
            for row in range(
                sift(world, season, shoal, stock, first, min(SHOAL_SIZE, size - first))
            ):
                fish, traits = season.fish[slot], traits_at(shoal, shoal.left[row], first)
                fish.slot = slot
                set_out(world, season, fish, stock, before + traits.member, traits)
                enter_area(world, season, fish)
                waits = _follow(world, season, fish, False)
                if waits:
                    _push(queue, waiting, fish.time, slot)
                    waiting += 1
                slot += waits or season.cursor.keeps_events
        before += size
    while waiting:
        slot = queue[0].slot
        _drop_first(queue, waiting)
        waiting -= 1
        if _follow(world, season, season.fish[slot], True):
            _push(queue, waiting, season.fish[slot].time, slot)
            waiting += 1


@rule
def _run_seasons(
    world: World, season: Season, shoal: Shoal, queue: Array, seed: Key, first: int
) -> None:
    for row in range(len(season.fates)):
        begin_season(world, season, seed, first + row, row)
        _run_season(world, season, shoal, queue)
        if not world.settings.keeps_tracks:  # otherwise the lines must listen first
            end_season(world, season)


class CompiledEngine:
    """Runs replicates of one scenario. Several threads may call `run` at once.

    With `histories` it keeps each tag's encounters, for estimators that need them.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int,
        detail: Detail,
        histories: bool = False,
        behaviour: type[Behaviour] | None = None,
        world: World | None = None,
    ) -> None:
        self.scenario, self.seed, self.detail = scenario, np.uint64(seed), detail
        self.world = world or build_world(scenario, behaviour)
        self._states = len(behaviour.state) if behaviour else 0
        self._histories = histories
        self._one_by_one = histories or detail == "events" or simulates_bursts(scenario)
        self._listener = Listener(scenario, self.world) if self._one_by_one else None
        self.room = dict.fromkeys(LOGS, 0)  # grown when a season overflows, and run again
        if world is None:  # compile now, by running no seasons, so that no batch has to wait
            nothing, queue = (
                new_season(scenario, rows=0, detail="totals"),
                np.empty(0, dtype_of(Waiting)),
            )
            _run_seasons(self.world, nothing, new_shoal(self.world), queue, self.seed, 0)

    def _seasons(self, first: int, count: int) -> Arrays:
        while True:
            season = new_season(self.scenario, rows=count, detail=self.detail, states=self._states)
            season.cursor["keeps_encounters"] |= self._histories
            season = make_room(season, self.room)
            queue = np.empty(len(season.fish), dtype_of(Waiting))
            _run_seasons(self.world, season, new_shoal(self.world), queue, self.seed, first)
            needs = {name: int(season.cursor[name]) for name in LOGS}
            needs["tags"] = len(season.tags) + 1 if season.cursor["short_of_tags"] else 0
            short = {
                name: need for name, need in needs.items() if need > len(getattr(season, name))
            }
            if not short:
                break
            self.room = self.room | {name: 2 * need for name, need in short.items()}
        listener, keep = self._listener, self.detail == "events"
        heard = listener.listen(season, keep=keep) if listener else None
        if simulates_bursts(self.scenario):
            end_season(self.world, season)
        return read_tallies(self.scenario, season, first, heard, histories=self._histories)

    def run(self, replicates: range) -> Arrays:
        seasons = self.scenario.seasons
        serials = range(replicates.start * seasons, replicates.stop * seasons)
        if self._one_by_one:
            return join(self.scenario, [self._seasons(serial, 1) for serial in serials])
        return join(self.scenario, [self._seasons(serials.start, len(serials))])
