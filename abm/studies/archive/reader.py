"""Read a study's file. Its numbers need nothing but the file, whatever release wrote it."""

import io
import json
import os
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError, suggest
from abm.scenario import Scenario, loads
from abm.studies.archive.layout import (
    CACHE_BYTES,
    ESTIMATES,
    FORMAT,
    FORMAT_VERSION,
    MAIN,
    PARTS,
    Block,
)
from abm.studies.measures import Cases, measures, paired_difference, ratios
from abm.studies.performance import Measure
from abm.studies.plan.conditions import Condition
from abm.studies.plan.study import Questions

if TYPE_CHECKING:
    import pandas as pd


_COLUMNS = ("world", "design", "level", "cost", "scenario")


def is_study_file(path: str | os.PathLike[str]) -> bool:
    try:
        with h5py.File(path, "r") as file:
            return bool(file.attrs.get("format") == FORMAT)
    except (OSError, KeyError, RuntimeError):
        return False


def _paths(group: h5py.Group, prefix: str = "") -> Iterator[str]:
    for name, item in group.items():
        if isinstance(item, h5py.Group):
            yield from _paths(item, f"{prefix}{name}/")
        else:
            yield prefix + name


class StudyResults:
    """The results of a study. `results["totals/catch"]` is an array by replicate and condition."""

    def __init__(self, source: str | os.PathLike[str] | bytes) -> None:
        self._source = source if isinstance(source, bytes) else Path(source).absolute()
        self.name = "results" if isinstance(source, bytes) else os.fspath(source)
        self._file: h5py.File | None = None
        self.provenance: dict[str, Any] = {}
        with self.opened() as file:
            self.provenance = {
                key: value.item() if isinstance(value, np.generic) else value
                for key, value in file.attrs.items()
            }
            if self.provenance.get("format") != FORMAT:
                raise InputError(f"{self.name}: this HDF5 file does not hold a study.")
            if (found := self.provenance["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{self.name}: its format version is {found}, and this steelhead-abm reads up "
                    f"to {FORMAT_VERSION}. Upgrade steelhead-abm."
                )
            about = file["study"].attrs
            self.toml: str = about["toml"]
            self.identity: dict[str, str] = json.loads(about["identity"])
            self.headline: str = about["headline"]
            self.replicates = self.replicates_in(MAIN)

    def __repr__(self) -> str:
        size = f"{len(self.conditions):,} conditions of {self.replicates:,} replicates"
        return f"<StudyResults of {self.provenance['title']!r}: {size}>"

    @contextmanager
    def opened(self) -> Iterator[h5py.File]:
        """Keep the file open for many reads. It is otherwise closed, so that it can be replaced."""
        if self._file is not None:
            yield self._file
            return
        source = io.BytesIO(self._source) if isinstance(self._source, bytes) else self._source
        if isinstance(source, Path) and not source.is_file():
            raise InputError(f"{self.name}: there is no such file. Check the path.")
        try:
            with h5py.File(source, "r", rdcc_nbytes=CACHE_BYTES) as self._file:
                if self.provenance and self._file.attrs.get("run_id") != self.provenance["run_id"]:
                    raise InputError(f"{self.name}: another run has replaced it. Open it again.")
                yield self._file
        except (OSError, KeyError, RuntimeError) as error:
            raise InputError(
                f"{self.name}: not a readable HDF5 file; it may be cut short or damaged "
                f"({error}). Copy it again, or repeat the study."
            ) from None
        finally:
            self._file = None

    def __getitem__(self, path: str) -> NDArray[Any]:
        with self.opened() as file:
            if isinstance(item := file.get(path), h5py.Dataset):
                return item.asstr()[()] if h5py.check_string_dtype(item.dtype) else item[()]
            hint = suggest(path, _paths(file))
        raise KeyError(f"There is no '{path}'. {hint}")

    def require_finished(self) -> None:
        if not self.replicates:
            raise InputError(
                f"{self.name}: this study is unfinished. To resume it, run it again with "
                f"--output {self.name}."
            )

    def replicates_in(self, stage: str) -> int:
        with self.opened() as file:
            return len(file.get(f"{stage}replicate".replace("/", "_"), ()))

    def paths(self, stage: str = MAIN) -> list[str]:
        """Return the paths of the estimators and outputs."""
        with self.opened() as file:
            return list(_paths(file.get(f"{stage}cases", {})))

    @property
    def estimators(self) -> list[str]:
        return [p.removeprefix(ESTIMATES) for p in self.paths() if p.startswith(ESTIMATES)]

    @cached_property
    def study(self) -> Questions:
        """The study as it was run, but for its scenario."""
        keys = tomllib.loads(self.toml)
        return Questions.model_validate({k: v for k, v in keys.items() if k != "scenario"})

    @cached_property
    def scenario(self) -> Scenario:
        """The base scenario."""
        with self.opened() as file:
            return loads(file["scenario"].attrs["toml"], source=f"{self.name}, its scenario")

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
            rows = slice(None) if replicates is None else slice(replicates.start, replicates.stop)
            values = np.stack([part[rows, condition] for part in parts], axis=-1)
            values = values.reshape(len(values), len(labels), -1, len(parts))
            about, has = parts[0].attrs, cases > 0
            questions = tuple(labels[has].tolist())
            held, of_sample = values[:, has, : max(cases)], bool(index.attrs["of_sample"])
            return Block(about["long_name"], about["units"], questions, held, of_sample)

    def cases(self, name: str, condition: int | str, *, question: str | None = None) -> Cases:
        """Return the answers of an estimator, or an output's values, as (replicate, case)."""
        self.require_finished()
        number = self.number_of(condition)
        if not (block := self.block(name if "/" in name else ESTIMATES + name, number)):
            hint = suggest(name, (path.removeprefix(ESTIMATES) for path in self.paths()))
            raise InputError(f"{self.name}: condition {number} has no '{name}'. {hint}")
        question = block.questions[0] if question is None and not block.questions[1:] else question
        if question not in block.questions:
            hint = suggest(question, block.questions)
            raise InputError(f"{self.name}: say which `question` of '{name}' you mean. {hint}")
        return block.cases(question)

    def settings_for(self, name: str) -> dict[str, float]:
        goal = self.study.goal
        return {"null": self.study.null_of(name), "within": goal.within if goal else 0.25}

    def measures(
        self, name: str, condition: int | str, *, question: str | None = None
    ) -> dict[str, Measure]:
        """Return each measure of an estimator in one condition, with its Monte Carlo SE."""
        return measures(self.cases(name, condition, question=question), **self.settings_for(name))

    def difference(
        self,
        name: str,
        condition: int | str,
        baseline: int | str,
        *,
        measure: str = "mean",
        question: str | None = None,
    ) -> Measure:
        """Return a measure in one condition less that in another, with the SE of the pairs."""
        one, other = (
            ratios(self.cases(name, each, question=question), **self.settings_for(name))
            for each in (condition, baseline)
        )
        if measure not in one:
            raise InputError(f"measure: '{measure}' cannot be paired. {suggest(measure, one)}")
        return paired_difference(one[measure], other[measure])

    def summary(self) -> "pd.DataFrame":
        """Return a row of measures for each condition and estimator, with SEs in `..._mcse`."""
        from abm.studies.archive.frames import summary

        return summary(self)

    def outputs(self) -> "pd.DataFrame":
        """Return each output's mean in each condition, and its paired change from the first."""
        from abm.studies.archive.frames import outputs

        return outputs(self)

    def to_csv(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `summary` and `outputs` as CSV files in `folder`, and return their paths."""
        from abm.results.frames import write_csv

        tables = {"summary": self.summary(), "outputs": self.outputs()}
        paths = {Path(folder) / f"{name}.csv": t for name, t in tables.items() if len(t)}
        for path, table in paths.items():
            write_csv(table, path)
        return list(paths)
