"""What every HDF5 file of the product shares, in the writing and in the reading.

Dimensions are HDF5 dimension scales at the root, which is how netCDF readers find them.
"""

import io
import os
import platform
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError, suggest
from abm.results.checksums import verify
from abm.results.locks import in_use, state_of
from abm.scenario import Scenario, loads

CACHE_BYTES = 2**18  # for each open dataset: a chunk or two, where HDF5 would keep many
CHUNK_VALUES = 16_384
PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
DAMAGE = (OSError, KeyError, RuntimeError)  # what h5py raises for it

_PACKAGES = ("steelhead-abm", "numpy", "numba", "scipy", "mesa", "h5py")


class Format(NamedTuple):
    name: str
    version: int
    holds: str
    opener: str


RUN = Format("steelhead-abm results", 1, "run", "abm.Results")
STUDY = Format("steelhead-abm study", 2, "study", "abm.StudyResults, or `steelhead replay`")
FIT = Format("steelhead-abm fit", 1, "fit", "abm.Fit, or give it as --fitted")
FORMATS = {each.name: each for each in (RUN, STUDY, FIT)}


@contextmanager
def open_checked(path: Path) -> Iterator[h5py.File]:
    """Open a file to read, once it is known that the reading will not hang or mislead."""
    with h5py.File(path, "r", rdcc_nbytes=CACHE_BYTES) as file:
        with path.open("rb") as stream:
            verify(file, stream)
        yield file


def format_of(path: str | os.PathLike[str]) -> Format | None:
    """Return the format of a file, or None if it is not one of ours or cannot be read."""
    try:
        with open_checked(Path(path)) as file:
            return FORMATS.get(str(file.attrs.get("format")))
    except DAMAGE:
        return None


@cache
def _versions() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return f"{packages}, python {platform.python_version()}"


def describe(file: h5py.File, form: Format, scenario: Scenario, about: Mapping[str, Any]) -> None:
    """Record what a new file is, and how it was made."""
    file.attrs.update(
        format=form.name,
        title=scenario.name,
        format_version=form.version,
        run_id=uuid.uuid4().hex,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        versions=_versions(),
    )
    file.attrs.update(about)
    file.create_group("scenario", track_order=True).attrs["toml"] = scenario.to_toml()


def add_dimension(file: h5py.File, name: str, labels: Sequence[str] | NDArray[Any]) -> str:
    options = PACKED if isinstance(labels, np.ndarray) else {"dtype": h5py.string_dtype()}
    file.create_dataset(name, data=labels, **options).make_scale(name)
    return name


def add_dataset(
    file: h5py.File, path: str, dimensions: Sequence[str], **options: Any
) -> h5py.Dataset:
    """Make a dataset over these dimensions, with checksums, in groups that keep their order."""
    parts = path.split("/")
    for group in ("/".join(parts[:depth]) for depth in range(1, len(parts))):
        if group not in file:
            file.create_group(group, track_order=True)
    scales = [file[name] for name in dimensions]
    options = {"shape": tuple(map(len, scales))} | options
    if options["shape"] and not np.dtype(options.get("dtype")).hasobject:  # text is sealed instead
        options = PACKED | options
    dataset = file.create_dataset(path, **options)
    for axis, scale in zip(dataset.dims, scales, strict=True):
        axis.attach_scale(scale)
    return dataset


def datasets_in(group: h5py.Group, prefix: str = "") -> Iterator[tuple[str, h5py.Dataset]]:
    for name in group:
        if isinstance(item := group[name], h5py.Group):
            yield from datasets_in(item, f"{prefix}{name}/")
        else:
            yield prefix + name, item


class Stored:
    """A file of one format, on disk or in memory. Indexing it by a path gives an array."""

    _format: ClassVar[Format]

    def __init__(self, source: str | os.PathLike[str] | bytes) -> None:
        self._source = source if isinstance(source, bytes) else Path(source).absolute()
        self.name = "results" if isinstance(source, bytes) else os.fspath(source)
        self._open: dict[int, h5py.File] = {}  # by thread
        self._checked: tuple[int, ...] = ()  # the state of the file when it was last verified
        self.provenance: dict[str, Any] = {}
        with self.opened() as file:
            self.provenance = {
                key: value.item() if isinstance(value, np.generic) else value
                for key, value in file.attrs.items()
            }
            self._check_format()
            self._describe(file)

    def _describe(self, file: h5py.File) -> None:
        """Read whatever is worth keeping while the file is closed."""

    def _check_format(self) -> None:
        if (form := FORMATS.get(str(self.provenance.get("format")))) is None:
            raise InputError(f"{self.name}: this HDF5 file does not hold {self._format.name}.")
        if form != self._format:
            raise InputError(
                f"{self.name}: this file holds a {form.holds}. Open it with {form.opener}."
            )
        if (found := self.provenance["format_version"]) > form.version:
            raise InputError(
                f"{self.name}: its format version is {found}, and this steelhead-abm reads up to "
                f"{form.version}. Upgrade steelhead-abm."
            )

    def _connect(self) -> h5py.File:
        source = io.BytesIO(self._source) if isinstance(self._source, bytes) else self._source
        if isinstance(source, Path):
            if not source.is_file():
                raise InputError(f"{self.name}: there is no such file. Check the path.")
            if state_of(source) != self._checked:
                with open_checked(source):
                    self._checked = state_of(source)
        return h5py.File(source, "r", rdcc_nbytes=CACHE_BYTES)

    @contextmanager
    def opened(self) -> Iterator[h5py.File]:
        """Keep the file open for many reads. It is otherwise closed, so that it can be replaced."""
        if (thread := threading.get_ident()) in self._open:
            yield self._open[thread]
            return
        try:
            with self._connect() as file:
                if self.provenance and file.attrs.get("run_id") != self.provenance["run_id"]:
                    raise InputError(f"{self.name}: another run has replaced it. Open it again.")
                self._open[thread] = file
                yield file
        except DAMAGE as error:
            if "unable to lock file" in str(error):
                raise in_use(self.name) from None
            raise InputError(
                f"{self.name}: not a readable HDF5 file; it may be cut short or damaged "
                f"({error}). Copy it again, or repeat the {self._format.holds}."
            ) from None
        finally:
            self._open.pop(thread, None)

    def __getitem__(self, path: str) -> NDArray[Any]:
        with self.opened() as file:
            if isinstance(item := file.get(path), h5py.Dataset):
                return item.asstr()[()] if h5py.check_string_dtype(item.dtype) else item[()]
            hint = suggest(path, dict(datasets_in(file)))
        raise KeyError(f"There is no '{path}'. {hint}")

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario that was run, with its overrides and input tables. For a study, its base."""
        with self.opened() as file:
            return loads(file["scenario"].attrs["toml"], source=f"{self.name}, its scenario")
