"""Choose how many replicates a stress test has, if the user does not say."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from abm.errors import InputError
from abm.experiments.programme import Programme, prepared
from abm.experiments.running.timing import seconds_to_score, seconds_to_simulate
from abm.experiments.study.worlds import Stress
from abm.scenario import Scenario

_CORE_SECONDS = 720  # assumed: what a person will wait for, over all cores
_SCORING_SECONDS = 200  # assumed: for the estimators, which a second core does not speed up
_USUAL = (2000, 1000, 500, 200)
_FEWEST = 100  # if the estimators are the slow part. It takes about 70 to clear an assumption


def usual_replicates(
    scenario: Scenario, stress: Stress, estimators: Sequence[str], programmes: Sequence[Programme]
) -> int:
    every = list(dict.fromkeys([stress.estimator, *estimators]))
    worlds = Counter(stress.scored_in(world.name, every) for world in stress.worlds)
    simulating = scoring = 0.0
    for names, count in worlds.items():
        ready = scenario
        with suppress(InputError):  # a name of the user's own, or one that the study will refuse
            ready = prepared(scenario, programmes, names)
        simulating += count * seconds_to_simulate(ready, programmes)
        scoring += count * seconds_to_score(ready, programmes)
    affordable = 1 / max((simulating + scoring) / _CORE_SECONDS, scoring / _SCORING_SECONDS)
    fewest = _FEWEST if scoring > simulating else _USUAL[-1]
    return next((count for count in _USUAL if count <= affordable), fewest)
