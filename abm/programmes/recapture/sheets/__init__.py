"""The mark-recapture commands of `steelhead estimate`, and their reports."""

from abm.programmes.recapture.sheets.command import recapture
from abm.programmes.recapture.sheets.histories.command import histories as capture_histories

COMMANDS = [recapture, capture_histories]
