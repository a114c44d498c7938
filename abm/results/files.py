"""Write HDF5 and CSV files, and never over one that the product did not write."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any

import h5py

from abm.errors import InputError
from abm.results.checksums import seal
from abm.results.hdf5 import DAMAGE, FORMATS, RUN, open_checked
from abm.results.locks import unwritable
from abm.results.whole import refuse_if_unavailable

_HDF5_SIGNATURE = b"\x89HDF"
_HEAD = 2**16  # bytes, within which one of our files names its format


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
    """Yield an empty HDF5 file with checksums, and a function that raises any failed write."""
    with _Disk(target, "w+") if isinstance(target, Path) else nullcontext(target) as stream:

        def check() -> None:
            if failure := getattr(stream, "failure", None):
                raise failure

        try:
            # HDF5 1.10 is the first to check its indexes of chunks. But its kind of superblock
            # bars a file for good if a program dies with it open, so that comes from 1.8.
            h5py.File(stream, "w", libver=("v108", "v108"), track_order=True).close()
            check()
            with h5py.File(stream, "r+", libver=("v110", "v110"), **options) as file:
                yield file, check
                file.flush()
                check()
                seal(file, stream)
        finally:
            check()


def refuse_to_replace_other_file(path: Path, *, kind: str | None = RUN.name) -> None:
    """Keep a slip of the hand from putting results over a scenario, a table or a study.

    `kind` is the format that may be replaced, or None for any of ours. It may be damaged, so long
    as its name can still be found in it.
    """
    refuse_if_unavailable(path)
    if not path.exists() or not path.stat().st_size:
        return
    try:
        with path.open("rb") as existing:
            head = existing.read(_HEAD)
    except OSError as error:
        raise unwritable(path, error) from None
    if not head.startswith(_HDF5_SIGNATURE):
        raise InputError(f"{path}: it exists and is not an HDF5 file. Choose another name.")
    try:
        with open_checked(path) as file:
            found = str(file.attrs.get("format"))
    except DAMAGE:
        found = next((name for name in FORMATS if name.encode() in head), "")
    if found not in FORMATS:
        raise InputError(
            f"{path}: it exists and holds other data, which steelhead-abm did not write or can no "
            "longer recognise. Choose another name."
        )
    if kind not in (None, found):
        wanted = FORMATS[kind].holds
        raise InputError(
            f"{path}: it exists and holds {found}, not a {wanted}. Choose another name."
        )
