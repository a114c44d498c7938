"""Find a table's header among the first rows of a file, and give its columns the reader's names."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from abm.errors import InputError, suggest
from abm.tables.cells import fold, number_readings
from abm.tables.text import some, tell

Usual = Callable[[list[str]], list[str]]  # puts the reader's names in place of the field's

_UNIT = re.compile(r"[(\[].*[)\]]")


class Header(NamedTuple):
    names: list[str]  # as the reader knows them
    written: list[str]
    first_row: int
    last_row: int

    @property
    def width(self) -> int:
        return _filled(self.written)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _like_data(cells: list[str], width: int) -> bool:
    numbers = sum(bool(re.fullmatch(r"[h-]?\d[\d.,]*", cell)) for cell in cells)
    return numbers > 1 or (numbers == 1 and _filled(cells) >= max(width - 1, min(width, 2)))


def quoted(cells: Sequence[str]) -> str:
    return f"'{some(filter(None, cells), 8)}'"


def two_headers(path: Path, *headers: tuple[int, Sequence[str]]) -> InputError:
    both = " and ".join(f"row {row} ({quoted(cells)})" for row, cells in headers)
    return InputError(
        f"{path}: it has two different headers, in {both}. Put all the rows under one header, "
        "or each table in a file of its own."
    )


def _joined(upper: list[str], lower: list[str]) -> list[str] | None:
    """Return the names that two rows make, if the upper spans the lower or the lower has units."""
    if not any(upper) or not any(lower):
        return None
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    uses = Counter(map(fold, lower))
    names, over, place, linked = [], "", 0, False
    for (top, low), (next_top, next_low) in zip(pairs, [*pairs[1:], ("", "")], strict=True):
        if top or not low:
            over, place = top if low and next_low and not next_top else "", 0
        place += 1
        if not low or fold(low) == fold(top):
            names.append(low or top)
        elif top and _UNIT.fullmatch(low):
            names.append(f"{top} {low}")
            linked = True
        elif (top and not over) or (number_readings(low) and not (over and low == str(place))):
            return None
        else:
            names.append(f"{over} {low}".strip() if low.isdecimal() or uses[fold(low)] > 1 else low)
            linked = linked or bool(over)
    return names if linked else None


@dataclass(frozen=True)
class Wanted:
    """The layouts that a reader takes, and the other names that their columns may have."""

    layouts: Sequence[Sequence[str]]
    columns: Mapping[str, str]  # the file's name for each of the reader's, as the user gives it
    usual: Usual | None = None

    def named(self, written: list[str]) -> list[str]:
        given = {fold(theirs): ours for ours, theirs in self.columns.items()}
        taken = set(map(fold, self.columns))
        names = [
            given.get(fold(name), f"unused {name}" if fold(name) in taken else name)
            for name in (written if given else ())
        ] or written
        return self.usual(names) if self.usual else names

    def _headers(self, head: list[list[str]]) -> Iterator[Header]:
        layouts = [set(map(fold, layout)) for layout in self.layouts]
        for row, cells in enumerate(head, 1):
            both = _joined(head[row - 2], cells) if row > 1 else None
            for written, first in ((both, row - 1), (cells, row)):
                if written and (written is cells or written != cells):
                    names = self.named(written)
                    if any(map(set(map(fold, names)).issuperset, layouts)):
                        yield Header(names, written, first, row)

    def header_in(self, head: list[list[str]]) -> Header | None:
        """Return the fullest header that names a layout. A title may name a column too."""
        if not any(self.layouts):  # any will do: take the first row that is about as wide as any
            fullest = max(map(_filled, head), default=0)
            enough = max(fullest - 1, min(fullest, 2), 1)
            rows = (Header(self.named(x), x, row, row) for row, x in enumerate(head, 1))
            return next((header for header in rows if header.width >= enough), None)
        return max(
            self._headers(head),
            key=lambda x: (x.width, x.last_row - x.first_row),
            default=None,
        )

    def account_for(self, path: Path, head: list[list[str]], header: Header) -> None:
        """Refuse a header that has another table above it, or lacks a column that the user gave."""
        self._check_given(path, header.written)
        above, names = head[: header.first_row - 1], set(map(fold, header.names)) - {""}
        counted = [row for row, cells in enumerate(above, 1) if _like_data(cells, header.width)]
        for other in self._headers(above[: max(counted, default=1) - 1]):
            if len(names & set(map(fold, other.names))) >= 2 and other.last_row not in counted:
                raise two_headers(path, *((x.last_row, x.written) for x in (other, header)))
        if counted:
            tell(
                f"{path}: the header is in row {header.last_row}, so the numbers above it (row "
                f"{some(counted)}) are not used. If they are data, move the header above them."
            )

    def _check_given(self, path: Path, written: list[str]) -> None:
        for ours, theirs in self.columns.items():
            if fold(theirs) not in map(fold, written):
                hint = suggest(theirs, (name[:60] for name in written if name))
                raise InputError(f"{path}: there is no column '{theirs}' to read as {ours}. {hint}")

    def failure(self, path: Path, rows: list[list[str]], advice: str, option: str) -> InputError:
        """Name what the likeliest header lacks, and how `option` would put that right."""
        known = {fold(name) for layout in self.layouts for name in layout}
        named = [(written, self.named(written)) for written in rows]

        def likeness(pair: tuple[Sequence[str], tuple[list[str], list[str]]]) -> tuple[int, ...]:
            layout, (written, names) = pair
            near = sum(any(fold(ours) in fold(name) for name in names) for ours in layout)
            return len(set(map(fold, layout)) & set(map(fold, names))), near, _filled(written)

        pairs = ((layout, row) for layout in self.layouts for row in named)
        layout, (written, names) = max(pairs, key=likeness)
        self._check_given(path, written)
        absent = [name for name in layout if fold(name) not in map(fold, names)]
        spare = [name[:60] for name in names if name and fold(name) not in known]
        hint = suggest(absent[0], (name[:60] for name in written if name))
        if option:
            hint += f" If it has another name, give {given_as(absent, spare, option)}."
        return InputError(f"{path}: there is no column '{absent[0]}'. {hint} {advice}".rstrip())


def given_as(absent: Sequence[str], spare: Sequence[str], option: str = "--column") -> str:
    """Return the options that would name each absent column, with a likely one filled in."""
    options = []
    for ours in absent:
        near = [name for name in spare if fold(ours) in fold(name)]
        near = near or get_close_matches(ours, spare, n=1) or list(spare if len(spare) == 1 else ())
        pair = f"{ours}={near[0] if near else 'NAME'}"
        options.append(
            f"{option} {pair}" if re.fullmatch(r"[\w=.]+", pair) else f'{option} "{pair}"'
        )
    return " ".join(options)
