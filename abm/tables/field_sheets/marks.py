"""Open a mark-recapture sheet under the field's names for its columns, and tell its layout."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from abm.errors import InputError
from abm.tables.accounting import named
from abm.tables.cases import Source
from abm.tables.cells import fold
from abm.tables.field_sheets.mark_files import read_inp
from abm.tables.field_sheets.shared import CALENDAR, ordinal
from abm.tables.names import DATE, SITE, families, with_names, with_series
from abm.tables.reader import Table, cells_at, peek

Layout = Literal["two samples", "many samples", "trap", "strata", "frequencies", "histories"]

SAMPLE = "(sample|sampling)?(sample|occasion|event|session|visit)(no|num|number)?|[ti]"
STRATUM = "(release)?(stratum|strata)|period|time"

_N = "(n|no|num|number|of|total|fish)*"
_RECAPTURED = "recaptured|recaptures?|recaps?|recovered|recoveries"
_COUNTS = {
    "at_large": f"{_N}((marks|marked|tags|tagged)(fish)?)?atlarge(m|mt)?|cum(ulative)?mark(s|ed)",
    "newly_marked": f"{_N}new(ly)?(marks|marked|tags|tagged)",
    "marked": f"{_N}(marked|tagged|marks|tags)(fish|released|applied|out)?(m|n1)?|n1",
    "caught": f"{_N}(caught|catch|captured|captures|examined|inspected|checked)(fish)?(c|n|n2)?|n2",
    "recaptured": f"{_N}((marks|marked|tags)?({_RECAPTURED})|marked(incatch|caught))(r|m|m2)?|m2",
    "unmarked": f"{_N}(unmarked|untagged|unclipped)(fish|catch|caught|captured)?(u|u2)?|u2?",
    "released": f"{_N}(released|releases|returned|retmarks)(upstream|above|alive|marked)?",
    "removed": f"{_N}(removed|dead|deaths|morts|mortalities|killed)",
}
_COUNT = {"count": "freq|frequency|n|(n|no|num|number)(of)?fish"}
_HISTORY = "ch|(cap|capture|enc|encounter)?hist(ory|ories)?|eh"
_LAYOUTS = (
    ["marked", "caught", "recaptured"],
    ["caught", "recaptured"],
    ["unmarked", "recaptured"],
    ["lag0", "marked"],
    ["marked", "recovery1"],
    ["times1"],
    ["times", "fish"],
    ["history"],
    ["occasion1", "occasion2"],
)
_ADVICE = (
    "The table needs marked, caught, recaptured; or sample, caught, recaptured; or week, marked, "
    "recaptured, unmarked; or stratum, marked, recovery1; or times1; or history."
)


def _with_letters(header: list[str]) -> list[str]:
    """Read Ricker's M, C and R, or Seber's M, n, m and R, in which the case of M matters."""
    letters = [re.sub(r"^([MCRmcrn])[_ ]?\(?[ti]\)?$", r"\1", name) for name in header]
    meanings = {}
    if {"c", "r"} <= set(map(fold, letters)):
        meanings = dict(zip("MCRmcr", ["marked", "caught", "recaptured"] * 2, strict=True))
    elif "n" in letters and {"m", "R"} & set(letters):
        again = "released" if "m" in letters else "recaptured"
        meanings = {"M": "marked", "n": "caught", "m": "recaptured", "R": again}
    free = {x: name for x, name in meanings.items() if name not in map(fold, header)}
    return [free.get(letter, name) for letter, name in zip(letters, header, strict=True)]


def _with_shared_word(header: list[str]) -> list[str]:
    """Read sh_marked, sh_examined and sh_recaptured, if just one such word gives all three."""
    stripped: dict[str, list[str]] = defaultdict(lambda: [""] * len(header))
    for index, name in enumerate(header):
        words = re.split(r"[\W_]+", name.casefold())
        if len(words) > 1:
            stripped[words[0]][index] = "_".join(words[1:])
            stripped[words[-1]][index] = "_".join(words[:-1])
    readings = [with_names(x, _COUNTS) for x in stripped.values() if sum(map(bool, x)) >= 3]
    whole = [names for names in readings if {"marked", "recaptured"} <= set(names)]
    if len(whole) != 1:
        return header
    return [ours if ours in _COUNTS else name for ours, name in zip(whole[0], header, strict=True)]


def _usual(header: list[str]) -> list[str]:
    names = with_names(_with_letters(header), {"site": SITE, "date": DATE, **_COUNTS})
    if not {"marked", "recaptured"} & set(map(fold, names)):
        names = _with_shared_word(names)
    folded = set(map(fold, names))
    if folded & {"marked", "released"} and not {"caught", "recaptured"} <= folded:
        lags = f"({_RECAPTURED})?(lag|after|day|days|week|weeks|x)?#(days?|weeks?)?(later)?"
        if any(0 in x and re.fullmatch(lags, family) for family, x in families(names).items()):
            names = with_series(names, "lag", lags)
        elif "recaptured" not in folded:
            names = with_series(names, "recovery", f"(recovery|{_RECAPTURED})(stratum|week)?#")
        return names if "marked" in folded else _released_as_marked(names)
    if folded & {*_COUNTS, "times", "times1"} - {"released", "removed"} and "history" not in folded:
        return names
    names = with_names(header, {"site": SITE, "history": _HISTORY})
    if "history" not in map(fold, names):
        runs = [x for x, members in families(names).items() if {1, 2} <= set(members) and x != "#"]
        if runs == ["f#"]:
            return with_series(names, "times", "f#")
        if len(runs) == 1:
            names = with_series(names, "occasion", re.escape(runs[0]))
    return with_names(names, _COUNT)


def _released_as_marked(names: list[str]) -> list[str]:
    """At a trap, the fish released are the marked ones. In a run of samples they are not."""
    if any(re.fullmatch(SAMPLE, fold(name)) for name in names):
        return names
    return ["marked" if fold(name) == "released" else name for name in names]


def _by_ones_and_zeros(source: Source) -> Table | None:
    """Open histories whose occasions have any names: three or more adjacent columns of 0 and 1."""
    table = source.table([], usual=lambda header: with_names(header, {"site": SITE, **_COUNT}))
    binary = [
        index
        for index, name in enumerate(table.header)
        if name != "count" and set(cells_at(table, index).values()) <= {"0", "1"}
    ]
    if len(binary) < 3 or binary[-1] - binary[0] >= len(binary):
        return None
    header = list(table.header)
    header[binary[0] : binary[-1] + 1] = (f"occasion{n + 1}" for n in range(len(binary)))
    return replace(table, header=header)


def open_marks(source: Source) -> Table:
    """Open any mark-recapture sheet, or an input file of Program MARK."""
    if table := read_inp(source):
        return table
    try:
        grid = source.grid(*_LAYOUTS, usual=_usual, advice=_ADVICE)
    except InputError:
        with suppress(InputError):
            if table := _by_ones_and_zeros(source):
                return table
        raise
    return source.table_of_strata(grid)


def order_column(table: Table, *patterns: str) -> str | None:
    """Return the first column that matches the first pattern that any does."""
    return next((name for pattern in patterns for name in named(table, pattern)), None)


def _has_runs_of_samples(table: Table) -> bool:
    if (sample := order_column(table, SAMPLE)) is None:
        return False
    places = peek(table, sample).values()
    sites = set(table.texts("site").values()) if table.has("site") else {""}
    return len(sites) < len(places) and {ordinal(text) for text in set(places)} >= {1, 2}


def layout_of(table: Table) -> Layout:
    if table.has("history") or table.has("occasion1"):
        return "histories"
    if table.has("recovery1"):
        return "strata"
    if not (table.has("recaptured") or table.has("lag0")):
        return "frequencies"
    if not table.has("marked") or _has_runs_of_samples(table):
        return "many samples"
    timed = order_column(table, STRATUM, CALENDAR) is not None
    return "trap" if table.has("lag0") or (timed and not table.has("caught")) else "two samples"
