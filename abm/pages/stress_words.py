"""The phrases of a stress report. Each claims only what is beyond Monte Carlo noise."""

import math

from abm.experiments.stress.outcomes import LEAST_CHANGE, Noise, Outcome
from abm.experiments.stress.threats import Threat, Verdict, harms
from abm.measures.statistics import Measure
from abm.pages.parts import listed

AS_WRITTEN_WORDS = "in the scenario as written"


def two_figures(value: float, sign: str = "") -> str:
    """Write a share as a percentage, with a decimal if it is under ten."""
    return f"{value:{sign}z.{int(abs(value) < 0.0995)}%}"


def give_or_take(measure: Measure, noise: Noise, sign: str = "+") -> str:
    """Write a share, with its 95% Monte Carlo margin in points."""
    if not math.isfinite(measure.value):
        return "no estimate"
    margin = 100 * noise.margin(measure)
    reach = f" ± {margin:.{int(margin < 0.95 or abs(measure.value) < 0.0995)}f}"
    return two_figures(measure.value, sign) + reach * (0.05 <= margin < math.inf)


def does(outcome: Outcome, noise: Noise) -> str:
    """Say how an estimate did, as a predicate."""
    bias, coverage = outcome.relative_bias, outcome.coverage.value
    if not math.isfinite(bias.value):
        always = outcome.failure_rate.value == 1
        return "can never be made" if always else "has no relative bias, since its truth is 0"
    doubt = "may be biased" if abs(bias.value) > max(noise.margin(bias), LEAST_CHANGE) else ""
    parts = [f"{doubt or 'shows no clear bias'} ({give_or_take(bias, noise)})"]
    if sign := noise.sign(bias):
        size = give_or_take(Measure(abs(bias.value), bias.se), noise, "")
        parts = [f"is {size} too {'high' if sign > 0 else 'low'} on average"]
    if outcome.failure_rate.value >= 0.01:
        parts.append(f"cannot be made in {outcome.failure_rate.value:.0%} of cases")
    interval = f", and its 95% interval holds the truth in {coverage:.0%} of cases"
    return listed(parts) + interval * math.isfinite(coverage)


def where(threat: Threat) -> str:
    return f" {AS_WRITTEN_WORDS}" * threat.worse_as_written


def harm_done(threat: Threat) -> str:
    """Say what a harmful breach does that is beyond tolerance, and any clear bias that it adds."""
    did, noise = threat.outcome, threat.scores.noise
    words = {
        "bias": f"adds a bias of {give_or_take(did.added_bias, noise)}",
        "coverage": f"takes {-100 * did.added_coverage.value:.0f} points from its coverage",
        "failures": f"leaves no estimate in a further {did.added_failures.value:.0%} of cases",
    }
    causes = dict.fromkeys(["bias"] * abs(noise.sign(did.added_bias)) + threat.causes)
    return listed(words[cause] for cause in causes) + where(threat)


def in_doubt(threat: Threat) -> str:
    """Say which of its effects is likeliest to be beyond tolerance, and what that effect is."""
    did, noise = threat.outcome, threat.scores.noise
    if "bias" not in (found := harms(did, threat.scores.stress)):
        return f"{threat.name} (its bias cannot be measured)"
    added = {"bias": did.added_bias, "coverage": did.added_coverage, "failures": did.added_failures}
    doubts = [cause for cause, harm in found.items() if not noise.below(harm, 1)]
    cause = max(doubts, key=lambda cause: found[cause].value)
    size = give_or_take(added[cause], noise)
    size = size if cause == "bias" else f"{size.replace('%', '')} points"
    return f"{threat.name} ({cause} {size}{' as written' * threat.worse_as_written})"


def with_bias(threat: Threat) -> str:
    added = give_or_take(threat.outcome.added_bias, threat.scores.noise)
    return f"{threat.name} ({added}{' as written' * threat.worse_as_written})"


def _is_bracketed(threat: Threat) -> bool:
    """Return whether a breaking point can be interpolated: not in a count, nor below all levels."""
    levels = threat.assumption.levels
    return any(level % 1 for level in levels) and threat.harmful_levels[0] != levels[0]


def breaking_point(threat: Threat) -> str:
    """Say, for a table, at what level it starts to do harm when it is broken alone."""
    level, se, cause = threat.breach
    if not cause:
        cleared = all(threat.judge(each) == Verdict.NO_HARM for each in threat.by_level)
        return f"not by {threat.assumption.levels[-1]:g}" if cleared else "unclear"
    if _is_bracketed(threat):
        return f"{level:.3g} ± {2 * se:.1g} ({cause})"
    return f"by {threat.harmful_levels[0]:g} ({cause})"


def starts(threat: Threat) -> str:
    if not threat.harmful_levels:
        return ""
    if _is_bracketed(threat):
        level = f"{threat.breach.level:.{2 + (threat.assumption.holds_at >= 1)}g}"
        return f"Broken alone, it passes the tolerance at about {level}."
    least = threat.harmful_levels[0]
    return f"Broken alone, it already does harm at {least:g}." * (least != threat.level)
