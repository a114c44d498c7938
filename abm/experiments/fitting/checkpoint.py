"""Keep a fit's simulations as they finish, so that a fit that is stopped can be resumed."""

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from abm.experiments.archive.layout import RULES_REVISION
from abm.experiments.fitting.simulating import Problem, Row
from abm.experiments.hooks import signature_of
from abm.results.files import new_hdf5
from abm.results.hdf5 import DAMAGE, add_dataset, add_dimension, open_checked
from abm.results.whole import replacing

_FORMAT = "steelhead-abm unfinished fit, version 1"
_SAVE_EVERY_SECONDS = 10.0


def identity_of(problem: Problem) -> str:
    """Return a digest of all that the simulated summaries depend on."""
    own = problem.behaviour and signature_of(problem.behaviour)
    about = problem.toml, problem.priors, problem.seed, problem.release, RULES_REVISION, own
    data = json.dumps(
        [vars(each) for each in problem.evidence],
        default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value),
    )
    return hashlib.sha256(repr((about, list(problem.summaries()), data)).encode()).hexdigest()[:12]


class Checkpoint:
    """Rows by problem and by candidate. With no path, they are only held in memory."""

    def __init__(self, path: Path | None) -> None:
        self.path, self._saved_at = path, time.monotonic()
        self.rows: dict[str, dict[int, Row]] = {}
        if path and path.is_file():
            with suppress(*DAMAGE), open_checked(path) as file:  # what is lost is only run again
                if file.attrs["format"] == _FORMAT:
                    self.rows = {
                        name: {
                            int(number): row if possible else None
                            for number, possible, row in zip(
                                *(group[x][()] for x in ("number", "possible", "row")), strict=True
                            )
                        }
                        for name, group in file["simulations"].items()
                    }

    def add(self, identity: str, rows: dict[int, Row]) -> None:
        self.rows.setdefault(identity, {}).update(rows)
        if time.monotonic() - self._saved_at > _SAVE_EVERY_SECONDS:
            self.save()

    def save(self) -> None:
        widths = {
            name: len(row)
            for name, rows in self.rows.items()
            for row in rows.values()
            if row is not None
        }
        if not (self.path and widths):
            return
        with replacing(self.path) as scratch, new_hdf5(scratch) as (file, _):
            file.attrs["format"] = _FORMAT
            for name, width in widths.items():
                rows, group = self.rows[name], f"simulations/{name}"
                axes = [
                    add_dimension(file, f"{name}_{axis}", np.arange(size))
                    for axis, size in (("row", len(rows)), ("summary", width))
                ]
                filled = [np.zeros(width) if row is None else row for row in rows.values()]
                add_dataset(file, f"{group}/row", axes, dtype=float)[:] = filled
                add_dataset(file, f"{group}/number", axes[:1], dtype=int)[:] = list(rows)
                possible = add_dataset(file, f"{group}/possible", axes[:1], dtype=np.int8)
                possible[:] = [row is not None for row in rows.values()]
        self._saved_at = time.monotonic()


@contextmanager
def checkpoint_for(output: Path | None, problem: Problem) -> Iterator[Checkpoint]:
    """Yield the work done so far. Its file is named for the problem, so no other can take it up."""
    path = output and output.with_name(f"{output.name}.{identity_of(problem)}.unfinished")
    checkpoint = Checkpoint(path)
    try:
        yield checkpoint
    except BaseException:
        with suppress(Exception):  # the first error is the one to show
            checkpoint.save()
        raise
    if path:
        path.unlink(missing_ok=True)
