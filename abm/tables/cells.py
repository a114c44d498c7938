"""Read the text of one cell. Each function raises ValueError with the fix for what it cannot."""

import calendar
import re
from datetime import date, timedelta
from typing import Literal

DateOrder = Literal["day-first", "month-first"]

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-", "--", "–", "—"}
_MONTHS = "january february march april may june july august september october november december"
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_SERIALS = range(10_000, 80_000)  # 1927 to 2118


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


def _readings(text: str) -> dict[DateOrder | None, tuple[int, int]]:
    """Return each (month, day) that the text could mean, under the order that it would need."""
    plain = re.sub(r"[T ]00:00(:00(\.0+)?)?Z?$", "", text).casefold()
    parts = re.findall(r"[^\W\d]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", plain))
    numbers = [int(part) for part in parts if part.isdecimal()]
    words = [part for part in parts if not part.isdecimal()]
    if len(words) == 1 and len(numbers) in (1, 2):
        return {None: (_month_named(words[0]), numbers[-1] if numbers[0] > 31 else numbers[0])}
    if words:
        raise ValueError
    if len(numbers) == 1 and numbers[0] in _EXCEL_SERIALS:
        day = _EXCEL_EPOCH + timedelta(numbers[0])
        return {None: (day.month, day.day)}
    if len(numbers) == 1 and len(parts[0]) == 8:
        return {None: (numbers[0] // 100 % 100, numbers[0] % 100)}
    if len(numbers) == 3 and len(parts[0]) == 4:
        return {None: (numbers[1], numbers[2])}
    if len(numbers) in (2, 3):
        return {"day-first": (numbers[1], numbers[0]), "month-first": (numbers[0], numbers[1])}
    raise ValueError


def month_and_day_readings(text: str) -> dict[DateOrder | None, tuple[int, int]]:
    """Return the days of the year that a date could mean. The key None marks a plain reading."""
    try:
        readings = _readings(text)
    except ValueError:
        readings = {}
    real = {
        order: (month, day)
        for order, (month, day) in readings.items()
        if 1 <= month <= 12 and 1 <= day <= calendar.monthrange(2000, month)[1]
    }
    if not real:
        raise ValueError(f"'{text}' is not a date. Write it like 2006-06-03 or 03-Jun.")
    return real
