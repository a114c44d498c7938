"""Read a finished design search from its results."""

from contextlib import suppress

from abm.errors import InputError
from abm.experiments.archive.layout import FRESH, MAIN
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.search import Design, Standing, designs_of, outcome_of, trial_of
from abm.experiments.study.keys import Factor
from abm.scenario import Scenario, loads

_RIM = 0.1  # the share of a sampled range, at each end, that counts as its edge


def _numbers(factor: Factor, levels: list[str], key: str) -> dict[str, float]:
    """Return what each level sets a key to, where that is a number."""
    found = {}
    for level in levels:
        with suppress(ValueError):
            found[level] = float(str(factor.changes(level)[key]))
    return found


def _can_pass(scenario: Scenario, key: str, value: float, direction: int) -> bool:
    """Return whether a key could go further. A share of 1 cannot, nor a quota of 0."""
    for beyond in (value + direction * 1e-6, round(value) + direction):
        with suppress(InputError):
            scenario.changed({key: beyond})
            return True
    return False


class Search:
    """A study's designs from the cheapest, and what their replicates show."""

    def __init__(self, results: StudyResults) -> None:
        if (goal := results.study.goal) is None:
            raise InputError(f"{results.name}: this study has no `goal`. Add one, with `costs`.")
        results.require_finished()
        self.results, self.goal = results, goal
        self.designs = self._judged(MAIN)
        self._fresh = {design.conditions[0]: design for design in self._judged(FRESH)}
        self.chosen, self.in_doubt, self.best = outcome_of(self.designs)
        self.worlds = [trial.world for trial in self.designs[0].trials]
        self.any_unsupplied = any(each.supply is Standing.FALLS_SHORT for each in self.designs)

    def _judged(self, stage: str) -> list[Design]:
        results, conditions = self.results, self.results.conditions
        with results.opened():
            trials = [
                trial_of(results, self.goal, number, conditions[number].world, count, stage)
                for number, count in enumerate(results.replicate_counts(stage))
                if count
            ]
        return designs_of(self.goal, conditions, trials)

    def fresh(self, design: Design) -> Design | None:
        """Return how a design did on the fresh seed, if it was run there."""
        return self._fresh.get(design.conditions[0])

    def in_world(self, index: int) -> list[Design]:
        return [design.in_world(index) for design in self.designs]

    def name(self, design: Design) -> str:
        study, parts = self.results.study, []
        levels = self.results.conditions[design.conditions[0]].levels
        for factor, level in zip(study.factors, levels, strict=True):
            shown = f"{level:.40}" if factor.levels else f"{float(level):.6g}"
            parts.append(f"{factor.label} = {shown}")
        return ", ".join(parts) or "the scenario's own settings"

    def edges(self, design: Design) -> list[str]:
        """Say in which directions nothing was tried beyond a design, though it could have been."""
        conditions, found = self.results.conditions, []
        own = conditions[design.conditions[0]]
        scenario = loads(own.toml)
        for index, factor in enumerate(self.results.study.factors):
            levels = list({each.levels[index] for each in conditions})
            for key in factor.key if factor.options else factor.key[:1]:
                tried = _numbers(factor, levels, key)
                if (value := tried.get(own.levels[index])) is None or len({*tried.values()}) < 2:
                    continue
                rim = 0 if factor.levels else int(_RIM * len(tried))
                for direction, word in ((-1, "below"), (1, "above")):
                    further = [each for each in tried.values() if (each - value) * direction > 0]
                    last = (max if direction > 0 else min)([value, *further])
                    if len(further) <= rim and _can_pass(scenario, key, last, direction):
                        found.append(f"{word} {key if factor.options else factor.label} = {last:g}")
        return found
