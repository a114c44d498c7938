"""What `--method hierarchical` reads beyond the catches."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.errors import InputError
from abm.estimators.removal import Calibration
from abm.sheets import cases as sheets
from abm.sheets import command as shared
from abm.tables import names
from abm.tables.cases import FieldSheet, Source
from abm.tables.field_sheets import read_removals


def read_calibration(source: Source, path: Path) -> tuple[Source, Calibration]:
    """Read the sites of known number. `--column known=...` is theirs, and the rest are FILE's."""
    columns = dict(source.columns)
    own = {"known": columns.pop("known")} if "known" in columns else {}
    found = read_removals(replace(source, path=path, by=(), sheet=None, columns=own))
    if "known" not in found.counts:
        raise InputError(
            f"{path}: calibration needs a column 'known', with the true number of fish at each "
            "site. If it has another name, give --column known=YOURS."
        )
    known, catches = found.counts["known"], found.counts["catch"]
    if found.notes:
        raise InputError(found.notes[0])
    for rows, fish, caught in zip(found.rows, known, np.nansum(catches, axis=1), strict=True):
        if not (fish >= caught and fish.is_integer()):
            raise InputError(
                f"{path}, row {rows[0]}: 'known' must be a whole number, and no less than the "
                f"{caught:g} fish caught."
            )
    sheets.warn_of(found)
    return replace(source, columns=columns), Calibration(known, catches)


def groups(found: FieldSheet, given: Sequence[str] | None) -> list[str] | None:
    """Return each case's group. Kinds of fish are kept apart unless other columns are given."""
    labels = found.labels
    chosen = [sheets.label_named(found, name, "--group") for name in given or ()]
    if not given:
        kinds = f"{names.SPECIES}|{names.CLASS}"
        chosen = [x for x in labels if names.is_a(kinds, x) and len(set(labels[x])) > 1]
        if chosen:
            shared.note(
                f"Each {' and '.join(chosen)} has its own typical catchability. Give --group to "
                "choose otherwise."
            )
    return list(map(repr, zip(*(labels[x] for x in chosen), strict=True))) or None
