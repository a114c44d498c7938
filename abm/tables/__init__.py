"""Read the tables that people save."""

from abm.tables.daily import read_daily_series
from abm.tables.reader import Table, read_table
from abm.tables.text import read_text

__all__ = ["Table", "read_daily_series", "read_table", "read_text"]
