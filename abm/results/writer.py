"""Write a results file, a batch of replicates at a time."""

import math
import platform
import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from abm.results.layout import FORMAT, FORMAT_VERSION, ROW_TABLES, Variable, coordinates
from abm.scenario import Scenario

_PACKAGES = ("steelhead-abm", "numpy", "numba", "scipy", "mesa", "h5py")
_CHUNK_VALUES = 16_384


def provenance() -> dict[str, Any]:
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return {
        "format_version": FORMAT_VERSION,
        "run_id": uuid.uuid4().hex,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": f"{packages}, python {platform.python_version()}",
    }


class Writer:
    """Dimensions are HDF5 dimension scales at the root, which is how netCDF readers find them."""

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
        file.attrs.update({"format": FORMAT, "title": scenario.name, **provenance(), **attributes})
        file.create_group("scenario", track_order=True).attrs["toml"] = scenario.to_toml()
        for name, values in {**coordinates(scenario, replicates), **labels}.items():
            if len(values):
                text = None if isinstance(values, np.ndarray) else h5py.string_dtype()
                file.create_dataset(name, data=values, dtype=text).make_scale(name)
        file["day"].attrs["units"] = f"days since {scenario.start}"
        self._seasons = len(replicates) * scenario.seasons
        self._datasets: dict[str, h5py.Dataset] = {}
        self._written: dict[str, int] = {}
        self._sums: dict[str, tuple[Variable, NDArray[Any]]] = {}

    def _create(self, path: str, variable: Variable, values: NDArray[Any]) -> h5py.Dataset:
        parts = path.split("/")
        for depth in range(1, len(parts)):
            if (group := "/".join(parts[:depth])) not in self._file:
                self._file.create_group(group, track_order=True)
        first, rest = variable.dimensions[0], values.shape[1:]
        grows = first in ROW_TABLES.values()
        length = 0 if grows else len(self._file[first])
        rows = max(1, _CHUNK_VALUES // math.prod(rest))
        dataset = self._file.create_dataset(
            path,
            shape=(length, *rest),
            maxshape=(None if grows else length, *rest),
            dtype=np.int8 if values.dtype == bool else values.dtype,
            chunks=(rows if grows else min(rows, length), *rest),
            compression="gzip",
            compression_opts=1,
            shuffle=True,
            fletcher32=True,
        )
        dataset.attrs.update({"long_name": variable.description, "units": variable.units})
        if variable.codes:
            dataset.attrs["codes"] = variable.codes
        if grows and first not in self._file:
            scale = self._file.create_dataset(first, (0,), np.int8, maxshape=(None,))
            scale.make_scale("This is a netCDF dimension but not a netCDF variable.")
        for axis, name in zip(dataset.dims, variable.dimensions, strict=True):
            axis.attach_scale(self._file[name])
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
