"""Read the catch/sample table: a row for each stratum, whether or not anyone sampled it."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from abm.tables.reader import Table
from abm.tables.recoveries import Floats, Recoveries, Texts, amounts, members
from abm.tables.rmis.rows import (
    ESCAPEMENT_CODES,
    counted_once_as_adults,
    fisheries,
    only,
    optional,
    reported_weights,
    whole,
    without,
)
from abm.tables.text import some

CATCH_SAMPLE_LAYOUT = ("catch_year", "fishery", "number_caught", "number_sampled")


def _tags(samples: Table, *kinds: str) -> Floats:
    return np.sum([amounts(samples, f"number_recovered_{x}", blank=0) for x in kinds], axis=0)


@np.errstate(divide="ignore", invalid="ignore")
def _weights(samples: Table) -> Floats:
    """Return each stratum's reported weight or else, for a sample of a known catch, derive one.

    That is caught/sampled, raised for the tags that were lost or not read, and for the heads that
    were not processed.
    """
    caught, sampled = (
        amounts(samples, x, blank=np.nan, whole=True) for x in CATCH_SAMPLE_LAYOUT[2:]
    )
    read, unread = (
        _tags(samples, "decoded"),
        _tags(samples, "lost_cwts", "unreadable", "unresolved"),
    )
    heads = read + unread + _tags(samples, "no_cwts", "pseudotags")
    derived = np.maximum(caught / sampled, 1) * np.where(read > 0, 1 + unread / read, 1)
    derived *= np.where(heads > 0, 1 + _tags(samples, "not_processed") / heads, 1)
    in_sample = np.isin(list(whole(samples, "sample_type").values()), ["", "1", "7"])
    no_tags = (read == 0) & samples.has("number_recovered_decoded")
    derived[~((in_sample | no_tags) & (sampled > 0))] = np.nan
    reported = reported_weights(samples)
    return np.where(np.isnan(reported), derived, reported)


def _keys(table: Table, year: str, shared: list[str]) -> list[tuple[str, ...]]:
    """A catch_sample_id is unique only within an agency and a year."""
    texts = optional(table, "catch_sample_id").values()
    ids = [text.upper().removesuffix(".0").lstrip("0") or text for text in texts]
    others = ((optional if "agency" in x else whole)(table, x).values() for x in (year, *shared))
    return list(zip(ids, *others, strict=True))


def weights_from(samples: Table, recoveries: Table) -> Floats:
    """Return the weight of each recovery's stratum, or NaN if it has none or could have two."""
    shared = ["reporting_agency", "species", "fishery", "sample_type"]
    shared = [column for column in shared if samples.has(column) and recoveries.has(column)]
    known: dict[tuple[str, ...], float] = {}
    for key, weight in zip(_keys(samples, "catch_year", shared), _weights(samples), strict=True):
        if key[0] and known.setdefault(key, weight) != weight:
            known[key] = np.nan
    return np.array([known.get(key, np.nan) for key in _keys(recoveries, "run_year", shared)])


def _unsampled(samples: Table) -> np.ndarray:
    """Return the strata that may hold fish which no weight accounts for."""
    caught = amounts(samples, "number_caught", blank=np.nan, whole=True)
    return np.isnan(_weights(samples)) & (caught != 0)


def catch_sample_strata(
    samples: Table, *, escapement: Collection[str] = ESCAPEMENT_CODES
) -> Recoveries:
    """Read the table alone, as the tags of all codes together, by species and year."""
    notes = [f"{samples.path}: a catch/sample table counts the tags of all codes together."]
    samples = counted_once_as_adults(samples, notes)
    samples.texts("number_recovered_decoded")  # it must be there
    fishery, kind = fisheries(samples, escapement)
    years, species = (whole(samples, column).values() for column in ("catch_year", "species"))
    group = np.array([f"species {y}, {x}" if y else x for x, y in zip(years, species, strict=True)])
    labels = {"row": np.array(list(samples.rows)).astype(str), "catch_year": group}
    weights, unsampled = _weights(samples), _unsampled(samples)
    tags = np.where(np.isnan(weights), 0, _tags(samples, "decoded"))
    sampled = np.fmax(amounts(samples, "number_sampled", blank=1, whole=True), np.maximum(tags, 1))
    sampled[np.isnan(weights)] = 0
    total = np.where(unsampled, np.nan, np.nan_to_num(sampled * weights))
    counts = {"tagged": {"recovered": tags, "sampled": sampled, "total": total}}
    labels["fishery"] = fishery
    return Recoveries(samples, labels, "catch_year", group, fishery, kind, counts, notes=notes)


def with_unsampled(
    found: Recoveries,
    samples: Table,
    escapement: Collection[str],
    kinds: Callable[[Table, Texts], Texts] = lambda _, kind: kind,
) -> Recoveries:
    """Add a stratum with no weight to a group for each year and fishery that lacks a sample.

    A group is taken to be at large from the first to the last year in which it was recovered.
    """
    table, notes = found.table, found.notes
    table.texts("run_year")  # it must be there
    species, years = list(whole(table, "species").values()), amounts(table, "run_year", whole=True)
    samples = counted_once_as_adults(samples, notes)
    if set(species) - {""}:
        wanted = {*species, ""}
        others = (row for row, x in whole(samples, "species").items() if x not in wanted)
        samples = without(samples, others, "another species", notes)
    if absent := sorted(set(years) - set(amounts(samples, "catch_year", whole=True))):
        listed = some(f"{year:.0f}" for year in absent)
        notes.append(f"{samples.path}: it has no rows for {listed}, when tags were recovered.")
    gaps = only(samples, np.array(list(samples.rows))[_unsampled(samples)].tolist())
    fishery, kind = fisheries(gaps, escapement)
    kind, numbers = kinds(gaps, kind), list(gaps.rows)
    by_year: dict[int, dict[tuple[str, ...], list[int]]] = defaultdict(lambda: defaultdict(list))
    columns = zip(whole(gaps, "catch_year").values(), whole(gaps, "species").values(), strict=True)
    for at, (year, of) in enumerate(columns):
        by_year[int(year)][of, fishery[at], kind[at]].append(at)

    added: list[tuple[int, int, int]] = []  # a recovery of the group, a gap, and its year
    used: dict[tuple[int, tuple[str, ...]], list[int]] = {}
    for rows in members(found.group).values():
        like, first, last = int(rows[0]), years[rows].min(), years[rows].max()
        for each in (each for each in by_year if first <= each <= last):
            for key, strata in by_year[each].items():
                if not key[0] or species[like] in ("", key[0]):
                    added.append((like, strata[0], each))
                    used[each, key] = strata
    inside = sorted(at for strata in used.values() for at in strata)
    if len(inside) < len(numbers):
        outside = some(numbers[at] for at in sorted(set(range(len(numbers))) - set(inside)))
        notes.append(
            f"{samples.path}: unsampled strata outside every group's years of recovery are not "
            f"used (rows {outside})."
        )
    if not added:
        return found
    caught = amounts(gaps, "number_caught", blank=0, whole=True)[inside].sum()
    notes.append(
        f"{samples.path}: strata with no sample that can be expanded: {len(inside):,}, with a "
        f"known catch of {caught:,.0f} (fisheries {some(dict.fromkeys(fishery[inside]))}; rows "
        f"{some(numbers[at] for at in inside)}). Any group at large that year may have been there."
    )
    source, gap, caught_in = map(np.array, zip(*added, strict=True))
    blank, nothing = np.full(len(gap), ""), np.full(len(gap), np.nan)
    new = {"row": [f"{numbers[at]} of {samples.path.name}" for at in gap]}
    new |= {found.by: found.group[source].tolist(), "fishery": fishery[gap].tolist()}
    ages = None if found.age is None else found.age[source] + caught_in - years[source]
    return replace(
        found,
        table=replace(table, rows=table.rows | {-at: [] for at in range(1, len(gap) + 1)}),
        labels={name: np.append(x, new.get(name, blank)) for name, x in found.labels.items()},
        group=np.append(found.group, found.group[source]),
        fishery=np.append(found.fishery, fishery[gap]),
        kind=np.append(np.asarray(found.kind), kind[gap]),
        counts={x: {"weights": np.append(y["weights"], nothing)} for x, y in found.counts.items()},
        age=None if ages is None else np.append(np.asarray(found.age), np.maximum(ages, 0)),
        in_hand=np.append(np.asarray(found.in_hand), np.zeros(len(gap), dtype=bool)),
    )
