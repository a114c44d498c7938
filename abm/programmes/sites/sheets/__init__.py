"""The command `steelhead estimate removal`, and its report."""

from abm.programmes.sites.sheets.command import removal

COMMANDS = [removal]
