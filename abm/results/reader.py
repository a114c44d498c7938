"""Read a results file as arrays and tidy frames."""

import os
import shutil
from functools import cached_property, partial
from html import escape
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from abm.errors import suggest
from abm.results.files import refuse_to_replace_other_file
from abm.results.folders import write_tables
from abm.results.hdf5 import RUN, Stored, datasets_in
from abm.results.layout import ROW_TABLES, Variable
from abm.results.whole import replacing

if TYPE_CHECKING:
    import pandas as pd


_UNSPOKEN = {"replicate", "season", "day", *ROW_TABLES.values()}
# The first release did not record `of_sample`. It held for these estimators.
_OF_SAMPLE = (
    "reach_survival",
    "line_efficiency",
    "travel_days",
    "efficiency_below",
    "efficiency_above",
)


class Results(Stored):
    """The results of a run, on disk or in memory. `results["totals/catch"]` is an array."""

    _format = RUN

    def _describe(self, file: h5py.File) -> None:
        assumed = {f"estimates/{name}/estimate" for name in _OF_SAMPLE}
        datasets = dict(datasets_in(file))
        paths = {item.id: path for path, item in datasets.items()}  # HDF5 would search for each
        self.variables = {
            path: Variable(
                tuple(paths[axis[0].id] for axis in item.dims),
                *(about.get(key) for key in ("long_name", "units", "codes")),
                of_sample=bool(about.get("of_sample", path in assumed)),
            )
            for path, item in datasets.items()
            if "long_name" in (about := item.attrs)
        }

    def __repr__(self) -> str:
        return f"<Results of {self.provenance['title']!r}: {self.replicates:,} replicates>"

    def _repr_html_(self) -> str:
        """Show the mean totals and the estimators' names, for a notebook."""
        totals = self.frame("totals").drop(columns="replicate").agg(["mean", "std"]).T.round(1)
        names = (
            f"<p>Estimators: {escape(', '.join(self.estimators))}</p>" if self.estimators else ""
        )
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{totals.to_html()}{names}"

    def __contains__(self, path: str) -> bool:
        return path.strip("/") in self.variables

    def labels(self, dimension: str) -> NDArray[Any]:
        """Return the labels along a dimension: names, dates or numbers."""
        with self.opened() as file:
            values = self[dimension] if dimension in file else np.array([], dtype=object)
        return np.datetime64(self.scenario.start) + values if dimension == "day" else values

    @property
    def replicates(self) -> int:
        return len(self.labels("replicate"))

    @property
    def estimators(self) -> list[str]:
        """The names under `estimates`."""
        paths = [path.split("/") for path in self.variables]
        return [path[1] for path in paths if path[0] == "estimates" and path[2] == "estimate"]

    @cached_property
    def _tables(self) -> dict[str, list[str]]:
        """The variables that share a group and dimensions, gathered into named tables."""
        named: dict[str, list[str]] = {}
        for path, variable in self.variables.items():
            group = path.partition("/")[0]
            own = "_".join(name for name in variable.dimensions if name not in _UNSPOKEN)
            named.setdefault(f"{group}_by_{own}" if own else group, []).append(path)
        return named

    @property
    def tables(self) -> list[str]:
        """The names that `frame` takes, besides the path of any one variable."""
        return list(self._tables)

    def _side_by_side(self, paths: list[str]) -> "pd.DataFrame":
        import pandas as pd

        columns = {}
        for path in paths:
            values, codes = self[path].ravel(), self.variables[path].codes
            named = pd.Categorical.from_codes(values, self.labels(codes)) if codes else values
            columns[path.rpartition("/")[2]] = named
        dimensions = self.variables[paths[0]].dimensions
        if dimensions[0] in ROW_TABLES.values():
            keys = [name for name in ("replicate", "season", "fish") if name in columns]
            return pd.DataFrame(dict.fromkeys(keys) | columns)
        index = pd.MultiIndex.from_product(map(self.labels, dimensions), names=dimensions)
        return pd.DataFrame(columns, index=index).reset_index()

    def frame(self, name: str = "totals") -> "pd.DataFrame":
        """Return a table or a variable in tidy form, with a column for each dimension."""
        import pandas as pd

        if name in self:
            return self._side_by_side([name.strip("/")])
        if name not in self._tables:
            raise KeyError(f"There is no table '{name}'. {suggest(name, self._tables)}")
        if not name.startswith("estimates"):
            return self._side_by_side(self._tables[name])
        by_estimator = groupby(self._tables[name], lambda path: path.split("/")[1])
        parts = {key: self._side_by_side(list(paths)) for key, paths in by_estimator}
        return pd.concat(parts, names=["estimator"]).reset_index(0).reset_index(drop=True)

    def to_csv(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write each table to a CSV file in `folder`, and return their paths.

        An earlier export is replaced. Any other file of the same name needs `overwrite`.
        """

        def table(name: str) -> "pd.DataFrame":
            with self.opened():
                return self.frame(name)

        tables = {f"{name}.csv": partial(table, name) for name in self.tables}
        return write_tables(Path(folder), tables, overwrite=overwrite)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a copy as an HDF5 file."""
        refuse_to_replace_other_file(Path(path))
        with replacing(Path(path)) as scratch, self.opened():
            if isinstance(self._source, bytes):
                scratch.write_bytes(self._source)
            else:
                shutil.copyfile(self._source, scratch)
