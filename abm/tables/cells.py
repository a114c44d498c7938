"""Read the text of one cell. Each function raises ValueError with the fix for what it cannot."""

import calendar
import math
import re
import unicodedata
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

DateOrder = Literal["day-first", "month-first"]
DecimalMark = Literal["point", "comma"]

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "-", "--", "---", "–", "—", "−"}
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f-\x9f\xad\u200b\u2060\ufeff]")
_PLAIN_SIGNS = {ord("−"): "-", 0xFF0C: ",", 0xFF0E: "."} | {0xFF10 + n: str(n) for n in range(10)}
_MONTHS = "january february march april may june july august september october november december"
_DAYS = r"\d\d?(st|nd|rd|th)? ?([-–/&+]|to|and) ?\d\d?(st|nd|rd|th)?"
_RANGE = re.compile(rf"[^\W\d]+\.? {_DAYS}(,? \d{{4}})?|{_DAYS} [^\W\d]+\.?(,? \d{{4}})?", re.I)
_EXCEL_EPOCH = datetime(1899, 12, 30)


def clean(text: str) -> str:
    """Return a cell as it looks: composed accents, single spaces, and no invisible codes.

    The apostrophe that keeps a spreadsheet from running a name as a formula is dropped too.
    """
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = " ".join(text.split())
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """Return a name without case, spaces or punctuation, so that `Pass 1` matches `pass_1`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def _number_pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '])\d{{3}}((?P=gap)\d{{3}})*(\{mark}\d*)?"
    return re.compile(rf"[+-]?({grouped}|(\d+(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d{{1,3}})?)")


_NUMBERS: dict[DecimalMark, tuple[str, re.Pattern[str]]] = {
    "point": (".", _number_pattern(".", ",")),
    "comma": (",", _number_pattern(",", ".")),
}


def number_readings(text: str) -> dict[DecimalMark, float]:
    """Return what a number means under each decimal mark that it allows. 1,234 allows both."""
    if text.isdecimal() and len(text) < 300:
        return dict.fromkeys(_NUMBERS, float(text))
    plain = text if text.isascii() else text.translate(_PLAIN_SIGNS)
    readings = {}
    for name, (mark, pattern) in _NUMBERS.items():
        if found := pattern.fullmatch(plain):
            number = float(plain.replace(found["gap"] or " ", "").replace(mark, "."))
            if math.isfinite(number):
                readings[name] = number
    return readings


def parse_number(text: str, *, decimal_comma: bool) -> float:
    """Read a number whose decimal mark is known. The other mark may group thousands."""
    number = number_readings(text).get("comma" if decimal_comma else "point")
    if number is None:
        like = "1234,5" if decimal_comma else "1234.5"
        raise ValueError(f"'{text}' is not a number. Write it like {like}.")
    return number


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
    found = re.search(r"[t ](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? *(?:([ap])\.?m\.?)?$", text)
    if not found:
        return text, timedelta()
    hours, minutes, seconds = int(found[1]), int(found[2]), float(found[3] or 0)
    if (hours, minutes, seconds) > (24, 0, 0) or minutes > 59 or seconds >= 60:
        raise ValueError
    if found[4] and hours > 12:
        raise ValueError
    if found[4]:
        hours = hours % 12 + 12 * (found[4] == "p")
    return text[: found.start()], timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _with_colon(text: str) -> str:
    """Write a closing time such as 0600 or 6h30 as the clock does."""
    return re.sub(r"(?i)(?<=[t ])(\d\d|\d(?=h))h?(\d\d) ?(h|hrs?)?$", r"\1:\2", text)


def time_of_day(text: str) -> timedelta:
    """Read a time such as 18:00, 6 pm or 0600. A spreadsheet drops the 0 from the last."""
    clock = re.sub(r"^(\d\d?) ?(?=[ap]\.?m)", r"\1:00", text.casefold())
    with suppress(ValueError):
        rest, time = _split_off_time(_with_colon(f" {clock.zfill(4 * (len(clock) == 3))}"))
        if not rest:
            return time
    raise ValueError(f"'{text}' is not a time of day. Write it like 07:30.")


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
    if any(len(part) == 3 or len(part) > 4 for part in parts if part.isdecimal()):
        raise ValueError
    numbers = [int(part) for part in parts if part.isdecimal()]
    words = [part for part in parts if not part.isdecimal()]
    if len(words) == 1 and len(numbers) in (1, 2):
        day, *year = reversed(numbers) if numbers[0] > 31 else numbers
        month = _month_named(words[0])
        return {None: Stamp(_full_year(year[0]) if year else None, month, day, time)}
    if words or len(numbers) not in (2, 3) or re.fullmatch(r"-?\d+[.,]\d+", plain):
        raise ValueError  # 6.1 is a number, and might once have been 6.10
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
    readings: dict[DateOrder | None, Stamp] = {}
    if _RANGE.fullmatch(re.sub(r" \d\d?:\d\d.*", "", text)):
        raise ValueError(f"'{text}' is a range of days. Write one date, like 2006-06-03.")
    for form in (text, _with_colon(text)):
        with suppress(ValueError):
            readings = readings or _readings(form)
    real = {
        order: stamp
        for order, stamp in readings.items()
        if 1800 <= (year := 2000 if stamp.year is None else stamp.year) <= 2200
        and 1 <= stamp.month <= 12
        and 1 <= stamp.day <= calendar.monthrange(year, stamp.month)[1]
    }
    if not real:
        raise ValueError(
            f"'{text}' is not a date. Write it like 2006-06-03 or 2006-06-03 07:30, with no zone."
        )
    return real
