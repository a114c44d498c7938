"""Which of the rules that have been corrected since the first release bear on a scenario."""

import numpy as np

from abm.scenario.effort import Pressure, fishes_alone, pressures, stints
from abm.scenario.scenario import Scenario


def _protects_as_before(each: Pressure, here: list[Pressure]) -> bool:
    """A release used to protect a fish from every fleet in its area, until midnight."""
    starts, ends, dates = each.days.T
    within_dates = (dates <= starts) & (ends <= dates + 1) & (np.diff(dates, prepend=-1) > 0)
    return bool((within_dates & fishes_alone(each, here, dates, dates + 1)).all())


def since_first_release(scenario: Scenario) -> list[str]:
    """Return each correction that changes this scenario's results, as a sentence."""
    found, areas = [], pressures(scenario).values()
    if not all(_protects_as_before(each, here) for here in areas for each in here):
        found.append(
            "A release now protects a fish only from the fleet that caught it, and for that day of "
            "its opening."
        )
    per_opening = [fleet for fleet in scenario.fleets if fleet.rate._is_per_opening]
    if any((s.end - s.start) % 1 for fleet in per_opening for s in stints(scenario, fleet)):
        found.append("A catch rate for one day's opening is no longer prorated by its hours.")
    varying = np.array(scenario.fish._varying())
    if np.linalg.cholesky(scenario.fish.correlations.matrix())[varying][:, ~varying].any():
        found.append("A correlation with a trait that does not vary no longer narrows another.")
    return found
