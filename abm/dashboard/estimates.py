"""What each estimator says as a season goes on, and the truth that it aims at."""

from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from abm.engines.compiled import CompiledEngine
from abm.engines.tallies import Arrays, join
from abm.errors import InputError
from abm.experiments.scoring import score
from abm.experiments.stress.recipe import recipe_for
from abm.programmes import PROGRAMMES
from abm.results.layout import coordinates
from abm.rules.world import World
from abm.scenario import Scenario


class Question(NamedTuple):
    """One thing that an estimator answers, such as survival through one reach."""

    estimator: str
    place: tuple[int, ...]  # in the estimator's arrays
    truth: float  # for the whole season
    meaning: str  # of the truth
    units: str


class Point(NamedTuple):
    step: int
    estimate: float
    lower: float
    upper: float


def _first_season(plan: Scenario) -> Scenario:
    """Cut it short unchecked, since the checks would refuse lists that are for more seasons."""
    survey = plan.survey and plan.survey.model_copy(update={"treatment_from": None})
    return BaseModel.model_copy(plan, update={"seasons": 1, "survey": survey})


class Estimates:
    """The programmes' scores of a scenario's first season, at each step that has been added.

    `questions` are by the estimator's title, the main one first, and then by label.
    """

    def __init__(self, plan: Scenario, world: World, seed: int) -> None:
        self.plan = plan = _first_season(plan)
        self.questions: dict[str, dict[str, Question]] = {}
        self.scores: dict[int, Arrays] = {}
        self.refusal = ""  # why one season cannot be scored, if so
        engine = CompiledEngine(plan, seed=seed, detail="totals", histories=True, world=world)
        whole = engine.run(range(1))  # the very season that is being watched
        try:
            scores, variables = score(plan, whole, PROGRAMMES[::-1])
        except InputError as error:
            self.refusal = str(error)
            return
        names = [path.split("/")[1] for path in scores if path.endswith("/estimate")]
        with suppress(InputError):
            main = recipe_for(plan, PROGRAMMES).estimators[0]
            names.sort(key=lambda name: name != main)
        labels = {**coordinates(plan, range(1)), "replicate": [""], "season": [""]}
        for name in names:
            about, truths = variables[f"estimates/{name}/truth"], scores[f"estimates/{name}/truth"]
            words = product(*(labels[axis] for axis in about.dimensions))
            if asked := {
                ", ".join(filter(None, label)): Question(
                    name, place, float(truth), about.description, about.units
                )
                for label, (place, truth) in zip(words, np.ndenumerate(truths), strict=True)
                if np.isfinite(truth)
            }:
                self.questions[variables[f"estimates/{name}/estimate"].description] = asked

    def add(self, step: int, tallies: Arrays) -> None:
        self.scores[step] = score(self.plan, join(self.plan, [tallies]), PROGRAMMES)[0]

    def course(self, question: Question) -> list[Point]:
        group, parts = f"estimates/{question.estimator}", Point._fields[1:]
        return [
            Point(step, *(float(scores[f"{group}/{part}"][question.place]) for part in parts))
            for step, scores in sorted(self.scores.items())
        ]
