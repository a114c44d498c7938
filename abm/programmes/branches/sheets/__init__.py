"""`steelhead estimate branches`."""

from abm.programmes.branches.sheets.command import branches

COMMANDS = [branches]
