"""The command `steelhead estimate catch-rate`, and its report."""

from abm.programmes.fisheries.sheets.command import catch_rate

COMMANDS = [catch_rate]
