"""The manual's commands and code run as written, and its generated pages are current."""

import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUN_AS_WRITTEN = [
    "README.md",
    "docs/reference/results.md",
    "docs/reference/python.md",
    *(f"docs/tutorials/{page.name}" for page in PAGES if page.parent.name == "tutorials"),
]
# Installing is checked by .ci/run, and the app by its own test.
CHECKED_ELSEWHERE = ("make ", "py ", "python3 ", ".venv", "steelhead app")


@pytest.mark.parametrize("page", RUN_AS_WRITTEN)
def test_a_pages_commands_and_code_run_as_written(steelhead, page):
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.M | re.S)
    assert blocks
    for language, name, code in blocks:
        if name:
            Path(name).write_text(code)
        elif language == "python":
            exec(code, {"__name__": "manual"})
        elif language == "r" and shutil.which("Rscript"):
            ran = subprocess.run(["Rscript", "-"], input=code, capture_output=True, text=True)
            assert "seine" in ran.stdout or "no package called" in ran.stderr, ran.stderr
        elif language == "sh":
            for line in code.splitlines():
                if not line.startswith(CHECKED_ELSEWHERE):
                    program, *arguments = shlex.split(line, comments=True)
                    assert (program, steelhead(*arguments).returncode) == ("steelhead", 0), line


def test_the_reference_pages_are_current():
    for name, page in runpy.run_path(str(ROOT / "docs/reference.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == page(), "run docs/reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_every_page(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
    assert page == PAGES[0] or page.relative_to(ROOT).as_posix() in PAGES[0].read_text("utf-8")
