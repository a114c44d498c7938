"""Read the cells of an Excel or OpenDocument workbook, as text."""

import io
import re
import zipfile
from pathlib import Path

from abm.errors import InputError, suggest
from abm.tables.text import LARGEST_FILE_BYTES

LARGEST_SHEET_CELLS = 50_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Judge by the content, since programs give the name .xls to plain text too."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _refuse_if_huge(path: Path, data: bytes) -> None:
    """A sheet is held whole, out to its furthest cell, so a small file can need vast memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > 4 * LARGEST_FILE_BYTES:
            raise InputError(f"{path}: it unpacks to over the limit of 2 GB. Save it as CSV.")
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', part.read(4000))
            if corner:
                width = sum((code - 64) * 26**power for power, code in enumerate(corner[1][::-1]))
                if width * int(corner[2]) > LARGEST_SHEET_CELLS:
                    raise InputError(
                        f"{path}: a sheet reaches cell {(corner[1] + corner[2]).decode()}, over "
                        "the limit of 50 million cells. Delete stray cells, or save it as CSV."
                    )


def read_sheets(path: Path, data: bytes, sheet: str | None) -> dict[str, list[list[str]]]:
    """Return the rows of every sheet, or of the one named."""
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            _refuse_if_huge(path, data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = workbook.sheet_names
        if sheet is not None and sheet not in names:
            raise InputError(f"{path}: there is no sheet '{sheet}'. {suggest(sheet, names)}")
        return {
            name: [
                [_cell_text(value) for value in row]
                for row in workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in (names if sheet is None else [sheet])
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage raises many kinds, and a Rust panic is no Exception
        raise InputError(
            f"{path}: not a readable workbook ({error}). Save it again, with no password."
        ) from None
