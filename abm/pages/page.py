"""Set findings out as one HTML file that needs no other."""

import base64
import io
import warnings
from collections.abc import Mapping
from pathlib import Path

from abm.pages.parts import Findings, Picture
from abm.results.files import replacing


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

    templates = Environment(
        loader=PackageLoader("abm.pages", "."), autoescape=True, undefined=StrictUndefined
    )
    page = templates.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        verdicts=findings.verdicts,
        pictures=[(_embedded(picture), picture.caption) for picture in findings.pictures],
        tables=findings.tables,
        assumptions=assumptions,
        source=source,
        provenance=provenance,
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
