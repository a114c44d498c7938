"""The command `steelhead estimate labelle`, and its report."""

from abm.programmes.tyee.sheets.command import labelle

COMMANDS = [labelle]
