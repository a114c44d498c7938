"""What the crew has on its sheets: the passes that it fished, and the numbers that it knows.

The engines fish every pass. A pass cannot change an earlier one, so a crew that stops early is
simulated by hiding the passes that it would not have fished.
"""

import numpy as np

from abm.engines.tallies import Arrays
from abm.estimators import removal
from abm.rules.records import Array
from abm.scenario import Scenario


def known_sites(scenario: Scenario) -> Array:
    """Return whether each site is of known number. Those that are lie evenly along the list."""
    return np.array(scenario.survey._known_among(len(scenario.stocks)) if scenario.survey else [])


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
    return {"known_fish": np.full(catches.shape[:-1], np.nan)} | seen | {"pass_catch": catches}
