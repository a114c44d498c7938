"""Run the manual's examples, and put their pictures and their output in its pages.

    python docs/figures.py                        # all of them
    python docs/figures.py closed-sites           # one, by name
    python docs/figures.py closed-sites --redraw  # its picture alone, from its last run

An example's picture is docs/images/NAME.png. Its output goes in the `text` block that directly
follows the `sh` block that ends with its last command, if the page has one.
"""

import argparse
import io
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

import abm
from abm import report
from abm.results.hdf5 import FIT, STUDY, format_of

DOCS = Path(__file__).resolve().parent
RUNS = DOCS.parent / "results/manual"
WIDTH = 100


@dataclass(frozen=True)
class Example:
    """Commands that are run in an empty folder, with the files that their page says to save."""

    page: str
    commands: str  # one to a line
    plot: Callable[[Any], Figure] | None = None  # given the last run, study or fit written
    tables: tuple[str, ...] = ()  # how the titles begin of those to show above the verdict


EXAMPLES = {
    "closed-sites": Example(
        "guides/closed-sites.md",
        "steelhead run closed-site --set survey.decline_ratio=1.4",
        report.plot_abundance,
    ),
}


def run(example: Example, folder: Path) -> str:
    """Run an example's commands, and return what the last one printed."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    page = (DOCS / example.page).read_text(encoding="utf-8")
    for name, text in re.findall(r"^```\w+ (\S+)\n(.*?)^```", page, re.M | re.S):
        (folder / name).write_text(text, encoding="utf-8")
    for command in example.commands.splitlines():
        words = [sys.executable, "-m", "abm", *shlex.split(command)[1:]]
        ran = subprocess.run(words, cwd=folder, capture_output=True, encoding="utf-8")
        if ran.returncode:
            sys.exit(f"{command}\n{ran.stderr}")
    (folder / "output.txt").write_text(ran.stdout, encoding="utf-8")
    return ran.stdout


def excerpt(printed: str, tables: tuple[str, ...]) -> str:
    """Return the chosen tables and the verdict, which is the last paragraph but for file names."""
    printed = re.sub(r" +$", "", printed, flags=re.M)
    *others, verdict = [
        part
        for part in printed.strip().split("\n\n")
        if not re.search(r"^(Results|Report):", part, re.M)
    ]
    shown = [part for part in others if part.startswith(tables)]
    if len(shown) < len(tables):
        sys.exit(f"These tables were not all printed: {tables}")
    points = (
        textwrap.fill(" ".join(point.split()), WIDTH, subsequent_indent="  " * (point[0] == "-"))
        for point in re.split(r"\n(?=- )", verdict)
    )
    return "\n\n".join([*shown, "\n".join(points)])


def paste(example: Example, printed: str) -> None:
    path = DOCS / example.page
    command = re.escape(example.commands.splitlines()[-1])
    block = re.compile(rf"^({command}\n```\n\n```text\n).*?^```", re.M | re.S)
    page = path.read_text(encoding="utf-8")
    page = block.sub(lambda found: f"{found[1]}{excerpt(printed, example.tables)}\n```", page)
    path.write_text(page, encoding="utf-8")


def draw(plot: Callable[[Any], Figure], folder: Path, path: Path) -> None:
    newest = max(folder.glob("*.h5"), key=lambda each: each.stat().st_mtime_ns)
    form = format_of(newest)
    opener = abm.Fit if form == FIT else abm.StudyResults if form == STUDY else abm.Results
    plot(opener(newest)).savefig(drawn := io.BytesIO(), format="png", dpi=120)
    few_colours = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    few_colours.save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(EXAMPLES))
    parser.add_argument("--redraw", action="store_true", help="use the last run's results")
    asked = parser.parse_args()
    if unknown := set(asked.names) - set(EXAMPLES):
        parser.error(f"there is no example named {', '.join(sorted(unknown))}")
    for name in asked.names or EXAMPLES:
        example, folder = EXAMPLES[name], RUNS / name
        if not (asked.redraw and folder.exists()):
            paste(example, run(example, folder))
        if example.plot:
            draw(example.plot, folder, DOCS / f"images/{name}.png")
        print(f"Made {name}.")


if __name__ == "__main__":
    main()
