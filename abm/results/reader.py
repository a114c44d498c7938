"""Read a results file as arrays and tidy frames."""

import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError, suggest
from abm.results.files import refuse_to_replace_other_file, replacing
from abm.results.layout import FORMAT, FORMAT_VERSION, Variable
from abm.scenario import Scenario, loads

if TYPE_CHECKING:
    import pandas as pd


class Results:
    """The results of a run, on disk or in memory. `results["totals/catch"]` is an array."""

    def __init__(self, source: str | os.PathLike[str] | bytes) -> None:
        self._source = source if isinstance(source, bytes) else Path(source).absolute()
        self._name = "results" if isinstance(source, bytes) else os.fspath(source)
        self.provenance: dict[str, Any] = {}
        self.variables: dict[str, Variable] = {}
        with self._open() as file:
            self.provenance = {
                key: value.item() if isinstance(value, np.generic) else value
                for key, value in file.attrs.items()
            }
            self._check_format()
            self._describe(file)

    def __repr__(self) -> str:
        return f"<Results of {self.provenance['title']!r}: {self.replicates:,} replicates>"

    def _repr_html_(self) -> str:
        """Show the mean totals and the estimators' names, for a notebook."""
        totals = self.frame("totals").drop(columns="replicate").agg(["mean", "std"]).T.round(1)
        names = (
            f"<p>Estimators: {escape(', '.join(self.estimators))}</p>" if self.estimators else ""
        )
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{totals.to_html()}{names}"

    @contextmanager
    def _open(self) -> Iterator[h5py.File]:
        """Open the file only while reading, so that a later run can replace it on any system."""
        source = io.BytesIO(self._source) if isinstance(self._source, bytes) else self._source
        if isinstance(source, Path) and not source.is_file():
            raise InputError(f"{self._name}: there is no such file. Check the path.")
        try:
            with h5py.File(source, "r") as file:
                if self.provenance and file.attrs.get("run_id") != self.provenance["run_id"]:
                    raise InputError(f"{self._name}: another run has replaced it. Open it again.")
                yield file
        except (OSError, KeyError, RuntimeError) as error:
            raise InputError(
                f"{self._name}: not a readable HDF5 file; it may be cut short or damaged "
                f"({error}). Copy it again, or repeat the run."
            ) from None

    def _check_format(self) -> None:
        if self.provenance.get("format") == "steelhead-abm study":
            raise InputError(
                f"{self._name}: this file holds a study. Open it with abm.StudyResults, or take "
                "one replicate from it with `steelhead replay`."
            )
        if self.provenance.get("format") != FORMAT:
            raise InputError(f"{self._name}: this HDF5 file does not hold steelhead-abm results.")
        if (found := self.provenance["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{self._name}: its format version is {found}, and this steelhead-abm reads up to "
                f"{FORMAT_VERSION}. Upgrade steelhead-abm."
            )

    def _describe(self, group: h5py.Group) -> None:
        for item in group.values():
            if isinstance(item, h5py.Group):
                self._describe(item)
            elif "long_name" in (about := item.attrs):
                dimensions = tuple(axis[0].name[1:] for axis in item.dims)
                variable = Variable(
                    dimensions, about["long_name"], about["units"], about.get("codes")
                )
                self.variables[item.name[1:]] = variable

    def __contains__(self, path: str) -> bool:
        return path.strip("/") in self.variables

    def __getitem__(self, path: str) -> NDArray[Any]:
        if path not in self:
            raise KeyError(f"There is no '{path}'. {suggest(path, self.variables)}")
        with self._open() as file:
            return file[path][()]

    def labels(self, dimension: str) -> NDArray[Any]:
        """Return the labels along a dimension: names, dates or numbers."""
        with self._open() as file:
            if dimension not in file:
                return np.array([], dtype=object)
            scale = file[dimension]
            if dimension == "day":
                return np.datetime64(self.scenario.start) + scale[()]
            return scale.asstr()[()] if scale.dtype == object else scale[()]

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it was run, with its overrides and input tables."""
        with self._open() as file:
            text = file["scenario"].attrs["toml"]
        return loads(text, source=f"{self._name}, its scenario")

    @property
    def replicates(self) -> int:
        return len(self.labels("replicate"))

    @property
    def estimators(self) -> list[str]:
        """The names under `estimates`."""
        paths = [path.split("/") for path in self.variables]
        return [path[1] for path in paths if path[0] == "estimates" and path[2] == "estimate"]

    @property
    def tables(self) -> list[str]:
        """The names that `frame` takes, besides the path of any one variable."""
        from abm.results.frames import tables

        return list(tables(self))

    def frame(self, name: str = "totals") -> "pd.DataFrame":
        """Return a table or a variable in tidy form, with a column for each dimension."""
        from abm.results.frames import frame

        return frame(self, name)

    def to_csv(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each table to a CSV file in `folder`, and return their paths."""
        from abm.results.frames import write_csv

        paths = {name: Path(folder) / f"{name}.csv" for name in self.tables}
        for name, path in paths.items():
            write_csv(self.frame(name), path)
        return list(paths.values())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a copy as an HDF5 file."""
        refuse_to_replace_other_file(Path(path))
        with self._open(), replacing(Path(path)) as scratch:
            if isinstance(self._source, bytes):
                scratch.write_bytes(self._source)
            else:
                shutil.copyfile(self._source, scratch)
