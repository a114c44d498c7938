"""Stress the removal or marking estimates of closed sites."""

import math

import numpy as np
from scipy.special import expit, logit

from abm.experiments.stress.recipe import Changes, Recipe, broken, setting
from abm.experiments.study.worlds import Assumption
from abm.programmes.sites.scoring import EFFECT, chosen
from abm.scenario import Scenario, Survey


def _by_method(survey: Survey) -> list[Assumption]:
    if survey.method == "removal":
        return [
            broken(
                "falling catchability",
                "chance of capture on one pass over that on the next",
                (1.1, 1.2, 1.5),
                setting("survey.decline_ratio"),
                holds_at=1,
                remedy="Rest the site between passes, and calibrate some sites with marked fish.",
            )
        ]
    return [
        broken(
            "gear shyness",
            "share of its chance of capture that a caught fish loses",
            (0.1, 0.25, 0.5),
            lambda loss: {"survey.after_capture": 1 - loss},
            remedy="Wait a day before recapturing, or recapture with another gear.",
        ),
        broken(
            "deaths after marking",
            "share of caught fish that die after release",
            (0.02, 0.05, 0.15),
            lambda share: {"survey.mortality": share, "survey.delayed_share": 1},
            remedy="Hold marked fish until they recover, and release only those that do.",
        ),
    ]


def recipe(scenario: Scenario) -> Recipe | None:
    if (survey := scenario.survey) is None:
        return None
    kept = ("name", "gear", "passes", "method", "catchability", "length_mm", "treatment_from")
    plain = survey.model_dump(include={*kept, "site_sd", "estimators"}, exclude_none=True)
    holding: Changes = {"fish": {}, "tags": {}, "condition": {}}
    holding |= {
        f"survey.{key}": Survey.model_fields[key].default
        for key, value in survey
        if key not in plain and value != Survey.model_fields[key].default
    }
    q, nets = survey.catchability, "Set the block nets with care, and check them between passes."
    narrowing = min(1, 1.5 * math.sqrt((1 - q) / q))  # a beta's CV has a limit, which falls with q
    assumptions = [
        broken(
            "unequal catchability",
            "CV of the chance of capture among fish",
            [round(cv * narrowing, 3) for cv in (0.2, 0.4, 0.6)],
            lambda cv: {"survey.catchability_variance": (cv * q) ** 2},
            remedy="Add passes, and calibrate some sites with a known number of marked fish.",
        ),
        broken(
            "size selection",
            "rise in logit catchability for each mm of length, where length has a CV of 0.25",
            (0.01, 0.02, 0.04),
            lambda slope: {"survey.length_cv": 0.25, "survey.length_effect": slope},
            remedy="Estimate each size class apart.",
        ),
        *_by_method(survey),
        *(
            broken(name, scale, (0.02, 0.05, 0.15), setting(f"survey.{key}"), remedy=nets)
            for name, scale, key in (
                ("fish getting out", "share that leaves between two passes", "leak_out"),
                ("fish getting in", "share that enters between two passes", "leak_in"),
            )
        ),
    ]
    if survey.treatment_from:
        years = np.linspace(-0.5, 0.5, scenario.seasons)
        assumptions.append(
            broken(
                "crews improving",
                "rise in logit catchability from the first season to the last",
                (0.35, 0.7, 1.4),  # derived: 0.7 is the Bridge River's rise from 0.45 to 0.63
                lambda rise: {
                    "survey.catchability_by_season": expit(logit(q) + rise * years).tolist()
                },
                remedy="Keep the gear and the method the same, and calibrate every year.",
            )
        )
    estimators = [EFFECT, *chosen(scenario)[:1]] if survey.treatment_from else chosen(scenario)
    return Recipe(estimators, holding, assumptions)
