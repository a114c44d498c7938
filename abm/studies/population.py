"""The truth for estimators whose stored truth is a sample's, and whose interval is not."""

import numpy as np

from abm.estimators.result import Floats

BY_REACH = ("reach_survival", "line_efficiency", "travel_days")


@np.errstate(invalid="ignore")
def population_truth(truth: Floats) -> Floats:
    """Return the mean over all of a run's replicates, in place of each one's own truth."""
    known = np.isfinite(truth)
    return np.where(known, np.nansum(truth, axis=0) / known.sum(axis=0), np.nan)
