"""What the rules change: fish, tags and the tallies of a season."""

from dataclasses import dataclass
from typing import Any

from abm.rules.bundle import Bundle
from abm.rules.chance import Key
from abm.rules.records import Array, Index, Own

# Chances are summed as whole numbers of this size, so that the order of the fish cannot matter.
CHANCE_UNIT = 2.0**-36


class Fish:
    """One fish. It was at `km` at `time`, and swims on at `pace` until its next stop."""

    key: Key
    number: Index
    slot: Index  # its row in `Season.fish`
    stock: Index
    route: Index
    arrival: float
    speed: float
    speed_score: float
    catchability: float
    catchability_score: float
    catchability_factor: float  # 1 unless a behaviour changes it
    haste: float  # the same for its speed
    prompts: Index  # the times that a behaviour has been asked about it
    most_catchable: float  # its greatest catchability, over the fleets' gears
    condition: float
    length_mm: float
    female: bool
    coded: bool  # carries a wire tag
    site_chance: float  # of capture on a survey's first pass
    joins_at: Index  # the first pass for which it is in the site

    time: float
    km: float
    leg: Index
    area_speed: float  # of an average fish that entered this area when it did
    local_speed: float  # its speed in this area, over its usual one
    pace: float
    due: float  # the time of its next stop
    timer: float  # when it next changes pace, dies of its injuries, or runs out of season
    threshold: float  # the hazard that it can still bear before it meets gear
    spell: int  # where it met gear
    waiting_at: int  # the kind of stop at which it waits its turn
    encounters: Index
    captures: Index
    caught_area: int
    safe_until: float  # from all the gear in `caught_area`
    reprieves: Index  # those in use in its row of `Season.reprieves`

    holds_until: float  # from the harm of a capture
    waits_until: float  # for any other reason
    slow_until: float
    slowed_to: float
    dies_at: float
    doomed_by: int

    setbacks: Index  # the times that it has dropped back, or been carried
    furthest: int  # the furthest leg that it was on before any of those, or NONE
    drop_pace: float  # 0 unless it is dropping back
    then_waits: float  # days, at the bottom; infinite if it will not return
    lands_in: Index  # the leg
    lands_at_km: float

    tag: int
    crossing: int  # the next receiver line on its route, or NONE if no line could hear it
    fate: int  # NONE while it swims


class Reprieve:
    """A fleet that has let the fish go, and will not catch it again in this day of its opening."""

    fleet: int
    until: float


class Tag:
    """One tagging of one fish: a tag or two, and perhaps a transmitter."""

    key: Key
    fish: int
    route: int
    fleet: int
    time: float
    kind: int  # a TagKind
    double: bool
    second_mark: bool
    first_shed: float
    second_shed: float  # of a single tag, the time of tagging
    acoustic: bool
    silent_from: float
    falls_off: float
    seen_in_net: bool
    stays: bool  # its fish ended in the water where its track ends


class Passage:
    """When a tagged fish first crossed a line, and when it was first heard. Infinity if never."""

    times: int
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


class Encounter:
    """A crew or a receiver writes a tag down."""

    time: float
    fish: int
    tag: int  # NONE if only a mark is seen
    batch: int  # the period of release that a batch mark shows, or NONE
    kind: int  # a Record
    place: int
    area: int
    length_mm: float
    sex: int  # 1 for a female, or NONE if unknown


class Crew:
    """Where a crew stands with its quotas, and with its day's catch."""

    offered: int
    day: int
    tagged_today: int
    tagged_this_week: int
    caught_today: int


class Moment:
    """What a behaviour sees of a fish and, in the fields that begin with _, what it decides."""

    _state: Own
    day: float
    day_of_year: int
    temperature: float
    catchability: float
    speed: float
    condition: float
    length_mm: float
    is_female: bool
    is_tagged: bool
    captures: int
    _area: int  # these three are labels
    _stock: int
    _crew: int
    _key: Key
    _draws: int
    _catchability_factor: float
    _speed_factor: float
    _hold_days: float
    _drop_km: float
    _then_waits: float
    _avoids: bool
    _strays: bool
    _dies: bool
    _fault: int  # a Fault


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
    counted: int
    reported_with_one_tag: int
    reported_with_two_tags: int
    reported_with_mark_only: int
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


class StationTally:
    """The truth about a station. `passed` counts fish; the rest count passages as it works."""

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
    keeps_encounters: bool
    short_of_tags: bool  # `Season.tags` filled up, so a driver must make room and start again
    shift_days: float  # of run timing, this year
    fault: int  # the first Fault of a behaviour
    fish: int
    tags: int
    events: int  # these count on past the end of their arrays, so a driver sees them overflow
    fixes: int
    encounters: int


@dataclass(frozen=True, eq=False)
class Season(Bundle):
    """Room for one season, and tallies with a row for each of the seasons that use it in turn.

    A tally for something that the scenario lacks has an axis of length 0.
    """

    cursor: Any  # a Cursor
    moment: Any  # a Moment
    states: Array  # (slot, each of a behaviour's own numbers)
    runs: Array  # (stock,)
    fish: Array
    reprieves: Array  # (slot, fleet that can share an area with another)
    first_met: Array  # (fish, fleet that counts as exposure): when the fish first met it open
    closings: Array  # scratch for `count_exposure`
    tags: Array
    passages: Array  # (tag, line)
    events: Array
    fixes: Array
    encounters: Array
    crews: Array  # (fleet,)
    efficiency: Array  # (station, day): this year's, before any trend or saturation
    fates: Array  # (row, stock, fate)
    fleets: Array  # (row, fleet)
    catches: Array  # (row, fleet, stock)
    areas: Array  # (row, area, stock)
    stations: Array  # (row, station)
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
    daily_counted: Array  # (row, day, fleet)
    daily_entries: Array  # (row, day, area, stock)
    daily_escapement: Array  # (row, day, stock)
