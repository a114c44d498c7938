"""Run the manual's examples, and put their pictures and their output in its pages.

    python docs/figures.py                        # all of them
    python docs/figures.py closed-sites           # one, by name
    python docs/figures.py tutorials              # those of a folder, or of a page
    python docs/figures.py closed-sites --redraw  # from its last run, without simulating again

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
from abm.pages.fit_figures import plot_posterior, plot_predictions
from abm.programmes.branches.findings import findings as branch_findings
from abm.programmes.recapture.figures import plot_weeks
from abm.results.hdf5 import FIT, STUDY, format_of

DOCS = Path(__file__).resolve().parent
RUNS = DOCS.parent / "results/manual"
WIDTH = 100
FIT_WEEKS = "steelhead fit river.toml --data weekly.csv --simulations 1000 --output fit.h5"


@dataclass(frozen=True)
class Example:
    """Commands that are run in an empty folder, with the files that their page says to save."""

    page: str
    commands: str  # one to a line
    plot: Callable[[Any], Figure] | str | None = None  # of the last results; or a script's picture
    tables: tuple[str, ...] = ()  # how the titles begin of those to show below the verdict


EXAMPLES = {
    "closed-sites": Example(
        "guides/closed-sites.md",
        "steelhead run closed-site --set survey.decline_ratio=1.4",
        report.plot_abundance,
    ),
    "tagging": Example(
        "guides/tagging.md", "steelhead run witset-canyon --replicates 200", plot_weeks
    ),
    "trends": Example("guides/trends.md", "steelhead run bridge-river", report.plot_drift),
    "test-net": Example(
        "guides/test-net.md", "steelhead run skeena-tyee", report.plot_catchability
    ),
    "fisheries": Example(
        "guides/fisheries.md", "steelhead compare fraser-thompson", report.plot_time_distance
    ),
    "cohorts": Example("guides/cohorts.md", "steelhead run coho", report.plot_unclipped_deaths),
    "cohorts-plan": Example(
        "guides/cohorts.md",
        "steelhead plan --target-pse 0.2 --exploitation-rate 0.1 --survival 0.02 --sample-rate 0.2",
    ),
    "telemetry": Example(
        "guides/telemetry.md", "steelhead run tyee-telemetry", report.plot_detection
    ),
    "branches": Example(
        "guides/branches.md",
        "steelhead run priest-rapids",
        lambda results: branch_findings(results).pictures[0].draw(),
    ),
    "stress": Example(
        "guides/stress.md", "steelhead stress closed-site --replicates 200", report.plot_stress
    ),
    "studies": Example("guides/studies.md", "steelhead study tags.toml", report.plot_frontier),
    "canyon": Example(
        "tutorials/canyon.md",
        "steelhead run wheel.toml --replicates 200 --output wheel.h5",
        report.plot_abundance,
    ),
    "canyon-stress": Example(
        "tutorials/canyon.md",
        "steelhead stress wheel.toml --estimator chapman_fallback --replicates 100"
        " --output stress.h5",
        tables=("Assumptions",),
    ),
    "canyon-design": Example(
        "tutorials/canyon.md", "steelhead study design.toml --output design.h5"
    ),
    "river": Example("tutorials/test-net.md", "steelhead run river.toml --output river.h5"),
    "river-alike": Example(
        "tutorials/test-net.md", "steelhead run river.toml --set fish.catchability.cv=0 --no-report"
    ),
    "fitting": Example(
        "guides/fitting.md",
        "steelhead fit closed-site --data caught.csv --set survey.method=marking"
        " --set survey.passes=8",
        plot_posterior,
        ("The fitted keys",),
    ),
    "fitting-weeks": Example(
        "tutorials/fitting.md", FIT_WEEKS, plot_predictions, ("The fitted keys",)
    ),
    "fitting-stress": Example(
        "tutorials/fitting.md",
        f"{FIT_WEEKS}\n"
        "steelhead stress river.toml --fitted fit.h5 --replicates 20 --output stress.h5",
    ),
    "fitting-design": Example(
        "tutorials/fitting.md",
        f"{FIT_WEEKS}\nsteelhead study design.toml --fitted fit.h5 --output design.h5",
    ),
    "research": Example("tutorials/research.md", "python sweep.py", "sweep.png"),
    "research-behaviour": Example("tutorials/research.md", "python wary.py"),
    "research-estimator": Example("tutorials/research.md", "python corrected.py"),
}


def run(example: Example, folder: Path) -> None:
    """Run an example's commands, and keep what the last one printed."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    page = (DOCS / example.page).read_text(encoding="utf-8")
    for name, text in re.findall(r"^```\w+ (\S+)\n(.*?)^```", page, re.M | re.S):
        (folder / name).write_text(text, encoding="utf-8")
    for command in example.commands.splitlines():
        program, *arguments = shlex.split(command)
        words = [sys.executable, *(["-m", "abm"] if program == "steelhead" else []), *arguments]
        ran = subprocess.run(words, cwd=folder, capture_output=True, encoding="utf-8")
        if ran.returncode:
            sys.exit(f"{command}\n{ran.stderr}")
    (folder / "output.txt").write_text(ran.stdout, encoding="utf-8")


def excerpt(printed: str, tables: tuple[str, ...]) -> str:
    """Return the verdict, which is the first paragraph, and the chosen tables."""
    verdict, *others = re.sub(r" +$", "", printed, flags=re.M).strip().split("\n\n")
    shown = [part for part in others if part.startswith(tables)]
    if len(shown) < len(tables):
        sys.exit(f"These tables were not all printed: {tables}")
    points = (
        textwrap.fill(" ".join(point.split()), WIDTH, subsequent_indent="  " * (point[0] == "-"))
        for point in re.split(r"\n(?=- )", verdict)
    )
    return "\n\n".join(["\n".join(points), *shown])


def paste(example: Example, printed: str) -> None:
    path = DOCS / example.page
    command = example.commands.splitlines()[-1]
    shown = excerpt(printed, example.tables) if command.startswith("steelhead") else printed
    block = re.compile(rf"^({re.escape(command)}\n```\n\n```text\n).*?^```", re.M | re.S)
    page = path.read_text(encoding="utf-8")
    page = block.sub(lambda found: f"{found[1]}{shown.rstrip()}\n```", page)
    path.write_text(page, encoding="utf-8")


def _newest_results(folder: Path) -> Any:
    path = max(folder.glob("*.h5"), key=lambda each: each.stat().st_mtime_ns)
    form = format_of(path)
    return (abm.Fit if form == FIT else abm.StudyResults if form == STUDY else abm.Results)(path)


def draw(plot: Callable[[Any], Figure] | str, folder: Path, path: Path) -> None:
    if isinstance(plot, str):
        drawn = io.BytesIO((folder / plot).read_bytes())
    else:
        plot(_newest_results(folder)).savefig(drawn := io.BytesIO(), format="png", dpi=120)
    few_colours = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    few_colours.save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(EXAMPLES))
    parser.add_argument("--redraw", action="store_true", help="use the last run's results")
    asked = parser.parse_args()
    chosen = [] if asked.names else list(EXAMPLES)
    for word in asked.names:
        named = [
            name
            for name, each in EXAMPLES.items()
            if word in (name, each.page, each.page.partition("/")[0])
        ]
        if not named:
            parser.error(f"no example, page or folder is named {word}")
        chosen += named
    for name in dict.fromkeys(chosen):
        example, folder = EXAMPLES[name], RUNS / name
        if not (asked.redraw and (folder / "output.txt").exists()):
            run(example, folder)
        paste(example, (folder / "output.txt").read_text(encoding="utf-8"))
        if example.plot:
            draw(example.plot, folder, DOCS / f"images/{name}.png")
        print(f"Made {name}.")


if __name__ == "__main__":
    main()
