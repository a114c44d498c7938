"""Write a file whole or not at all, and never over one that is in use."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from abm.errors import InputError
from abm.results.locks import in_use, open_elsewhere, reserving, state_of, unused_name, unwritable


def refuse_if_unavailable(path: Path) -> None:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is a folder or a device. Give the name of a file.")
        if open_elsewhere(path):
            raise in_use(path)
    except OSError as error:
        raise unwritable(path, error) from None


def could_not_write(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: could not be written ({os.strerror(error.errno) if error.errno else error}). "
        "Any earlier file is unchanged. Free some space, close the program that has it open, or "
        "choose another path."
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place only if the block finishes.

    If someone opens or changes `path` meanwhile, both are kept, and the error names the new one.
    """
    refuse_if_unavailable(path)
    path = path.resolve()
    scratch = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
    with reserving(path):
        try:
            before = state_of(path)
            scratch.touch()
        except OSError as error:
            raise unwritable(path, error) from None
        try:
            yield scratch
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
            if (busy := open_elsewhere(path)) or state_of(path) not in (before, ()):
                with unused_name(path.with_name(f"{path.stem}-new"), path.suffix) as spare:
                    scratch.replace(spare)
                why = "is open in another program" if busy else "was changed by another program"
                raise InputError(f"{path}: it {why}, so it was kept. The new file is {spare}.")
            scratch.replace(path)
        except OSError as error:
            raise could_not_write(path, error) from None
        finally:
            scratch.unlink(missing_ok=True)
