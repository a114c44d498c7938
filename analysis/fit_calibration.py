"""Check that a fit's 90% intervals hold the truth, and that a wrong model is warned of.

    python analysis/fit_calibration.py [DATA_SETS] [STUDY...]

Each data set has its own truth, drawn from the prior, and goes through all the rounds of a fit. The
fits share a seed, so a candidate that several of them need is simulated only once.
"""

import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import abm
from abm.estimators.result import Floats
from abm.experiments.fitting.conduct import PREDICTIONS
from abm.experiments.fitting.evidence import notes_told
from abm.experiments.fitting.file import SURPRISING, interval
from abm.experiments.fitting.inference import Inference, surprise
from abm.experiments.fitting.priors import values_at
from abm.experiments.fitting.rounds import candidates, posterior_of
from abm.experiments.fitting.simulating import Batch, Problem, Row, run_batch
from abm.scenario import Scenario, loads
from abm.verbs.fit import fit_task

SIMULATIONS, WARNING_TRIALS = 1200, 10
_FIRST_DATA_SET, _FIRST_PREDICTION = 50_000_000, 60_000_000  # replicates that no candidate reaches

SITE = abm.load("closed-site").changed({"survey.method": "marking", "survey.passes": 8})
RIVER = Scenario.from_mapping(
    {
        "name": "river",
        "start": date(2026, 7, 1),
        "days": 84,
        "areas": [{"name": "Canyon", "length_km": 12}, {"name": "Above", "length_km": 12}],
        "stocks": [
            {"name": "run", "run_size": 2000, "peak": date(2026, 8, 5), "sd_days": 9}
            | {"speed_km_per_day": 3}
        ],
        "stations": [
            {"name": "seine", "gear": "beach_seine", "area": "Canyon", "km": 0.5}
            | {"catch_share": 0.15, "tagging": {"tag": "pit"}},
            {"name": "net", "gear": "dip_net", "area": "Canyon", "km": 11, "catch_share": 0.2},
        ],
        "mark_recapture": {"period_days": 7},
    }
)
ARRAYS = RIVER.changed(
    {
        "mark_recapture": None,
        "stations.net": None,
        "days": 150,
        "stocks.run.run_size": 250,
        "stations.seine.catch_share": 1,
        "receivers": [
            {"name": name, "area": area, "km": 11.9, "reads": "pit", "detection": 0.9}
            for name, area in (("lower", "Canyon"), ("upper", "Above"))
        ],
    }
)


def histories(scenario: Scenario, seed: int) -> pd.DataFrame:
    rows = abm.simulate(scenario, seed=seed, detail="events", threads=1).frame("encounters")
    caught = pd.crosstab(rows["tag"], rows["time"].rank(method="dense"))
    return pd.DataFrame({"history": ["h" + "".join(map(str, row)) for row in caught.to_numpy()]})


def weekly(scenario: Scenario, seed: int) -> pd.DataFrame:
    results = abm.simulate(scenario, seed=seed, threads=1)
    marked, caught, again = (
        results[f"observations/period_{name}"][0, 0] for name in ("tagged", "catch", "recovered")
    )
    lags = {f"recaptured_lag{n}": np.pad(np.diag(again, n), (0, n)) for n in range(len(marked))}
    weeks = {"week": np.arange(1, len(marked) + 1), "marked": marked}
    return pd.DataFrame(weeks | lags | {"unmarked": caught - again.sum(axis=0)})


def daily(scenario: Scenario, seed: int) -> pd.DataFrame:
    catch = abm.simulate(scenario, seed=seed, detail="daily", threads=1)["daily/catch"]
    days = [scenario.start + timedelta(day) for day in range(scenario.days)]
    return pd.DataFrame({"date": days, "catch": catch[0, 0, :, -1].sum(axis=-1)})


def detections(scenario: Scenario, seed: int) -> pd.DataFrame:
    rows = abm.simulate(scenario, seed=seed, detail="events", threads=1).frame("encounters")
    return pd.DataFrame({"fish": rows["tag"], "node": rows["place"], "time": rows["time"]})


class Trial(NamedTuple):
    scenario: Scenario
    sheet: Callable[[Scenario, int], pd.DataFrame]
    free: Mapping[str, Any]
    otherwise: Mapping[str, Any]  # the changes that make a different model


TRIALS = {
    "histories": Trial(
        SITE,
        histories,
        {
            "sites.site.fish": (60, 300),
            "survey.catchability": (0.08, 0.4),
            "fish.catchability.cv": (0, 1.2),
        },
        {"survey.decline_ratio": 1.4},
    ),
    "weekly": Trial(
        RIVER,
        weekly,
        {
            "stocks.run.run_size": (1000, 4000),
            "stations.seine.catch_share": (0.05, 0.3),
            "stations.net.catch_share": (0.05, 0.3),
            "stocks.run.speed_km_per_day": (1.5, 6, "log"),
        },
        {"stocks.run.late_sd_days": 18},
    ),
    "daily": Trial(
        RIVER.changed({"mark_recapture": None, "stations.seine": None}),
        daily,
        {
            "stocks.run.run_size": (500, 4000, "log"),
            "stocks.run.sd_days": (5, 14),
            "stations.net.daily_cv": (0, 0.8),
        },
        {"stocks.run.peak": date(2026, 8, 15)},
    ),
    "detections": Trial(
        ARRAYS,
        detections,
        {
            "stocks.run.speed_km_per_day": (2, 6),
            "fish.speed.cv": (0.1, 0.6),
            "fish.speed_carryover": (0, 1),
            "stations.seine.mortality": (0, 0.3),
        },
        {"migration.holding": {"share": 0.25, "days": 30}},
    ),
}


def problem_for(trial: Trial) -> Problem:
    """Read a sheet, as a fit would. Only its layout is used."""
    with tempfile.TemporaryDirectory() as folder, notes_told(aloud=False):
        trial.sheet(trial.scenario, 1).to_csv(path := Path(folder, "sheet.csv"), index=False)
        return fit_task(trial.scenario, path, trial.free).problem


def _rows(problem: Problem, first: int, values: Floats) -> Floats:
    numbers = list(range(first, first + len(values)))
    return np.array(list(run_batch(Batch(problem, numbers, values)).values()))


class Fitter:
    """A `quick` one has only the first round, so that all its fits share all their simulations."""

    def __init__(self, trial: Trial, simulations: int, *, quick: bool = False) -> None:
        self.problem, self._simulations, self._quick = problem_for(trial), simulations, quick
        other = loads(self.problem.toml).changed(trial.otherwise)
        self._other, self._held = replace(self.problem, toml=other.to_toml()), dict[int, Row]()

    def _simulate(self, numbers: list[int], values: Floats) -> list[Row]:
        new = [at for at, number in enumerate(numbers) if number not in self._held]
        self._held |= run_batch(Batch(self.problem, [numbers[at] for at in new], values[new]))
        return [self._held[number] for number in numbers]

    def _truths(self, count: int) -> Floats:
        priors = self.problem.priors
        return values_at(priors, np.random.default_rng(2).random((count, len(priors))))

    def _draws(self, real: Floats) -> Floats:
        if self._quick:
            values = candidates(self.problem, self._simulations)
            table = np.array(self._simulate(list(range(len(values))), values))
            return Inference(self.problem.priors, values, table, real).draws()
        return posterior_of(self.problem, real, self._simulations, self._simulate).draws

    def coverage(self, count: int) -> pd.DataFrame:
        """Return each key's coverage, and its intervals' mean width as a share of the prior's."""
        priors, truths = self.problem.priors, self._truths(count)
        data = _rows(self.problem, _FIRST_DATA_SET, truths)
        _, low, high = np.stack([interval(self._draws(real)) for real in data], axis=1)
        truths = np.column_stack([p.rounded(x) for p, x in zip(priors, truths.T, strict=True)])
        held = ((low <= truths) & (truths <= high)).mean(axis=0)
        widths = [
            (p.share_at(high[:, n]) - p.share_at(low[:, n])).mean() for n, p in enumerate(priors)
        ]
        columns = {"coverage": held, "se": np.sqrt(held * (1 - held) / count)}
        return pd.DataFrame(columns | {"width": np.array(widths) / 0.9}, [p.key for p in priors])

    def warnings(self, count: int, *, wrong: bool) -> int:
        """Return how many data sets, from the model or from a different one, are warned of."""
        warned = 0
        for real in _rows(
            self._other if wrong else self.problem, _FIRST_DATA_SET, self._truths(count)
        ):
            draws = self._draws(real)
            values = np.random.default_rng(3).choice(draws, PREDICTIONS)
            warned += surprise(_rows(self.problem, _FIRST_PREDICTION, values), real) <= SURPRISING
        return warned


def main(count: int, names: tuple[str, ...]) -> None:
    for name in names or TRIALS:
        fitter = Fitter(TRIALS[name], SIMULATIONS)
        print(f"\n{name}: {count} data sets, {SIMULATIONS:,} simulations in each fit")
        print(fitter.coverage(count).round(3).to_string(), flush=True)
        for wrong, source in ((False, "the same model"), (True, TRIALS[name].otherwise)):
            warned = fitter.warnings(WARNING_TRIALS, wrong=wrong)
            print(f"Warned of {warned} of {WARNING_TRIALS} data sets from {source}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400, tuple(sys.argv[2:]))
