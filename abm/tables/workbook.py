"""Read the cells of an Excel or OpenDocument workbook, as text."""

import io
import posixpath
import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import fromstring

from abm.errors import InputError, suggest
from abm.tables.text import LARGEST_FILE_BYTES

LARGEST_SHEET_CELLS = 50_000_000
_ALWAYS_READ_CELLS = 1_000_000
_MOST_EMPTY_FOR_EACH_FILLED = 50

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"([^>/]*)>(.*?)</c>', re.DOTALL)
_FILLED = re.compile(
    rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>\s*<(?:\w+:)?(?:v|is|f)\b'
)


class Sheet(NamedTuple):
    rows: list[list[str]]
    merged: frozenset[tuple[int, int]] = frozenset()  # the row and index of each cell filled in
    hidden: bool = False
    refusal: str = ""  # why it was not read


def is_workbook(data: bytes) -> bool:
    """Judge by the content, since programs give the name .xls to plain text too."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _column_number(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**power for power, code in enumerate(letters[::-1]))


def _too_large(xml: bytes) -> str:
    """A sheet is held whole, out to its furthest filled cell, so one stray can need vast memory."""
    columns, last_row, filled = set(), 0, 0
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        last_row, filled = max(last_row, int(cell[2])), filled + 1
    last_column = max(columns, key=_column_number, default=b"A")
    cells, corner = _column_number(last_column) * last_row, f"{last_column.decode()}{last_row}"
    if cells > max(_ALWAYS_READ_CELLS, filled * _MOST_EMPTY_FOR_EACH_FILLED):
        return f"reaches cell {corner}, but is nearly empty. Delete stray cells, or save it as CSV"
    if cells > LARGEST_SHEET_CELLS:
        return f"reaches cell {corner}, over the limit of 50 million cells. Save it as CSV"
    return ""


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


def _fill_merged(rows: list[list[str]], ranges: Any) -> frozenset[tuple[int, int]]:
    """Copy each merged cell down the rows that it spans, where they hold anything else."""
    copies = [
        (row, left, rows[top][left])
        for (top, left), (bottom, _) in ranges or ()
        if top < len(rows) and left < len(rows[top])
        for row in range(top + 1, min(bottom + 1, len(rows)))
        if left < len(rows[row]) and any(rows[row]) and not rows[row][left]
    ]
    for row, index, text in copies:
        rows[row][index] = text
    return frozenset((row + 1, index) for row, index, _ in copies)


def _read_sheet(workbook: Any, name: str, xml: bytes, *, hidden: bool) -> Sheet:
    if refusal := _too_large(xml):
        return Sheet([], refusal=refusal)
    found = workbook.get_sheet_by_name(name)
    rows = [list(map(_cell_text, row)) for row in found.to_python(skip_empty_area=False)]
    rows = _show_failed_formulas(rows, xml)
    may_merge = not xml or b"mergeCell" in xml
    return Sheet(rows, _fill_merged(rows, found.merged_cell_ranges if may_merge else ()), hidden)


def read_sheets(path: Path, data: bytes, sheet: str | None) -> dict[str, Sheet]:
    """Return every sheet, or the one named."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(part.file_size for part in archive.infolist()) > 4 * LARGEST_FILE_BYTES:
                    raise InputError(f"{path}: it unpacks to over 2 GB. Save it as CSV.")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        hidden = {x.name: x.visible != SheetVisibleEnum.Visible for x in workbook.sheets_metadata}
        if sheet is not None and sheet not in hidden:
            raise InputError(f"{path}: there is no sheet '{sheet}'. {suggest(sheet, hidden)}")
        return {
            name: _read_sheet(workbook, name, _sheet_xml(data, name), hidden=hidden[name])
            for name in (hidden if sheet is None else [sheet])
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage raises many kinds, and a Rust panic is no Exception
        raise InputError(
            f"{path}: not a readable workbook ({error}). Save it again, with no password."
        ) from None
