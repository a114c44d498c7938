"""Spell out a stock's route, with its paths and forks, as the ways that a fish can go."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from abm.errors import suggest
from abm.scenario.stocks import Fork, Steps

MOST_ROUTES = 2000


class Route(NamedTuple):
    areas: tuple[str, ...]
    share: float


def _shares(fork: Fork) -> dict[str, float]:
    given = {name: share for name, share in fork.items() if share != "rest"}
    total, rests = sum(given.values()), len(fork) - len(given)
    if rests > 1 or total > 1 + 1e-6 or not (rests or math.isclose(total, 1, abs_tol=1e-6)):
        raise ValueError(
            f"the shares of the fork to {', '.join(fork)} sum to {total:g}. "
            'Make them sum to 1, or write "rest" for one of them.'
        )
    whole = max(total, 1.0) if rests else total
    return {name: given.get(name, whole - total) / whole for name in fork}


def spell_out(
    steps: Steps, paths: Mapping[str, Steps], areas: Collection[str], within: tuple[str, ...] = ()
) -> list[Route]:
    """Return every way through the steps that has a share above 0, or raise ValueError."""
    routes = [Route((), 1.0)]
    for step in steps:
        onward = []
        for name, share in _shares({step: 1.0} if isinstance(step, str) else step).items():
            if name in within:
                raise ValueError(f"the path '{name}' leads into itself. Remove the loop.")
            if name in paths:
                ways = spell_out(paths[name], paths, areas, (*within, name))
            elif name in areas:
                ways = [Route((name,), 1.0)]
            else:
                hint = suggest(name, [*areas, *paths])
                raise ValueError(f"there is no area or path '{name}'. {hint}")
            onward += [Route(way.areas, way.share * share) for way in ways if share]
        if len(routes) * len(onward) > MOST_ROUTES:
            raise ValueError(f"its forks make over {MOST_ROUTES:,} routes. Use fewer.")
        routes = [Route(a.areas + b.areas, a.share * b.share) for a in routes for b in onward]
    return routes
