"""Set findings out as one HTML file that needs no other."""

import base64
import hashlib
import io
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from abm.errors import InputError
from abm.pages.parts import Findings, Picture, Table
from abm.pages.phone import narrowed
from abm.results.locks import unwritable
from abm.results.whole import refuse_if_unavailable, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PHONE_LETTERS, _PAPER_LETTERS = 48, 115
_STAMP = re.compile(r'(?<=<meta name="generator" content="steelhead-abm )[0-9a-f]*(?=">)')
_FIRST_RELEASE = "<dt>format</dt><dd>steelhead-abm "  # its pages have no stamp


def _stamped(page: str) -> str:
    """Return a page with a digest of itself, which shows later that nobody has edited it."""
    digest = hashlib.sha256(_STAMP.sub("", page, count=1).encode()).hexdigest()[:16]
    return _STAMP.sub(digest, page, count=1)


def is_our_page(path: Path) -> bool:
    """Say whether this is a report just as the product wrote it."""
    if not path.is_file():
        return False
    with path.open(encoding="utf-8", errors="replace") as file:
        if (page := file.readline(100)) != "<!doctype html>\n":
            return False
        page += file.read()
    return page == _stamped(page) if _STAMP.search(page) else _FIRST_RELEASE in page


def refuse_to_replace_other_page(path: Path) -> None:
    refuse_if_unavailable(path)
    try:
        if not path.exists() or not path.stat().st_size or is_our_page(path):
            return
    except OSError as error:
        raise unwritable(path, error) from None
    raise InputError(
        f"{path}: the report would replace this file, which steelhead-abm did not write, or which "
        "you have changed since. Move it, or choose another name for the output."
    )


def _svg(figure: "Figure") -> str:
    figure.savefig(image := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def _embedded(picture: Picture) -> tuple[str, str]:
    """Return a figure as it is for the page, and for a phone."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return _svg(figure := picture.draw()), _svg(narrowed(figure))


def _breadth(table: Table) -> str:
    """Say where a table will fit, from a count of the letters that cannot be wrapped."""
    letters = 0
    for wraps, (name, *cells) in zip(table.in_words, table.columns, strict=True):
        longest = max(map(len, cells), default=0)
        letters += 2 + max(0, *map(len, name.split()), min(longest, 14) if wraps else longest)
    return (
        "narrow" if letters <= _PHONE_LETTERS else "wide" if letters <= _PAPER_LETTERS else "vast"
    )


def _prose(text: str) -> str:
    """Return text as HTML, with what stands between backticks set as code."""
    from markupsafe import Markup, escape

    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def write_page(
    path: Path,
    findings: Findings,
    *,
    title: str,
    subtitle: str,
    assumptions: list[str],
    source: str,
    provenance: Mapping[str, object],
) -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    refuse_to_replace_other_page(path)
    templates = Environment(
        loader=PackageLoader("abm.pages", "."), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["prose"] = _prose
    page = templates.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        verdict=findings.verdict,
        sections=findings.sections,
        embedded=_embedded,
        breadth=_breadth,
        assumptions=assumptions,
        source=source,
        provenance=provenance,
    )
    refuse_to_replace_other_page(path)  # the drawing took time
    with replacing(path) as scratch:
        scratch.write_text(_stamped(re.sub("\r\n?", "\n", page)), encoding="utf-8")
