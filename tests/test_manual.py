"""The manual's commands and code run as written, and its generated pages are current."""

import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
RUN_AS_WRITTEN = [
    "README.md",
    "docs/reference/results.md",
    "docs/reference/python.md",
    *(f"docs/tutorials/{page.name}" for page in PAGES if page.parent.name == "tutorials"),
]
# Installing is checked by .ci/run, and the app by its own test.
CHECKED_ELSEWHERE = ("make ", "py ", "python3 ", ".venv", "steelhead app")
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.M | re.S)


def read(page):
    return page.read_text(encoding="utf-8")


def label(page):
    return page.relative_to(ROOT).as_posix()


def links(page):
    """Yield the file and the anchor of each link."""
    for target in re.findall(r"\]\(([^)]+)\)", BLOCK.sub("", read(page))):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", read(page)), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", RUN_AS_WRITTEN)
def test_a_pages_commands_and_code_run_as_written(steelhead, page, monkeypatch, capsys):
    monkeypatch.syspath_prepend(Path.cwd())
    blocks, printed = BLOCK.findall(read(ROOT / page)), None
    assert blocks
    for language, name, code in blocks:
        if name:
            Path(name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {"__name__": "manual"})
        elif language == "r" and shutil.which("Rscript"):
            ran = subprocess.run(["Rscript", "-"], input=code, capture_output=True, text=True)
            assert "seine" in ran.stdout or "no package called" in ran.stderr, ran.stderr
        elif language == "sh":
            for line in code.splitlines():
                if line.startswith(CHECKED_ELSEWHERE):
                    continue
                program, *arguments = shlex.split(line, comments=True)
                if program == "python":
                    runpy.run_path(*arguments, run_name="__main__")
                    printed = capsys.readouterr().out
                else:
                    ran = steelhead(*arguments)
                    assert (program, ran.returncode) == ("steelhead", 0), line
                    printed = ran.stdout
        elif language == "text" and printed:
            for paragraph in code.split("\n\n"):
                shown = " ".join(paragraph.split())
                assert shown, f"run docs/figures.py {page[5:]}"
                assert shown in " ".join(printed.split()), f"run docs/figures.py {page[5:]}"


def test_the_reference_pages_are_current():
    for name, page in runpy.run_path(str(DOCS / "reference.py"))["PAGES"].items():
        assert read(DOCS / name) == page(), "run docs/reference.py"


def test_each_example_is_on_its_page():
    for name, example in runpy.run_path(str(DOCS / "figures.py"))["EXAMPLES"].items():
        page = DOCS / example.page
        assert example.commands.splitlines()[-1] in read(page), name
        assert not example.plot or (DOCS / f"images/{name}.png", "") in links(page), name


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists(), path
        assert not anchor or anchor in anchors(path), f"{path}#{anchor}"


def test_every_page_is_listed_and_every_picture_is_shown():
    contents = [PAGES[0], DOCS / "reference/README.md"]
    assert set(PAGES[1:]) <= {path for page in contents for path, _ in links(page)}
    assert set((DOCS / "images").iterdir()) <= {path for page in PAGES for path, _ in links(page)}


def test_every_paper_that_is_cited_is_among_the_sources():
    cited = re.compile(r"([A-Z][a-zA-Z]+|others)(?:'s)? \(?((?:19|20)\d\d)[);]")
    sources = set(cited.findall(read(DOCS / "glossary.md")))
    assert ("Labelle", "2009") in sources
    for page in PAGES:
        assert set(cited.findall(" ".join(read(page).split()))) <= sources, label(page)
