"""What the rules change: fish, tags and the tallies of a season."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from abm.rules.bundle import Bundle
from abm.rules.chance import Key
from abm.rules.records import Array, Index

# Chances are summed as whole numbers of this size, so that the order of the fish cannot matter.
CHANCE_UNIT = 2.0**-36


class Fate(IntEnum):
    """How a fish's season ends."""

    ESCAPED = 0
    DIED_AT_CAPTURE = 1
    DIED_AFTER_RELEASE = 2
    STRAYED = 3  # or got out of a closed site
    EN_ROUTE = 4  # still swimming when the season ended
    LANDED = 5
    DROPPED_OFF = 6
    TERMINAL_HARVEST = 7
    DIED_NATURALLY = 8
    OVERWINTERED = 9  # and escaped in spring
    DIED_OVERWINTER = 10
    REMOVED = 11  # by a survey, alive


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
    WIRE_TAG_RECOVERED = 9


class Fish:
    """One fish. It was at `km` at `time`, and swims on at `pace` until its next stop."""

    key: Key
    number: Index
    slot: Index  # its row in `Season.fish`
    stock: Index
    route: Index
    arrival: float
    speed: float
    catchability: float
    catchability_score: float
    catchability_factor: float  # 1 unless a behaviour changes it
    most_catchable: float  # its greatest catchability, over the fleets' gears
    condition: float
    coded: bool  # carries a wire tag
    site_chance: float  # of capture on a survey's first pass
    joins_at: Index  # the first pass for which it is in the site

    time: float
    km: float
    leg: Index
    area_speed: float  # of an average fish that entered this area when it did
    pace: float
    due: float  # the time of its next stop
    timer: float  # when it next changes pace, dies of its injuries, or runs out of season
    threshold: float  # the hazard that it can still bear before it meets gear
    spell: int  # where it met gear
    encounters: Index
    captures: Index
    caught_area: int
    safe_until: float  # from all the gear in `caught_area`
    reprieves: Index  # those in use in its row of `Season.reprieves`

    holds_until: float
    slow_until: float
    slowed_to: float
    dies_at: float
    doomed_by: int

    tag: int
    crossing: int  # the next receiver line on its route, or NONE if it has no transmitter
    fate: int  # NONE while it swims


class Reprieve:
    """A fleet that has let the fish go, and will not catch it again in this day of its opening."""

    fleet: int
    until: float


class Tag:
    """One tagging of one fish: two floy tags, and perhaps a transmitter."""

    key: Key
    fish: int
    route: int
    fleet: int
    time: float
    first_shed: float
    second_shed: float
    acoustic: bool
    silent_from: float
    falls_off: float
    seen_in_net: bool
    stays: bool  # its fish ended in the water where its track ends


class Passage:
    """When a tagged fish crossed a line, and when the line first heard it. Infinity if never."""

    crossed: float
    heard: float


class Fix:
    """A point on a transmitter's track."""

    tag: int
    time: float
    km: float


class Event:
    time: float
    fish: int
    kind: int
    area: int
    km: float
    fleet: int
    line: int
    condition: float


class Run:
    """One stock in the season in hand."""

    key: Key
    residents: int
    size: int  # with the fish that will leak into a closed site
    site_logit: float


class FleetTally:
    """Counts for one fleet. Those from `tagged` on concern the fish that this fleet tagged."""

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


class CatchTally:
    catch: int
    deaths: int
    coded_catch: int
    coded_deaths: int


class AreaTally:
    overwintered: int
    died_overwinter: int
    coded_entries: int
    coded_natural_deaths: int


class NetTally:
    """The truth about the test net. All but `passed` count only the days when it fishes."""

    passed: int
    exposed: int
    chance: int  # in CHANCE_UNIT
    tagged_exposed: int
    tagged_chance: int
    floy_shed: int


class CapTally:
    seen: int
    closed_at: float


class PassTally:
    present: int
    chance: int  # in CHANCE_UNIT
    catch: int
    recaptured: int
    released: int
    frequency: int  # the fish caught one time more than this pass's index, in the end


class StratumTally:
    fish: int
    sampled: int
    error: float  # the estimate of its total, over the total


class RecoveryTally:
    coded: int
    recovered: int
    volunteered: int


class LineTally:
    """Transmitters at one line. Travel is from the line before, or from release."""

    crossed: int
    crossed_and_heard: int
    travel_days: float
    heard: int
    timed: int
    timed_days: float
    timed_squares: float


class Cursor:
    """Where the season in hand stands."""

    key: Key
    row: Index  # of the tallies
    daily_row: Index  # of the daily tallies: 0 when only their sum over the seasons is kept
    keeps_days: bool
    keeps_events: bool
    catch_share: float  # the test net's, this year
    shift_days: float  # of run timing, this year
    fish: int
    tags: int
    events: int  # these two count on past the end of their arrays, so a driver sees them overflow
    fixes: int


@dataclass(frozen=True, eq=False)
class Season(Bundle):
    """Room for one season, and tallies with a row for each of the seasons that use it in turn.

    A tally for something that the scenario lacks has an axis of length 0.
    """

    cursor: Any  # a Cursor
    runs: Array  # (stock,)
    fish: Array
    reprieves: Array  # (slot, fleet that can share an area with another)
    first_met: Array  # (fish, fleet that counts as exposure): when the fish first met it open
    closings: Array  # scratch for `count_exposure`
    tags: Array
    passages: Array  # (tag, line)
    events: Array
    fixes: Array
    fates: Array  # (row, stock, fate)
    fleets: Array  # (row, fleet)
    catches: Array  # (row, fleet, stock)
    areas: Array  # (row, area, stock)
    net: Array  # (row,)
    caps: Array  # (row, cap)
    fisheries_met: Array  # (row, stock, number met)
    passes: Array  # (row, stock, pass)
    strata: Array  # (row, stratum)
    recoveries: Array  # (row, stratum, stock)
    lines: Array  # (row, line in order)
    next_heard: Array  # (row, release or line where heard, line where next heard or never)
    period_tagged: Array  # (row, release period)
    period_catch: Array  # (row, recovery period)
    period_recovered: Array  # (row, release period, recovery period)
    daily_catch: Array  # (row, day, fleet, stock)
    daily_deaths: Array  # (row, day, fleet, stock)
    daily_tagged: Array  # (row, day, fleet)
    daily_entries: Array  # (row, day, area, stock)
    daily_escapement: Array  # (row, day, stock)
