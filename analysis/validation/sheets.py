"""Fit a table that a study has made from the field data."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import abm
from abm.experiments.fitting.evidence import notes_told
from abm.scenario import Scenario


def fit_sheet(scenario: Scenario, sheet: pd.DataFrame, **options: Any) -> abm.Fit:
    with tempfile.TemporaryDirectory() as folder, notes_told(aloud=False):
        sheet.to_csv(path := Path(folder, "sheet.csv"), index=False)
        return abm.fit(scenario, path, threads=1, **options)


def describe(fits: dict[Any, abm.Fit], key: str) -> str:
    """Say how many of some fits were warned of, and where they put a key."""
    warned = [case for case, fit in fits.items() if not fit.reproduces_data]
    medians = pd.Series({case: fit.posterior[key].median() for case, fit in fits.items()})
    return (
        f"{len(warned)} of {len(fits)} fits were warned of: {warned}. {key} has a median of "
        f"{medians.median():.3g}, from {medians.min():.3g} to {medians.max():.3g}."
    )
