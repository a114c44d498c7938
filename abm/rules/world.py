"""A scenario as the rules read it: tables that no rule changes.

Times are days from the start of the season, and positions are km from the head of a route. A
"cell" of these tables is a stretch with one hazard: an area cell, or the part of one that an
opening covers.
"""

from dataclasses import dataclass
from enum import IntEnum

from abm.rules.bundle import Bundle
from abm.rules.records import Array, Index, Own

NONE = -1  # in place of an index

SCORE_LIMIT = 8.0
STEPS_PER_SCORE = 128


class Keeps(IntEnum):
    NONE = 0
    CLIPPED = 1
    ALL = 2
    ALIVE = 3  # a removal survey holds its fish out of the site


class Landmark(IntEnum):
    """What a fish comes to at the end of a leg."""

    NONE = 0
    STATION = 1
    PASS = 2  # of an electrofishing crew
    NEXT_AREA = 3
    END = 4
    BARRIER = 5
    TURN = 6  # the far end of an overshoot


class TagKind(IntEnum):
    FLOY = 0
    PIT = 1
    BATCH = 2


class Shape(IntEnum):
    """Of a gear's selectivity by length."""

    LEVEL = 0
    LOGISTIC = 1
    DOME = 2
    TABLE = 3


class Settings:
    """What holds for the whole scenario."""

    days: Index
    seasons: int
    ends: float  # when fish stop: the start of winter, or else the end of the season
    winters: bool
    whole_days: bool  # block movement
    counts_exposure: bool
    keeps_tracks: bool
    smoothing: float
    carryover: float
    correlated: bool
    arrival_tries: int
    speed_curve: Index
    catchability_curve: Index
    condition_curve: Index
    speed_carryover: float
    measured: bool  # fish have a length, or a sex
    length_curve: Index
    sexed: bool
    female_above: float  # the normal score
    first_weekday: int  # from Sunday
    test_net: int  # its row among the stations, or NONE
    recapturer: int  # the fleet row of the station of a mark-recapture study, or NONE
    line_below: int  # the test net
    line_above: int


class Years:
    timing_sd_days: float
    run_size_curve: int
    stock_curve: int
    score_limit: float


class Year:
    """What is fixed for one of the seasons."""

    run_size_factor: float
    catchability_logit: float  # a survey's, less its usual value


class Curve:
    """A quantile function of a standard normal score, as straight steps in `World.steps`."""

    varies: bool
    constant: float
    first_step: Index
    first_score: float


class Step:
    value: float
    rise: float


class Stock:
    label: int
    run_size: int
    peak: float
    sd_days: float
    timing_first: int  # a daily table's rows in `World.timing`, or NONE for a normal curve
    timing_stop: int
    timing_day: int  # the day of its first row
    first_route: Index
    stop_route: Index
    plain: bool  # it has one route, normal timing at its head, and no correlated traits
    quiet: bool  # only gear and stations can trouble its fish
    terminal_harvest: float
    coded: float  # the share of its fish that carry a wire tag
    clipped: bool
    clip_mortality: float
    site_logit: float
    length_mm: float


class Area:
    label: int
    temperature_row: int  # or NONE
    holding_row: int  # of `World.holding`, or NONE
    holding_days: float
    holding_curve: int
    natural_mortality: float
    overwinter_mortality: float
    first_stratum: int


class Route:
    cumulative_share: float
    first_leg: Index
    stop_leg: Index
    first_crossing: int
    timing_km: float  # run timing is given for this point
    timing_days: float  # to reach it, at a speed of 1
    unhindered_above: float  # the speed from which that time is in simple proportion
    first_fished: Index  # this leg and the fields below are for `sift`
    stop_fished: Index
    hazard_row: Index
    last_station: int  # the last of its legs, counted from 0, that ends at a station; or NONE


class Leg:
    """A stretch of a route, within one cell."""

    cell: Index
    area: Index
    start_km: float
    end_km: float
    area_km: float
    origin_km: float  # where this crossing of its area starts
    returning: bool  # from an overshoot, and so from the area's end to its start
    lowest_leg: Index  # the one beyond which a fish cannot drop back
    speed_km_per_day: float
    speed_row: int  # of `World.speeds`, if the speed depends on the day of entry; or NONE
    least_speed: float
    resident: bool  # all fish take the same time
    fished: bool
    begins_area: bool
    glides: bool  # at its end a fish just goes on to the next leg, at that leg's pace
    ends_at: int  # a Landmark
    landmark: int  # its row among the stations, or for a barrier or a turn among the setbacks


class Crossing:
    """Where a route meets a receiver line. Each route's list ends with one at infinity."""

    km: float
    line: int


class Line:
    label: int
    place: int
    reads_pit: bool
    detection: float  # 0 where bursts are simulated instead
    first_gap: int  # its rows in `World.gaps`
    stop_gap: int
    order: int  # among the lines that estimate survival, or NONE


class Span:
    """A time when a receiver is deaf, or when a station works."""

    start: float
    end: float


class Spell:
    """A time during which the gear in one cell does not change.

    An average fish's hazard a day is `hazard` plus `hazard_per_km` times its pace.
    """

    start: float
    end: float
    hazard: float
    accumulated: float  # from the start of the season to the start of the spell
    hazard_per_km: float
    accumulated_per_km: float
    first_share: Index
    stop_share: Index


class Share:
    """One fleet's part of the hazard of a spell, added to the parts before it."""

    hazard: float
    hazard_per_km: float
    fleet: Index


class OpeningDay:
    """One day of an opening, counted from its start. Each list ends with one at infinity."""

    end: float
    alone: bool  # no other fleet fishes the area in it


class Fleet:
    """A fleet; or a station's or a survey's crew, which come after the fleets."""

    label: int
    place: int
    gear_label: int
    injury_curve: Index
    mortality: float
    typical_condition: float  # a fish left in this condition dies with chance `mortality`
    delayed_share: float
    keeps: int
    drop_off_share: float  # of the meetings with its gear
    first_stratum: int
    observer_share: float
    hail_reporting: float
    reporting: float  # the chance that an observed capture's tag is reported
    fallback: int  # its row in `World.setbacks`, or NONE
    cap: int
    tags: bool
    exposure_column: int  # in `Season.first_met`, or NONE


class Plan:
    """What one of the fleets or crews tags."""

    kind: int  # a TagKind
    double: bool
    second_mark: bool
    healthy_only: bool
    every: int
    daily_quota: int
    weekly_quota: int
    acoustic_share: float
    acoustic_healthy_only: bool
    in_study: bool  # its tags count in the mark-recapture study
    release_area: int  # or NONE
    release_km: float
    release_days: float
    release_curve: int


class Selection:
    """How one of the gears selects by length."""

    shape: int
    centre_mm: float
    width_mm: float
    first_knot: int  # in `World.knots`
    stop_knot: int


class Station:
    fleet: Index
    label: int  # 0 for the test net
    trend_per_day: float
    midway: float
    year_curve: int
    day_curve: int
    capacity: float  # infinite if it does not saturate
    after_capture: float
    counts_only: bool


class Setback:
    """A fallback, or the turn of an overshoot."""

    label: int
    share: float
    returns: float
    km: float
    speed_km_per_day: float
    days: float
    curve: int


class Cap:
    limit: int
    delay_days: float


class Stratum:
    """A period of sampling. The last of a fleet's or an area's ends at infinity."""

    label: int
    ends: float
    share: float
    tagged_share: float
    electronic: bool
    voluntary_return: float
    error_curve: int


class Effects:
    """What poor condition does to a fish."""

    death_sensitivity: float
    death_delay_days: float
    straying: float
    holding_days: float
    slowing: float
    recovery_days: float
    healthy_above: float


class Floy:
    shedding: float
    shedding_per_day: float
    reporting: float


class Pit:
    shedding: float
    shedding_per_day: float
    reading: float


class Acoustic:
    failure: float
    failure_per_day: float
    battery_days: float
    battery_curve: int
    shedding_per_day: float
    handling_injury: float
    handling_mortality: float
    shortest_days: float  # from the start of one burst to the start of the next
    longest_days: float
    strength_curve: int
    position_curve: int
    position_carryover: float


class Survey:
    fleet: int  # NONE if there is no survey
    passes: int
    beta_size: float  # α + β, or 0 if the fish are alike
    site_sd: float
    length_mm: float
    length_effect: float
    after_capture: float
    leak_out: float
    leak_in: float


class Behaviour:
    """A user's behaviour. Each hook is the address of a compiled function, or 0."""

    parameters: Own
    first_state: Own
    on_entering: int
    at_gear: int
    after_release: int


@dataclass(frozen=True, eq=False)
class World(Bundle):
    links: Array  # the addresses of the rules that are compiled on demand
    settings: Settings
    years: Years
    effects: Effects
    floy: Floy
    acoustic: Acoustic
    pit: Pit
    survey: Survey
    behaviour: Behaviour
    days_of_year: Array  # (day,)
    temperatures: Array  # (row, day)
    calendar: Array  # of Year
    curves: Array
    steps: Array
    mixing: Array  # Cholesky factor for the scores of the traits, in the order of TRAITS
    stocks: Array
    timing: Array  # cumulative shares of the run, by day
    areas: Array
    routes: Array
    legs: Array
    speeds: Array  # (row, day)
    crossings: Array
    lines: Array
    gaps: Array  # of Span
    holding: Array  # (row, day): the chance of holding
    setbacks: Array
    spells: Array
    spell_at_midnight: Array  # (cell, day)
    shares: Array
    opening_days: Array
    opening_day_at_midnight: Array  # (calendar, day)
    opening_calendar: Array  # (area, fleet)
    most_hazard: Array  # (row, day): the greatest hazard on a route, accumulated to each midnight
    fleets: Array
    plans: Array  # (fleet,)
    selections: Array  # (fleet,)
    knots: Array  # (knot, length or value)
    stations: Array
    efficiency: Array  # (station, day), in an average year
    work: Array  # of Span. Each station's list ends with one at infinity
    work_at_midnight: Array  # (station, day): its first span that is not over
    gear_labels: Array  # of the gears that the fleets use
    caps: Array
    strata: Array
    tag_allowance: Array  # (fleet, day): the most tags that may be out by the end of the day
    periods: Array  # (release or recovery, day): the strata of a mark-recapture study
    declines: Array  # (pass,): the share of first-pass catchability that is left
