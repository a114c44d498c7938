"""Removal and marking in closed sites (van Dishoeck 2009)."""
