"""Fit a scenario's keys to field data, with the simulator standing in for a likelihood."""
