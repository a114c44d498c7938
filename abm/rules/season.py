"""What the rules change: fish, tags and the tallies of a season."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from abm.rules.bundle import Bundle
from abm.rules.chance import Key
from abm.rules.records import Array

# Chances are summed as whole numbers of this size, so that the order of the fish cannot matter.
CHANCE_UNIT = 2.0**-36


class Fate(IntEnum):
    """How a fish's season ends."""

    ESCAPED = 0
    DIED_AT_CAPTURE = 1
    DIED_AFTER_RELEASE = 2
    STRAYED = 3
    EN_ROUTE = 4  # still swimming when the season ended


class Happening(IntEnum):
    """The kinds of event."""

    ENTERED = 0
    CAUGHT = 1
    TAGGED = 2
    ACOUSTIC_TAGGED = 3
    TAG_REPORTED = 4
    RELEASED = 5
    HEARD = 6
    PASSED_TEST_NET = 7
    ENDED = 8


class Fish:
    """One fish. It was at `km` at `time`, and swims on at a steady pace until its next stop."""

    key: Key
    number: int
    stock: int
    route: int
    arrival: float
    speed: float
    catchability: float
    catchability_score: float
    catchability_factor: float  # 1 unless a behaviour changes it
    most_catchable: float  # its greatest catchability, over the fleets' gears
    condition: float

    time: float
    km: float
    leg: int
    due: float  # the time of its next stop
    timer: float  # when it next changes pace, dies of its injuries, or runs out of season
    threshold: float  # the hazard that it can still bear before it meets gear
    spell: int  # where it met gear
    encounters: int
    captures: int
    caught_area: int
    safe_until: float  # from gear in `caught_area`

    holds_until: float
    slow_until: float
    slowed_to: float
    dies_at: float
    doomed_by: int

    tag: int
    crossing: int  # the next receiver line on its route, or NONE if it has no transmitter
    fate: int  # NONE while it swims


class Tag:
    """One tagging of one fish: two floy tags, and perhaps a transmitter."""

    fish: int
    fleet: int
    time: float
    first_shed: float
    second_shed: float
    acoustic: bool
    silent_from: float
    heard_below: float  # of the test net; infinity if never
    heard_above: float
    seen_in_net: bool


class Event:
    time: float
    fish: int
    kind: int
    area: int
    km: float
    fleet: int
    line: int
    condition: float


class FleetTally:
    """Counts for one fleet. Those from `tagged` on concern the fish that this fleet tagged."""

    catch: int
    deaths: int
    releases: int
    observed_catch: int
    hailed_releases: int
    reported_with_one_tag: int
    reported_with_two_tags: int
    tagged: int
    acoustic_tagged: int
    recovered: int
    acoustic_recovered: int
    acoustic_passed: int
    heard_below: int
    heard_above: int
    heard_both: int


class NetTally:
    """The truth about the test net. All but `passed` count only the days when it fishes."""

    passed: int
    exposed: int
    chance: int  # in CHANCE_UNIT
    tagged_exposed: int
    tagged_chance: int
    floy_shed: int


class Cursor:
    """Where the season in hand stands."""

    key: Key
    row: int  # of the tallies
    daily_row: int  # of the daily tallies: 0 when only their sum over the seasons is kept
    keeps_days: bool
    keeps_events: bool
    catch_share: float  # the test net's, this year
    tags: int
    events: int  # counts on past the end of the array, so that a driver can see it overflow


@dataclass(frozen=True, eq=False)
class Season(Bundle):
    """Room for one season, and tallies with a row for each of the seasons that use it in turn."""

    cursor: Any  # a Cursor
    fish: Array
    tags: Array
    events: Array
    fates: Array  # (row, stock, fate)
    fleets: Array  # (row, fleet)
    net: Array  # (row,)
    daily_catch: Array  # (row, day, fleet, stock)
    daily_deaths: Array  # (row, day, fleet, stock)
    daily_tagged: Array  # (row, day, fleet)
    daily_entries: Array  # (row, day, area, stock)
    daily_escapement: Array  # (row, day, stock)
