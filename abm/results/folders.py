"""Export a set of files to a folder, where only the product's own earlier exports are replaced.

A table has no place to say who wrote it, so a hidden list in the folder holds each one's digest.
"""

import csv
import hashlib
import json
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from abm.errors import InputError
from abm.results.locks import reserving
from abm.results.whole import could_not_write, refuse_if_unavailable, replacing
from abm.tables.text import inert

if TYPE_CHECKING:
    import pandas as pd

_LIST, _VERSION = ".steelhead-abm.json", 1


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _listed(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / _LIST).read_bytes())["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


@contextmanager
def exporting(
    folder: Path, names: Iterable[str], *, overwrite: bool, recognise: Callable[[Path], bool]
) -> Iterator[Path]:
    """Yield a scratch folder, and move its files into `folder` only if all of them may go there.

    Args:
        names: The files that are known to be coming, which are checked before the work starts.
        recognise: Says whether a file that is not listed is an export of the first release.
    """

    def check(names: Iterable[str]) -> None:
        listed, others = _listed(folder), []
        for path in (folder / name for name in names):
            refuse_if_unavailable(path)
            if overwrite or not path.exists() or not path.stat().st_size:
                continue
            if not (listed[path.name] == _digest(path) if path.name in listed else recognise(path)):
                others.append(path.name)
        if others:
            raise InputError(
                f"{folder}: exporting would replace {', '.join(others)}, which steelhead-abm did "
                "not write, or which you have changed since. Nothing was written. Choose another "
                "folder, or add --overwrite (in Python, overwrite=True)."
            )

    def move_in(files: list[Path]) -> None:
        listed = _listed(folder)
        try:
            for file in files:
                digest = _digest(file)
                with replacing(folder / file.name) as scratch:
                    shutil.move(file, scratch)
                listed[file.name] = digest
        finally:
            with replacing(folder / _LIST) as scratch:
                scratch.write_text(json.dumps({"version": _VERSION, "sha256": listed}, indent=1))

    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file or a device. Give the name of a folder.")
    is_new = not folder.exists()
    try:
        check(names)
        with reserving(folder / _LIST), tempfile.TemporaryDirectory(".partial", dir=folder) as name:
            yield Path(name)
            files = sorted(path for path in Path(name).iterdir() if path.name != _LIST)
            check(file.name for file in files)
            move_in(files)
    except OSError as error:
        raise could_not_write(folder, error) from None
    finally:
        if is_new:
            with suppress(OSError):  # it goes only if it is empty
                folder.rmdir()


def header_of(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return next(csv.reader([file.readline(100_000)]), [])


def is_earlier_table(path: Path, columns: Iterable[str]) -> bool:
    """Know a table by its header: just these columns, or too many of them to be an accident."""
    found, wanted = ([inert(str(name)) for name in each] for each in (header_of(path), columns))
    return found == wanted or (len(found) >= 10 and set(found) <= set(wanted))


def _write_table(table: "pd.DataFrame", path: Path) -> None:
    """Write UTF-8, marked as such for Excel only if it holds more than ASCII."""
    table, header = table.set_axis(range(table.shape[1]), axis=1), list(map(str, table.columns))
    words = list(header)
    for place, column in table.items():
        if column.dtype.kind == "O":
            table[place] = column.astype("category").map(inert, na_action="ignore")
            words += map(str, table[place].unique())
    encoding = "utf-8" if all(map(str.isascii, words)) else "utf-8-sig"
    table.to_csv(path, index=False, header=list(map(inert, header)), encoding=encoding)


def write_tables(
    folder: Path, tables: Mapping[str, Callable[[], "pd.DataFrame"]], *, overwrite: bool = False
) -> list[Path]:
    """Write CSV files by name, all or none. Each table is made only when it is needed."""

    def recognise(path: Path) -> bool:
        return is_earlier_table(path, tables[path.name]().columns)

    with exporting(folder, tables, overwrite=overwrite, recognise=recognise) as scratch:
        for name, table in tables.items():
            _write_table(table(), scratch / name)
    return [folder / name for name in tables]
