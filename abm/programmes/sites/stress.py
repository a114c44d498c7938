"""Stress the removal or marking estimates of closed sites."""

import math

import numpy as np
from scipy.special import expit, logit

from abm.experiments.stress.recipe import Recipe, broken, setting
from abm.experiments.study.worlds import Assumption, Remedy
from abm.programmes.common import breaches
from abm.programmes.sites.remedies import remedies_for
from abm.programmes.sites.scoring import EFFECT, chosen
from abm.scenario import Scenario, Survey
from abm.scenario.fish import ALIKE


def _by_method(survey: Survey, remedies: list[Remedy]) -> list[Assumption]:
    falling = broken(
        "falling catchability",
        "chance of capture on one pass over that on the next",
        (1.1, 1.2, 1.5),
        setting("survey.decline_ratio"),
        holds_at=1,
        remedies=remedies,
    )
    if survey.method == "removal":
        return [falling]
    return [
        falling,
        broken(
            "gear shyness",
            "share of its chance of capture that a caught fish loses",
            (0.1, 0.25, 0.5),
            lambda loss: {"survey.after_capture": 1 - loss},
            remedies=remedies,
        ),
        broken(
            "deaths after marking",
            "share of caught fish that die after release",
            (0.02, 0.05, 0.15),
            lambda share: {"survey.mortality": share, "survey.delayed_share": 1},
            holds={"survey.mortality": 0},
            given={"condition.death_delay_days": 0},
            remedies=remedies,
        ),
    ]


def _crews_improving(scenario: Scenario, survey: Survey, remedies: list[Remedy]) -> Assumption:
    years, key = np.linspace(-0.5, 0.5, scenario.seasons), "survey.catchability_by_season"
    return broken(
        "crews improving",
        "rise in logit catchability from the first season to the last",
        (0.35, 0.7, 1.4),  # derived: 0.7 is the Bridge River's rise from 0.45 to 0.63
        lambda rise: {key: expit(logit(survey.catchability) + rise * years).tolist()},
        holds=breaches.unset([(key, survey.catchability_by_season)]),
        remedies=remedies,
    )


def recipe(scenario: Scenario) -> Recipe | None:
    if (survey := scenario.survey) is None:
        return None
    q, (remedies, as_written) = survey.catchability, remedies_for(scenario, survey)
    narrowing = min(1, 1.5 * math.sqrt((1 - q) / q))  # a beta's CV has a limit, which falls with q
    length_cv = survey.length_cv or 0.25
    assumptions = [
        broken(
            "unequal catchability",
            "CV of the chance of capture among fish",
            [round(cv * narrowing, 3) for cv in (0.2, 0.4, 0.6)],
            lambda cv: {"survey.catchability_variance": (cv * q) ** 2},
            holds={"survey.catchability_variance": 0, "fish.catchability": ALIKE},
            remedies=remedies,
        ),
        broken(
            "size selection",
            f"rise in logit catchability for each mm of length, whose CV is {length_cv:g}",
            (0.01, 0.02, 0.04),
            lambda slope: {"survey.length_cv": length_cv, "survey.length_effect": slope},
            holds={"survey.length_effect": 0},
            remedies=remedies,
        ),
        *_by_method(survey, remedies),
        *(
            broken(name, scale, (0.02, 0.05, 0.15), setting(f"survey.{key}"), remedies=remedies)
            for name, scale, key in (
                ("fish getting out", "share that leaves between two passes", "leak_out"),
                ("fish getting in", "share that enters between two passes", "leak_in"),
            )
        ),
        *([_crews_improving(scenario, survey, remedies)] if survey.treatment_from else []),
    ]
    estimators = [EFFECT, *chosen(scenario)[:1]] if survey.treatment_from else chosen(scenario)
    holding = {"condition.straying": 0}
    return Recipe(estimators, holding, assumptions, as_written)
