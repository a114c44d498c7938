"""The names of what can happen to a fish. Results store them by number."""

from enum import IntEnum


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
    FELL_BACK = 12  # and did not return


def fates_in(falls_back: bool) -> list[Fate]:
    """Return the fates that a scenario counts."""
    return [fate for fate in Fate if falls_back or fate != Fate.FELL_BACK]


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
    PASSED_STATION = 10
    COUNTED = 11
    DROPPED_BACK = 12
    TURNED_BACK = 13  # at the far end of an overshoot
    CARRIED = 14
    HELD = 15


class Record(IntEnum):
    """The ways in which a tag comes to be written down."""

    RELEASE = 0
    RECAPTURE = 1
    DETECTION = 2


class Fault(IntEnum):
    """What a behaviour can do wrong."""

    NONE = 0
    RAISED = 1
    FACTOR = 2
    HOLD = 3
    FALLBACK = 4
    CLOSED_SITE = 5
