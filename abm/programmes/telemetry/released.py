"""Recognise telemetry exported by the first release, which kept no list of what it wrote.

Field data have the same names and headers. Only a simulation numbers its transmitters 1, 2, 3, ...
and has no receivers but 100001, 100002, ...
"""

import re
from itertools import islice
from pathlib import Path

_RECEIVER = r"(^|,|VR2W-)100\d{3},"
_TAGS = {"releases.csv": "^A69-1601-{n},", "biometrics.csv": ",A69-1601,{n},"}
_ROWS = _TAGS | {
    "histories.inp": r"^/\* A69-1601-{n} \*/",
    "spatial.csv": ",(River,Hydrophone|,Release),",
    **{f"{name}.csv": _RECEIVER for name in ("detections", "stations", "receivers", "deployments")},
}


def _is_simulated(path: Path) -> bool:
    if path.name not in _ROWS or not path.is_file():
        return False
    pattern, number = _ROWS[path.name], 0
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        for number, row in enumerate(islice(file, 2 if path.suffix == ".inp" else 1, None), 1):
            if not (row.endswith("\r\n") and re.search(pattern.replace("{n}", str(number)), row)):
                return False
    return number > 0


def is_earlier_export(path: Path) -> bool:
    tags = [path] if path.suffix == ".inp" else [path.with_name(name) for name in _TAGS]
    return any(map(_is_simulated, tags)) and _is_simulated(path)
