"""The layouts of removal and mark-recapture field sheets.

Each reader takes a `Source` and gives a `FieldSheet`, which holds the cases, their labels and any
problems. It says how it read the file through the logger `abm.tables`.
"""

from abm.tables.field_sheets.histories import Histories, read_histories
from abm.tables.field_sheets.marks import layout_of, open_marks
from abm.tables.field_sheets.removals import read_removals
from abm.tables.field_sheets.samples import read_frequencies, read_many_samples, read_two_samples
from abm.tables.field_sheets.strata import Strata, read_strata
from abm.tables.field_sheets.traps import TrapSeason, read_trap

__all__ = [
    "Histories",
    "Strata",
    "TrapSeason",
    "layout_of",
    "open_marks",
    "read_frequencies",
    "read_histories",
    "read_many_samples",
    "read_removals",
    "read_strata",
    "read_trap",
    "read_two_samples",
]
