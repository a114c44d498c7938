"""Read the text of one cell. Each function raises ValueError with the fix for what it cannot."""

import calendar
import re
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

DateOrder = Literal["day-first", "month-first"]

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-", "--", "–", "—"}
_MONTHS = "january february march april may june july august september october november december"
_EXCEL_EPOCH = datetime(1899, 12, 30)


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def parse_number(text: str, *, decimal_comma: bool) -> float:
    """Read a number. Only the file's own decimal mark is taken, as the other may mark thousands."""
    mark = "," if decimal_comma else "."
    plain = text.replace("−", "-")
    digits = rf"(\d+(\{mark}\d*)?|\{mark}\d+)"
    if not re.fullmatch(rf"[+-]?{digits}([eE][+-]?\d\d?)?", plain):
        raise ValueError(f"'{text}' is not a number. Write it like 1234{mark}5.")
    return float(plain.replace(",", "."))


def _month_named(word: str) -> int:
    for number, name in enumerate(_MONTHS.split(), 1):
        if len(word) >= 3 and name.startswith(word):
            return number
    raise ValueError


class Stamp(NamedTuple):
    """A date as written, which may have no year."""

    year: int | None
    month: int
    day: int
    time: timedelta


def _split_off_time(text: str) -> tuple[str, timedelta]:
    found = re.search(r"[t ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? *([ap]m)?$", text)
    if not found:
        return text, timedelta()
    hours, minutes, seconds = int(found[1]), int(found[2]), float(found[3] or 0)
    if hours > (12 if found[4] else 23) or minutes > 59 or seconds >= 60:
        raise ValueError
    if found[4]:
        hours = hours % 12 + 12 * (found[4] == "pm")
    return text[: found.start()], timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _full_year(year: int) -> int:
    """Read a two-digit year as spreadsheets do."""
    return year if year >= 100 else year + (2000 if year < 30 else 1900)


def _readings(text: str) -> dict[DateOrder | None, Stamp]:
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        moment = _EXCEL_EPOCH + timedelta(seconds=round(float(text) * 86_400))
        since_midnight = moment - moment.replace(hour=0, minute=0, second=0)
        return {None: Stamp(moment.year, moment.month, moment.day, since_midnight)}
    plain, time = _split_off_time(text.casefold())
    if re.fullmatch(r"\d{8}", plain):
        return {None: Stamp(int(plain[:4]), int(plain[4:6]), int(plain[6:]), time)}
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", "", plain)
    parts = re.findall(r"[^\W\d]+|\d+|:", plain)
    numbers = [int(part) for part in parts if part.isdecimal()]
    words = [part for part in parts if not part.isdecimal()]
    if len(words) == 1 and len(numbers) in (1, 2):
        day, *year = reversed(numbers) if numbers[0] > 31 else numbers
        month = _month_named(words[0])
        return {None: Stamp(_full_year(year[0]) if year else None, month, day, time)}
    if words or len(numbers) not in (2, 3):
        raise ValueError
    first, second, *rest = numbers
    if rest and len(parts[0]) == 4:
        return {None: Stamp(first, second, rest[0], time)}
    full = _full_year(rest[0]) if rest else None
    return {
        "day-first": Stamp(full, second, first, time),
        "month-first": Stamp(full, first, second, time),
    }


def date_readings(text: str) -> dict[DateOrder | None, Stamp]:
    """Return what a date could mean, under the order that each reading needs (None: any)."""
    try:
        readings = _readings(text)
    except ValueError:
        readings = {}
    real = {
        order: stamp
        for order, stamp in readings.items()
        if 1800 <= (year := stamp.year or 2000) <= 2200
        and 1 <= stamp.month <= 12
        and 1 <= stamp.day <= calendar.monthrange(year, stamp.month)[1]
    }
    if not real:
        raise ValueError(
            f"'{text}' is not a date. Write it like 2006-06-03 or 2006-06-03 07:30, with no zone."
        )
    return real
