"""Read a study's file. Its numbers need nothing but the file, whatever release wrote it."""

import math
import tomllib
from functools import cached_property

import h5py
import numpy as np

from abm.errors import InputError, suggest
from abm.experiments.archive.layout import ESTIMATES, MAIN, PARTS, Block, Origin, counts_path
from abm.experiments.study.conditions import Condition
from abm.experiments.study.keys import Questions
from abm.results.hdf5 import STUDY, Stored, datasets_in

_COLUMNS = ("world", "design", "level", "cost", "scenario")


class StudyArchive(Stored):
    """A study's conditions, and the numbers that each gave."""

    _format = STUDY

    def _describe(self, file: h5py.File) -> None:
        about = file["study"].attrs
        self.toml: str = about["toml"]
        self.origin = Origin.from_json(about["identity"])
        self.identity = self.origin.identity
        self._counts: dict[str, list[int]] = {}  # by stage
        self.headline: str = about["headline"]
        self.replicates = self.replicates_in(MAIN)

    def __repr__(self) -> str:
        return f"<StudyResults of {self.provenance['title']!r}: {self._extent}>"

    @property
    def _extent(self) -> str:
        """Its size in words. `replicates` is the most that any condition has."""
        conditions, fewest = len(self.conditions), min(self.replicate_counts())
        span = f"{fewest:,} to " * (fewest < self.replicates) + f"{self.replicates:,}"
        return f"{conditions:,} condition{'s' * (conditions > 1)} of {span} replicates"

    def require_finished(self) -> None:
        if not self.replicates:
            raise InputError(
                f"{self.name}: this study is unfinished. To resume it, run it again with "
                f"--output {self.name}."
            )

    def replicates_in(self, stage: str) -> int:
        with self.opened() as file:
            return len(file.get(f"{stage}replicate".replace("/", "_"), ()))

    def replicate_counts(self, stage: str = MAIN) -> list[int]:
        """Return each condition's number of replicates. They differ only in a design search."""
        if stage not in self._counts:
            with self.opened() as file:
                if counts_path(stage) in file:
                    counts = self[counts_path(stage)]
                else:  # format 1 gave the same number to every condition that was run
                    cases = file.get(f"{stage}cases/totals/run_size")
                    run = np.zeros(len(file["condition"])) if cases is None else cases[()]
                    counts = np.where(run > 0, self.replicates_in(stage), 0)
            self._counts[stage] = counts.tolist()
        return list(self._counts[stage])

    def paths(self, stage: str = MAIN) -> list[str]:
        """Return the paths of the estimators and outputs."""
        with self.opened() as file:
            return [path for path, _ in datasets_in(file.get(f"{stage}cases", {}))]

    @property
    def estimators(self) -> list[str]:
        return [p.removeprefix(ESTIMATES) for p in self.paths() if p.startswith(ESTIMATES)]

    @cached_property
    def study(self) -> Questions:
        """The study as it was run, but for its scenario."""
        keys = tomllib.loads(self.toml)
        return Questions.model_validate({k: v for k, v in keys.items() if k != "scenario"})

    @cached_property
    def conditions(self) -> list[Condition]:
        with self.opened() as file:
            labels = self["condition"].tolist()
            columns = [
                self[path].tolist() if path in file else [()] * len(labels)
                for path in (f"conditions/{n}" for n in _COLUMNS)
            ]
        return [
            Condition(label, world, design, tuple(levels), tuple(costs), toml)
            for label, world, design, levels, costs, toml in zip(labels, *columns, strict=True)
        ]

    def number_of(self, condition: int | str) -> int:
        """Return the number of a condition that is given by its label or its number, from 0."""
        labels = [each.label for each in self.conditions]
        if isinstance(condition, str) and condition in labels:
            return labels.index(condition)
        if str(condition).isdecimal() and int(condition) < len(labels):
            return int(condition)
        raise InputError(
            f"{self.name}: there is no condition '{condition}'. Give a number from 0 to "
            f"{len(labels) - 1}, or a label. {suggest(condition, labels)}"
        )

    def block(
        self, path: str, condition: int, replicates: range | None = None, *, stage: str = MAIN
    ) -> Block | None:
        with self.opened() as file:
            if (index := file.get(f"{stage}cases/{path}")) is None:
                return None
            if not (cases := np.atleast_1d(index[condition])).any():
                return None
            labels = index.dims[1][0].asstr()[()] if index.ndim > 1 else np.array([""])
            group = file[stage + path]
            parts = [group[part] for part in PARTS] if path.startswith(ESTIMATES) else [group]
            count = self.replicate_counts(stage)[condition]
            span = range(count) if replicates is None else replicates
            rows = slice(min(span.start, count), min(span.stop, count))
            width = math.prod(parts[0].shape[2:]) // len(labels)
            values = np.stack([part[rows, condition] for part in parts], axis=-1)
            values = values.reshape(len(values), len(labels), width, len(parts))
            about, has = parts[0].attrs, cases > 0
            questions = tuple(labels[has].tolist())
            held, of_sample = values[:, has, : max(cases)], bool(index.attrs["of_sample"])
            return Block(about["long_name"], about["units"], questions, held, of_sample)
