"""Turn holding, fallback and overshoot into the rules' records."""

from typing import Any

import numpy as np

from abm.engines.curves import Curves
from abm.rules import world as records
from abm.rules.chance import label
from abm.rules.records import Array, table
from abm.rules.world import NONE
from abm.scenario import Scenario
from abm.scenario.setbacks import Fallback, Overshoot


class Setbacks:
    """Gathers the fallbacks and overshoots of a world, each under its key in the scenario."""

    def __init__(self, curves: Curves) -> None:
        self._curves, self._rows = curves, dict[str, dict[str, Any]]()

    def copy(self, curves: Curves) -> "Setbacks":
        copy = Setbacks(curves)
        copy._rows = dict(self._rows)
        return copy

    def add(self, key: str, setback: Fallback | Overshoot | None) -> int:
        """Return the index by which the rules will know it."""
        if setback is None:
            return NONE
        own = {"label": label(key), "curve": self._curves.lognormal(setback.days_cv)}
        self._rows[key] = {"km": 0.0, "speed_km_per_day": 0.0} | dict(setback) | own
        return list(self._rows).index(key)

    def table(self) -> Array:
        return table(records.Setback, self._rows.values())


def holding_tables(scenario: Scenario, curves: Curves) -> tuple[list[dict[str, Any]], Array]:
    """Return the fields of each area's record that concern holding, and `World.holding`."""
    fields, chances = [], list[Array]()
    for holding in map(scenario._holding_in, scenario.areas):
        fields.append(
            {
                "holding_row": len(chances) if holding else NONE,
                "holding_days": holding.days if holding else 0.0,
                "holding_curve": curves.lognormal(holding.days_cv if holding else 0.0),
            }
        )
        if holding:
            warmer = np.zeros(scenario.days)
            if holding.temperature:
                warmer = scenario.daily(holding.temperature) - holding.at_degrees
            odds = holding.share * np.exp(np.clip(holding.log_odds_per_degree * warmer, -300, 300))
            chances.append(odds / (odds + (1 - holding.share)))
    return fields, np.array(chances, float).reshape(-1, scenario.days)
