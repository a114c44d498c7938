"""Read the cells of an Excel or OpenDocument workbook, as text."""

import io
import posixpath
import re
import zipfile
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import fromstring

from abm.errors import InputError, suggest
from abm.tables.text import LARGEST_FILE_BYTES

LARGEST_SHEET_CELLS = 50_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"([^>/]*)>(.*?)</c>', re.DOTALL)


def is_workbook(data: bytes) -> bool:
    """Judge by the content, since programs give the name .xls to plain text too."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _column_number(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**power for power, code in enumerate(letters[::-1]))


def _refuse_if_huge(path: Path, data: bytes) -> None:
    """A sheet is held whole, out to its furthest cell, so a small file can need vast memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > 4 * LARGEST_FILE_BYTES:
            raise InputError(f"{path}: it unpacks to over the limit of 2 GB. Save it as CSV.")
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', part.read(4000))
            if corner and _column_number(corner[1]) * int(corner[2]) > LARGEST_SHEET_CELLS:
                raise InputError(
                    f"{path}: a sheet reaches cell {(corner[1] + corner[2]).decode()}, over the "
                    "limit of 50 million cells. Delete stray cells, or save it as CSV."
                )


def _sheet_xml(data: bytes, sheet: str) -> bytes:
    """Return a sheet's source in an xlsx file, and nothing for other kinds of workbook."""
    with suppress(KeyError, zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
        links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for entry in fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            if entry.get("name") == sheet:
                link = next(value for key, value in entry.items() if key.endswith("}id"))
                return archive.read(posixpath.join("xl", targets[link]).lstrip("/"))
    return b""


def _show_failed_formulas(rows: list[list[str]], xml: bytes) -> list[list[str]]:
    """Put back errors such as #DIV/0!, which the library reads as blanks that could pass for 0."""
    for cell in _CELL.finditer(xml if b' t="e"' in xml or b"<f" in xml else b""):
        letters, number, kind, content = cell.groups()
        value = re.search(rb"<v>([^<]+)", content)
        if b't="e"' in kind or (b"<f" in content and not value and b't="str"' not in kind):
            row, column = int(number), _column_number(letters)
            rows += [[] for _ in range(row - len(rows))]
            rows[row - 1] += [""] * (column - len(rows[row - 1]))
            rows[row - 1][column - 1] = value[1].decode() if value else "#UNCALCULATED!"
    return rows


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
        sheets = {}
        for name in names if sheet is None else [sheet]:
            values = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = [list(map(_cell_text, row)) for row in values]
            sheets[name] = _show_failed_formulas(rows, _sheet_xml(data, name))
        return sheets
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage raises many kinds, and a Rust panic is no Exception
        raise InputError(
            f"{path}: not a readable workbook ({error}). Save it again, with no password."
        ) from None
