"""Score the coded-wire and double-index estimators, for each season and tag group.

The analyst does as agencies do: a stratum with no sample counts as empty, and no allowance is
made for visual detection or for catch that samplers cannot reach. Drop-off and natural mortality
are known, and so is release mortality unless a fleet has an `assumed_mortality`.

A pair's estimates are filed under its unclipped stock, and where a question does not apply, both
the estimate and the truth are NaN.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.engines.tallies import Arrays
from abm.estimators import Estimate, Status, cwt
from abm.estimators.cwt.double_index import unmarked_rate
from abm.estimators.cwt.exploitation import cohort_weights
from abm.estimators.cwt.strata import Bools
from abm.experiments.scoring import Target
from abm.programmes.cohort import truths as aim
from abm.programmes.cohort.groups import Group, tag_groups
from abm.scenario import Scenario

_FIELDS = ("estimate", "se", "lower", "upper", "status")
_NOT_ASKED = Estimate(np.nan, np.nan, np.nan, np.nan, Status.NO_TAGS.value)
_EMPTY = Estimate(0.0, 0.0, 0.0, 0.0, Status.OK.value)


def _combined(combine: Callable[..., Any], *estimates: Estimate) -> Estimate:
    return Estimate(*(combine(*(getattr(each, name) for each in estimates)) for name in _FIELDS))


def _where(chosen: ArrayLike, these: Estimate, others: Estimate) -> Estimate:
    return _combined(partial(np.where, chosen), these, others)


def _expand(group: Group, seen: Arrays) -> Estimate:
    """Return the group's tagged fish as (replicate, season, 1, stratum): the 1 is for fleets."""
    plans = [stratum.sampling for stratum in group.scenario.strata]
    counts: dict[str, Any] = {
        "recovered": seen["wire_recovered"][..., group.index],
        "sampled": seen["stratum_sampled"],
        "total": seen["stratum_total"],
        "total_pse": [plan.pse for plan in plans],
    }
    found = cwt.expand_recoveries(**counts)
    awareness = np.array([plan.assumed_awareness for plan in plans])
    if group.stock.clipped and awareness.any():
        sent = seen["wire_volunteered"][..., group.index]
        with_anglers = cwt.expand_voluntary(voluntary=sent, awareness=awareness, **counts)
        found = _where(awareness > 0, with_anglers, found)
    return _combined(lambda part: part[:, :, None], _where(group.can_be_in, found, _EMPTY))


class _Analyst:
    """The estimators, set up for one tag group's recoveries."""

    def __init__(self, group: Group, seen: Arrays) -> None:
        self.group, self.seen, self.strata = group, seen, _expand(group, seen)

    def expansion(self) -> Estimate:
        return _combined(lambda part: part[:, :, 0], self.strata)

    def _fishery(self, by_fleet: bool) -> Bools:
        return (self.group.of_fleet if by_fleet else self.group.fishery) & self.group.reached

    def simple(self, *, by_fleet: bool = False, printed: bool = False) -> Estimate:
        return cwt.simple_exploitation_rate(
            self.strata,
            fishery=self._fishery(by_fleet) & self.group.can_be_in,
            variance="printed" if printed else "delta",
            leave_out_unsampled=True,
        )

    def full(self, *, by_fleet: bool = False) -> Estimate:
        group = self.group
        known: dict[str, Any] = {
            "age": group.ages,
            "natural_mortality": group.natural_mortality,
            "incidental": group.drop_off,
            "prespawn_mortality": group.prespawn_mortality,
        }
        if group.partner and group.selective_fleets.any():
            return self.with_dit(by_fleet=by_fleet, weights=cohort_weights(**known))
        fishery = self._fishery(by_fleet) & group.can_be_in
        return cwt.full_exploitation_rate(
            self.strata, fishery=fishery, leave_out_unsampled=True, **known
        )

    @cached_property
    def pair(self) -> cwt.DoubleIndex:
        partner = self.group.partner
        assert partner is not None
        return cwt.DoubleIndex(
            marked=_expand(partner, self.seen),
            unmarked=self.strata,
            marked_released=partner.released[:, None],
            unmarked_released=self.group.released[:, None],
            leave_out_unsampled=True,
            include_chance=True,
        )

    def _selective(self, by_fleet: bool = False) -> dict[str, Any]:
        chosen = self._fishery(by_fleet) & self.group.selective
        return {"selective": chosen, "release_mortality": self.group.release_mortality}

    def _source(self, source: str, by_fleet: bool) -> Bools | None:
        group = self.group
        return {
            "release": None,
            "nonselective": group.nearest_nonselective if by_fleet else group.nonselective,
            "escapement": group.escapement_at_age if by_fleet else group.escapement,
        }[source]

    def ratio(self, source: str) -> Estimate:
        found = cwt.unmarked_ratio(self.pair, ratio_from=self._source(source, True))
        # A ratio of counted fish claims no interval for the ratio in a fishery.
        return replace(found, lower=np.nan, upper=np.nan) if source == "release" else found

    def paired(self, source: str, *, by_fleet: bool = False, printed: bool = False) -> Estimate:
        pair = replace(self.pair, include_chance=False) if printed else self.pair
        ratio_from = self._source(source, by_fleet)
        return cwt.paired_ratio(pair, ratio_from=ratio_from, **self._selective(by_fleet))

    def terminal(self) -> Estimate:
        after = self.group.after_fleet
        return cwt.terminal_method(self.pair, escapement=after, **self._selective(True))

    def equal_survival(self, *, printed: bool = False) -> Estimate:
        return cwt.equal_marine_survival(replace(self.pair, include_chance=not printed))

    def equal_rate(self) -> Estimate:
        return cwt.equal_exploitation_rate(self.pair, nonselective=self.group.early_nonselective)

    def bound(self) -> Estimate:
        return cwt.bias_bound(self.pair, escapement=self.group.escapement, **self._selective())

    def widened(self, source: str) -> Estimate:
        found = self.paired(source, printed=True)
        low = source == "release"
        return cwt.mse_interval(found, bias=self.bound(), direction="low" if low else "high")

    def with_dit(self, *, by_fleet: bool = True, **options: Any) -> Estimate:
        fishery = self._fishery(by_fleet)
        found = unmarked_rate(self.pair, fishery=fishery, **self._selective(), **options)
        # No unclipped fish is landed in a selective fishery: its estimate needs the clipped ones.
        marked = cwt.sum_strata(self.pair.marked, where=fishery, leave_out_unsampled=True)
        return _where(marked.ok, found, marked)

    def without_dit(self) -> Estimate:
        marked, fishery = self.pair.marked, self._fishery(True)
        return cwt.unmarked_rate_without_dit(
            marked, fishery=fishery, leave_out_unsampled=True, **self._selective()
        )

    def return_rates(self) -> Estimate:
        return cwt.compare_return_rates(self.pair, escapement=self.group.escapement)


class _Question(NamedTuple):
    title: str
    aim: aim.Aim
    asked: Bools | np.bool_ | bool
    answer: Callable[[_Analyst], Estimate]


def _of_group(group: Group) -> dict[str, _Question]:
    fleets, aged = group.landing_fleets, group.can_be_reconstructed
    fished = bool(group.scenario.fleets or group.stock.terminal_harvest)
    simple, full = _Analyst.simple, _Analyst.full
    return {
        "exploitation_rate": _Question("Simple exploitation rate", aim.RATE, fished, simple),
        "exploitation_rate_printed": _Question(
            "Simple rate, printed variance", aim.RATE, fished, partial(simple, printed=True)
        ),
        "fishery_rate": _Question(
            "Simple rate by fishery", aim.FLEET_RATE, fleets, partial(simple, by_fleet=True)
        ),
        "fishery_rate_printed": _Question(
            "Simple rate by fishery, printed variance",
            aim.FLEET_RATE,
            fleets,
            partial(simple, by_fleet=True, printed=True),
        ),
        "full_exploitation_rate": _Question(
            "Full exploitation rate", aim.FULL_RATE, fished and aged, full
        ),
        "full_fishery_rate": _Question(
            "Full rate by fishery",
            aim.FULL_FLEET_RATE,
            (group.keeping_fleets if group.partner else fleets) & aged,
            partial(full, by_fleet=True),
        ),
        "expansion": _Question("Tagged fish", aim.TAGGED, group.can_be_in, _Analyst.expansion),
    }


def _of_pair(group: Group) -> dict[str, _Question]:
    fleets, questions = group.selective_fleets, {}

    def total(name: str, title: str, answer: Callable[..., Estimate], asked: object = True) -> None:
        questions[f"total_deaths_{name}"] = _Question(
            f"All unclipped deaths, {title}", aim.ALL_DEATHS, bool(asked and fleets.any()), answer
        )

    for source, words, known in (
        ("release", "λ at release", True),
        ("nonselective", "λ in a non-selective fishery", bool(group.nonselective.any())),
        ("escapement", "λ in the escapement", True),
    ):
        paired = partial(_Analyst.paired, source=source)
        questions[f"ratio_{source}"] = _Question(
            words, aim.RATIO, fleets & known, partial(_Analyst.ratio, source=source)
        )
        questions[f"deaths_{source}"] = _Question(
            f"Unclipped deaths, {words}", aim.DEATHS, fleets & known, partial(paired, by_fleet=True)
        )
        total(source, words, paired, known)
        if source != "nonselective":
            total(f"{source}_printed", f"{words}, printed SE", partial(paired, printed=True))
            total(
                f"{source}_mse", f"{words}, MSE interval", partial(_Analyst.widened, source=source)
            )
    survival, early = _Analyst.equal_survival, group.early_nonselective.any()
    total("equal_survival", "equal marine survival", survival)
    total(
        "equal_survival_printed",
        "equal marine survival, printed SE",
        partial(survival, printed=True),
    )
    total("equal_rate", "equal exploitation rate", _Analyst.equal_rate, early)
    keeping = group.keeping_fleets
    return questions | {
        "deaths_terminal": _Question(
            "Unclipped deaths, terminal", aim.DEATHS, group.terminal_fleets, _Analyst.terminal
        ),
        "bias_bound": _Question("Bias bound", aim.SHORTFALL, fleets.any(), _Analyst.bound),
        "rate_with_dit": _Question(
            "Unclipped rate with DIT", aim.UNMARKED_RATE, keeping, _Analyst.with_dit
        ),
        "rate_without_dit": _Question(
            "Unclipped rate without DIT", aim.UNMARKED_RATE, keeping, _Analyst.without_dit
        ),
        "return_rate_difference": _Question(
            "Return rate, unclipped less clipped", aim.RETURN_GAP, True, _Analyst.return_rates
        ),
    }


def _questions(group: Group) -> dict[str, _Question]:
    questions = _of_group(group) | (_of_pair(group) if group.partner else {})
    return {name: question for name, question in questions.items() if np.any(question.asked)}


def estimator_names(scenario: Scenario) -> list[str]:
    return list(dict.fromkeys(name for group in tag_groups(scenario) for name in _questions(group)))


def estimate(scenario: Scenario, seen: Arrays) -> dict[str, Estimate]:
    found: dict[str, list[Estimate]] = {}
    for group in tag_groups(scenario):
        analyst = _Analyst(group, seen)
        cases = np.ones((*seen["stratum_total"].shape[:2], 1), dtype=bool)
        for name, question in _questions(group).items():
            answer = _where(cases & question.asked, question.answer(analyst), _NOT_ASKED)
            if question.aim.by is None:
                answer = _combined(lambda part: part[:, :, 0], answer)
            found.setdefault(name, [_NOT_ASKED] * len(scenario.stocks))[group.index] = answer
    return {
        name: _combined(lambda *parts: np.stack(np.broadcast_arrays(*parts), axis=-1), *by_stock)
        for name, by_stock in found.items()
    }


@np.errstate(divide="ignore", invalid="ignore")
def truths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    targets: dict[str, Target] = {}
    for group in tag_groups(scenario):
        true = dict(aim.aims(arrays, group))
        for name, (title, kind, asked, _) in _questions(group).items():
            values = np.where(asked & np.isfinite(true[kind]), true[kind], np.nan)
            dimensions = ("replicate", "season", *filter(None, [kind.by]), "stock")
            blank = np.full((*values.shape, len(scenario.stocks)), np.nan)
            targets.setdefault(name, Target(title, blank, kind.meaning, kind.units, dimensions))
            np.asarray(targets[name].truth)[..., group.index] = values
    return targets
