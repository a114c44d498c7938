"""A season's tallies as they would stand if the study stopped now."""

from dataclasses import replace

import numpy as np

from abm.engines.listening import Listener
from abm.engines.model import SteelheadModel
from abm.engines.room import tally_shapes
from abm.engines.tallies import HISTORIES, Arrays, read_tallies
from abm.rules.outcomes import Happening
from abm.rules.records import Array
from abm.rules.year import end_season


def tallies_by(model: SteelheadModel, days: float) -> Arrays:
    """Close a copy of the season, having read the receivers. The model is left as it was."""
    plan, season = model.plan, model.season
    cursor = np.array([season.cursor])
    cursor["keeps_events"] = False  # no estimator sees them
    changing = {name: getattr(season, name).copy() for name in (*tally_shapes(plan), "passages")}
    season = replace(season, cursor=cursor[0], **changing)
    heard = model._heard
    if model.running:
        heard = Listener(plan, model.world).listen(season, keep=False, until=days)
        end_season(model.world, season)
    return read_tallies(plan, season, 0, heard, histories=True)


def first_passes(model: SteelheadModel, passes: int, days: float, events: Array) -> Arrays:
    """Hide the later passes of a survey, which has been run whole. `events` are those so far."""
    arrays = tallies_by(model, days)
    arrays |= {path: each[..., :passes] for path, each in arrays.items() if "/pass_" in path}
    records = arrays[HISTORIES][0]
    arrays[HISTORIES][0] = {name: each[records["time"] <= days] for name, each in records.items()}
    if (frequencies := arrays.get("observations/pass_frequency")) is not None:
        caught = events["fish"][events["kind"] == Happening.CAUGHT]
        fish, times = np.unique(caught, return_counts=True)
        frequencies[:] = 0
        np.add.at(frequencies[0], (model.season.fish["stock"][fish], times - 1), 1)
    return arrays
