"""Find out whether a file is in use, and keep other runs off a name."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO

from abm.errors import InputError

_held: set[tuple[int, Path]] = set()  # by thread


class _TakenError(InputError):
    """Another run is writing to this name."""


def _lock(file: IO[bytes]) -> bool:
    """Lock a file as HDF5 does, until it is closed. Return False if someone else has a lock."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error is from a file system that has no locks
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


def open_elsewhere(path: Path) -> bool:
    """Say whether HDF5, LibreOffice or any program on Windows has this file open."""
    if not path.is_file():
        return False
    if path.with_name(f".~lock.{path.name}#").exists():
        return True
    try:
        with path.open("r+b" if os.access(path, os.W_OK) else "rb") as file:
            return not _lock(file)
    except PermissionError:
        return sys.platform == "win32"


def state_of(path: Path) -> tuple[int, ...]:
    """Return something that changes whenever the file does. It is empty if there is no file."""
    try:
        found = path.stat()
    except FileNotFoundError:
        return ()
    return found.st_ino, found.st_size, found.st_mtime_ns


def in_use(name: object) -> InputError:
    return InputError(f"{name}: it is open in another program. Close it there, and try again.")


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written ({error.strerror}). Choose another.")


@contextmanager
def _reserving_afresh(path: Path) -> Iterator[None]:
    real = path.resolve()
    marker, key = Path(f"{real}.reserved"), (threading.get_ident(), real)
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        file = marker.open("ab")
    except OSError as error:
        raise unwritable(path, error) from None
    with file:
        ours = False
        with suppress(FileNotFoundError):  # its last holder may have removed it meanwhile
            ours = _lock(file) and os.path.samestat(os.fstat(file.fileno()), marker.stat())
        if not ours:
            raise _TakenError(
                f"{path}: Another run is using it. Wait for that, or choose another name."
            )
        _held.add(key)
        try:
            yield
        finally:
            _held.discard(key)
            if sys.platform == "win32":  # which removes no file that is open
                file.close()
            with suppress(OSError):
                marker.unlink()


@contextmanager
def reserving(path: Path) -> Iterator[None]:
    """Keep other runs from writing to `path`. A killed run's reservation lapses with its lock."""
    with ExitStack() as stack:
        if (threading.get_ident(), path.resolve()) not in _held:
            stack.enter_context(_reserving_afresh(path))
        yield


@contextmanager
def unused_name(stem: str | Path, suffix: str, *companions: str) -> Iterator[Path]:
    """Reserve the first of STEM, STEM-2, ... that is free with each of these suffixes."""
    for number in count(1):
        name = f"{stem}-{number}" if number > 1 else str(stem)
        with ExitStack() as stack:
            try:
                stack.enter_context(_reserving_afresh(Path(name + suffix)))
            except _TakenError:
                continue
            if not any(os.path.lexists(name + each) for each in (suffix, *companions)):
                yield Path(name + suffix)
                return
