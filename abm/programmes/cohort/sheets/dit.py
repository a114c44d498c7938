"""`steelhead estimate dit`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from abm.errors import InputError
from abm.programmes.cohort.sheets import tag_groups
from abm.sheets import command as shared
from abm.sheets.report import Draft, listing, writes_report

if TYPE_CHECKING:
    from abm.estimators.cwt import DoubleIndex
    from abm.estimators.result import Estimate
    from abm.tables.cases import Source
    from abm.tables.reader import Table
    from abm.tables.recoveries import Recoveries

_Lines = Iterator[tuple[str, "Estimate"]]


@dataclass(frozen=True)
class _Case:
    """One pair, with masks over its strata."""

    pair: "DoubleIndex"
    fishery: Any
    selective: Any
    escapement: Any
    nonselective: Any  # those that give a ratio
    terminal: Any
    release_mortality: Any

    def each(self, listed: Any) -> list[tuple[str, Any]]:
        names = dict.fromkeys(self.fishery[listed].tolist())
        return [*((name, listed & (self.fishery == name)) for name in names), ("all", listed)]


def _paired(source: str, case: _Case) -> _Lines:
    from abm.estimators import cwt

    ratio_from = None if source == "release" else getattr(case, source)
    for name, chosen in case.each(case.selective):
        options = {"selective": chosen, "release_mortality": case.release_mortality}
        found = cwt.paired_ratio(case.pair, ratio_from=ratio_from, **options)
        bias = cwt.bias_bound(case.pair, escapement=case.escapement, **options)
        if source != "nonselective" and bias.ok:
            # A ratio that fell on the way says nothing of the direction of the bias.
            known = "low" if source == "release" else "high"
            direction: Any = known if bias.estimate >= 0 else "unknown"
            limits = cwt.mse_interval(found, bias=bias, direction=direction)
            more = {
                "bias_bound": bias.estimate,
                "mse_lower": limits.lower,
                "mse_upper": limits.upper,
            }
            found = replace(found, details={**found.details, **more})
        yield name, found


def _equal_survival(case: _Case) -> _Lines:
    from abm.estimators import cwt

    yield "all", cwt.equal_marine_survival(case.pair)


def _equal_rate(case: _Case) -> _Lines:
    from abm.estimators import cwt

    yield "all", cwt.equal_exploitation_rate(case.pair, nonselective=case.nonselective)


def _terminal(case: _Case) -> _Lines:
    from abm.estimators import cwt

    caught = case.terminal & case.selective
    found = cwt.terminal_method(
        case.pair,
        selective=caught,
        escapement=(case.escapement | case.terminal) & ~caught,
        release_mortality=case.release_mortality,
    )
    yield "terminal", found


def _rates(with_dit: bool, case: _Case) -> _Lines:
    from abm.estimators import cwt

    options = {"selective": case.selective, "release_mortality": case.release_mortality}
    for name, chosen in case.each(~case.escapement):
        if with_dit:
            found = cwt.unmarked_rate_with_dit(case.pair, fishery=chosen, **options)
        else:
            found = cwt.unmarked_rate_without_dit(
                case.pair.marked,
                fishery=chosen,
                leave_out_unsampled=case.pair.leave_out_unsampled,
                **options,
            )
        yield name, found


def _return_rates(case: _Case) -> _Lines:
    from abm.estimators import cwt

    yield "escapement", cwt.compare_return_rates(case.pair, escapement=case.escapement)


# Each method, and the options that it uses.
_METHODS: dict[str, tuple[Callable[[_Case], _Lines], tuple[str, ...]]] = {
    "paired-release": (partial(_paired, "release"), ("release_mortality", "include_chance")),
    "paired-escapement": (partial(_paired, "escapement"), ("release_mortality", "include_chance")),
    "paired-nonselective": (
        partial(_paired, "nonselective"),
        ("release_mortality", "include_chance", "nonselective"),
    ),
    "equal-marine-survival": (_equal_survival, ("include_chance",)),
    "equal-exploitation-rate": (_equal_rate, ("include_chance", "nonselective")),
    "terminal": (_terminal, ("release_mortality", "include_chance", "terminal")),
    "rate-with-dit": (partial(_rates, True), ("release_mortality", "include_chance")),
    "rate-without-dit": (partial(_rates, False), ("release_mortality",)),
    "return-rates": (_return_rates, ()),
}
_WITHOUT_ESCAPEMENT = ("paired-release", "paired-nonselective")


def _set_releases(found: "Recoveries", marked: int | None, unmarked: int | None) -> None:
    if found.released:
        counts = {"marked_released": marked, "unmarked_released": unmarked}
        shared.refuse("a table that gives the releases", **counts)
    elif marked is None or unmarked is None or len(set(found.group.tolist())) > 1:
        raise InputError(
            f"{found.table.path}: the numbers released are needed. Add columns marked_released and "
            "unmarked_released or, for one pair, give --marked-released and --unmarked-released."
        )
    else:
        found.released = {str(found.group[0]): (marked, unmarked)}


def _list_pairs(releases: "Table", form: str) -> None:
    from abm.tables.rmis import double_index_pairs

    notes = ["These are releases. For estimates, give recoveries as FILE and these as --releases."]
    released = double_index_pairs(releases, notes).released
    for text in notes:
        shared.note(text)
    lines = [
        {"pair": pair, "marked_released": m, "unmarked_released": u, "ratio": u / m}
        for pair, (m, u) in released.items()
    ]
    tag_groups.print_rows(lines, form)


@writes_report
@shared.reads_table
def dit(
    source: "Source",
    method: Annotated[str, typer.Option(help=", ".join(_METHODS))] = "paired-release",
    releases: tag_groups.Releases = None,
    catch_sample: tag_groups.CatchSample = None,
    by: Annotated[str | None, typer.Option(help="The column of pairs. [default: pair]")] = None,
    marked_released: Annotated[int | None, typer.Option(min=0, help="Clipped and tagged.")] = None,
    unmarked_released: Annotated[int | None, typer.Option(min=0, help="Tagged only.")] = None,
    release_mortality: Annotated[
        list[str] | None,
        typer.Option(metavar="[FISHERY=]RATE", help="The share of released fish that die."),
    ] = None,
    nonselective: Annotated[
        list[str] | None, typer.Option(help="A non-selective fishery that gives the ratio.")
    ] = None,
    terminal: Annotated[
        list[str] | None,
        typer.Option(help="The last selective fishery; repeat for any fishery after it."),
    ] = None,
    include_chance: Annotated[
        bool, typer.Option("--include-chance", help="Add the chance in fates to the sampling SE.")
    ] = False,
    mixed: Annotated[
        Literal["selective", "nonselective"] | None,
        typer.Option(help="How to take fisheries that RMIS flags as mixed (M)."),
    ] = None,
    leave_out_unsampled: tag_groups.LeaveOut = False,
    escapement_codes: tag_groups.EscapementCodes = None,
    form: shared.Format = "table",
) -> Draft:
    """Unmarked deaths and rates, from double-index tags (Hoffmann and Alexandersdottir 2004).

    FILE is RMIS recoveries, or has a row for each stratum: fishery, kind (selective, nonselective
    or escapement), marked and unmarked. These two are tags found, with sampled and total; or fish
    estimated, with marked_se and unmarked_se. Rows that are not used are counted on standard error.
    Given RMIS releases alone, it lists their pairs.
    """
    import numpy as np

    from abm.estimators.cwt import DoubleIndex
    from abm.programmes.cohort.sheets import page
    from abm.tables import recoveries, rmis

    function, uses = shared.choose(method, _METHODS)
    named = {"nonselective": nonselective, "terminal": terminal}
    given = {**named, "release_mortality": release_mortality, "include_chance": include_chance}
    shared.refuse(method, **{name: x for name, x in given.items() if name not in uses})
    for name, fisheries in named.items():
        if name in uses and not fisheries:
            raise InputError(f"{method} needs a fishery. Name it with --{name}.")

    layouts = [*recoveries.DIT_LAYOUTS, *rmis.RECOVERY_LAYOUTS, rmis.RELEASE_LAYOUT]
    table, paired, samples = tag_groups.read_tables(source, layouts, releases, catch_sample)
    if all(map(table.has, rmis.RELEASE_LAYOUT)) and not table.has("fishery"):
        shared.refuse("a FILE of releases", releases=releases, catch_sample=catch_sample)
        _list_pairs(table, form)
        return listing("Double-index pairs", "These are releases. Estimates need recoveries too.")
    if not tag_groups.is_rmis(table):
        options = {"releases": releases, "escapement_codes": escapement_codes, "mixed": mixed}
        shared.refuse("a plain table", catch_sample=catch_sample, **options)
        found = recoveries.plain_pairs(table, by=by)
    elif paired is None:
        raise InputError(f"{source.path}: only the RMIS releases name the pairs. Give --releases.")
    else:
        shared.refuse("RMIS files", by=by)
        codes = tag_groups.escapement_codes(escapement_codes)
        found = rmis.rmis_pairs(table, paired, samples=samples, escapement=codes, mixed=mixed)
    _set_releases(found, marked_released, unmarked_released)
    tag_groups.note_strata(found, left_out=leave_out_unsampled)

    kind = np.asarray(found.kind)
    selective, escaped, unselective = (
        kind == x for x in ("selective", "escapement", "nonselective")
    )
    for flag, names, among, what in (
        ("--nonselective", nonselective, unselective, "non-selective fishery"),
        ("--terminal", terminal, ~escaped, "fishery"),
    ):
        tag_groups.check_fisheries(flag, names or [], found.fishery[among].tolist(), what)
    last = np.isin(found.fishery, terminal or [])
    if terminal and not (last & selective).any():
        raise InputError("--terminal: none of these is selective. Name the last selective fishery.")
    lethal = np.zeros(len(kind))
    if "release_mortality" in uses:
        lethal = tag_groups.stratum_rates(
            found, "release_mortality", release_mortality, applies=selective
        )
    gives_ratio = unselective & np.isin(found.fishery, nonselective or [])

    lines = []
    for group, rows in recoveries.members(found.group).items():
        if not escaped[rows].any():
            shared.note(f"Pair '{group}' has no escapement. Only paired ratios hold without it.")
        pair = DoubleIndex(
            marked=tag_groups.expand(found, "marked", rows),
            unmarked=tag_groups.expand(found, "unmarked", rows),
            marked_released=found.released[group][0],
            unmarked_released=found.released[group][1],
            leave_out_unsampled=leave_out_unsampled,
            include_chance=include_chance,
        )
        masks = (found.fishery, selective, escaped, gives_ratio, last, lethal)
        for name, result in function(_Case(pair, *(values[rows] for values in masks))):
            line = {by or "pair": group, "fishery": name} | tag_groups.cells(result)
            flagged = tag_groups.flagged(line, found, rows)
            if method in _WITHOUT_ESCAPEMENT and flagged is not line:  # only its bound is spoilt
                flagged = {key: x for key, x in line.items() if not key.startswith(("bias", "mse"))}
            lines.append(flagged)
    if "include_chance" in uses and not include_chance:
        shared.note("The SEs are those of sampling alone. See --include-chance.")
    tag_groups.print_rows(lines, form)
    return lambda: page.of_pairs(method, found, lines)
