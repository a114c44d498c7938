"""The names that crews give the columns of a removal sheet."""

from abm.tables.cells import fold
from abm.tables.field_sheets.shared import CALENDAR
from abm.tables.names import (
    CATCH,
    CAUGHT,
    DATE,
    EFFORT,
    FILLER,
    MEASURE,
    SITE,
    SPENT,
    UNIT,
    is_a,
    with_names,
    with_series,
)

_PASS = "pass|passage|run|removal|shock|sweep|round|haul|depletion"
_OCCASION = "set|period|occasion|sample|trial|event"
_OF_CATCH = f"({_PASS}|{_OCCASION}|{CAUGHT}|{FILLER}|day|night|total)*"
_OF_EFFORT = f"({_PASS}|{_OCCASION}|{FILLER}|{SPENT}|{UNIT}|day|night|p)*"

_LONG = ("pass", "catch")
_NAMES = {
    "site": SITE,
    "passes": "(ef|total|n|no|num|number|of)*(passes|runs|(pass|run)count)(fished)?|n(um)?pass",
    "pass": f"({FILLER}|caught)*({_PASS})(no|num|number|id)?",
    "catch": CATCH,
    "effort": EFFORT,
    "known": "known(n|number|fish|abundance|alive|population)?|true(n|number|abundance)|stocked",
    "date": DATE,
}


def usual(header: list[str]) -> list[str]:
    """Put the reader's names in place of the crew's."""
    folded = set(map(fold, header))
    names = header
    if not {"pass", "catch"} <= folded:
        names = with_series(names, "pass", f"(?!#$){_OF_CATCH}#{_OF_CATCH}|#th|[cpr]#")
        effort = f"(?=.*({SPENT}|#s$)){_OF_EFFORT}#{_OF_EFFORT}|[ef]#"
        names = with_series(names, "effort", effort)
    wide = "pass1" in names
    names = with_names(names, {k: x for k, x in _NAMES.items() if not wide or k not in _LONG})
    if wide:
        return names
    if not any(is_a(MEASURE, name) for name in names):  # beside a length, these number the fish
        names = with_names(names, {"catch": "fish|number|num|no|total|qty|quantity|abundance"})
    if "catch" in map(fold, names):
        for pattern in (f"({_OCCASION})(no|number)?", f"(?!date$)({CALENDAR})", "date"):
            names = with_names(names, {"pass": pattern})
    return names
