"""Write a study as the files that other programs read.

Each file set is returned as the arguments of `read_telemetry`, which reads it back. The other
programs expect transmitters like `A69-1601-1363`, receivers like `VR2W-109924`, and deployment
times. actel allows further columns, but glatos does not, so those go in a file of their own.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm.errors import InputError
from abm.tables.columns import Texts
from abm.tables.telemetry.matching import deployment_of, fish_of
from abm.tables.telemetry.names import each, parts
from abm.tables.telemetry.records import Detections, Releases, Stations, Telemetry
from abm.tables.telemetry.stations import LINES_FILE
from abm.tables.text import inert, tell

_VUE = """Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,Sensor Value,
Sensor Unit,Station Name,Latitude,Longitude,Transmitter Type,Sensor Precision"""
_GLATOS_DETECTIONS = """animal_id,detection_timestamp_utc,glatos_array,station_no,
transmitter_codespace,transmitter_id,sensor_value,sensor_unit,deploy_lat,deploy_long,receiver_sn,
tag_type,tag_model,tag_serial_number,common_name_e,capture_location,length,weight,sex,release_group,
release_location,release_latitude,release_longitude,utc_release_date_time,glatos_project_transmitter,
glatos_project_receiver,glatos_tag_recovered,glatos_caught_date,station,min_lag"""
_GLATOS_RECEIVERS = """station,glatos_array,station_no,consecutive_deploy_no,intend_lat,intend_long,
deploy_lat,deploy_long,recover_lat,recover_long,deploy_date_time,recover_date_time,bottom_depth,
riser_length,instrument_depth,ins_model_no,glatos_ins_frequency,ins_serial_no,deployed_by,comments,
glatos_seasonal,glatos_project,glatos_vps"""


@contextmanager
def _creating(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """Yield a file that takes the place of `path` only once it is whole."""
    scratch = path.with_name(f"{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("w", encoding=encoding, newline="") as file:
                yield file
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        fix = "Check the folder, and the space on the disk."
        raise InputError(f"{path}: cannot be written ({error.strerror}). {fix}") from None


def _write(
    path: Path,
    columns: Mapping[str, Any],
    *,
    layout: str = "",
    missing: str = "",
    bom: bool = False,
) -> Path:
    """Write `columns`, among the empty ones that a format's `layout` also names."""
    cells: dict[str, Any] = dict.fromkeys(filter(None, re.split(r",\n?", layout)), missing)
    for name, values in columns.items():
        array = np.asarray(values)
        if array.dtype.kind == "M":
            stamps = pd.Series(array).dt.strftime("%Y-%m-%d %H:%M:%S")
            cells[name] = stamps.to_numpy()
        else:
            cells[name] = each(inert, array) if array.dtype == object else values
    with _creating(path, "utf-8-sig" if bom else "utf-8") as file:
        pd.DataFrame(cells).to_csv(
            file, index=False, na_rep=missing, float_format=_number, lineterminator="\r\n"
        )
    return path


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _code_spaces(transmitters: Texts) -> Texts:
    return each(lambda text: "|".join(parts(code)[0] for code in text.split("|")), transmitters)


def _signals(transmitters: Texts) -> Texts:
    return each(lambda text: "|".join(parts(code)[1] for code in text.split("|")), transmitters)


def _serials(study: Telemetry) -> tuple[Texts, Texts]:
    """Return the receivers of the detections and the stations, by number if that is unique."""
    columns = study.detections.receiver, study.stations.receiver
    names = {*columns[0], *columns[1]}
    if len({parts(name)[1] for name in names}) < len(names):
        return columns
    return _signals(columns[0]), _signals(columns[1])


def _station_numbers(stations: Stations) -> tuple[Any, Texts]:
    """Number the deployments within each line, and name them like `Tyee-001`."""
    numbers = pd.Series(stations.line).groupby(stations.line).cumcount().to_numpy() + 1
    names = [f"{line}-{number:03d}" for line, number in zip(stations.line, numbers, strict=True)]
    return numbers, np.array(names, dtype=object)


def _at(values: Any, rows: Any, absent: Any = "") -> Any:
    """Return `values` at `rows`, and `absent` where a row is negative."""
    return np.append(values, np.array([absent], dtype=values.dtype))[np.maximum(rows, -1)]


def _write_releases(folder: Path, releases: Releases) -> Path:
    columns = {"transmitter": releases.transmitter, "released_utc": releases.time}
    columns |= {"group": releases.group, "first_line": releases.first_line}
    return _write(folder / "releases.csv", columns)


def write_vue(study: Telemetry, folder: Path) -> dict[str, Path]:
    """Write detections as Innovasea's VUE exports them, with plain releases and stations."""
    heard, stations = study.detections, study.stations
    detections = {
        "Date and Time (UTC)": heard.time,
        "Receiver": heard.receiver,
        "Transmitter": heard.transmitter,
        "Station Name": _at(_station_numbers(stations)[1], deployment_of(heard, stations)),
    }
    places = {name: getattr(stations, name) for name in ("receiver", "line", "order", "km")}
    places["across_m"] = stations.across_m
    places |= {"deployed_utc": stations.deployed, "recovered_utc": stations.recovered}
    return {
        "detections": _write(folder / "detections.csv", detections, layout=_VUE, bom=True),
        "releases": _write_releases(folder, study.releases),
        "stations": _write(folder / "stations.csv", places),
    }


def _least_lag(heard: Detections) -> Any:
    """Return the seconds to the nearest other detection of the same code on the same receiver."""
    seconds = pd.Series(heard.time.astype(np.int64)).sort_values(kind="stable")
    pairs = seconds.groupby([heard.transmitter[seconds.index], heard.receiver[seconds.index]])
    return np.fmin(pairs.diff(), -pairs.diff(-1)).sort_index().abs().to_numpy()


def write_glatos(study: Telemetry, folder: Path) -> dict[str, Path]:
    """Write GLATOS detections and receivers, with plain releases and the lines' order."""
    heard, releases, stations = study.detections, study.releases, study.stations
    heard_serials, serials = _serials(study)
    numbers, names = _station_numbers(stations)
    row = deployment_of(heard, stations)
    _, fish = fish_of(heard, releases)
    detections = {
        "animal_id": _at(releases.transmitter, fish),
        "detection_timestamp_utc": heard.time,
        "glatos_array": _at(stations.line, row),
        "station_no": _at(numbers.astype(float), row, np.nan),
        "transmitter_codespace": _code_spaces(heard.transmitter),
        "transmitter_id": _signals(heard.transmitter),
        "receiver_sn": heard_serials,
        "tag_type": "acoustic",
        "release_group": _at(releases.group, fish),
        "utc_release_date_time": _at(releases.time, fish, "NaT"),
        "station": _at(names, row),
        "min_lag": _least_lag(heard),
    }
    receivers = {
        "station": names,
        "glatos_array": stations.line,
        "station_no": numbers,
        "consecutive_deploy_no": 1,
        "deploy_date_time": stations.deployed,
        "recover_date_time": stations.recovered,
        "ins_model_no": _code_spaces(stations.receiver),
        "ins_serial_no": serials,
    }
    places = {"ins_serial_no": serials, "line": stations.line}
    places |= {name: getattr(stations, name) for name in ("order", "km", "across_m")}
    _write(folder / LINES_FILE, places)
    return {
        "detections": _write(folder / "detections.csv", detections, layout=_GLATOS_DETECTIONS),
        "releases": _write_releases(folder, releases),
        "stations": _write(folder / "receivers.csv", receivers, layout=_GLATOS_RECEIVERS),
    }


def _after_release(study: Telemetry) -> Telemetry:
    """Return a study in which every fish is heard only after its release, as actel demands."""
    heard, releases = study.detections, study.releases
    _, fish = fish_of(heard, releases)
    released = _at(releases.time, fish, "NaT")
    if (early := heard.time < released).any():
        tell(f"Detections before a fish's release are left out, as actel asks: {early.sum():,}.")
    times = releases.time.copy()
    times[np.unique(fish[heard.time == released])] -= np.timedelta64(1, "s")
    kept = (column[~early] for column in (heard.time, heard.transmitter, heard.receiver))
    return replace(study, detections=Detections(*kept), releases=replace(releases, time=times))


def write_actel(study: Telemetry, folder: Path) -> dict[str, Path]:
    """Write actel's four files. Every time is in UTC, so run actel with `tz = "UTC"`.

    Detections before a fish's release are left out. A fish that was heard in the very second of
    its release is released a second sooner.
    """
    study = _after_release(study)
    heard, releases, stations = study.detections, study.releases, study.stations
    heard_serials, serials = _serials(study)
    names = _station_numbers(stations)[1]
    first_lines = each(lambda line: line or stations.lines[0], releases.first_line)
    site, site_lines = pd.factorize(first_lines)
    sites = np.array([f"RS{number + 1}" for number in range(len(site_lines))], dtype=object)
    rows, blanks = np.argsort(stations.order, kind="stable"), np.full(len(sites), np.nan)
    detections = {
        "Timestamp": heard.time,
        "Receiver": heard_serials,
        "CodeSpace": _code_spaces(heard.transmitter),
        "Signal": _signals(heard.transmitter),
        "Sensor.Value": np.nan,
        "Sensor.Unit": np.nan,
    }
    biometrics = {
        "Release.date": releases.time,
        "Release.site": sites[site],
        "Code.space": _code_spaces(releases.transmitter),
        "Signal": _signals(releases.transmitter),
        "Group": releases.group,
        "Time.zone": "UTC",
    }
    spatial = {
        "Station.name": np.append(names[rows], sites),
        "Array": np.append(stations.line[rows], site_lines),
        "Section": ["River"] * len(rows) + [""] * len(sites),
        "Type": ["Hydrophone"] * len(rows) + ["Release"] * len(sites),
        **{
            key: np.append(getattr(stations, key)[rows], blanks)
            for key in ("order", "km", "across_m")
        },
    }
    deployments = {"Receiver": serials, "Station.name": names, "Start": stations.deployed}
    deployments |= {"Stop": stations.recovered, "Time.zone": "UTC"}
    return {
        "detections": _write(folder / "detections.csv", detections, missing="NA"),
        "releases": _write(folder / "biometrics.csv", biometrics, missing="NA"),
        "stations": _write(folder / "spatial.csv", spatial, missing="NA"),
        "deployments": _write(folder / "deployments.csv", deployments, missing="NA"),
    }


def write_mark(
    histories: ArrayLike, path: Path, *, releases: Releases, lines: Sequence[str]
) -> Path:
    """Write histories of shape (fish, lines) for MARK, with the release as the first occasion.

    Each fish has a row, with a frequency for each group. Fish with another first line are another
    group, and the lines behind them are dots.
    """
    heard = np.asarray(histories, dtype=bool)
    if heard.shape != (len(releases.time), len(lines)):
        raise ValueError("`histories` must have a row for each release and a column for each line")
    if unknown := set(releases.first_line) - {"", *lines}:
        raise ValueError(f"`lines` lacks {min(unknown)}, which is the first line for some fish")

    def comment(text: str) -> str:
        return f"/* {' '.join(re.sub(r'[*;]', ' ', text).split())} */"

    starts = each(lambda line: line or lines[0], releases.first_line)
    labels = releases.group + " from " + starts if len(set(starts)) > 1 else releases.group
    codes, groups = pd.factorize(labels)
    rows = [
        comment(f"Occasions: release, {', '.join(lines)}"),
        comment(f"Groups: {', '.join(groups)}"),
    ]
    for fish, history in enumerate(heard):
        first = list(lines).index(starts[fish])
        marks = "1" + "." * first + "".join(map(str, history[first:].astype(int)))
        counts = " ".join(str(int(group == codes[fish])) for group in range(len(groups)))
        rows.append(f"{comment(releases.transmitter[fish])} {marks} {counts};")
    with _creating(path) as file:
        file.write("\r\n".join([*rows, ""]))
    return path
