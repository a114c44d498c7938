"""What a study of factors found: how each estimator, or else each output, did in each condition."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

from scipy.special import stdtrit

from abm.experiments.archive.layout import ESTIMATES
from abm.experiments.archive.summaries import StudyResults
from abm.measures.statistics import Measure
from abm.pages.parts import Findings, Picture, Table, with_se
from abm.pages.style import canvas, styled
from abm.pages.verdict import Detail

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_TABLES, _MOST_PLOTTED, _MOST_SHOWN = 200, 12, 40, 30
_COLUMNS = {
    "relative_bias": ("Bias", "+.1%"),
    "median_relative_bias": ("Median bias", "+.1%"),
    "rmse": ("RMSE", ""),
    "coverage": ("Coverage", ".1%"),
    "within": ("Within 25%", ".1%"),
    "failure_rate": ("Failed", ".1%"),
}
_FURTHER = {
    "empirical_se": ("Empirical SE", ""),
    "model_se": ("Model SE", ""),
    "interval_width": ("Interval width", ""),
    "median_relative_error": ("Median error", ".1%"),
    "power": ("Power", ".1%"),
}
_OF_OUTPUTS = {"mean": ("Mean", ""), "sd": ("SD", ""), "change": ("Change from the first", "")}
_PLOTTED = {"relative_bias": "Bias (%)", "within": "Within 25% (%)", "coverage": "Coverage (%)"}
_SHARES = {
    "coverage": "95% intervals that hold the truth",
    "within": "estimates that are within 25% of the truth",
}

Subjects = dict[str, "pd.DataFrame"]


def _subjects(results: StudyResults, table: "pd.DataFrame", column: str) -> Subjects:
    """Split a summary by what it measures, with the headline first."""
    if table.empty:
        return {}
    first = [results.headline.removeprefix(ESTIMATES), *results.study.outputs]
    first += ["outputs/fishing_mortality", "outputs/exposure", "totals/escapement"]
    groups = sorted(
        table.groupby([column, "question"], sort=False),
        key=lambda group: [*first, group[0][0]].index(group[0][0]),
    )
    found = {}
    for (name, question), rows in groups:
        path = name if "/" in name else ESTIMATES + name
        block = results.block(path, results.number_of(rows["condition"].iloc[0]), range(1))
        title = block.title.partition(";")[0] if block else name
        title += f" ({question})" if question else ""
        if rows["mean"].any() or column == "estimator":
            found[f"{title} [{name}]" if title in found else title] = rows
    return found


def _factor_columns(results: StudyResults, rows: "pd.DataFrame") -> list[str]:
    first = 2 + bool(results.study.costs)
    return list(rows.columns[first : first + len(results.study.factors)])


def _measure(row: Any, name: str) -> Measure:
    return Measure(row[name], row[f"{name}_mcse"])


def _table(
    title: str, rows: "pd.DataFrame", columns: dict[str, Any], *, main: bool = False
) -> Table:
    cells = [
        [row["condition"], *(with_se(_measure(row, n), form) for n, (_, form) in columns.items())]
        for row in rows.head(_MOST_ROWS).to_dict("records")
    ]
    note = "Monte Carlo SEs are in brackets."
    note += " `steelhead export` gives the rest of the rows." * (len(rows) > _MOST_ROWS)
    header = ["Condition", *(heading for heading, _ in columns.values())]
    return Table(title, header, cells, note, main and len(cells) <= _MOST_SHOWN)


def _by_factor(results: StudyResults, subjects: Subjects) -> bool:
    return len(next(iter(subjects.values()))) > _MOST_PLOTTED or bool(results.study.samples)


@styled
def _plot(results: StudyResults, subjects: Subjects, shown: dict[str, str]) -> "Figure":
    """Plot measures by condition, or against each factor if the conditions are many."""
    first, scale = next(iter(subjects.values())), 100 if "within" in shown else 1
    if _by_factor(results, subjects):
        names = _factor_columns(results, first)[:4] or ["world"]
        options = {"sharex": "col", "sharey": "row", "squeeze": False}
        figure, axes = canvas(len(shown), len(names), height=0.6 + 1.9 * len(shown), **options)
        for row, (measure, label) in zip(axes, shown.items(), strict=True):
            row[0].set_ylabel(label)
            for panel, name in zip(row, names, strict=True):
                panel.plot(first[name], scale * first[measure], ".")
        for panel, name in zip(axes[-1], names, strict=True):
            panel.set_xlabel(name)
        figure.suptitle(next(iter(subjects)), fontsize=10)
        return figure
    labels = [each.label for each in results.conditions]
    height = 1.4 + len(labels) * (0.2 + 0.04 * len(subjects))
    figure, axes = canvas(1, len(shown), height=height, sharey=True, squeeze=False)
    for panel, (measure, label) in zip(axes[0], shown.items(), strict=True):
        for index, (title, rows) in enumerate(subjects.items()):
            shift = 0.15 * (index - (len(subjects) - 1) / 2)
            places = [labels.index(each) + shift for each in rows["condition"]]
            values, errors = scale * rows[measure], 2 * scale * rows[f"{measure}_mcse"]
            named = title if panel is axes[0, 0] else None
            panel.errorbar(values, places, xerr=errors, fmt="o", markersize=4, label=named)
        if measure in ("relative_bias", "coverage"):
            panel.axvline(95 * (measure == "coverage"), color="black", linewidth=0.8)
        panel.set_xlabel(label)
    axes[0, 0].set_yticks(range(len(labels)), [f"{label:.70}" for label in labels])
    axes[0, 0].invert_yaxis()
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def _beyond_chance(score: float, *, tests: int, freedom: int) -> bool:
    """Return whether the largest of so many t scores would be rarer than 1 in 20 by chance."""
    return abs(score) > stdtrit(freedom, 1 - 0.025 / tests)


def _stated(row: Any, measure: str, form: str) -> str:
    found = _measure(row, measure)
    return (
        with_se(found, form).replace(" (", " (SE ")
        if found.se
        else with_se(found, form).partition(" (")[0]
    )


def _range(results: StudyResults, rows: "pd.DataFrame", measure: str, form: str = "") -> str:
    """Say how a measure differs between conditions, but only if it does so beyond chance."""
    if (known := rows[rows[measure].map(math.isfinite)]).empty:
        return "cannot be measured"
    low, high = (known.loc[pick] for pick in (known[measure].idxmin(), known[measure].idxmax()))
    least, most = (_stated(end, measure, form) for end in (low, high))
    some = len(known) < len(results.conditions)
    if low[measure] == high[measure]:
        where = " wherever it can be measured" if some else " in every condition"
        return f"is {least}{where * bool(results.conditions[1:])}"
    gap = results.difference(
        low.get("estimator") or low["output"],
        high["condition"],
        low["condition"],
        measure=measure,
        question=low["question"],
    )
    grain = 1 / results.replicates if measure in _SHARES else 1e-300  # a few can agree by luck
    pairs, score = math.comb(len(known), 2), gap.value / max(gap.se, grain)
    if not _beyond_chance(score, tests=pairs, freedom=results.replicates - 1):
        return f"is between {least} and {most}, but that gap could be chance"
    return f"runs from {least} with {low['condition']}, to {most} with {high['condition']}"


def _strongest(results: StudyResults, title: str, rows: "pd.DataFrame", measure: str) -> list[str]:
    """Rank a sample's numeric factors by their rank correlation with a measure."""
    numeric = rows[_factor_columns(results, rows)].select_dtypes("number")
    links = numeric.assign(_=rows[measure]).corr("spearman")["_"].drop("_").dropna()
    freedom, words = int(rows[measure].count()) - 2, measure.replace("_", " ")
    if not (results.study.samples and len(links) and freedom > 0):
        return []
    if not _range(results, rows, measure).startswith("runs"):
        return []  # conditions share their luck, so noise alone can follow a factor closely
    clear, unclear = [], []
    for name, link in links.sort_values(key=lambda x: -x.abs()).items():
        score = link * math.sqrt(freedom / max(1 - link**2, 1e-12))
        if _beyond_chance(score, tests=len(links), freedom=freedom):
            way = "rises" if link > 0 else "falls"
            clear.append(f"{way} with '{name}' (rank correlation {link:+.2f})")
        else:
            unclear.append(f"'{name}'")
    found = [f"{title}: the {words} {', and '.join(clear)}."] if clear else []
    if unclear:
        found.append(f"{title}: this sample shows no clear trend with {' or '.join(unclear)}.")
    return found


def _of_estimator(results: StudyResults, title: str, rows: "pd.DataFrame") -> str:
    bias, failed = _range(results, rows, "relative_bias", "+.1%"), rows["failure_rate"].max()
    left_out = f"; that leaves out the cases with no estimate, which are up to {failed:.0%}"
    return f"{title}: its bias {bias}{left_out * bool(failed >= 0.01)}."


def findings(results: StudyResults) -> Findings:
    estimators = _subjects(results, results.summary(), "estimator")
    outputs = _subjects(results, results.outputs(), "output")
    verdicts: list[str] = []
    tables = []
    for index, (title, rows) in enumerate(list(estimators.items())[:_MOST_TABLES]):
        tables.append(_table(title, rows, _COLUMNS, main=not index))
        verdicts += [_of_estimator(results, title, rows)] if index < 4 else []
        if not index:
            tables.append(_table(f"{title}: spread and power", rows, _FURTHER))
            verdicts += _strongest(results, title, rows, "relative_bias")
            verdicts += [
                f"The share of its {words} {_range(results, rows, measure, '.1%')}."
                for measure, words in _SHARES.items()
            ]
    for index, (title, rows) in enumerate(
        list(outputs.items())[: 3 if estimators else _MOST_TABLES]
    ):
        tables.append(_table(title, rows, _OF_OUTPUTS, main=not (estimators or index)))
        if not estimators and index < 3:
            verdicts.append(f"{title}: the mean {_range(results, rows, 'mean')}.")
            verdicts += [] if index else _strongest(results, title, rows, "mean")
    rest = "`steelhead export` gives every measure of every estimator and output."
    verdicts.append(Detail(rest))
    plotted = dict(list((estimators or outputs).items())[: 4 if estimators else 1])
    draw = partial(_plot, results, plotted, _PLOTTED if estimators else {"mean": "Mean"})
    what = (
        "Bias, the share of estimates within 25% of the truth, and coverage"
        if estimators
        else "The mean"
    )
    caption = f"{what}, in each condition, with two Monte Carlo SEs either side."
    if plotted and _by_factor(results, plotted):
        caption = f"{what}, against the factors, up to four. Each dot is a condition."
    pictures = [Picture(draw, caption)] if plotted else []
    return Findings(verdicts, pictures, tables, heading="Condition by condition")
