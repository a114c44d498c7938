"""`steelhead estimate labelle`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from abm.sheets import command as shared
from abm.sheets.report import Draft, writes_report

if TYPE_CHECKING:
    from abm.tables.cases import Source

_NEEDS = {
    "labelle": ("tagged", "acoustic_tagged", "acoustic_passed", "recovered"),
    "full": ("tagged", "acoustic_tagged", "acoustic_passed", "recovered"),
    "crude": ("tagged", "recovered"),
    "acoustic": ("acoustic_passed", "acoustic_recovered"),
    "tag-loss": ("tagged", "acoustic_tagged", "acoustic_passed"),
    "shedding": ("one_tag", "two_tags"),
}
_BY_GROUP = ("tagged", "acoustic_tagged", "acoustic_passed")


@writes_report
@shared.reads_table
def labelle(
    source: "Source",
    method: Annotated[str, typer.Option(help=", ".join(_NEEDS))] = "labelle",
    by: Annotated[
        str | None, typer.Option(help="Estimate for each value of this column, such as year.")
    ] = None,
    form: shared.Format = "table",
) -> Draft:
    """A test net's catchability, from floy and acoustic tags (Labelle 2009).

    FILE has a row for each fleet and year, and the rows are pooled. Its columns are tagged,
    acoustic_tagged, acoustic_passed and recovered; acoustic_recovered for the acoustic method;
    and one_tag and two_tags for shedding, for which the full method then corrects.
    """
    import numpy as np

    from abm import estimators
    from abm.estimators.result import not_counts
    from abm.programmes.tyee.sheets.page import page
    from abm.sheets.sums import padded
    from abm.tables.accounting import account
    from abm.tables.names import PLACE, TIME

    needs = shared.choose(method, _NEEDS)
    table = source.table([*needs, *([by] if by else [])])
    sheds = method == "full" and (table.has("one_tag") or table.has("two_tags"))
    labels = list(table.texts(by).values()) if by else ["all"] * len(table.rows)
    cases: dict[str, list[int]] = {}
    for at, label in enumerate(labels):
        cases.setdefault(label, []).append(at)
    absent = np.isnan(padded(list(cases.values())))

    def counts(name: str) -> np.ndarray:
        values = np.array(list(table.filled(name).values()))
        values[not_counts(values)] = np.nan
        groups = np.where(absent, 0, padded([values[rows] for rows in cases.values()]))
        return groups if name in _BY_GROUP else groups.sum(axis=1)

    arguments: dict[str, object] = {name: counts(name) for name in needs}
    if sheds:
        tags = {name: counts(name) for name in _NEEDS["shedding"]}
        arguments["shedding"] = estimators.floy_shedding(**tags)
    functions: dict[str, Callable[..., estimators.Estimate]] = {
        "labelle": estimators.labelle,
        "full": estimators.labelle_full,
        "crude": estimators.crude_catchability,
        "acoustic": estimators.acoustic_catchability,
        "tag-loss": estimators.tag_loss,
        "shedding": estimators.floy_shedding,
    }
    others = [name.replace("_", "") for columns in _NEEDS.values() for name in columns]
    account(table, source.columns, known=[*others, "fleet|gear|fishery", PLACE, TIME])
    found, named = functions[method](**arguments), {by or "case": list(cases)}
    shared.print_estimates(named, found, form)
    return lambda: page(method, table, needs, cases, found)
