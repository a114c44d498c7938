"""What `steelhead estimate cwt` and `dit` share."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.errors import InputError, suggest
from abm.sheets import command as shared

if TYPE_CHECKING:
    from abm.estimators.result import Estimate, Floats
    from abm.tables.cases import Source
    from abm.tables.reader import Table
    from abm.tables.recoveries import Recoveries

Releases = Annotated[Path | None, typer.Option(help="RMIS releases, when FILE is RMIS recoveries.")]
CatchSample = Annotated[
    Path | None,
    typer.Option(help="RMIS catch/sample table, which shows the strata that nobody sampled."),
]
LeaveOut = Annotated[
    bool,
    typer.Option("--leave-out-unsampled", help="Count unsampled strata as 0. It biases rates."),
]
EscapementCodes = Annotated[
    str | None,
    typer.Option(help="RMIS fishery codes that are escapement. [default: 50,51,52,53,54,57,59,65]"),
]

ESCAPEMENT_LEFT_OUT = "escapement_left_out"


def is_rmis(table: "Table") -> bool:
    from abm.tables.rmis import RECOVERY_LAYOUTS

    return any(all(map(table.has, layout)) for layout in RECOVERY_LAYOUTS)


def read_tables(
    source: "Source", layouts: Sequence[Sequence[str]], releases: Path | None, samples: Path | None
) -> tuple["Table", "Table | None", "Table | None"]:
    """Read FILE, and the releases and catch/sample table if given, each with its own --column."""
    from dataclasses import replace

    from abm.tables.rmis import CATCH_SAMPLE_LAYOUT, RELEASE_LAYOUT

    columns = dict(source.columns)

    def beside(path: Path | None, starts: tuple[str, ...]) -> "Source | None":
        own = {x: columns.pop(x) for x in list(columns) if path and x.startswith(starts)}
        return replace(source, path=path, sheet=None, columns=own) if path else None

    released = beside(releases, (*RELEASE_LAYOUT, "cwt_", "related_group", "brood_year"))
    sampled = beside(samples, (*CATCH_SAMPLE_LAYOUT[2:], "catch_year", "number_recovered"))
    return (
        replace(source, columns=columns).table(*layouts),
        released.table(RELEASE_LAYOUT) if released else None,
        sampled.table(CATCH_SAMPLE_LAYOUT) if sampled else None,
    )


def escapement_codes(given: str | None) -> Sequence[str]:
    from abm.tables.rmis import ESCAPEMENT_CODES

    if given is None:
        return ESCAPEMENT_CODES
    codes = [code.strip() for code in given.split(",")]
    if not all(map(str.isdecimal, codes)):
        raise InputError(f"--escapement-codes: '{given}' is no list of codes. Write it like 50,54.")
    return [str(int(code)) for code in codes]


def named_rates(flag: str, given: Iterable[str], *, most: float = 1) -> dict[str, float]:
    """Read values like NAME=0.14. A bare value has the name ''."""
    from abm.tables.cells import clean, number_readings

    rates: dict[str, float] = {}
    for text in given:
        name, _, number = map(clean, text.rpartition("="))
        rate = number_readings(number).get("point", -1)
        if not 0 <= rate <= most:
            raise InputError(f"{flag}: '{text}' has no rate. Write a fraction: 14% is 0.14.")
        if name in rates:
            raise InputError(f"{flag}: '{text}' repeats an earlier value. Keep one.")
        rates[name] = rate
    return rates


def check_fisheries(flag: str, given: Iterable[str], fisheries: Iterable[str], what: str) -> None:
    known = list(dict.fromkeys(fisheries))
    for name in given:
        if name not in known:
            raise InputError(f"{flag}: '{name}' is no {what} in the file. {suggest(name, known)}")


def stratum_rates(
    found: "Recoveries",
    column: str,
    given: list[str] | None,
    *,
    applies: Any,
    default: float | None = None,
    most: float = 1,
) -> "Floats":
    """Return a rate for each stratum to which it `applies`, from its column or else its option."""
    import numpy as np

    from abm.tables.recoveries import amounts

    flag, rows = f"--{column.replace('_', '-')}", found.labels["row"]
    if given and found.table.has(column):
        raise InputError(f"{flag}: {found.table.path} has a column '{column}' too. Keep one.")
    rates = amounts(found.table, column, blank=np.nan, most=most)
    if (stray := ~applies & (rates > 0)).any():
        problem = "it does not apply to this kind of stratum. Leave it blank."
        raise found.table.error(rows[stray][0], column, problem)
    named = named_rates(flag, given or [], most=most)
    fisheries = found.fishery[applies].tolist()
    check_fisheries(flag, filter(None, named), fisheries, "fishery that has this rate")
    for name, rate in sorted(named.items()):  # the bare value first
        rates[(found.fishery == name) | (name == "")] = rate
    if default is None and (lacking := applies & np.isnan(rates)).any():
        fix = f"Give {flag} RATE or {flag} FISHERY=RATE, or fill a column of that name."
        problem = f"fishery '{found.fishery[lacking][0]}' has no rate. {fix}"
        raise found.table.error(rows[lacking][0], column, problem)
    return np.where(applies, np.nan_to_num(rates, nan=default or 0), 0)


def expand(found: "Recoveries", role: str, rows: Any = slice(None)) -> "Estimate":
    """Expand some strata by the method that their columns call for."""
    from dataclasses import replace

    import numpy as np

    from abm.estimators import cwt

    counts: dict[str, Any] = {name: values[rows] for name, values in found.counts[role].items()}
    if "weights" in counts:
        return cwt.expand_weights(**counts)
    if "fish" in counts:
        return cwt.already_expanded(**counts)
    if "voluntary" not in counts:
        return cwt.expand_recoveries(**counts)
    with_returns = cwt.expand_voluntary(**counts)
    if "sampled" not in counts:
        return with_returns
    sample = {name: counts[name] for name in ("recovered", "sampled", "total", "total_pse")}
    without, aware = cwt.expand_recoveries(**sample), counts["awareness"] + counts["voluntary"] > 0
    parts = {
        x: np.where(aware, getattr(with_returns, x), getattr(without, x)) for x in shared.PARTS
    }
    return replace(without, **parts)


def note_strata(found: "Recoveries", *, left_out: bool) -> None:
    """Print the table's notes, and name the rows behind any status."""
    import numpy as np

    from abm.tables.text import some

    for text in dict.fromkeys(found.notes):
        shared.note(text)
    statuses = np.array([expand(found, role).status for role in found.counts])
    advice = {
        "no_sample": "Left out, which inflates the rates of the other strata."
        if left_out
        else "--leave-out-unsampled counts them as 0 in sums and rates.",
        "impossible_counts": "Tags cannot outnumber the sample, nor the sample a known total.",
    }
    for status, text in advice.items():
        if len(rows := found.labels["row"][(statuses == status).any(axis=0)]):
            shared.note(f"{found.table.path}: {status} in rows {some(rows)}. {text}")


def flagged(line: dict[str, Any], found: "Recoveries", rows: Any) -> dict[str, Any]:
    """Take `ok` from an estimate that uses the escapement, but left out tags that were in it."""
    if found.in_hand is None or found.kind is None or line["status"] != "ok":
        return line
    lost = (found.in_hand[rows] & (found.kind[rows] == "escapement")).any()
    return line | {"status": ESCAPEMENT_LEFT_OUT} if lost else line


def cells(found: "Estimate") -> dict[str, Any]:
    """Return one case's cells."""
    return {part: getattr(found, part) for part in shared.PARTS} | dict(found.details)


def print_rows(rows: Sequence[Mapping[str, Any]], form: str) -> None:
    header = dict.fromkeys(name for row in rows for name in row)
    shared.print_columns({name: [row.get(name, "") for row in rows] for name in header}, form)
