"""Set false detections aside, and count each fish at each line."""

import numpy as np

from abm.estimators.telemetry import Passages, confirmed_detections, passages
from abm.tables.telemetry import Matched


def screened(found: Matched, within_seconds: float, least: int) -> tuple[np.ndarray, Passages]:
    """Return which detections are kept, and the passages that they show."""
    kept, heard = (
        np.ones(len(found.time), dtype=bool),
        {"time": found.time, "receiver": found.receiver},
    )
    if within_seconds:
        kept = confirmed_detections(**heard, tag=found.fish, within=within_seconds)
    rows = {name: getattr(found, name)[kept] for name in ("time", "fish", "receiver", "line")}
    sizes = {"fish_count": len(found.released), "line_count": len(found.lines)}
    return kept, passages(**rows, **sizes, min_detections=least)
