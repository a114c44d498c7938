"""Plan a wire-tag study by formula, and check the plan on individual fish."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from abm.errors import InputError
from abm.estimators import cwt
from abm.estimators.cwt.strata import Variance
from abm.experiments.recording import MOST_REPLICATES, whole_number
from abm.measures.cases import Performance, performance
from abm.measures.statistics import Measure
from abm.scenario import Scenario
from abm.scenario.limits import MOST_FISH
from abm.verbs.simulate import simulate


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A release, one fishery, and one stratum that stands for all other catch and escapement."""

    target_pse: float
    exploitation_rate: float
    survival: float
    tags: int
    sample_rate: float
    other_sample_rate: float
    catch_pse: float
    other_pse: float
    simulated: Performance | None = None
    """How the simple exploitation rate did, against the rate that each cohort really met."""
    pse_of_underlying_rate: Measure | None = None
    """The simulated PSE if the chance in which fish are caught counts as error too."""

    @property
    def recoveries(self) -> float:
        """The tags that the fishery's samplers should find."""
        return self.tags * self.survival * self.exploitation_rate * self.sample_rate

    def _terms(self, variance: Variance = "delta") -> dict[str, Any]:
        """An error in either total moves the rate by 1 − u times as much."""
        rest = 1 - self.exploitation_rate
        catch = self.catch_pse * (1 if variance == "printed" else rest)
        return {
            "exploitation_rate": self.exploitation_rate,
            "survival": self.survival,
            "other_sample_rate": self.other_sample_rate,
            "cohort_pse": math.hypot(catch, rest * self.other_pse),
            "variance": variance,
        }

    def formula_pse(self, variance: Variance = "delta") -> float:
        terms = self._terms(variance)
        return float(
            cwt.expected_pse(tags=self.tags, sample_rate=self.sample_rate, **terms).estimate
        )

    def scenario(self) -> Scenario:
        day, stay = date(2000, 1, 1), {"residence_days": 3}
        rest = {"share": self.other_sample_rate, "pse": self.other_pse}
        group = {"name": "tagged", "run_size": self.tags, "tag_code": "000001", "clipped": True}
        fleet = {
            "name": "fishery",
            "gear": "troll",
            "area": "Sea",
            "openings": [date(2000, 1, 2)],
            "catch_rate": {"rate": self.exploitation_rate, "gives": "h"},
            "keeps": "all",
            "sampling": {"share": self.sample_rate, "pse": self.catch_pse},
        }
        areas = [
            {"name": "Sea", "natural_mortality": 1 - self.survival, **stay},
            {"name": "Elsewhere", "sampling": rest, **stay},
        ]
        stocks = [{"peak": day, "sd_days": 0, **group}]
        keys = {"areas": areas, "stocks": stocks, "fleets": [fleet]}
        return Scenario.from_mapping({"name": "plan", "start": day, "days": 8, **keys})


def _check(name: str, value: float, *, zero: bool = False, one: bool = True) -> None:
    if not (0 < value < 1 or (zero and value == 0) or (one and value == 1)):
        least, most = "0 or more" if zero else "above 0", "at most 1" if one else "below 1"
        raise InputError(
            f"{name}: {value:g} will not do. Give a fraction, {least} and {most}: 0.2 is 20%."
        )


def _solved(draft: Plan, *, for_tags: bool) -> Plan:
    terms, target = draft._terms(), draft.target_pse
    if terms["cohort_pse"] >= target:
        raise InputError(
            f"target_pse: the errors in the totals alone give a PSE of {terms['cohort_pse']:.3g}, "
            f"so no design reaches {target:g}. Raise the target, or estimate the totals better."
        )
    needed = cwt.tags_needed(target_pse=target, sample_rate=draft.sample_rate, **terms).estimate
    if for_tags:
        return replace(draft, tags=int(needed))
    rate = cwt.sample_rate_needed(target_pse=target, tags=draft.tags, **terms)
    if not rate.ok:
        raise InputError(
            f"tags: with {draft.tags:,}, even a census of the fishery gives a PSE of "
            f"{draft.formula_pse():.3g}. Release at least {needed:,.0f}, or sample more elsewhere."
        )
    return replace(draft, sample_rate=float(rate.estimate))


def plan(
    *,
    target_pse: float,
    exploitation_rate: float,
    survival: float,
    sample_rate: float | None = None,
    tags: int | None = None,
    other_sample_rate: float = 1.0,
    catch_pse: float = 0.0,
    other_pse: float = 0.0,
    replicates: int = 1000,
    seed: int = 1,
    threads: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> Plan:
    """Find the `tags` or the `sample_rate`, whichever is not given, that meet a target PSE.

    The formula is that of `abm.estimators.cwt.expected_pse`. All shares are fractions.

    Args:
        exploitation_rate: The fishery's simple exploitation rate.
        survival: The share of the release that is caught or escapes.
        other_sample_rate: The share sampled of all other catch and the escapement (assumed).
        catch_pse: The PSE of the fishery's total catch. At 0 it is known (assumed).
        other_pse: The same for the total of all other catch and the escapement.
        replicates: The cohorts to simulate with the answer. 0 leaves it unchecked.
    """
    if (tags is None) == (sample_rate is None):
        raise InputError("Give a sample rate to find the tags, or the tags to find a sample rate.")
    draft = Plan(
        target_pse=target_pse,
        exploitation_rate=exploitation_rate,
        survival=survival,
        tags=1 if tags is None else whole_number("tags", tags, 1, 10**12),
        sample_rate=1.0 if sample_rate is None else sample_rate,
        other_sample_rate=other_sample_rate,
        catch_pse=catch_pse,
        other_pse=other_pse,
    )
    _check("exploitation_rate", exploitation_rate, one=False)
    for name in ("target_pse", "survival", "sample_rate", "other_sample_rate"):
        _check(name, getattr(draft, name))
    for name in ("catch_pse", "other_pse"):
        _check(name, getattr(draft, name), zero=True)
    found = _solved(draft, for_tags=tags is None)
    if not whole_number("replicates", replicates, 0, MOST_REPLICATES):
        return found
    if found.tags > MOST_FISH:
        raise InputError(
            f"replicates: the plan has {found.tags:,} tags, and at most {MOST_FISH:,} fish can be "
            "simulated. Set replicates to 0 for the formula alone."
        )
    results = simulate(
        found.scenario(), replicates=replicates, seed=seed, threads=threads, progress=progress
    )
    estimate, truth, lower, upper = (
        results[f"estimates/exploitation_rate/{part}"]
        for part in ("estimate", "truth", "lower", "upper")
    )
    return replace(
        found,
        simulated=performance(estimate, truth, lower, upper),
        pse_of_underlying_rate=performance(estimate, exploitation_rate).cv,
    )
