"""The time-stratified Petersen estimator, on a trap's sheet."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.estimators import Estimate
from abm.estimators.result import Floats
from abm.programmes.recapture.sheets import season_page
from abm.programmes.recapture.sheets.request import Fitted, Request, in_sheets_names, spans
from abm.sheets import cases as sheets
from abm.sheets import command as shared
from abm.sheets.overview import Cases
from abm.sheets.report import Draft, listing
from abm.sheets.sums import stacked
from abm.tables.cases import FieldSheet, Source
from abm.tables.field_sheets import TrapSeason, read_trap, trap_days
from abm.tables.reader import written

_LISTS = ("jumps_after", "set_aside_marks", "set_aside_catch")
OPTIONS = (
    *_LISTS,
    *("available", "one_trap", "effort", "covariate", "no_screen", "travel"),
    *("recaptures", "join", "strata"),
)

_WEEK = 7
_PRINTED = ("available", "interpolated_share", "fit_p_value", "retention", "uncorrected")


def _available(text: str) -> float | tuple[int, int]:
    if sample := re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text):
        if 0 < int(sample[1]) <= int(sample[2]):
            return int(sample[1]), int(sample[2])
    elif re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*", text) and 0 < float(text) <= 1:
        return float(text)
    raise InputError(
        f"--available: '{text}' is no share of the marks. Give the tagged fish that passed over "
        "all that were tagged, like 40/66, or a known share above 0 and up to 1, like 0.6."
    )


def _with_releases(
    request: Request, found: FieldSheet, seasons: list[TrapSeason]
) -> tuple[list[TrapSeason], bool]:
    """Tie each recapture to its release, and say whether the sheet left that to be done."""
    if path := request.given.get("recaptures"):
        source = replace(request.source, path=path, by=(), sheet=None, columns={})
        return trap_days.with_recaptures(found, seasons, trap_days.read_recaptures(source)), True
    if not all(trap_days.is_daily(x) and x.recaptured.shape[1] == 1 for x in seasons):
        return seasons, False
    if (over := sum((x.recaptured[:, 0] > x.marked).sum() for x in seasons)) < 2:
        return seasons, False
    changed = list(map(trap_days.credited, seasons))
    lost = sum(
        np.nansum(a.recaptured) - b.recaptured.sum() for a, b in zip(seasons, changed, strict=True)
    )
    shared.note(
        f"{found.table.path}: {over} days have more recaptures than marks, so recaptures must be "
        "listed on the day of their catch. Each is credited to the latest release that can explain "
        "it. If each fish's dates are known, give --recaptures."
        + f" Left out: {lost:g} that no earlier release can explain."
        * bool(lost)
    )
    return changed, True


def _effort(found: FieldSheet, season: TrapSeason, column: str | None) -> Floats:
    if column is None:
        return np.ones(len(season.marked))
    effort = season.covariates[column]
    effort = np.where(np.isnan(effort) & np.isnan(season.unmarked), 0, effort)
    if (wrong := ~((effort >= 0) & (effort <= 1))).any():
        raise InputError(
            f"{found.table.path}: --effort needs the share of each row's time that was fished, "
            f"from 0 to 1, and '{column}' has none for {season.names[wrong.argmax()]}."
        )
    return effort


def _covariates(found: FieldSheet, case: int, season: TrapSeason, names: Sequence[str]) -> Floats:
    """Return a column for each covariate, with any gaps bridged by straight lines."""
    columns, places = np.empty((len(season.marked), len(names))), np.arange(len(season.marked))
    for column, name in zip(columns.T, names, strict=True):
        where = f"{found.table.path}, row {found.rows[case][0]}"
        if not (known := np.isfinite(season.covariates[name])).any():
            raise InputError(f"{where}: this case has no value of '{name}'.")
        if not known.all():
            found.notes.append(f"{where}: '{name}' is interpolated in {(~known).sum()} strata.")
        column[:] = np.interp(places, places[known], season.covariates[name][known])
    return columns


def _read(request: Request) -> tuple[FieldSheet, list[TrapSeason], list[Floats]]:
    given = request.given
    if request.layout in ("histories", "strata", "frequencies"):
        raise InputError(
            f"{request.table.path}: it holds {request.layout}, but time-stratified needs a row for "
            "each week or day, with marked, recaptured and unmarked."
        )
    columns = [*given.get("covariate", ()), *filter(None, [given.get("effort")])]
    found, seasons = read_trap(request.source, request.table, covariates=columns)
    if "one_trap" not in given and re.search("(?i)upstream|above", written(found.table, "marked")):
        shared.note(
            "If the marks came out of the unmarked catch, give --one-trap: they now count twice."
        )
    seasons, by_day = _with_releases(request, found, seasons)
    efforts = [_effort(found, season, given.get("effort")) for season in seasons]
    size = given.get("join", 1)
    if by_day and "join" not in given and all(map(trap_days.is_daily, seasons)):
        size = _WEEK
        shared.note("The days are joined into weeks. Give --join to choose otherwise.")
    if size > 1:
        pairs = [trap_days.joined(*each, size) for each in zip(seasons, efforts, strict=True)]
        seasons, efforts = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    return found, seasons, efforts


def _fit(
    request: Request,
    season: TrapSeason,
    effort: Floats,
    covariates: Floats,
    places: dict[str, list[int]],
) -> Estimate:
    given, recaptured, unmarked = request.given, season.recaptured.copy(), season.unmarked.copy()
    recaptured[places.get("set_aside_marks", [])] = np.nan
    unmarked[places.get("set_aside_catch", [])] = np.nan
    jumps = places.get("jumps_after")
    fit = request.function(
        marked=season.marked,
        recaptured=recaptured,
        unmarked=unmarked,
        available=_available(given.get("available", "1")),
        one_trap="one_trap" in given,
        effort=effort,
        covariates=covariates,
        jumps_after=jumps and [place for place in jumps if place < len(unmarked) - 1],
        travel=given.get("travel"),
        screen="no_screen" not in given,
    )
    reason = in_sheets_names(fit.details["reason"], season.names, season.names)
    given_effort = (effort > 0) & np.isfinite(unmarked)
    found_by_screen = {
        "reason": reason,
        "stopped": fit.details["stopped"] & given_effort,
        "jumps_after": fit.details["jumps_after"] & (jumps is None),
    }
    return request.corrected(replace(fit, details={**fit.details, **found_by_screen}))


def _print_strata(
    found: FieldSheet, seasons: list[TrapSeason], fits: list[Estimate], cases: Cases, form: str
) -> None:
    case = np.repeat(np.arange(len(seasons)), [len(season.names) for season in seasons])
    status = cases.found.status[case]

    def column(name: str) -> Any:
        return np.where(status == "ok", np.concatenate([x.details[name] for x in fits]), np.nan)

    labels = {name: np.array(texts)[case].tolist() for name, texts in found.labels.items()}
    labels["stratum"] = [name for season in seasons for name in season.names]
    details = {
        "marked": np.concatenate([season.marked for season in seasons]),
        "recaptured": np.concatenate([np.nansum(season.recaptured, axis=1) for season in seasons]),
        "unmarked": np.concatenate([season.unmarked for season in seasons]),
        **{f"efficiency{end}": column(f"efficiency{end}") for end in ("", "_lower", "_upper")},
    }
    run, lower, upper = (column(f"run{end}") for end in ("", "_lower", "_upper"))
    sheets.print_cases(
        found, labels, Estimate(run, run * np.nan, lower.round(3), upper, status, details), form
    )


def list_lags(source: Source, form: str) -> Draft:
    """Print how long the fish in a list of recaptures took to come back."""
    fish = trap_days.read_recaptures(source)
    lags, counts = np.unique(
        [fish.recaptured[x] - day for x, day in fish.released.items()], return_counts=True
    )
    words = "These are recaptures. For the run, give the trap's sheet, and these as --recaptures."
    shared.note(words)
    so_far = (counts.cumsum() / counts.sum()).tolist()
    shared.print_columns(
        {"days": lags.tolist(), "fish": counts.tolist(), "share_by_then": so_far}, form
    )
    return listing("Days to recapture", words)


def time_stratified(request: Request) -> Fitted:
    found, seasons, efforts = _read(request)
    names, covariates = [season.names for season in seasons], request.given.get("covariate", [])
    lists = {x: spans(x, request.given[x], names) for x in _LISTS if x in request.given}
    fits, shown = [], []
    for case, season in enumerate(seasons):
        places = {x: [at for part in each[case] for at in part] for x, each in lists.items()}
        traits = _covariates(found, case, season, covariates)
        fits.append(fit := _fit(request, season, efforts[case], traits, places))
        where = f"{found.table.path}, row {found.rows[case][0]}"
        if case not in found.unsettled:
            found.notes += [f"{where}: {words}" for words in season_page.remarks(season, fit)]
        details = {name: fit.details[name] for name in _PRINTED if name in fit.details}
        for at, name in enumerate(covariates):
            details[f"slope_{name}"] = fit.details["slopes"][at]
            details[f"slope_{name}_se"] = fit.details["slopes_se"][at]
        shown.append(replace(fit, details=details))
    page = partial(season_page.page, request, seasons, fits)
    return Fitted(found, stacked(shown), page, partial(_print_strata, found, seasons, fits))
