"""What the crew has on its sheets: the passes that it fished, and the numbers that it knows.

The engines fish every pass. A pass cannot change an earlier one, so a crew that stops early is
simulated by hiding the passes that it would not have fished.
"""

from collections.abc import Iterator

import numpy as np

from abm.engines.tallies import Arrays
from abm.estimators import removal
from abm.rules.records import Array
from abm.scenario import Scenario


def known_sites(scenario: Scenario) -> Array:
    """Return whether each site is of known number. Those that are lie evenly along the list."""
    sites, count = len(scenario.stocks), (scenario.survey and scenario.survey.known_sites) or 0
    return np.isin(np.arange(sites), (2 * np.arange(count) + 1) * sites // (2 * count or 1))


def _stocked(scenario: Scenario) -> Array:
    """Return the fish that the scenario puts in each known site, by season. Others are NaN."""
    factors = scenario.years.run_size_factors or [1.0] * scenario.seasons
    fish = np.outer(factors, [stock.run_size for stock in scenario.stocks])
    return np.where(known_sites(scenario), fish, np.nan)


def objections(scenario: Scenario) -> Iterator[str]:
    """Yield the reasons why a crew could not know what `known_sites` says that it does."""
    if not (scenario.survey and (count := scenario.survey.known_sites)):
        return
    if count >= len(scenario.stocks):
        yield (
            f"{count} leaves no site to estimate, since the scenario has {len(scenario.stocks)}. "
            "Lower it, or raise a site's `count`."
        )
    elif scenario.years.run_size_cv or scenario.years.stock_cv:
        yield (
            "a known site is stocked with its `fish`, so its number cannot vary by chance. "
            "Set `years.run_size_cv` and `years.stock_cv` to 0."
        )
    elif (abs(_stocked(scenario) - _stocked(scenario).round()) > 1e-9).any():
        yield (
            "`years.run_size_factors` stocks a known site with a fraction of a fish. "
            "Change the factors, or the site's `fish`."
        )


def passes_fished(scenario: Scenario, catches: Array) -> Array:
    """Return whether each pass is fished. Known sites get every pass, to calibrate any other."""
    fished = np.ones(catches.shape, bool)
    if scenario.survey and (fewest := scenario.survey.fewest_passes):
        for done in range(fewest, catches.shape[-1]):
            asked = removal.another_pass(catches[..., :done]).needed | known_sites(scenario)
            fished[..., done] = fished[..., done - 1] & asked
    return fished


def catches_made(scenario: Scenario, catches: Array) -> Array:
    """Return the catches, with NaN for each pass that was not fished."""
    fished = passes_fished(scenario, catches)
    return catches if fished.all() else np.where(fished, catches, np.nan)


def fish_handled(catch: Array, recaptured: Array | int = 0) -> Array:
    """Return the number of different fish caught, over the passes on the last axis."""
    return np.nansum(catch - recaptured, axis=-1)


def field_sheets(scenario: Scenario, seen: Arrays) -> Arrays:
    """Return the observations that the crew has. "known_fish" is NaN where it does not know."""
    catches = catches_made(scenario, seen["pass_catch"])
    known = np.broadcast_to(_stocked(scenario).round(), catches.shape[:-1])
    return seen | {"pass_catch": catches, "known_fish": known}
