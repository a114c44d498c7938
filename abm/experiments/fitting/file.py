"""A fit's HDF5 file, in the writing and in the reading."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from abm.estimators.result import Floats
from abm.experiments.archive.layout import RULES_REVISION
from abm.experiments.fitting.evidence import Curve, Rival
from abm.experiments.fitting.inference import surprise
from abm.experiments.fitting.priors import Prior
from abm.experiments.fitting.simulating import Problem
from abm.results.folders import write_tables
from abm.results.hdf5 import FIT, Stored, add_dataset, add_dimension, describe
from abm.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.9  # of a fit's intervals
ENDS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
SURPRISING = 0.02  # assumed: the most often that a right model should be warned of


def interval(draws: Floats) -> Floats:
    """Return the median and the interval's ends. By Weibull's rule, few draws do not narrow it."""
    return np.quantile(draws, [0.5, *ENDS], axis=0, method="weibull")


@dataclass(frozen=True)
class Outcome:
    problem: Problem
    draws: Floats  # this and the next two are by key on their last axis
    prior: Floats
    ranks: Floats
    predictions: Floats  # by data set: its summaries, then its curves
    notes: Sequence[str]
    rival: tuple[Rival, Mapping[str, Floats]] | None = None


def _add(file: h5py.File, path: str, axes: Sequence[str], values: Floats, **about: str) -> None:
    for axis, size in zip(axes, values.shape, strict=True):
        if axis not in file:
            add_dimension(file, axis, np.arange(size))
    dataset = add_dataset(file, path, axes, dtype=values.dtype)
    dataset[...] = values
    dataset.attrs.update(about)


def write_fit(
    file: h5py.File, scenario: Scenario, outcome: Outcome, about: Mapping[str, Any]
) -> None:
    problem, real = outcome.problem, outcome.problem.summaries()
    describe(file, FIT, scenario, {**about, "rules_revision": RULES_REVISION})
    details = file.create_group("fit", track_order=True).attrs
    details["priors"] = json.dumps([asdict(prior) for prior in problem.priors])
    details["least"] = json.dumps(problem.least)
    details["notes"] = json.dumps(list(outcome.notes))
    for at, prior in enumerate(problem.priors):
        units = {"units": f"days since {prior.origin}"} if prior.origin else {}
        for group, table in (("posterior", outcome.draws), ("prior", outcome.prior)):
            values = prior.rounded(table[:, at]).astype(int if prior.whole else float)
            axis = "draw" if group == "posterior" else "prior_draw"
            _add(file, f"{group}/{prior.key}", [axis], values, **units)
        _add(file, f"ranks/{prior.key}", ["trial"], outcome.ranks[:, at])
    add_dimension(file, "summary", list(real))
    curves = problem.curves()
    sizes = np.cumsum([len(real), *(len(curve.values) for curve in curves)])
    summaries, *simulated = np.split(outcome.predictions, sizes[:-1], axis=1)
    _add(file, "summaries/real", ["summary"], problem.real)
    _add(file, "summaries/simulated", ["prediction", "summary"], summaries)
    for number, (curve, values) in enumerate(zip(curves, simulated, strict=True), 1):
        axis = add_dimension(file, f"curve_{number}_place", np.asarray(curve.places))
        names = {"long_name": curve.title, "along": curve.along}
        _add(file, f"curves/{number}/real", [axis], np.asarray(curve.values, float), **names)
        _add(file, f"curves/{number}/simulated", ["prediction", axis], values)
    if outcome.rival:
        rival, draws = outcome.rival
        details["rival"] = json.dumps([rival.name, rival.caution, list(rival.watched)])
        for key in rival.watched:
            _add(file, f"rival/{key}", ["rival_draw"], draws[key])


class Fit(Stored):
    """A scenario fitted to field data. `fit["posterior/KEY"]` holds equally weighted draws."""

    _format = FIT

    def _describe(self, file: h5py.File) -> None:
        details = {name: json.loads(text) for name, text in file["fit"].attrs.items()}
        self.priors = tuple(Prior(**each) for each in details["priors"])
        self.least: dict[str, float] = details["least"]  # what the data show a key to be at least
        self.notes: list[str] = details["notes"]
        self._rival: tuple[str, str, list[str]] | None = details.get("rival")

    def __repr__(self) -> str:
        return f"<Fit of {self.provenance['title']!r}: {', '.join(p.key for p in self.priors)}>"

    @cached_property
    def _draws(self) -> Floats:
        with self.opened():
            return np.column_stack([self[f"posterior/{prior.key}"] for prior in self.priors])

    @property
    def posterior(self) -> "pd.DataFrame":
        """A row for each draw, and a column for each key. `abm.sweep` takes it as it is."""
        import pandas as pd

        columns = zip(self.priors, self._draws.T.tolist(), strict=True)
        return pd.DataFrame({prior.key: list(map(prior.setting, x)) for prior, x in columns})

    @property
    def p_value(self) -> float:
        """The share of data sets from the fitted model that are as unusual as the real one."""
        return surprise(self["summaries/simulated"], self["summaries/real"])

    @property
    def reproduces_data(self) -> bool:
        return self.p_value > SURPRISING

    def summary(self) -> "pd.DataFrame":
        """Return each key's median and 90% interval, its prior's ends, and two checks.

        `narrowing` is the share of the prior's SD that the data took away, on the scale on which
        the prior is even. `coverage` is how often such intervals held the truth in simulated data.
        """
        import pandas as pd

        rows = {}
        with self.opened():
            for prior, draws in zip(self.priors, self._draws.T, strict=True):
                before, ranks = self[f"prior/{prior.key}"], self[f"ranks/{prior.key}"]
                values = [*interval(draws), prior.low, prior.high]
                rows[prior.key] = [
                    *map(prior.setting, values),
                    1 - prior.share_at(draws).std() / prior.share_at(before).std(),
                    ((ENDS[0] <= ranks) & (ranks <= ENDS[1])).mean(),
                ]
        names = ["median", "lower", "upper", "prior_low", "prior_high", "narrowing", "coverage"]
        return pd.DataFrame.from_dict(rows, "index", columns=names).rename_axis("key")

    def to_csv(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write the draws, their summary, and the real data's summaries beside simulated ones."""
        import pandas as pd

        def summaries() -> pd.DataFrame:
            simulated = pd.DataFrame(self["summaries/simulated"]).quantile([0.5, *ENDS]).to_numpy()
            columns = dict(zip(("simulated", "lower", "upper"), simulated, strict=True))
            real = {"summary": self["summary"], "real": self["summaries/real"]}
            return pd.DataFrame(real | columns)

        tables = {
            "posterior.csv": lambda: self.posterior,
            "keys.csv": lambda: self.summary().reset_index(),
            "summaries.csv": summaries,
        }
        return write_tables(Path(folder), tables, overwrite=overwrite)


def curves_in(fit: Fit) -> list[tuple[Curve, Floats]]:
    """Return each curve of the real data, with the simulated ones by data set."""
    found = []
    with fit.opened() as file:
        for number, group in file.get("curves", {}).items():
            about, places = group["real"].attrs, file[f"curve_{number}_place"][()]
            curve = Curve(about["long_name"], about["along"], places, group["real"][()])
            found.append((curve, group["simulated"][()]))
    return found


def rival_in(fit: Fit) -> tuple[str, str, dict[str, Floats]] | None:
    """Return the rival model's name, why it was fitted, and its draws of the keys that it moves."""
    if fit._rival is None:
        return None
    name, caution, keys = fit._rival
    return name, caution, {key: fit[f"rival/{key}"] for key in keys}
