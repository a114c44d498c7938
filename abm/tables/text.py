"""Read a file's bytes, and decode them as the program that saved them meant."""

import codecs
import logging
import re
from collections.abc import Iterable
from pathlib import Path

from abm.errors import InputError

LARGEST_FILE_BYTES = 500_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = [
    *(f"cp{number}" for number in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874)),
    *("cp932", "gbk", "cp949", "cp950"),
]
_WESTERN_SIGNS = "\xa0°±µ·×÷–—‘’“”…€£©®™«»½¼¾²³"  # noqa: RUF001
_RESAVE = "Save it as UTF-8 (in Excel, as CSV UTF-8)."

NOTES = logging.getLogger("abm.tables")


def tell(note: str) -> None:
    """Say how a file was read, or what was left out of it."""
    NOTES.warning("Note: %s", note)


def some(items: Iterable[object], most: int = 5) -> str:
    """List the first few."""
    texts = list(map(str, items))
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_FILE_BYTES:
            raise InputError(f"{path}: the file is over the limit of 500 MB. Split it.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) // 4:  # UTF-16 with no mark: Latin letters have a zero byte
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _looks_western(sample: bytes) -> bool:
    """Western words have an accent here and there. Other scripts come out as runs of them."""
    text = sample.decode("cp1252", errors="replace")
    return not re.search(r"[^\x00-\x7f]{3}|[a-z][²³¼½¾][a-z]", text) and all(
        letter.isascii() or letter.isalpha() or letter in _WESTERN_SIGNS for letter in text
    )


def _code_page(data: bytes) -> str:
    """Return the likeliest Windows code page, judged by the cells that are not plain ASCII."""
    start = re.search(rb"[\x80-\xff]|$", data)
    near = data[max(0, (start.start() if start else 0) - 100) :][:1_000_000]
    cells = dict.fromkeys(cell for cell in re.split(rb"[,;\t\r\n]", near) if not cell.isascii())
    sample = b" ".join(list(cells)[:200])
    if _looks_western(sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _unmarked_text(path: Path, data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    loose = data.decode("utf-8", errors="replace")
    if len(loose) - len(loose.encode("ascii", errors="ignore")) >= 2 * loose.count("\ufffd"):
        raise InputError(
            f"{path}, line {line}: a letter here is in another encoding than the rest, which is "
            "UTF-8. Type it again."
        )
    encoding = _code_page(data)
    text = data.decode(encoding)
    word = re.search(r"[A-Za-z]{0,20}[^\x00-\x7f][^,;\x00-\x1f]{0,20}", text)
    tell(
        f"{path} does not state its encoding. It was read as {encoding}, which gives "
        f"{word[0] if word else ''!r}. If that is misspelt, save it as UTF-8 (in Excel, as CSV "
        "UTF-8)."
    )
    return text


def decode(path: Path, data: bytes, encoding: str | None = None) -> str:
    """Return the text of the bytes read from `path`, with plain line ends."""
    try:
        encoding = encoding or _marked_encoding(data)
        text = data.decode(encoding) if encoding else _unmarked_text(path, data)
    except LookupError:
        raise InputError(f"{path}: there is no encoding '{encoding}'. Try cp1252.") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not {error.encoding} text. {_RESAVE}"
        ) from None
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: it holds a NUL, so this is not text in a known encoding. "
            f"{_RESAVE}"
        )
    return text


def read_text(path: Path, *, encoding: str | None = None) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page.

    No file states its code page, so the one chosen is logged as a warning, with a sample word.
    """
    return decode(path, read_bytes(path), encoding)


def inert(text: str) -> str:
    """Return text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@\t\r")) else text
