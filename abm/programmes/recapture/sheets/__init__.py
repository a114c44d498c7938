"""The mark-recapture commands of `steelhead estimate`."""

from abm.programmes.recapture.sheets.command import recapture

COMMANDS = [recapture]
