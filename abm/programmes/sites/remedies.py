"""What a crew at closed sites could do about a broken assumption."""

from collections.abc import Iterator
from typing import Any

from abm.experiments.stress.recipe import remedy
from abm.experiments.study.worlds import Remedy
from abm.programmes.sites.methods import POOLED
from abm.programmes.sites.scoring import SLOW
from abm.scenario import Scenario, Survey

_INSTEAD = {
    "removal": {
        "schnute": "letting the first pass have its own catchability (Schnute)",
        POOLED: "fitting the sites together (hierarchical)",
    },
    "marking": {
        "mt": "letting each pass have its own catchability (Mt)",
        "mb": "using first captures alone (Mb)",
        "chao": "allowing for unequal fish (Chao)",
        "jackknife": "allowing for unequal fish (jackknife)",
        "mixture": "allowing for two kinds of fish (mixture)",
        "huggins": "allowing for length (Huggins)",
    },
}
_MOST_KNOWN = 8  # assumed: what a crew could stock or count, up to a third of its sites


def _more_passes(survey: Survey) -> Iterator[Remedy]:
    passes, fewest = survey.passes, survey.fewest_passes
    floor = {"survey.fewest_passes": fewest + 2} if fewest else {}
    yield remedy("adding two passes", {"survey.passes": passes + 2} | floor)
    if fewest and fewest < passes:
        yield remedy("fishing every pass", {"survey.fewest_passes": None})
    else:
        yield remedy(
            "adding up to three passes where Schnute's rule asks",
            {"survey.passes": passes + 3, "survey.fewest_passes": passes},
        )


def _other_estimators(scenario: Scenario, survey: Survey) -> Iterator[tuple[str, Remedy]]:
    def using(name: str, words: str, changes: dict[str, Any]) -> tuple[str, Remedy]:
        if survey.treatment_from:  # the effect is made from the first estimator, so change that
            return name, remedy(words, changes | {"survey.estimators": [name]})
        return name, remedy(words, changes, estimator=name)

    calibrating = {POOLED: "calibrating on the known sites"} if survey.known_sites else {}
    for name, words in (_INSTEAD[survey.method] | calibrating).items():
        yield using(name, words, {})
    if survey.method == "removal" and not survey.known_sites:
        known = max(3, min(_MOST_KNOWN, len(scenario.stocks) // 3))
        words = f"calibrating on {known} sites of known number"
        yield using(POOLED, words, {"survey.known_sites": known})


def remedies_for(scenario: Scenario, survey: Survey) -> tuple[list[Remedy], list[Remedy]]:
    """Return the remedies to try on each breach, and those to try on the scenario as written.

    For a treatment effect, each estimator needs worlds of its own, so slow ones get only one.
    """
    passes, others = list(_more_passes(survey)), list(_other_estimators(scenario, survey))
    quick = [each for name, each in others if not (survey.treatment_from and name in SLOW)]
    return passes + quick, passes + [each for _, each in others]
