"""Summarise a study as tidy frames, reading one condition at a time."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.studies.archive.layout import ESTIMATES
from abm.studies.archive.reader import StudyResults
from abm.studies.measures import Cases, Ratio, measures, paired_difference, ratios, sd_of
from abm.studies.performance import Measure, ratio_of

if TYPE_CHECKING:
    import pandas as pd


def _questions(results: StudyResults, *, estimators: bool) -> Iterator[tuple[str, int, str, Cases]]:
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


def _frame(results: StudyResults, rows: list[dict[str, Any]]) -> "pd.DataFrame":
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


def summary(results: StudyResults) -> "pd.DataFrame":
    rows = [
        {"condition": number, "estimator": name, "question": question}
        | {"cases": np.size(cases.estimate)}
        | _columns(measures(cases, **results.settings_for(name)))
        for name, number, question, cases in _questions(results, estimators=True)
    ]
    return _frame(results, rows)


def outputs(results: StudyResults) -> "pd.DataFrame":
    rows, baselines, last = [], dict[str, Ratio](), ""
    for path, number, question, cases in _questions(results, estimators=False):
        mean, values = ratios(cases)["mean"], np.asarray(cases.estimate)
        baselines, last = baselines if path == last else {}, path
        found = {
            "mean": ratio_of(*mean),
            "sd": sd_of(values, np.isfinite(values)),
            "change": paired_difference(mean, baselines.setdefault(question, mean)),
        }
        rows.append({"condition": number, "output": path, "question": question} | _columns(found))
    return _frame(results, rows)
