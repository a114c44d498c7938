"""Measure what a study found, and summarise it as tidy frames, a condition at a time."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.errors import InputError, suggest
from abm.estimators.result import floats
from abm.experiments.archive.layout import ESTIMATES
from abm.experiments.archive.reader import StudyArchive
from abm.measures.cases import Cases, Ratio, measures, paired_difference, ratios
from abm.measures.statistics import Measure, ratio_of, sd_of
from abm.results.folders import write_tables

if TYPE_CHECKING:
    import pandas as pd


def _questions(results: StudyArchive, *, estimators: bool) -> Iterator[tuple[str, int, str, Cases]]:
    results.require_finished()
    with results.opened():
        for path in (p for p in results.paths() if p.startswith(ESTIMATES) == estimators):
            for number in range(len(results.conditions)):
                block = results.block(path, number)
                for question in block.answerable if block else ():
                    if block:
                        yield path.removeprefix(ESTIMATES), number, question, block.cases(question)


def _columns(found: Mapping[str, Measure]) -> dict[str, float]:
    return {
        column: value
        for name, measure in found.items()
        for column, value in zip((name, f"{name}_mcse"), measure, strict=True)
    }


def _paired(one: Cases, other: Cases, **settings: float) -> list[dict[str, Ratio]]:
    """Return the measures of two conditions over the replicates that both have."""
    pair = [floats(*cases) for cases in (one, other)]
    shared = min(len(parts[0]) for parts in pair)
    return [ratios(Cases(*(part[:shared] for part in parts)), **settings) for parts in pair]


def _frame(results: StudyArchive, rows: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(rows, columns=None if rows else ["condition"])
    conditions = [results.conditions[number] for number in table.pop("condition")]
    about: dict[str, Any] = {"condition": [each.label for each in conditions]}
    about["world"] = [each.world for each in conditions]
    if results.study.costs:
        about["cost"] = [sum(each.costs) for each in conditions]
    for index, factor in enumerate(results.study.factors):
        name = f"factor_{factor.label}" if factor.label in {*table, *about} else factor.label
        about[name] = [each.levels[index] for each in conditions]
        with suppress(ValueError):
            about[name] = pd.to_numeric(about[name])
    return pd.concat([pd.DataFrame(about), table], axis=1)


class StudyResults(StudyArchive):
    """The results of a study. `results["totals/catch"]` is an array by replicate and condition."""

    def cases(self, name: str, condition: int | str, *, question: str | None = None) -> Cases:
        """Return the answers of an estimator, or an output's values, as (replicate, case)."""
        self.require_finished()
        number = self.number_of(condition)
        if not (block := self.block(name if "/" in name else ESTIMATES + name, number)):
            hint = suggest(name, (path.removeprefix(ESTIMATES) for path in self.paths()))
            raise InputError(f"{self.name}: condition {number} has no '{name}'. {hint}")
        question = block.questions[0] if question is None and not block.questions[1:] else question
        if question not in block.questions:
            hint = suggest(question, block.questions)
            raise InputError(f"{self.name}: say which `question` of '{name}' you mean. {hint}")
        return block.cases(question)

    def settings_for(self, name: str) -> dict[str, float]:
        goal = self.study.goal
        return {"null": self.study.null_of(name), "within": goal.within if goal else 0.25}

    def measures(
        self, name: str, condition: int | str, *, question: str | None = None
    ) -> dict[str, Measure]:
        """Return each measure of an estimator in one condition, with its Monte Carlo SE."""
        return measures(self.cases(name, condition, question=question), **self.settings_for(name))

    def difference(
        self,
        name: str,
        condition: int | str,
        baseline: int | str,
        *,
        measure: str = "mean",
        question: str | None = None,
    ) -> Measure:
        """Return a measure in one condition less that in another, with the SE of the pairs."""
        pair = (self.cases(name, each, question=question) for each in (condition, baseline))
        one, other = _paired(next(pair), next(pair), **self.settings_for(name))
        if measure not in one:
            raise InputError(f"measure: '{measure}' cannot be paired. {suggest(measure, one)}")
        return paired_difference(one[measure], other[measure])

    def summary(self) -> "pd.DataFrame":
        """Return a row of measures for each condition and estimator, with SEs in `..._mcse`."""
        rows = [
            {"condition": number, "estimator": name, "question": question}
            | {"cases": np.size(cases.estimate)}
            | _columns(measures(cases, **self.settings_for(name)))
            for name, number, question, cases in _questions(self, estimators=True)
        ]
        return _frame(self, rows)

    def outputs(self) -> "pd.DataFrame":
        """Return each output's mean in each condition, and its paired change from the first."""
        rows, baselines, last = [], dict[str, Cases](), ""
        for path, number, question, cases in _questions(self, estimators=False):
            mean, values = ratios(cases)["mean"], np.asarray(cases.estimate)
            baselines, last = baselines if path == last else {}, path
            one, first = _paired(cases, baselines.setdefault(question, cases))
            found = {
                "mean": ratio_of(*mean),
                "sd": sd_of(values, np.isfinite(values)),
                "change": paired_difference(one["mean"], first["mean"]),
            }
            rows.append(
                {"condition": number, "output": path, "question": question} | _columns(found)
            )
        return _frame(self, rows)

    def to_csv(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write `summary` and `outputs` as CSV files in `folder`, and return their paths."""
        tables = {"summary": self.summary(), "outputs": self.outputs()}
        files = {f"{name}.csv": table.copy for name, table in tables.items() if len(table)}
        return write_tables(Path(folder), files, overwrite=overwrite)
