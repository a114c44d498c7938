"""A matrix of recaptures, by the stratum of release and the stratum of recovery."""

from typing import NamedTuple

import numpy as np

from abm.tables.accounting import need
from abm.tables.cases import FieldSheet, Source, open_cases
from abm.tables.field_sheets.marks import STRATUM, open_marks, order_column
from abm.tables.field_sheets.shared import CALENDAR, Floats, read_area
from abm.tables.names import is_a
from abm.tables.reader import Table

_UNMARKED = "(unmarked|untagged)(catch|fish)?|u2?"


class Strata(NamedTuple):
    """One case. `recaptured` has a row for each `marked`, and a column for each `unmarked`."""

    names: list[str]  # of the release strata
    marked: Floats
    recaptured: Floats
    unmarked: Floats

    @property
    def counts(self) -> dict[str, Floats]:
        return {"marked": self.marked, "recaptured": self.recaptured, "unmarked": self.unmarked}


def read_strata(source: Source, table: Table | None = None) -> tuple[FieldSheet, list[Strata]]:
    """Read a row for each release stratum, with its recaptures in recovery1, recovery2, ...

    One more row, whose stratum is `unmarked`, has the unmarked catch. A column of NA is left out
    of its case.
    """
    table = table or open_marks(source)
    order = order_column(table, STRATUM, CALENDAR) or "stratum"
    need(table, order, "marked", "recovery1")
    found = open_cases(table, source, grouped=True, order=order)
    table = found.table
    texts = table.texts(order)
    strata = {row: "" if is_a(_UNMARKED, x) else f"'{x.casefold()}'" for row, x in texts.items()}
    marked = found.column("marked", skip=[row for row, name in strata.items() if not name])
    recoveries = [found.column(x, may_end=True) for x in found.numbered_columns("recovery")]
    cases = []
    for rows in found.rows:
        first_row: dict[str, int] = {}
        for row in rows:
            if first_row.setdefault(strata[row], row) != row:
                fix = "Rename one, or name the columns that tell them apart: --by site --by year."
                raise table.error(row, order, f"row {first_row[strata[row]]} has it too. {fix}")
        if "" not in first_row or len(rows) < 2:
            fix = "Give it a row for each release stratum, and one whose stratum is 'unmarked'."
            raise table.error(rows[0], order, f"this case is incomplete. {fix}")
        last = first_row.pop("")
        if marked[last] > 0:
            raise table.error(last, "marked", "the unmarked row has no releases. Leave it blank.")
        releases = list(first_row.values())
        grid = np.array([[column[row] for column in recoveries] for row in [*releases, last]])
        idle = np.isnan(grid).all(axis=0)
        grid = grid if idle.all() else grid[:, ~idle]
        tagged = np.array([marked[row] for row in releases])
        cases.append(Strata([texts[row] for row in releases], tagged, grid[:-1], grid[-1]))
    read_area(found)
    found.finish(source)
    return found, cases
