"""`steelhead estimate cwt` and `dit`."""

from abm.programmes.cohort.sheets import cwt, dit

COMMANDS = [cwt.cwt, dit.dit]
