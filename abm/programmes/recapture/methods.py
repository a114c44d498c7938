"""Take a season's observations to each estimator of the run.

A trap that tests itself meets each marked fish twice. Every two-sample estimator then counts
passages, N + M, and the M marks are taken off. For Chapman's this leaves u (M + 1)/(m + 1).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from abm import estimators
from abm.engines.tallies import Arrays
from abm.estimators import Estimate, Status
from abm.estimators.histories import huggins
from abm.estimators.proportions import proportion
from abm.estimators.recapture.cases import each_case, failure
from abm.estimators.result import Floats
from abm.programmes.recapture.design import Design
from abm.rules.outcomes import Record
from abm.rules.records import Array

Case = tuple[int, ...]

_RECAPTURES_FOR_A_BEND = 150  # assumed: with fewer, a square term gives wild estimates


def _plus(found: Estimate, fish: Any) -> Estimate:
    return replace(
        found, estimate=found.estimate + fish, lower=found.lower + fish, upper=found.upper + fish
    )


class Counts:
    """The observations of a batch of seasons. Each method estimates all of them."""

    def __init__(self, design: Design, seen: Arrays) -> None:
        self.design, self.seen = design, seen
        self.marked, self.recaptured = seen["period_tagged"], seen["period_recovered"]
        self.unmarked = seen["period_catch"] - self.recaptured.sum(axis=-2)
        self.own_marks = seen["tagged"][..., design.at] * design.tests_itself
        self.other_marks = self.marked.sum(axis=-1) - self.own_marks

    def _each(self, fit: Callable[[Case], Estimate]) -> Estimate:
        return each_case(self.own_marks.shape, lambda case: replace(fit(case), details={}))

    def pooled(self, estimator: Callable[..., Estimate], also_marked: Any = 0) -> Estimate:
        found = estimator(
            marked=self.marked.sum(axis=-1),
            caught=self.seen["period_catch"].sum(axis=-1),
            recaptured=self.recaptured.sum(axis=(-2, -1)) + also_marked,
        )
        return _plus(found, -self.own_marks)

    def stratified(self, estimator: Callable[..., Estimate]) -> Estimate:
        found = estimator(marked=self.marked, recaptured=self.recaptured, unmarked=self.unmarked)
        return _plus(found, -self.own_marks)

    def with_tag_loss(self) -> Estimate:
        """Count the fish that have only their second mark, or else expand by the double tags."""
        seen, at = self.seen, self.design.at
        if self.design.second_marks:
            return self.pooled(estimators.chapman, seen["reported_with_mark_only"][..., at])
        shed = estimators.floy_shedding(
            one_tag=seen["reported_with_one_tag"][..., at],
            two_tags=seen["reported_with_two_tags"][..., at],
        )
        passages = _plus(self.pooled(estimators.chapman), self.own_marks)
        found = estimators.correct_for_tag_loss(passages, shed=shed, double_tagged=1)
        return _plus(found, -self.own_marks)

    def telemetry(self) -> tuple[Array, Array]:
        """Return the transmitters that were heard beyond the station, and those released."""
        line = self.design.line_beyond or 0
        heard = self.seen["next_heard"][..., : line + 1, line:-1].sum(axis=(-2, -1))
        return heard, self.seen["acoustic_tagged"].sum(axis=-1)

    def with_fallback(self, found: Estimate, *, passing: bool = False) -> Estimate:
        """Multiply by the share of marks that pass. That gives the fish that pass.

        The run is those and the tagged fish that did not, so only its untagged part is multiplied.
        """
        heard, released = self.telemetry()
        lost = proportion(released - heard, released, if_none=Status.NO_ACOUSTIC_TAGS)
        known = 0 if passing else self.other_marks
        # A mark that does not pass is as good as shed.
        return _plus(estimators.correct_for_tag_loss(_plus(found, -known), shed=lost), known)

    def fit_weeks(self, case: Case, *, fallback: bool, detailed: bool = True) -> Estimate:
        """Fit the time-stratified model to one season. `details["periods"]` are those it covers."""
        design = self.design
        available: float | tuple[int, int] = 1.0
        if fallback:
            heard, fitted = self.telemetry()
            available = int(heard[case]), int(fitted[case])
        if available == (0, 0):
            return failure(Status.NO_ACOUSTIC_TAGS, "No fish had a transmitter.")
        marked, unmarked, table = self.marked[case], self.unmarked[case], self.recaptured[case]
        caught = np.flatnonzero(self.seen["period_catch"][case])
        if not len(caught):
            return failure(Status.NO_CATCH, "No fish were caught.")
        periods = np.arange(
            np.flatnonzero(marked + unmarked + table.sum(axis=0))[0], caught[-1] + 1
        )
        released, recovered = np.nonzero(table)
        by_lag = np.zeros((len(marked), (recovered - released).max(initial=0) + 1))
        by_lag[released, recovered - released] = table[released, recovered]
        found = estimators.time_stratified(
            marked=marked[periods],
            recaptured=by_lag[periods],
            unmarked=unmarked[periods],
            available=available,
            one_trap=design.one_trap,
            effort=design.effort[periods],
            covariates=None if design.gauge is None else design.gauge[periods],
            detailed=detailed,
        )
        twice = self.own_marks[case] * found.details["available"] * (not design.one_trap)
        return replace(_plus(found, -twice), details={**found.details, "periods": periods})

    def time_stratified(self, *, fallback: bool = False, passing: bool = False) -> Estimate:
        def fit(case: Case) -> Estimate:
            found = self.fit_weeks(case, fallback=fallback, detailed=False)
            if passing or not found.ok:
                return found
            return _plus(found, (1 - found.details["available"]) * self.other_marks[case])

        return self._each(fit)

    def _lengths(self, case: Case) -> tuple[Floats, Floats, Floats]:
        """Return the lengths of the marks, of those recaptured, and of the unmarked catch."""
        design, rows = self.design, self.seen["encounters"][case]
        places = design.scenario.places
        here = rows["place"] == places.index(design.station.name)
        released = rows["kind"] == Record.RELEASE.value
        marks = released & np.isin(rows["place"], [places.index(c.name) for c in design.markers])
        again = here & (rows["kind"] == Record.RECAPTURE.value)
        again &= (rows["tag"] < 0) | np.isin(rows["tag"], rows["tag"][marks])
        lengths, count = rows["length_mm"], self.seen["period_catch"][case].sum() - again.sum()
        # If the crew tagged only some of its catch, their lengths stand for the rest.
        measured = np.sort(lengths[here & released])
        picks = ((np.arange(count) + 0.5) * len(measured) / max(count, 1)).astype(int)
        return lengths[marks], lengths[again], measured[picks] if len(measured) else measured

    def huggins(self) -> Estimate:
        """Give each of the two samples its own logistic curve, of length and its square."""

        def fit(case: Case) -> Estimate:
            samples = self._lengths(case)
            if not len(samples[0]):
                return failure(Status.NO_TAGS, "No fish were marked.")
            if not len(samples[2]):
                return failure(Status.NO_CATCH, "No unmarked fish were measured.")
            sizes = np.unique(np.concatenate(samples))
            marks, again, unmarked = (
                np.bincount(np.searchsorted(sizes, each), minlength=len(sizes)) for each in samples
            )
            powers = [1, 2] if again.sum() >= _RECAPTURES_FOR_A_BEND else [1]
            return huggins(
                np.repeat([[1, 0], [1, 1], [0, 1]], len(sizes), axis=0),
                covariates=np.tile(sizes, 3)[:, None] ** powers,
                count=np.concatenate([(marks - again).clip(0), again, unmarked]),
                time="interacting",
            )

        return _plus(self._each(fit), -self.own_marks)
