"""The findings of a fit: what the data say, what they do not, and how far to trust either."""

import math
import os
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from abm.estimators.result import Floats
from abm.experiments.fitting.file import ENDS, LEVEL, Fit, curves_in, interval, rival_in
from abm.experiments.fitting.priors import Prior, can_be
from abm.pages.fit_figures import plot_posterior, plot_predictions, plot_ranks
from abm.pages.page import write_page
from abm.pages.parts import (
    NOTABLE_BIAS,
    Findings,
    Picture,
    Table,
    capital,
    listed,
    number,
    percent,
    plural,
)
from abm.pages.verdict import Caveat, Finding

_LITTLE = 0.15  # assumed: a narrowing below this, with the middle unmoved, is next to nothing
_UNMOVED = 0.1  # of the prior's range
_END, _PILED = 0.1, 0.2  # assumed: this share of the range, holding this share of the draws
_FAR = 0.01  # the share of simulated values beyond a real one that is named as missed
_COVERAGE_SES = 3


def _written(prior: Prior, value: float) -> str:
    setting = prior.setting(value)
    if isinstance(setting, date):
        return f"{setting.day} {setting:%b}"
    return f"{setting:,}" if prior.whole else number(setting)


def _interval(prior: Prior, draws: Floats) -> str:
    middle, low, high = (_written(prior, x) for x in interval(draws))
    return f"{middle} ({low} to {high})"


def _range(prior: Prior) -> str:
    ends = (_written(prior, x) if prior.whole else f"{x:g}" for x in (prior.low, prior.high))
    return " to ".join(ends) + ", log" * prior.log


def _is_untold(fit: Fit, prior: Prior, narrowing: float) -> bool:
    before, after = (prior.share_at(fit[f"{x}/{prior.key}"]) for x in ("prior", "posterior"))
    return narrowing < _LITTLE and abs(float(np.median(after) - np.median(before))) < _UNMOVED


def _pressed(fit: Fit, prior: Prior) -> Iterator[str]:
    """Name an end of the range against which the draws pile up, if the key could go beyond it."""
    shares = prior.share_at(fit[f"posterior/{prior.key}"])
    step = 1 if prior.whole else (prior.high - prior.low) / 1000
    for end, near, beyond in (
        ("low", shares, prior.low - step),
        ("high", 1 - shares, prior.high + step),
    ):
        if (near < _END).mean() > _PILED and np.quantile(near, 0.02) < _END / 10:
            wider = Prior(prior.key, beyond, beyond, whole=prior.whole, origin=prior.origin)
            if beyond >= fit.least.get(prior.key, -math.inf) and can_be(
                fit.scenario, fit.priors, prior.key, wider.setting(beyond)
            ):
                yield Caveat(
                    f"The draws of {prior.key} press against the {end} end of its range, so that "
                    "end is shaping the answer.",
                    "Widen the range, unless you know it to be a limit.",
                )


def _summaries(fit: Fit) -> tuple[Table, list[str]]:
    """Return the real summaries beside the simulated, and the names of those far outside them."""
    rows, missed = [], {}
    columns = zip(fit["summary"], fit["summaries/real"], fit["summaries/simulated"].T, strict=True)
    for name, real, values in columns:
        simulated = values[np.isfinite(values)]
        if not (math.isfinite(real) and len(simulated)):
            continue
        middle, low, high = np.quantile(simulated, [0.5, *ENDS])
        far = min((simulated <= real).mean(), (simulated >= real).mean()) <= _FAR
        if far:
            missed[name] = abs(real - middle) / (high - low + 1e-12)
        shown = [f"{x:,.0f}" if x == round(x) else number(x) for x in (real, middle, low, high)]
        rows.append([name, *shown[:2], " to ".join(shown[2:]), "missed" if far else ""])
    note = f"A summary is missed if {_FAR:.0%} or fewer of the simulated values are as far out."
    header = ["Summary", "Real", "Simulated", f"{LEVEL:.0%} of simulated", ""]
    table = Table("The real data beside the fitted model's", header, rows, note)
    return table, sorted(missed, key=missed.__getitem__, reverse=True)


def _agreement(fit: Fit, missed: list[str]) -> str:
    names = listed([f"'{name}'" for name in missed], 3)
    if fit.reproduces_data:
        return Finding(
            "Taken as a whole, the real data look like those that the fitted model makes (p = "
            f"{fit.p_value:.2f}), which does not show that the model is right.",
            f"It does least well with {names}." * bool(missed),
        )
    return Caveat(
        f"Warning: no setting of the free keys reproduces these data (p = {fit.p_value:.3f}), so "
        "do not rely on these values.",
        f"The fit misses {names or 'how the summaries go together'}.",
        "Free more keys, widen their ranges, or change the scenario.",
    )


def _calibration(fit: Fit, coverage: dict[str, float]) -> str:
    trials = len(fit["trial"])
    error = math.sqrt(LEVEL * (1 - LEVEL) / trials)
    ends = " to ".join(dict.fromkeys(f"{f(coverage.values()):.0%}" for f in (min, max)))
    head = (
        f"In fits to {trials} simulated data sets, {LEVEL:.0%} intervals held the truth {ends} of "
        f"the time (Monte Carlo SE {error:.1%})."
    )
    if short := [key for key, share in coverage.items() if share < LEVEL - _COVERAGE_SES * error]:
        return Caveat(
            f"The intervals of {listed(short)} are too narrow: use more simulations.", head
        )
    return head


def _rival(fit: Fit) -> list[str]:
    if not (rival := rival_in(fit)):
        return []
    name, caution, draws = rival
    moves = {}
    for prior in (prior for prior in fit.priors if prior.key in draws):
        own, other = fit[f"posterior/{prior.key}"], draws[prior.key]
        change = np.median(other) / max(np.median(own), 1) - 1
        text = f"{prior.key} is {_interval(prior, other)}, a change of {change:+z.0%} in its median"
        moves[text] = abs(change)
    text = max(moves, key=moves.__getitem__)
    gist = f"If {name} is assumed instead, {text}."
    most = "Of these numbers, that one moves most." * (len(moves) > 1)
    return [(Caveat if moves[text] >= NOTABLE_BIAS else Finding)(gist, most, caution)]


def findings(fit: Fit) -> Findings:
    with fit.opened():
        summary, (table, missed) = fit.summary(), _summaries(fit)
        narrowing, coverage = summary["narrowing"].to_dict(), summary["coverage"].to_dict()
        untold = [p.key for p in fit.priors if _is_untold(fit, p, narrowing[p.key])]
        intervals = {p.key: _interval(p, fit[f"posterior/{p.key}"]) for p in fit.priors}
        told = sorted((key for key in intervals if key not in untold), key=narrowing.__getitem__)
        shown = [f"{key} at {text}" for key, text in intervals.items() if key in told[-4:]]
        verdicts = [f"The data put {listed(shown)}: medians, with {LEVEL:.0%} intervals."] * bool(
            told
        )
        if untold:
            each = (
                "Its draws mostly repeat" if len(untold) == 1 else "The draws of each mostly repeat"
            )
            gist = f"The data tell next to nothing about {listed(untold, 8)}."
            verdicts.append(Finding(gist, f"{each} the range given."))
        verdicts.insert(len(verdicts) * fit.reproduces_data, _agreement(fit, missed))
        verdicts += [text for prior in fit.priors for text in _pressed(fit, prior)]
        verdicts += [*_rival(fit), _calibration(fit, coverage)]
        has_curves = bool(curves_in(fit))
    rows = [
        [
            prior.key,
            _range(prior),
            intervals[prior.key],
            "next to nothing" if prior.key in untold else percent(max(0, narrowing[prior.key])),
            percent(coverage[prior.key]),
        ]
        for prior in fit.priors
    ]
    header = ["Key", "Prior", f"Median ({LEVEL:.0%} interval)", "Narrowed by", "Coverage"]
    note = "Narrowing is of the SD. Coverage is that of such intervals, in simulated data."
    pictures = [
        Picture(
            partial(plot_posterior, fit),
            "Each key before the data (grey) and after them (blue). Where the two are alike, the "
            "data say little about that key alone.",
        ),
        Picture(
            partial(plot_predictions, fit),
            f"The real data (points) over the middle half and the middle {LEVEL:.0%} of data "
            "simulated from the fit. No more than about one point in ten should "
            "fall outside.",
        ),
        Picture(
            partial(plot_ranks, fit),
            "The fit's check of itself: how often intervals of each width held the truth, in "
            "simulated data sets. A calibrated key's line stays near the diagonal.",
        ),
    ]
    keys = Table("The fitted keys", header, rows, note, main=True)
    checks = Findings([], pictures[2 - has_curves :], [table], heading="Checks of the fit")
    return Findings(verdicts, pictures[:1], [keys], heading="What the data say") + checks


def write_fit_report(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write a self-contained HTML report of a fit."""
    write_findings(fit, findings(fit), path)


def write_findings(fit: Fit, found: Findings, path: str | os.PathLike[str]) -> None:
    about = fit.provenance
    write_page(
        Path(path),
        found,
        title=f"Fit of {fit.scenario.name}",
        subtitle=(
            f"Fitted to {about['data']} with {about['simulations']:,} simulated seasons, which "
            f"gave {plural(len(fit['draw']), 'draw')}."
        ),
        assumptions=[
            "Every key that was not freed is taken to be just as the scenario has it. The "
            "intervals allow for no error in those keys, or in the model.",
            "Before the data, every value in a key's range is as likely as any other, or every "
            "ratio where the range is marked log. Settings that no scenario can take are left out.",
            "The fit sees the data only through the summaries in the table.",
            *(capital(note) if ": " not in note else note for note in fit.notes),
        ],
        source=fit.scenario.to_toml(),
        provenance=about,
    )
