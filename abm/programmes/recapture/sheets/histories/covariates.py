"""Choose the covariates of Huggins's model from a sheet's columns, and fit it."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from abm.errors import InputError, suggest
from abm.estimators import Estimate
from abm.estimators.histories import huggins
from abm.estimators.result import Floats
from abm.sheets import command as shared
from abm.tables.cases import FieldSheet
from abm.tables.cells import fold, is_missing
from abm.tables.field_sheets import Histories
from abm.tables.names import is_a

_IDENTIFIER = "(fish|animal|individual|tag|pit|pittag|floy|row|record|x)?(id|no|num|number|code)?"
_MOST_LEVELS = 10  # assumed: a column of words with more is a name, not a kind of fish


def usual(cases: Sequence[Histories]) -> list[str]:
    """Return the columns that describe fish, and do not merely name them."""
    kinds = [
        name
        for name in cases[0].factors
        if all(len(set(case.factors[name])) <= _MOST_LEVELS for case in cases)
    ]
    return [name for name in (*cases[0].covariates, *kinds) if not is_a(_IDENTIFIER, name)]


def _term(text: str, case: Histories) -> tuple[str, int]:
    """Read `length` or `length^2` as a column and a power."""
    columns = {fold(name): name for name in (*case.covariates, *case.factors)}
    match = re.fullmatch(r"(.+)\^([23])", text.strip()) if text not in columns.values() else None
    name, power = (match[1], int(match[2])) if match else (text, 1)
    if fold(name) not in columns:
        raise InputError(
            f"--covariate: there is no spare column '{name}'. {suggest(name, columns.values())}"
        )
    name = columns[fold(name)]
    if name in case.factors and power > 1:
        raise InputError(f"--covariate: '{name}' is not all numbers, so it has no power.")
    if name in case.factors and len(set(case.factors[name])) > _MOST_LEVELS:
        raise InputError(f"--covariate: '{name}' is neither all numbers nor a few kinds of fish.")
    return name, power


def design(case: Histories, terms: Sequence[tuple[str, int]]) -> Floats:
    """Return a column for each power of a number, and for each level of a factor. Gaps are NaN."""
    columns: list[Any] = [np.empty((len(case.count), 0))]
    for name, power in terms if len(case.count) else ():
        if name in case.covariates:
            values = case.covariates[name]
            columns.append((values - values.mean()) ** power)
        else:
            words = case.factors[name]
            gaps = np.array([is_missing(word) for word in words.tolist()])
            columns.append(np.where(gaps[:, None], np.nan, words[:, None] == np.unique(words)))
    return np.column_stack(columns)


def fit(
    found: FieldSheet, cases: Sequence[Histories], given: Sequence[str] | None, time: Any
) -> list[Estimate]:
    path = found.table.path
    if given:
        terms = [[_term(text, case) for text in given] for case in cases][0]  # noqa: RUF015
    else:
        terms = [(name, 1) for name in usual(cases)]
        names = ", ".join(name for name, _ in terms) or "none"
        shared.note(f"{path}: the covariates are {names}. Give --covariate to choose otherwise.")
    used = dict(terms)
    if idle := [x for x in (*cases[0].covariates, *cases[0].factors) if x not in used]:
        shared.note(f"{path}: not used: {', '.join(idle)}.")
    fits = []
    for at, case in enumerate(cases):
        if gaps := [name for name in used if np.isnan(design(case, [(name, 1)])).any()]:
            found.unsettled.add(at)
            found.notes.append(
                f"{path}, row {found.rows[at][0]}: some of this case's fish have no {gaps[0]}. "
                "Fill it in, or give --covariate for the columns that are complete."
            )
        traits = design(case, [] if gaps else terms)
        fits.append(huggins(case.captures, covariates=traits, count=case.count, time=time))
    return fits
