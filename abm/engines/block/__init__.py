"""The daily block model of Hill, Bison and Tautz (2000).

It shares the scenario with the individual rules, and nothing else, so their agreement is evidence.
"""

from abm.engines.block.season import BlockEngine, left_out

__all__ = ["BlockEngine", "left_out"]
