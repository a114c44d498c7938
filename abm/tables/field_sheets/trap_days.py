"""A trap's daily sheet: which release each recapture came from, and days joined into weeks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abm.errors import InputError
from abm.tables.accounting import account
from abm.tables.cases import FieldSheet, Source
from abm.tables.field_sheets.shared import Floats, days
from abm.tables.field_sheets.traps import TrapSeason
from abm.tables.names import SITE, with_names
from abm.tables.reader import Table
from abm.tables.text import some, tell

_NAMES = {
    "site": SITE,
    "released": "(date|day)?(released?|marked|mark|tagged)(date|day|on)?",
    "recaptured": "(date|day)?(recaptured?|recap|recovered|recovery)(date|day|on)?",
}


class Recaptures(NamedTuple):
    """A row for each fish that was recaptured, with its two days as ordinals."""

    table: Table
    released: dict[int, int]
    recaptured: dict[int, int]


def read_recaptures(source: Source) -> Recaptures:
    table = source.table(["released", "recaptured"], usual=lambda x: with_names(x, _NAMES))
    out, back = (days(table, name, source.date_order) for name in ("released", "recaptured"))
    for row in table.rows:
        if back[row] < out[row]:
            raise table.error(row, "recaptured", "it is before the release. Check both dates.")
    return Recaptures(table, out, back)


def is_daily(season: TrapSeason) -> bool:
    return season.days is not None and bool((np.diff(season.days) == 1).all())


def _by_lag(matrix: Floats) -> Floats:
    """Turn counts by release and arrival into counts by release and lag."""
    release, arrival = np.nonzero(matrix)
    lags = np.zeros((len(matrix), (arrival - release).max(initial=0) + 1))
    lags[release, arrival - release] = matrix[release, arrival]
    return lags


def with_recaptures(
    found: FieldSheet, seasons: Sequence[TrapSeason], fish: Recaptures
) -> list[TrapSeason]:
    """Put a list of recaptured fish in the place of the sheet's own recaptures."""
    path, labels = fish.table.path, found.labels
    shared = {name: fish.table.texts(name) for name in found.by if fish.table.has(name)}
    placed: set[int] = set()
    changed, extra = [], []
    for case, season in enumerate(seasons):
        if (starts := season.days) is None:
            raise InputError(f"{found.table.path}: --recaptures needs a date on each of its rows.")
        end = starts[-1] + (starts[-1] - starts[-2] if len(starts) > 1 else 1)
        matrix = np.zeros((len(starts), len(starts)))
        for row, out in fish.released.items():
            ours = all(texts[row] == labels[name][case] for name, texts in shared.items())
            if ours and starts[0] <= out and fish.recaptured[row] < end:
                if row in placed:
                    fix = f"Add the columns that tell them apart: {', '.join(found.by)}."
                    raise fish.table.error(row, "released", f"it suits two cases. {fix}")
                dates = out, fish.recaptured[row]
                release, arrival = np.searchsorted(starts, dates, "right") - 1
                placed.add(row)
                if matrix[release].sum() < season.marked[release]:
                    matrix[release, arrival] += 1
                else:
                    extra.append(row)
        changed.append(replace(season, recaptured=_by_lag(matrix)))
    own = sum(np.nansum(season.recaptured) for season in seasons)
    tell(f"{path}: {len(placed) - len(extra):,} recaptures replace the sheet's own {own:,.0f}.")
    if left := [row for row in fish.released if row not in placed]:
        tell(
            f"{path}: {len(left):,} fish are left out, since they were not released and recaptured "
            f"within one season of the sheet (row {some(left)})."
        )
    if extra:
        tell(
            f"{path}: {len(extra):,} fish are left out, since the sheet has too few marks at the "
            f"time of their release (row {some(extra)})."
        )
    account(fish.table, {}, known=["(fish|tag|pit)(id|no|code|tag)?"])
    return changed


def credited(season: TrapSeason) -> TrapSeason:
    """Credit recaptures, listed on the day of their catch, to the latest release with fish left.

    The same day's release comes last. A recapture that no release can explain is left out.
    """
    left, matrix = np.nan_to_num(season.marked), np.zeros((len(season.marked),) * 2)
    for day in np.flatnonzero(season.recaptured[:, 0] > 0).tolist():
        for release in [*range(day - 1, -1, -1), day]:
            matrix[release, day] = min(
                left[release], season.recaptured[day, 0] - matrix[:, day].sum()
            )
            left[release] -= matrix[release, day]
            if matrix[:, day].sum() == season.recaptured[day, 0]:
                break
    return replace(season, recaptured=_by_lag(matrix))


def joined(season: TrapSeason, effort: Floats, size: int) -> tuple[TrapSeason, Floats]:
    """Join every `size` strata into one, named for its first. Return its share fished too.

    A joined release has unknown recaptures if any part of it has.
    """
    group = np.arange(len(season.marked)) // size

    def total(values: Floats) -> Floats:
        return np.bincount(group, np.nan_to_num(values)).astype(float)

    def mean(values: Floats) -> Floats:
        known = total(np.isfinite(values) * 1.0)
        return np.where(known > 0, total(values) / np.maximum(known, 1), np.nan)

    arrival = (np.arange(len(group))[:, None] + np.arange(season.recaptured.shape[1])) // size
    matrix = np.zeros((group[-1] + 1, arrival.max() + 1))
    np.add.at(matrix, (group[:, None], arrival), np.nan_to_num(season.recaptured))
    recaptured = _by_lag(matrix)
    recaptured[total(np.isnan(season.recaptured).any(axis=1) * season.marked) > 0] = np.nan
    fished = mean(np.where(np.isnan(season.unmarked), 0, effort))
    counted = total(np.isfinite(season.unmarked) * 1.0) > 0
    names = [
        next(filter(None, season.names[at : at + size]), "") for at in range(0, len(group), size)
    ]
    whole = TrapSeason(
        names,
        total(season.marked),
        recaptured,
        np.where(counted, total(season.unmarked), np.nan),
        {name: mean(values) for name, values in season.covariates.items()},
        None if season.days is None else season.days[::size],
    )
    return whole, fished
