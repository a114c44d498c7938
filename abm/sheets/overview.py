"""The head of a report on field sheets: the estimates in words and in a picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from abm.estimators import Estimate
from abm.pages.parts import Findings, Picture, capital, listed, number, plural
from abm.pages.verdict import Caveat
from abm.sheets import figures
from abm.sheets.command import PARTS


@dataclass(frozen=True)
class Cases:
    """Estimates in one dimension, and what to call each."""

    names: list[str]
    found: Estimate
    noun: str = "case"
    confidence: float = 0.95

    @classmethod
    def of(cls, labels: Mapping[str, Sequence[Any]], found: Estimate, **rest: Any) -> "Cases":
        """Name the cases by as few of their labels as tell them apart."""
        names = _names(labels)
        parts: dict[str, Any] = {part: np.atleast_1d(getattr(found, part)) for part in PARTS}
        return cls(names, replace(found, **parts), **rest)

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[str, Any]], by: Sequence[str], **rest: Any) -> "Cases":
        parts: list[Any] = [np.array([row[part] for row in rows]) for part in PARTS]
        found = Estimate(*parts)
        return cls.of({name: [row[name] for row in rows] for name in by}, found, **rest)

    @property
    def estimated(self) -> list[int]:
        return np.flatnonzero(np.isfinite(self.found.estimate)).tolist()

    def some(self, which: Any) -> str:
        """List the first few of the cases that a mask, or a list of places, picks."""
        return listed(np.array(self.names)[which].tolist())

    def stated(self, case: int, form: str = "") -> str:
        """Write an estimate with its interval. `form` is a format such as ".1%"."""
        found = self.found
        value, se, lower, upper = (float(getattr(found, part)[case]) for part in PARTS[:4])
        written = partial(_written, form=form)
        level = f"{100 * self.confidence:g}% interval"
        if np.isfinite(lower) and np.isfinite(upper):
            return f"{written(value)} ({level} {written(lower)} to {written(upper)})"
        if np.isfinite(lower) and upper == np.inf:
            return f"{written(value)} ({level} from {written(lower)}, with no upper limit)"
        return written(value) + f" (SE {written(se)})" * bool(np.isfinite(se))


def _names(labels: Mapping[str, Sequence[Any]]) -> list[str]:
    columns = [list(map(str, x)) for name, x in labels.items() if name != "row"]
    if rows := labels.get("row"):
        columns.append([f"row {row}" for row in rows] if rows[1:] else ["all the data"])
    names = [""] * len(columns[0])
    for column in [x for x in columns if len(set(x)) > 1] or columns[:1]:
        names = [f"{name} {text}".strip() for name, text in zip(names, column, strict=True)]
        if len(set(names)) == len(names):
            break
    return names


def _written(value: float, form: str) -> str:
    if form or abs(value) >= 100:
        return format(value, form or ",.0f")
    return number(value).rstrip("0").rstrip(".") or "0"


def _failures(cases: Cases) -> list[str]:
    status, sentences = cases.found.status, list[str]()
    for reason in dict.fromkeys(status[status != "ok"].tolist()):
        which = status == reason
        lacking = not np.isfinite(cases.found.estimate[which]).any()
        what = "There is no estimate for" if lacking else "Take care with"
        who = cases.some(which)
        who = f"{plural(which.sum(), cases.noun)} ({who})" if which.sum() > 1 else who
        sentences.append(Caveat(f"{what} {who}: the status is '{reason.replace('_', ' ')}'."))
    return sentences


def overview(cases: Cases, subject: str, *, form: str = "", draw: bool = True) -> Findings:
    """Say what was estimated, and which cases failed. `subject` is like 'the number of fish'."""
    known, values = cases.estimated, cases.found.estimate
    if not known:
        return Findings([f"These data give no estimate of {subject}.", *_failures(cases)])
    start = capital(subject)
    low, high = min(known, key=values.__getitem__), max(known, key=values.__getitem__)
    if len(known) == 1:
        whose = f" for {cases.names[low]}" * (len(cases.names) > 1)
        headline = f"{start} is estimated at {cases.stated(low, form)}{whose}."
    elif values[low] == values[high]:
        value = _written(values[low], form)
        headline = f"{start} is estimated at {value} for each of {plural(len(known), cases.noun)}."
    else:
        headline = (
            f"Across {plural(len(known), cases.noun)}, estimates of {subject} range from "
            f"{cases.stated(low, form)} for {cases.names[low]}, to {cases.stated(high, form)} for "
            f"{cases.names[high]}."
        )
    caption = f"Each dot is an estimate, and each line its {100 * cases.confidence:g}% interval."
    caption = caption if np.isfinite(cases.found.lower).any() else "Each dot is an estimate."
    caption += " They are in order of size." * (len(known) > figures.MOST_NAMED)
    plot = partial(figures.intervals, cases.names, cases.found, start.removeprefix("The "), form)
    return Findings(
        [headline, *_failures(cases)], [Picture(plot, caption)] * (draw and len(known) > 1)
    )
