"""What a study of factors found: how each estimator, or else each output, did in each condition."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

from abm.experiments.archive.layout import ESTIMATES
from abm.experiments.archive.summaries import StudyResults
from abm.measures.statistics import Measure
from abm.pages.parts import Findings, Picture, Table, number, with_se
from abm.pages.style import canvas, styled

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


def _table(title: str, rows: "pd.DataFrame", columns: dict[str, Any], *, brief: bool) -> Table:
    cells = [
        [row["condition"], *(with_se(_measure(row, n), form) for n, (_, form) in columns.items())]
        for row in rows.head(_MOST_ROWS).to_dict("records")
    ]
    note = "Monte Carlo SEs are in brackets." * brief
    note += " `steelhead export` gives the rest of the rows." * (len(rows) > _MOST_ROWS)
    header = ["Condition", *(heading for heading, _ in columns.values())]
    return Table(title, header, cells, note, brief and len(cells) <= _MOST_SHOWN)


@styled
def _plot(results: StudyResults, subjects: Subjects, shown: dict[str, str]) -> "Figure":
    """Plot measures by condition, or against each factor if the conditions are many."""
    first, scale = next(iter(subjects.values())), 100 if "within" in shown else 1
    if len(first) > _MOST_PLOTTED or results.study.samples:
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


def _range(rows: "pd.DataFrame", measure: str, words: str, form: str = "") -> str:
    if (known := rows[rows[measure].map(math.isfinite)]).empty:
        return f"{words} cannot be measured"
    ends = [known.loc[pick] for pick in (known[measure].idxmin(), known[measure].idxmax())]
    low, high = (format(end[measure], form) if form else number(end[measure]) for end in ends)
    if low == high:
        return f"{words} is {low}"
    return f"{words} runs from {low} ({ends[0]['condition']}) to {high} ({ends[1]['condition']})"


def _strongest(results: StudyResults, title: str, rows: "pd.DataFrame", measure: str) -> list[str]:
    """Rank a sample's numeric factors by their rank correlation with a measure."""
    numeric = rows[_factor_columns(results, rows)].select_dtypes("number")
    links = numeric.assign(_=rows[measure]).corr("spearman")["_"].drop("_").dropna()
    ranked = [
        f"{name} ({link:+.2f})" for name, link in links.sort_values(key=lambda x: -x.abs()).items()
    ]
    words = f"Rank correlations with the {measure.replace('_', ' ')} of '{title}'"
    return [f"{words}: {'; '.join(ranked)}."] if ranked and results.study.samples else []


def findings(results: StudyResults) -> Findings:
    estimators = _subjects(results, results.summary(), "estimator")
    outputs = _subjects(results, results.outputs(), "output")
    verdicts, tables = [], []
    for index, (title, rows) in enumerate(list(estimators.items())[:_MOST_TABLES]):
        tables.append(_table(title, rows, _COLUMNS, brief=index < 2))
        if index < 4:
            verdicts.append(f"{title}: {_range(rows, 'relative_bias', 'bias', '+.0%')}.")
        if not index:
            tables.append(_table(f"{title}: spread and power", rows, _FURTHER, brief=False))
            verdicts.append(f"{_range(rows, 'coverage', 'Its coverage', '.0%')}.")
            verdicts.append(
                f"{_range(rows, 'within', 'The share within 25% of the truth', '.0%')}."
            )
    for index, (title, rows) in enumerate(
        list(outputs.items())[: 3 if estimators else _MOST_TABLES]
    ):
        brief = not estimators and index < 3
        tables.append(_table(title, rows, _OF_OUTPUTS, brief=brief))
        verdicts += [f"{title}: {_range(rows, 'mean', 'the mean')}."] * brief
    for title, rows in list((estimators or outputs).items())[:1]:
        verdicts += _strongest(results, title, rows, "relative_bias" if estimators else "mean")
    verdicts.append("`steelhead export` gives every measure of every estimator and output.")
    plotted = dict(list((estimators or outputs).items())[: 4 if estimators else 1])
    draw = partial(_plot, results, plotted, _PLOTTED if estimators else {"mean": "Mean"})
    caption = "Each dot is a condition. Bars, where shown, are ± 2 Monte Carlo SEs."
    return Findings(verdicts, [Picture(draw, caption)] if plotted else [], tables)
