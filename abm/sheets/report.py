"""`--report FILE.html`, for any command of `steelhead estimate`.

A command under `@writes_report` prints as usual, and returns a function that makes its `Page`.
That function is called only if a report is asked for. The page gains the table and the notes that
the command printed, its options, and a checksum of each file that it read.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.errors import InputError
from abm.sheets import command as shared

if TYPE_CHECKING:
    from abm.pages.parts import Findings, Table

_Option = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.html", help="Also write a page with the fit, and checks of its assumptions."
    ),
]
_MOST_ROWS, _MOST_ACROSS = 1000, 11


@dataclass(frozen=True)
class Page:
    title: str
    findings: "Findings"  # its first verdict is the headline
    assumptions: list[str]  # those that the data cannot test


Draft = Callable[[], Page]


def listing(title: str, verdict: str) -> Draft:
    """Return the page of a command that only listed what its files hold."""
    from abm.pages.parts import Findings

    return lambda: Page(title, Findings([verdict]), ["None: nothing is estimated."])


def _tables(printed: shared.Printed) -> Iterator["Table"]:
    from abm.pages.parts import Table

    if printed.messages:
        rows = [[text] for text in printed.messages]
        yield Table("How the data were read", ["Notes and warnings"], rows)
    filled = {name: cells for name, cells in printed.columns.items() if any(cells)}
    rows = [list(row) for row in zip(*filled.values(), strict=True)]
    note = "`--format csv` prints them unrounded."
    if len(rows) > _MOST_ROWS:
        note = f"These are the first {_MOST_ROWS:,} of {len(rows):,} rows. The command prints all."
    header = [name.replace("_", " ") for name in filled]
    if len(rows) == 1 and len(header) > _MOST_ACROSS:
        header, rows = ["column", "value"], [list(x) for x in zip(header, rows[0], strict=True)]
    yield Table("Results", header, rows[:_MOST_ROWS], note)


def _as_printed(printed: shared.Printed) -> "Findings":
    from abm.pages.parts import Findings
    from abm.pages.verdict import Caveat

    warned = any(message.startswith("Warning") for message in printed.messages)
    caveat = Caveat("Read the warnings under 'How the data were read' before you rely on this.")
    return Findings([caveat] * warned, [], list(_tables(printed)), heading="In full")


def _write(path: Path, page: Page, printed: shared.Printed, given: Mapping[str, Any]) -> None:
    from importlib.metadata import version

    from abm.pages.page import write_page
    from abm.pages.parts import listed

    settings = [
        (name, each)
        for name, value in given.items()
        for each in (value if isinstance(value, list | tuple) else [value])
        if each is not None and each is not False and name != "form"
    ]
    files = [each for _, each in settings if isinstance(each, Path) and each.is_file()]
    provenance = {
        "version": version("steelhead-abm"),
        "created": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    }
    for number, file in enumerate(files, 1):
        with file.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        provenance[f"file {number}"] = f"{file} (SHA-256 {digest})"
    write_page(
        path,
        page.findings + _as_printed(printed),
        title=page.title,
        subtitle=f"From {listed([file.name for file in files]) or 'field data'}.",
        assumptions=page.assumptions,
        source="\n".join(f"{name.replace('_', '-')} = {each}" for name, each in settings),
        provenance=provenance,
    )


def writes_report(command: Callable[..., Draft]) -> Callable[..., None]:
    """Give a command `--report`. It goes above `reads_table`."""

    @wraps(command)
    def run(*, report: Path | None = None, **given: Any) -> None:
        if report is None:
            command(**given)
            return
        from abm.pages.page import refuse_to_replace_other_page

        if report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--report: '{report}' is no name for a page. End it with .html.")
        refuse_to_replace_other_page(report)
        token = shared.PRINTED.set(printed := shared.Printed())
        try:
            page = command(**given)()
        finally:
            shared.PRINTED.reset(token)
        _write(report, page, printed, given)
        shared.note(f"The report is in {report}.")

    option = Parameter("report", Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=_Option)
    shared.declare(run, [*signature(command).parameters.values(), option])
    return run
