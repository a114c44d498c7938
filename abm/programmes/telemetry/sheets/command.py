"""`steelhead estimate survival`."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.errors import InputError
from abm.sheets import command as shared
from abm.sheets.report import Draft, listing, writes_report

if TYPE_CHECKING:
    from abm.estimators.result import Estimate, Floats
    from abm.tables.telemetry import Matched, Telemetry

_HEADER = ("group", "quantity", "from", "to", "fish", *shared.PARTS)
_FILTER_SECONDS = 3600  # derived: glatos's 30 nominal delays, for a delay of 120 s (assumed)


def _arrivals(found: "Matched", filter_seconds: float, min_detections: int) -> "Floats":
    """Return when each line first heard each fish, and say what the two rules took away."""
    from abm.programmes.telemetry.screening import screened

    kept, counted = screened(found, filter_seconds, min_detections)
    if not kept.all():
        shared.note(
            f"Set aside {(~kept).sum():,} of the {len(kept):,} matched detections as false: the "
            f"receiver did not hear the tag again within {filter_seconds:g} s (--filter-seconds)."
        )
    if not kept.any():
        raise InputError(
            "no detection is left to use. Check the names of the transmitters and receivers, the "
            "times and their zone, and --filter-seconds."
        )
    if short := (~counted.histories[found.fish[kept], found.line[kept]]).sum():
        shared.note(
            f"Set aside {short:,} detections at lines where no receiver heard the fish "
            f"{min_detections} times (--min-detections)."
        )
    return counted.first_arrival


def _rows(released: "Floats", arrivals: "Floats", lines: list[str]) -> Iterator[tuple[Any, ...]]:
    """Yield the estimates for fish that pass the same lines, each with the fish behind it."""
    import numpy as np

    from abm.estimators.telemetry import cormack_jolly_seber, m_array, travel_times

    def parts(found: "Estimate", index: int = 0) -> list[Any]:
        return [np.atleast_1d(getattr(found, part))[index].item() for part in shared.PARTS]

    times = np.column_stack([released, arrivals])
    heard = (~np.isnan(times)).sum(axis=0).tolist()
    fit = cormack_jolly_seber(m_array(~np.isnan(arrivals)))
    travel = travel_times(times / 86_400)
    timed = np.nan_to_num(travel.details["fish"]).astype(int).tolist()
    reaches = list(pairwise(["release", *lines]))
    for index, reach in enumerate(reaches):
        yield "survival", *reach, heard[index], *parts(fit.survival, index)
    yield "survival_times_efficiency", *reaches[-1], heard[-2], *parts(fit.last_reach)
    for index, line in enumerate(lines):
        yield "cumulative_survival", "release", line, heard[0], *parts(fit.cumulative, index)
    for index, line in enumerate(lines):
        yield "efficiency", line, line, heard[index + 1], *parts(fit.efficiency, index)
    for index, (start, end) in enumerate(reaches):
        yield "travel_days", start, end, timed[index], *parts(travel, index)
        if (backwards := travel.details["reversed"][index]) > 0:
            shared.note(
                f"{backwards:.0f} of {timed[index]} fish were heard at {end} before {start}. "
                "If that is most, check the order of the lines (--lines) and the receivers' clocks."
            )
    if (fit.survival.estimate > 1 + 1e-9).any():
        shared.note("A survival above 1 comes by chance when few fish die. A cap would bias it.")


def _list_lines(study: "Telemetry", lacking: str, form: str) -> None:
    """Print what each line heard, for files that cannot give survival by themselves."""
    from abm.tables.telemetry import lines_heard

    for note in (*study.detections.notes, *study.releases.notes, *study.stations.notes):
        shared.note(note)
    if not len(study.detections.time):
        raise InputError("there are no detections in these files.")
    shared.note(f"This is only what each line heard. For survival, {lacking}.")
    heard = lines_heard(study).astype(str)
    shared.print_columns({name: column.tolist() for name, column in heard.items()}, form)


@writes_report
def survival(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="VUE, Fathom, GLATOS, OTN, actel or PTAGIS."),
    ],
    releases: Annotated[
        Path | None, typer.Option(help="A row for each fish: transmitter, released_utc, group.")
    ] = None,
    stations: Annotated[
        Path | None, typer.Option(help="A row for each receiver: receiver, line, order.")
    ] = None,
    deployments: Annotated[Path | None, typer.Option(help="actel's deployments.")] = None,
    time_zone: Annotated[
        str | None, typer.Option(help="Of local times, like America/Vancouver or UTC-8.")
    ] = None,
    lines: Annotated[
        str | None,
        typer.Option(help="The lines to use, as fish pass them, like A1,A2+A3,A4. + pools."),
    ] = None,
    filter_seconds: Annotated[
        float | None,
        typer.Option(
            min=0,
            help="A detection needs another this close in time. 0 keeps them all. "
            f"[default: {_FILTER_SECONDS}, or 0 for PIT tags]",
        ),
    ] = None,
    min_detections: Annotated[
        int, typer.Option(min=1, help="Detections on one receiver that count a fish at its line.")
    ] = 1,
    by_group: Annotated[
        bool, typer.Option("--by-group", help="Estimate for each release group apart.")
    ] = False,
    by: Annotated[
        str | None, typer.Option(help="Estimate apart for each value in this column of releases.")
    ] = None,
    column: shared.Column = None,
    date_order: shared.DateOrder = None,
    sheet: shared.Sheet = None,
    form: shared.Format = "table",
) -> Draft:
    """Survival by reach, detection by line and travel times (Cormack-Jolly-Seber).

    The releases and stations may be a GLATOS workbook or OTN's sheets. For actel, give its
    biometrics as --releases, its spatial table as --stations, and --deployments. PTAGIS tag
    histories and OTN's matched detections need only --lines. Given FILE alone, it lists what each
    line heard. Detections that are not used are counted on standard error.
    """
    import numpy as np

    from abm.programmes.telemetry.sheets.page import page
    from abm.tables.cells import clean
    from abm.tables.telemetry import match_detections, read_telemetry

    if np.isnan(filter_seconds or 0):
        raise InputError("--filter-seconds: it is not a number. Give seconds, or 0 for no filter.")
    study = read_telemetry(
        files,
        releases=releases,
        stations=stations,
        deployments=deployments,
        time_zone=time_zone,
        date_order=date_order,
        sheet=sheet,
        columns=shared.renamed(column) | ({"group": by} if by else {}),
    )
    lacking = []
    if not len(study.releases.time):
        lacking.append("give --releases, with a row for every fish, heard or not")
        if lines is not None:
            absent = "these files list no releases (PTAGIS's Mark rows, or OTN's release rows)"
            raise InputError(f"{absent}. For survival, {lacking[0]}.")
    if stations is None and lines is None:
        lacking.append("list the lines as fish pass them with --lines, or give --stations")
    if lacking:
        _list_lines(study, "; and ".join(lacking), form)
        return listing("Detections", "These files show what each line heard, but not survival.")
    if filter_seconds is None:
        filter_seconds = 0 if study.pit else _FILTER_SECONDS
    chosen = None if lines is None else list(map(clean, lines.split(",")))
    try:
        found = match_detections(study, lines=chosen)
    except InputError as error:
        tables = dict.fromkeys(str(path or files[0]) for path in (releases, stations))
        raise InputError(f"{' and '.join(tables)}: {error}") from None
    for note in found.notes:
        shared.note(note)
    arrivals = _arrivals(found, filter_seconds, min_detections)

    # Releases that come from the detections are grouped by their sites, unless --by says otherwise.
    apart = by_group or by or releases is None
    groups = study.releases.group if apart else np.full(len(arrivals), "all")
    cohorts: dict[tuple[str, int], list[int]] = {}
    for at, key in enumerate(zip(groups.tolist(), found.first_line.tolist(), strict=True)):
        cohorts.setdefault(key, []).append(at)
    rows, releases_heard, several_starts = [], [], np.ptp(found.first_line) > 0
    for (group, first), fish in cohorts.items():
        if first == len(found.lines):
            shared.note(f"Left out {len(fish):,} fish that were released beyond the last line.")
            continue
        # Fish from different sites have different first reaches, so they are never pooled.
        name = f"{group} from {found.lines[first]}" if several_starts else group
        estimates = _rows(found.released[fish], arrivals[fish, first:], found.lines[first:])
        rows += [(name, *row) for row in estimates]
        releases_heard.append((name, found.lines[first:], ~np.isnan(arrivals[fish, first:])))
    shared.print_columns(dict(zip(_HEADER, zip(*rows, strict=True), strict=True)), form)
    return lambda: page(releases_heard)
