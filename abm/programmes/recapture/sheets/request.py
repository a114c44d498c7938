"""What `steelhead estimate recapture` was asked, and what a method gives back."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError
from abm.estimators import Estimate, floy_shedding
from abm.estimators.recapture import correct_for_tag_loss
from abm.sheets import cases as sheets
from abm.sheets import command as shared
from abm.sheets.overview import Cases
from abm.sheets.report import Page
from abm.tables.cases import FieldSheet, Source
from abm.tables.field_sheets.marks import Layout
from abm.tables.reader import Table

TAG_LOSS = ("tag_loss", "one_tag", "two_tags", "double_tagged")

_FISH = "run(_lower|_upper)?|smooth_unmarked_run|.*abundance(_se)?|estimate_with_all_releases"


class Fitted(NamedTuple):
    sheet: FieldSheet
    found: Estimate
    page: Callable[[Cases], Page]
    print_strata: Callable[[Cases, str], None] | None = None


@dataclass(frozen=True)
class Request:
    source: Source
    table: Table
    layout: Layout
    method: str
    function: Callable[..., Estimate]
    options: Mapping[str, Any]  # for the function
    given: Mapping[str, Any]  # the command's other options, of those that were given

    def call(self, counts: Mapping[str, Any]) -> Estimate:
        own = {name: x for name, x in counts.items() if name != "area" and name not in self.options}
        return sheets.call(self.function, own, self.options)

    @property
    def loses_tags(self) -> bool:
        return any(name in self.given for name in TAG_LOSS)

    def _shed(self) -> Estimate | float:
        rate, one, two, double = map(self.given.get, TAG_LOSS)
        if not 0 <= (double or 0) <= 1:
            raise InputError(f"--double-tagged: {double:g} is no share. Give one from 0 to 1.")
        if rate is not None:
            shared.refuse("a known --tag-loss", one_tag=one, two_tags=two)
            if not 0 <= rate < 1:
                raise InputError(f"--tag-loss: {rate:g} is no chance. Write 5% as 0.05.")
            return float(rate)
        if None in (one, two, double):
            raise InputError(
                "for tag loss, give --tag-loss; or else all of --one-tag, --two-tags and "
                "--double-tagged, which is the share of the marks that had two tags."
            )
        if not two:
            raise InputError("--two-tags: with no fish that kept both, tag loss has no estimate.")
        shared.refuse("an estimated tag loss", confidence=self.options.get("confidence"))
        return floy_shedding(one_tag=self.given["one_tag"], two_tags=self.given["two_tags"])

    def corrected(self, found: Estimate) -> Estimate:
        """Allow for any tag loss, in the estimate and in those details that rest on it."""
        if not self.loses_tags:
            return found
        double = self.given.get("double_tagged", 0.0)
        fixed = correct_for_tag_loss(found, shed=self._shed(), double_tagged=double)
        kept, details = fixed.details["retention"], dict(found.details)
        for name, values in details.items():
            if re.fullmatch(_FISH, name):
                details[name] = (np.transpose(values) * kept).T
            elif re.fullmatch("efficiency(_lower|_upper)?", name):
                details[name] = np.minimum(values / kept, 1)
        return replace(fixed, details={**details, **fixed.details})


def span(part: str, names: Sequence[str]) -> list[int]:
    """Return the places of the strata that one name gives, or two with a dash between."""
    if part and part in names:
        return [names.index(part)]
    numbers = [name for name in names if name]
    for at in (at for at, letter in enumerate(part) if letter == "-"):
        ends = part[:at].strip(), part[at + 1 :].strip()
        if set(ends) <= set(numbers):
            first, last = sorted(map(names.index, ends))
            return list(range(first, last + 1))
        if all(map(str.isdecimal, [*ends, *numbers])):
            return [i for i, x in enumerate(names) if x and int(ends[0]) <= int(x) <= int(ends[1])]
    return []


def spans(option: str, text: str, cases: Sequence[Sequence[str]]) -> list[list[list[int]]]:
    """Read a list like 1-2,5 for each case. Each of its parts must name strata in some case."""
    parts = [part.strip() for part in text.split(",")]
    found = [[span(part, names) for part in parts] for names in cases]
    for at, part in enumerate(parts):
        if not any(case[at] for case in found):
            known = [name for name in cases[0] if name]
            hint = f" They run from {known[0]} to {known[-1]}." if known else ""
            raise InputError(
                f"{shared.flag(option)}: '{part}' names no strata. Write it like 1-2,3-4,5.{hint}"
            )
    return found


def in_sheets_names(reason: str, releases: Sequence[str], recoveries: Sequence[str]) -> str:
    """An estimator counts strata from 1. Call them as the sheet does."""

    def rename(match: re.Match[str]) -> str:
        names = recoveries if match[1] else releases
        numbers = re.sub(r"\d+", lambda x: names[int(x[0]) - 1] or "one with no row", match[3])
        return f"{match[1] or ''}{match[2]} {numbers}"

    return re.sub(r"(recovery )?(stratum|strata) (\d+(?:(?:, | and )\d+)*)", rename, reason)
