"""The command's options, and what it prints."""

from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abm.errors import InputError
from abm.sheets import command as shared
from abm.sheets.report import Draft, writes_report

if TYPE_CHECKING:
    from abm.tables.cases import Source


@writes_report
@shared.reads_table
def branches(
    source: "Source",
    network: Annotated[
        Path, typer.Option(metavar="LINKS", help="A row for each link: parent, child.")
    ],
    run_size: Annotated[
        float | None, typer.Option(help="The fish that passed the tagging site, to estimate fish.")
    ] = None,
    tagged: Annotated[
        int | None, typer.Option(min=1, help="The fish tagged, if FILE lacks those never heard.")
    ] = None,
    outlet: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE",
            help="A node that hears kelts on their way to the sea, or none. Repeatable. "
            "[default: from parent_rkm and child_rkm, if LINKS has them]",
        ),
    ] = None,
    since: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Leave out detections before this day."),
    ] = None,
    until: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Leave out detections after this day."),
    ] = None,
    pool_rows: Annotated[
        bool, typer.Option("--pool-rows", help="For rows of antennas that miss the same fish.")
    ] = False,
    skip_unknown: Annotated[
        bool, typer.Option("--skip-unknown", help="Leave out nodes that LINKS does not have.")
    ] = False,
    date_order: shared.DateOrder = None,
    form: shared.Format = "table",
) -> Draft:
    """The share of a run that reaches each branch of a river, from PIT or acoustic tags.

    FILE has a row for each detection (fish, node, and a time if any), or is a PTAGIS tag history.
    The node with no parent is the tagging site. A fish belongs to the last branch that it entered,
    and the estimates allow for the fish that arrays miss. Every row is accounted for on standard
    error.
    """
    from abm.estimators.branches import branch_shares
    from abm.programmes.branches.sheets import following, page
    from abm.tables.cases import Source

    shared.refuse("detections", decimal=source.decimal, totals=source.totals)
    river = following.read_network(Source(network, encoding=source.encoding), outlet)
    paths = following.read_paths(
        replace(source, date_order=date_order), river, tagged, (since, until), skip_unknown
    )
    if run_size is not None and not paths.tagged <= run_size < float("inf"):
        raise InputError(
            f"--run-size: {paths.tagged:,} fish were tagged, so the run cannot be {run_size:g}. "
            "Give the fish that passed the tagging site, tagged ones included."
        )
    paths = paths.with_rows_pooled() if pool_rows else paths
    found = branch_shares(paths, run_size=run_size)
    for caution in page.cautions(paths, found):
        shared.note(caution)
    shared.print_estimates({"node": river.nodes}, found, form)
    return partial(page.page, paths, found, run_size)
