"""Set findings out as one HTML file that needs no other."""

import base64
import hashlib
import io
import re
import warnings
from collections.abc import Mapping
from pathlib import Path

from abm.errors import InputError
from abm.pages.parts import Findings, Picture
from abm.results.locks import unwritable
from abm.results.whole import refuse_if_unavailable, replacing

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


def _embedded(picture: Picture) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        picture.draw().savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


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
    page = templates.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        verdict=findings.verdict,
        sections=findings.sections,
        embedded=_embedded,
        assumptions=assumptions,
        source=source,
        provenance=provenance,
    )
    refuse_to_replace_other_page(path)  # the drawing took time
    with replacing(path) as scratch:
        scratch.write_text(_stamped(re.sub("\r\n?", "\n", page)), encoding="utf-8")
