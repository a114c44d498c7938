"""Write a file whole or not at all."""

import io
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import h5py

from abm.errors import InputError
from abm.results.hdf5 import RUN
from abm.tables.text import inert

if TYPE_CHECKING:
    import pandas as pd

_HDF5_SIGNATURE = b"\x89HDF"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place only if the block finishes."""
    path = path.resolve()
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a folder or a device. Give the name of a file.")
    scratch = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another.") from None
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"{path}: could not be written ({reason}). Any earlier file is unchanged. "
            "Free some space, close the program that has it open, or choose another path."
        ) from None
    finally:
        scratch.unlink(missing_ok=True)


class _Disk(io.FileIO):
    """A file that keeps a failed write to itself. HDF5 can crash the process after seeing one."""

    failure: BaseException | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except BaseException as failure:  # Ctrl-C too
            self.failure = failure
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as failure:
            self.failure = self.failure or failure
            return size or 0


@contextmanager
def new_hdf5(
    target: Path | IO[bytes], **options: Any
) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """Yield an empty HDF5 file, and a function that raises any failure to write it so far."""
    with _Disk(target, "w+") if isinstance(target, Path) else nullcontext(target) as stream:

        def check() -> None:
            if failure := getattr(stream, "failure", None):
                raise failure

        try:
            with h5py.File(stream, "w", track_order=True, **options) as file:
                yield file, check
        finally:
            check()


def refuse_to_replace_other_file(path: Path, *, kind: str | None = RUN.name) -> None:
    """Keep a slip of the hand from putting results over a scenario, a table or a study.

    `kind` is the format that may be replaced, or None for any HDF5 file. A damaged one always may.
    """
    if not path.is_file() or not path.stat().st_size:
        return
    with path.open("rb") as existing:
        if existing.read(len(_HDF5_SIGNATURE)) != _HDF5_SIGNATURE:
            raise InputError(f"{path}: it exists and is not an HDF5 file. Choose another name.")
    with suppress(OSError), h5py.File(path, "r") as file:
        if kind and (found := file.attrs.get("format", "other data")) != kind:
            raise InputError(
                f"{path}: it exists and holds {found}, not a run. Choose another name."
            )


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """Write UTF-8, marked as such for Excel only if it holds more than ASCII."""
    texts = {
        name: column.astype("category").map(inert, na_action="ignore")
        for name, column in table.items()
        if column.dtype.kind == "O"
    }
    plain = all(str(value).isascii() for text in texts.values() for value in text.unique())
    with replacing(path) as scratch:
        table.assign(**texts).to_csv(
            scratch, index=False, encoding="utf-8" if plain else "utf-8-sig"
        )
