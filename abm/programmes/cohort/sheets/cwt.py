"""`steelhead estimate cwt`."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from abm.errors import InputError
from abm.programmes.cohort.sheets import tag_groups
from abm.sheets import command as shared
from abm.sheets.report import Draft, writes_report

if TYPE_CHECKING:
    from abm.estimators.result import Estimate
    from abm.tables.cases import Source
    from abm.tables.recoveries import Recoveries

_METHODS = {
    "expansion": "each stratum's tagged fish",
    "total": "their sum by fishery",
    "simple": "simple exploitation rates",
    "full": "rates with incidental and natural mortality",
}


def _natural_mortality(given: list[str] | None, ages: Any) -> dict[int, float]:
    flag = "--natural-mortality"
    rates = tag_groups.named_rates(flag, given or [])
    if not all(map(str.isdecimal, rates)) or 1 in rates.values():
        raise InputError(f"{flag}: give an age and a rate below 1, like {flag} 3=0.3.")
    by_age = {int(age): rate for age, rate in rates.items()}
    for age in range(int(min([ages.min(), *by_age])), int(max([ages.max(), *by_age])) + 1):
        if age not in by_age:
            raise InputError(f"{flag}: age {age} has no rate. Give one, like {flag} {age}=0.3.")
    return by_age


def _summaries(
    found: "Recoveries", listed: Any, estimate: Callable[..., "Estimate"], *, rates: bool
) -> list[dict[str, Any]]:
    """Estimate for each group's `listed` strata: by fishery, then all together.

    Tags with no weight are at least one fish each. That bounds a total from below. It bounds a
    rate from above if they are all outside its fishery, and from below if they are all inside.
    """
    import numpy as np

    from abm.estimators.cwt import expand_weights
    from abm.tables.recoveries import members

    lines = []
    for group, rows in members(found.group).items():
        strata, fishery = tag_groups.expand(found, "tagged", rows), found.fishery[rows]
        names = dict.fromkeys(fishery[listed[rows]].tolist())
        sets = [(name, (fishery == name) & listed[rows]) for name in names]
        unknown = np.asarray(strata.status) == "no_sample"
        for name, chosen in [*sets, ("all", listed[rows])]:
            line = {found.by: group, "fishery": name}
            line |= tag_groups.cells(estimate(strata, chosen, rows))
            inside, outside = (unknown & chosen).any(), rates and (unknown & ~chosen).any()
            if found.in_hand is not None and found.in_hand[rows].any() and inside != outside:
                weights = found.counts["tagged"]["weights"][rows]
                fewest = expand_weights(np.where(unknown, found.in_hand[rows], weights))
                line["at_least" if inside else "at_most"] = estimate(fewest, chosen, rows).estimate
            lines.append(tag_groups.flagged(line, found, rows if rates else rows[chosen]))
    return lines


def _fished(found: "Recoveries") -> Any:
    """Return the strata that are catch, and warn of groups that seem to have no escapement."""
    from abm.tables.text import some

    if found.kind is None:
        raise InputError(
            f"{found.table.path}: a rate needs a column 'kind'. Write fishery or escapement in it."
        )
    fished = found.kind != "escapement"
    escaped = set(found.group[~fished].tolist())
    if lacking := [name for name in dict.fromkeys(found.group.tolist()) if name not in escaped]:
        shared.note(f"No escapement, so the rates are only shares of catch: {some(lacking)}.")
    return fished


@writes_report
@shared.reads_table
def cwt(
    source: "Source",
    method: Annotated[
        str, typer.Option(help="; ".join(f"{name}: {gives}" for name, gives in _METHODS.items()))
    ] = "expansion",
    releases: tag_groups.Releases = None,
    catch_sample: tag_groups.CatchSample = None,
    by: Annotated[
        str | None,
        typer.Option(
            help="The column of tag groups; for RMIS, in either file. [default: tag_code]"
        ),
    ] = None,
    variance: Annotated[
        Literal["delta", "printed"] | None, typer.Option(help="Of a simple rate. [default: delta]")
    ] = None,
    natural_mortality: Annotated[
        list[str] | None, typer.Option(metavar="AGE=RATE", help="For full. Repeat for each age.")
    ] = None,
    incidental: Annotated[
        list[str] | None,
        typer.Option(metavar="[FISHERY=]RATE", help="For full: unlanded deaths per fish landed."),
    ] = None,
    prespawn_mortality: Annotated[
        list[str] | None,
        typer.Option(metavar="[FISHERY=]RATE", help="For full: deaths after the last fishery."),
    ] = None,
    leave_out_unsampled: tag_groups.LeaveOut = False,
    escapement_codes: tag_groups.EscapementCodes = None,
    form: shared.Format = "table",
) -> Draft:
    """Tagged catch and exploitation rates, from coded-wire tags (Bernard and Clark 1996).

    FILE is RMIS recoveries, or has a row for each stratum: fishery, recovered, sampled, total, and
    perhaps tag_code, total_pse, voluntary and awareness. Rates need a column kind (fishery or
    escapement), and the full rate needs age. Rows that are not used are counted on standard error.
    """
    import numpy as np

    from abm.estimators import cwt as estimators
    from abm.programmes.cohort.sheets import page
    from abm.tables import recoveries, rmis

    shared.choose(method, _METHODS)
    refuse = partial(shared.refuse, method)
    if method != "full":
        refuse(natural_mortality=natural_mortality, incidental=incidental)
        refuse(prespawn_mortality=prespawn_mortality)
    if method != "simple":
        refuse(variance=variance)
    if method == "expansion":
        refuse(leave_out_unsampled=leave_out_unsampled)

    layouts = [*recoveries.CWT_LAYOUTS, *rmis.RECOVERY_LAYOUTS]
    layouts += [rmis.CATCH_SAMPLE_LAYOUT, rmis.RELEASE_LAYOUT]
    table, released, samples = tag_groups.read_tables(source, layouts, releases, catch_sample)
    codes = tag_groups.escapement_codes(escapement_codes)
    others = {"releases": releases, "catch_sample": catch_sample}
    if tag_groups.is_rmis(table):
        found = rmis.rmis_recoveries(
            table, released, samples=samples, by=by, escapement=codes, ages=method == "full"
        )
    elif all(map(table.has, rmis.CATCH_SAMPLE_LAYOUT)):
        if method not in ("expansion", "total"):
            fix = "Give the recoveries as FILE, and this as --catch-sample."
            raise InputError(f"{table.path}: a rate needs one group's tags. {fix}")
        shared.refuse("a catch/sample table", by=by, **others)
        found = rmis.catch_sample_strata(table, escapement=codes)
    elif all(map(table.has, rmis.RELEASE_LAYOUT)) and not table.has("fishery"):
        fix = "Give the recoveries as FILE, and these as --releases."
        raise InputError(f"{table.path}: these are RMIS releases. {fix}")
    else:
        shared.refuse("a plain table", escapement_codes=escapement_codes, **others)
        found = recoveries.plain_recoveries(table, by=by)
    tag_groups.note_strata(found, left_out=leave_out_unsampled)
    if method == "expansion":
        labels = {name: texts.tolist() for name, texts in found.labels.items()}
        shared.print_estimates(labels, tag_groups.expand(found, "tagged"), form)
        return lambda: page.of_strata(found)

    listed = np.full(len(found.group), True) if method == "total" else _fished(found)
    options: dict[str, Any] = {"leave_out_unsampled": leave_out_unsampled}
    by_stratum: dict[str, Any] = {}
    if method == "full":
        ages = recoveries.amounts(table, "age", whole=True) if found.age is None else found.age
        options["natural_mortality"] = _natural_mortality(natural_mortality, ages)
        rates = partial(tag_groups.stratum_rates, found, default=0)
        by_stratum = {
            "age": ages,
            "incidental": rates("incidental", incidental, applies=listed, most=np.inf),
            "prespawn_mortality": rates("prespawn_mortality", prespawn_mortality, applies=~listed),
        }
        if (by_stratum["prespawn_mortality"] == 1).any():
            raise InputError("prespawn_mortality: at 1 no fish would escape. Give a rate below 1.")

    def estimate(strata: "Estimate", chosen: Any, rows: Any) -> "Estimate":
        if method == "total":
            return estimators.sum_strata(strata, where=chosen, **options)
        if method == "simple":
            return estimators.simple_exploitation_rate(
                strata, fishery=chosen, variance=variance or "delta", **options
            )
        own = {name: values[rows] for name, values in by_stratum.items()}
        return estimators.full_exploitation_rate(strata, fishery=chosen, **own, **options)

    lines = _summaries(found, listed, estimate, rates=method != "total")
    tag_groups.print_rows(lines, form)
    return lambda: page.of_sums(method, found, lines)
