"""The command `steelhead estimate survival`, and its report."""

from abm.programmes.telemetry.sheets.command import survival

__all__ = ["COMMANDS", "survival"]

COMMANDS = [survival]
