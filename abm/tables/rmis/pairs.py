"""Read the recoveries of double-index pairs."""

from collections.abc import Collection
from functools import partial
from typing import Literal

import numpy as np

from abm.tables.reader import Table
from abm.tables.recoveries import Recoveries
from abm.tables.rmis.catch_samples import with_unsampled
from abm.tables.rmis.recoveries import as_strata, usable
from abm.tables.rmis.releases import Pairs, double_index_pairs, is_clipped, matched, tagged_releases
from abm.tables.rmis.rows import ESCAPEMENT_CODES, optional, selective_kinds, without
from abm.tables.text import some


def _marked(table: Table, pairs: Pairs) -> dict[int, bool | None]:
    """A fish is marked if its code was. In a code of both kinds, only its own record can tell."""
    seen, codes = optional(table, "recorded_mark"), table.texts("tag_code")
    by_code = {row: pairs.clipped[code] for row, code in codes.items()}
    return {row: is_clipped(seen[row]) if x is None else x for row, x in by_code.items()}


def rmis_pairs(
    table: Table,
    releases: Table,
    *,
    samples: Table | None = None,
    escapement: Collection[str] = ESCAPEMENT_CODES,
    mixed: Literal["selective", "nonselective"] | None = None,
) -> Recoveries:
    """Read each recovery as a stratum of its pair, with a weight as marked or as unmarked."""
    notes: list[str] = []
    releases, rows = tagged_releases(releases, notes)
    table = matched(usable(table, notes), releases, rows, notes)
    codes = table.texts("tag_code")
    pairs = double_index_pairs(releases, notes, recovered=set(codes.values()))
    unpaired = (row for row, code in codes.items() if code not in pairs.pair)
    table = without(table, unpaired, "not of a double-index pair", notes)
    marks = _marked(table, pairs)
    unclear = {pairs.pair[codes[row]]: codes[row] for row, mark in marks.items() if mark is None}
    why = (
        f"the pair has a code with many fish of each mark ({some(unclear.values())}), and a "
        "recovery of it has no recorded_mark to say which it was"
    )
    table = without(table, (row for row in marks if pairs.pair[codes[row]] in unclear), why, notes)
    found = as_strata(table, "pair", pairs.pair, samples, escapement, notes)
    kinds = partial(selective_kinds, mixed=mixed, notes=notes)
    found.kind, found.released = kinds(table, np.asarray(found.kind)), pairs.released
    marked, weights = (
        np.array([marks[row] for row in table.rows]),
        found.counts["tagged"]["weights"],
    )
    found.counts = {  # a stratum with no weight has none for either group
        "marked": {"weights": weights * marked},
        "unmarked": {"weights": weights * ~marked},
    }
    by_eye = np.array([x.upper() == "V" for x in optional(table, "detection_method").values()])
    if (blind := by_eye & (found.kind != "selective")).any():
        notes.append(
            f"{table.path}: {blind.sum():,} of the recoveries outside selective fisheries (rows "
            f"{some(found.labels['row'][blind])}) were found by eye. Unmarked tags are missed "
            "there, which biases the unmarked estimates."
        )
    return with_unsampled(found, samples, escapement, kinds) if samples else found
