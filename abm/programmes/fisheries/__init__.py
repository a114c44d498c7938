"""Schedules of openings, and the block model (Hill, Bison and Tautz 2000)."""
