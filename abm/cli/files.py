"""Commands that make one file from another: `init` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from abm.cli import options
from abm.errors import InputError, suggest


def init(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the names.")] = None,
    output: Annotated[Path | None, typer.Option(help="The copy. [default: NAME.toml]")] = None,
) -> None:
    """Copy a shipped scenario or study here, to edit."""
    from abm.experiments.study.loading import shipped_studies
    from abm.results.whole import replacing
    from abm.scenario import load, shipped
    from abm.verbs.study import load_study

    studies = shipped_studies()
    known = shipped() | studies
    if name is None:
        for each, source in known.items():
            about = load_study(source) if each in studies else load(source)
            typer.echo(f"{each:<22}{'Study: ' * (each in studies)}{about.description}")
        return
    if name not in known:
        raise InputError(f"nothing shipped is named '{name}'. {suggest(name, known)}")
    path = output or Path(f"{name}.toml")
    if path.exists():
        raise InputError(f"{path}: it exists already. Choose another name with --output.")
    with replacing(path) as scratch:
        scratch.write_bytes(known[name].read_bytes())
    typer.echo(
        f"Wrote {path}. Edit it, then: steelhead {'study' if name in studies else 'run'} {path}"
    )


def report(
    file: options.ResultsFile,
    output: Annotated[Path | None, typer.Option(help="The page. [default: FILE.html]")] = None,
) -> None:
    """Write the HTML report of a results file."""
    from abm.experiments.archive.summaries import StudyResults
    from abm.pages.page import refuse_to_replace_other_page
    from abm.report import write_report, write_study_report
    from abm.results import Results
    from abm.results.hdf5 import FIT, STUDY, format_of

    page = output or file.with_suffix(".html")
    if page.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"--output {page}: a report is a web page. End its name in .html.")
    refuse_to_replace_other_page(page)
    if (form := format_of(file)) == FIT:
        from abm.experiments.fitting.file import Fit
        from abm.pages.fit import write_fit_report

        write_fit_report(Fit(file), page)
    elif form == STUDY:
        write_study_report(StudyResults(file), page)
    else:
        write_report(Results(file), page)
    typer.echo(f"Report: {page}")
