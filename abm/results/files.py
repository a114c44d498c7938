"""Write a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py

from abm.errors import InputError
from abm.results.layout import FORMAT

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


def refuse_to_replace_other_file(path: Path, *, kind: str | None = FORMAT) -> None:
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
