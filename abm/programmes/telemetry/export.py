"""Write one simulated season as the files that a telemetry crew would bring home."""

import shlex
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from abm.engines.listening import whole_seconds
from abm.errors import InputError
from abm.experiments.recording import whole_number
from abm.programmes.telemetry.events import check_replay, season_rows, with_events
from abm.programmes.telemetry.released import is_earlier_export
from abm.programmes.telemetry.screening import screened
from abm.results import Results
from abm.results.folders import exporting
from abm.rules.records import Array
from abm.scenario import Scenario, Telemetry
from abm.tables import telemetry as files
from abm.tables.telemetry.stations import LINES_FILE

TelemetryFormat = Literal["vue", "glatos", "actel", "mark"]

_WRITERS = {"vue": files.write_vue, "glatos": files.write_glatos, "actel": files.write_actel}
_NAMES = {
    "vue": ("detections.csv", "releases.csv", "stations.csv"),
    "glatos": ("detections.csv", "releases.csv", "receivers.csv", LINES_FILE),
    "actel": ("detections.csv", "biometrics.csv", "spatial.csv", "deployments.csv"),
    "mark": ("histories.inp",),
}
_CODES = 65_535  # in one code space


class Exported(NamedTuple):
    """The files written, and the command that screens them as the simulation did, if any does."""

    paths: list[Path]
    command: str | None


def _utc(scenario: Scenario, days: Any) -> Array:
    """Return times in UTC. The season's clock keeps the offset that it has at the start."""
    start = datetime.combine(scenario.start, time())
    offset = ZoneInfo((scenario.telemetry or Telemetry()).time_zone).utcoffset(start)
    assert offset is not None
    seconds = whole_seconds(np.asarray(days, dtype=float))
    return np.datetime64(start - offset, "s") + seconds.astype("timedelta64[s]")


def _lines_for_survival(scenario: Scenario) -> list[str]:
    scored = scenario if scenario.telemetry else scenario.changed({"telemetry": {}})
    return [line.name for line in scored.survival_lines()]


def _stations(scenario: Scenario, last_heard: Array) -> files.Stations:
    """Return a row for each receiver, in the order in which `detections/unit` counts them."""
    km = {}
    for line in scenario.receivers:
        along = (scenario.km_along(route, line) for route in scenario.all_routes)
        km[line.name] = next((each for each in along if each is not None), np.nan)
    # Routes may differ in length, so the lines that every fish crosses keep their own order.
    crossed = _lines_for_survival(scenario)
    others = iter(crossed)
    by_km = sorted(km, key=lambda name: np.nan_to_num(km[name], nan=np.inf))
    order = [next(others) if name in crossed else name for name in by_km]

    def day(moment: datetime | None, otherwise: float) -> float:
        return scenario.time_of(moment) if moment else otherwise

    units = [(line, unit) for line in scenario.receivers for unit in line.all_units]
    deployed = np.array([day(unit.deployed or line.deployed, 0) for line, unit in units])
    recovered = [day(unit.recovered or line.recovered, scenario.days) for line, unit in units]
    # A line with a fixed chance logs a few bursts after each crossing, even one at the very end.
    ends = np.maximum(np.maximum(recovered, last_heard), deployed + 1 / 24)
    return files.Stations(
        receiver=[f"VR2W-{100_001 + number}" for number in range(len(units))],
        line=[line.name for line, _ in units],
        order=[order.index(line.name) + 1 for line, _ in units],
        km=[km[line.name] for line, _ in units],
        across_m=[unit.across_m if line.width_m else np.nan for line, unit in units],
        deployed=_utc(scenario, deployed),
        recovered=_utc(scenario, ends),
    )


def field_study(
    results: Results, *, replicate: int | None = None, season: int = 0
) -> files.Telemetry:
    """Return a season's detections, releases and stations. False detections are left in.

    Replicates and seasons count from 0, and the first is the default. Results without events are
    run again from their scenario and seed.
    """
    scenario, numbers = results.scenario, results.labels("replicate")
    if results.provenance.get("engine") == "block" or "totals/run_size" not in results:
        raise InputError("it holds no run of individual fish. Make one with `steelhead run`.")
    if not scenario.receivers:
        raise InputError("its scenario has no [[receivers]], so no detections. Use --format csv.")
    chosen = numbers[0] if replicate is None else replicate
    replicate = whole_number("replicate", chosen, int(numbers[0]), int(numbers[-1]))
    season = whole_number("season", season, 0, scenario.seasons - 1)
    source = with_events(results, replicate)
    check_replay(results, source, replicate)
    rows = partial(season_rows, source, replicate, season)
    acoustic, *tags = rows("tags", "acoustic", "fish", "time", "fleet")
    if not acoustic.any():
        raise InputError(
            f"no fish got a transmitter in replicate {replicate}, season {season}. Give a fleet's "
            "`tagging` an `acoustic_share`, or choose another replicate."
        )
    fish, released, fleet = (column[acoustic.astype(bool)] for column in tags)
    codes = np.array(
        [f"A69-{1601 + n // _CODES}-{1 + n % _CODES}" for n in range(len(fish))], dtype=object
    )
    heard, when, unit = rows("detections", "fish", "time", "unit")
    by_number = np.argsort(fish)
    last_heard = np.zeros(len(source.labels("unit")))
    np.maximum.at(last_heard, unit, when)
    stations = _stations(scenario, last_heard)
    return files.Telemetry(
        files.Detections(
            _utc(scenario, when),
            codes[by_number[np.searchsorted(fish, heard, sorter=by_number)]],
            stations.receiver[unit],
        ),
        files.Releases(codes, _utc(scenario, released), source.labels("fleet")[fleet]),
        stations,
    )


def export_telemetry(
    results: Results,
    folder: str | Path,
    *,
    form: TelemetryFormat,
    replicate: int | None = None,
    season: int = 0,
    overwrite: bool = False,
) -> Exported:
    """Write `field_study` as VUE, GLATOS or actel files, or as screened histories for MARK.

    An earlier export is replaced. Any other file of the same name needs `overwrite`.
    """
    if form not in _NAMES:
        raise InputError(f"there is no format '{form}'. Use vue, glatos, actel or mark.")
    folder, scenario = Path(folder), results.scenario
    with exporting(folder, _NAMES[form], overwrite=overwrite, recognise=is_earlier_export) as new:
        study = field_study(results, replicate=replicate, season=season)
        settings, lines = scenario.telemetry or Telemetry(), _lines_for_survival(scenario)
        within, least = settings.filter_seconds(scenario.tags.acoustic), settings.min_detections
        if form == "mark":
            if not lines:
                raise InputError(
                    "no line is ahead of every tagged fish, so there are no histories for MARK. "
                    "Put one beyond the areas where fish are tagged, or use --format vue."
                )
            _, counted = screened(files.match_detections(study, lines=lines), within, least)
            (name,) = _NAMES[form]
            files.write_mark(counted.histories, new / name, releases=study.releases, lines=lines)
            return Exported([folder / name], None)
        paths = {part: folder / path.name for part, path in _WRITERS[form](study, new).items()}
    words = ["steelhead", "estimate", "survival"]
    for name, path in paths.items():
        words += [str(path)] if name == "detections" else [f"--{name}", str(path)]
    words += ["--filter-seconds", f"{within:.12g}", "--min-detections", str(least)]
    if lines != study.stations.lines:
        words += ["--lines", ",".join(lines)]
    return Exported([folder / name for name in _NAMES[form]], shlex.join(words) if lines else None)
