"""Write a results file, a batch of replicates at a time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from abm.results.hdf5 import CHUNK_VALUES, RUN, add_dataset, add_dimension, describe
from abm.results.layout import ROW_TABLES, Variable, coordinates
from abm.scenario import Scenario


class Writer:
    def __init__(
        self,
        file: h5py.File,
        scenario: Scenario,
        replicates: range,
        *,
        labels: Mapping[str, Sequence[str]],
        attributes: Mapping[str, Any],
    ) -> None:
        self._file = file
        describe(file, RUN, scenario, attributes)
        for name, values in {**coordinates(scenario, replicates), **labels}.items():
            if len(values):
                add_dimension(file, name, values)
        file["day"].attrs["units"] = f"days since {scenario.start}"
        self._seasons = len(replicates) * scenario.seasons
        self._datasets: dict[str, h5py.Dataset] = {}
        self._written: dict[str, int] = {}
        self._sums: dict[str, tuple[Variable, NDArray[Any]]] = {}

    def _create(self, path: str, variable: Variable, values: NDArray[Any]) -> h5py.Dataset:
        first, rest = variable.dimensions[0], values.shape[1:]
        grows = first in ROW_TABLES.values()
        if grows and first not in self._file:
            scale = self._file.create_dataset(first, (0,), np.int8, maxshape=(None,))
            scale.make_scale("This is a netCDF dimension but not a netCDF variable.")
        length, rows = len(self._file[first]), max(1, CHUNK_VALUES // math.prod(rest))
        dataset = add_dataset(
            self._file,
            path,
            variable.dimensions,
            maxshape=(None if grows else length, *rest),
            dtype=np.int8 if values.dtype == bool else values.dtype,
            chunks=(rows if grows else min(rows, length), *rest),
        )
        dataset.attrs.update(long_name=variable.description, units=variable.units)
        dataset.attrs.update({"codes": variable.codes} if variable.codes else {})
        dataset.attrs.update(
            {"of_sample": int(variable.of_sample)} if path.endswith("/estimate") else {}
        )
        self._datasets[path], self._written[path] = dataset, 0
        return dataset

    def extend(self, path: str, variable: Variable, values: NDArray[Any]) -> None:
        dataset = self._datasets.get(path) or self._create(path, variable, values)
        start = self._written[path]
        stop = self._written[path] = start + len(values)
        if variable.dimensions[0] in ROW_TABLES.values():
            dataset.resize(stop, axis=0)
            self._file[variable.dimensions[0]].resize(stop, axis=0)
        dataset[start:stop] = values

    def append(self, arrays: Mapping[str, NDArray[Any]], variables: Mapping[str, Variable]) -> None:
        """Add the next replicates. A variable that has no replicates or rows comes as a sum."""
        for path, values in arrays.items():
            variable = variables[path]
            if variable.dimensions[0] in ("replicate", *ROW_TABLES.values()):
                if values.size:
                    self.extend(path, variable, values)
            elif values.size:
                earlier = self._sums[path][1] if path in self._sums else 0
                self._sums[path] = (variable, earlier + values)

    def finish(self) -> None:
        """Write the means of the variables that came as sums."""
        for path, (variable, total) in self._sums.items():
            self.extend(path, variable, total / self._seasons)
