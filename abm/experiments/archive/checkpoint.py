"""Finished batches, in SQLite. Unlike HDF5, it survives being killed in the middle of a write."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.experiments.archive.layout import MAIN, Block, Origin

_TABLES = """
    CREATE TABLE IF NOT EXISTS identity (json TEXT);
    CREATE TABLE IF NOT EXISTS batches (stage TEXT, condition INT, first INT, stop INT,
        PRIMARY KEY (stage, condition, first));
    CREATE TABLE IF NOT EXISTS layouts (stage TEXT, path TEXT, condition INT, json TEXT,
        PRIMARY KEY (stage, path, condition));
    CREATE TABLE IF NOT EXISTS blocks (stage TEXT, path TEXT, condition INT, first INT, stop INT,
        data BLOB, PRIMARY KEY (stage, path, condition, first));
"""


def checkpoint_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.checkpoint")


class Checkpoint:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def _rows(self, query: str, *values: object) -> sqlite3.Cursor:
        return self._database.execute(query, values)

    @property
    def origin(self) -> Origin | None:
        """What study these batches belong to. None until it is safe to add any."""
        row = self._rows("SELECT json FROM identity").fetchone()
        return Origin.from_json(row[0]) if row else None

    def begin(self, origin: Origin) -> None:
        with self._database:
            self._rows("INSERT INTO identity VALUES (?)", origin.to_json())

    def clear(self) -> None:
        with self._database:
            for table in ("identity", "batches", "layouts", "blocks"):
                self._rows(f"DELETE FROM {table}")

    def add(self, stage: str, span: range, finished: Mapping[int, Mapping[str, Block]]) -> None:
        """Save a batch, whole or not at all."""
        ends = span.start, span.stop
        with self._database:
            for condition, blocks in finished.items():
                self._rows("INSERT INTO batches VALUES (?, ?, ?, ?)", stage, condition, *ends)
                for path, block in blocks.items():
                    key, data = (stage, path, condition), block.values.astype("<f8").tobytes()
                    layout = json.dumps([*block[:3], block.values.shape[1:], block.of_sample])
                    self._rows("INSERT OR IGNORE INTO layouts VALUES (?, ?, ?, ?)", *key, layout)
                    self._rows("INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?)", *key, *ends, data)

    def held(self, stage: str = MAIN, condition: int | None = None) -> int:
        """Return how far a condition has got, or else the furthest."""
        query = "SELECT max(stop) FROM batches WHERE stage = ?"
        if condition is None:
            return self._rows(query, stage).fetchone()[0] or 0
        return self._rows(f"{query} AND condition = ?", stage, condition).fetchone()[0] or 0

    def gaps(self, stage: str, condition: int, count: int) -> tuple[range, ...]:
        """Return those of the first `count` replicates that are still to be run."""
        query = "SELECT first, stop FROM batches WHERE stage = ? AND condition = ? ORDER BY first"
        found, reached = [], 0
        for first, stop in (*self._rows(query, stage, condition), (count, count)):
            if gap := range(reached, min(first, count)):
                found.append(gap)
            reached = stop
        return tuple(found)

    def layouts(self, stage: str) -> dict[str, dict[int, Block]]:
        """Return blocks of no replicates, by path and condition."""
        query = "SELECT path, condition, json FROM layouts WHERE stage = ? ORDER BY 2, rowid"
        found: dict[str, dict[int, Block]] = {}
        for path, condition, layout in self._rows(query, stage):
            found.setdefault(path, {})[condition] = _blank(json.loads(layout), 0)
        return found

    def block(
        self, path: str, condition: int, replicates: range | None = None, *, stage: str = MAIN
    ) -> Block | None:
        key, where = (stage, path, condition), "WHERE stage = ? AND path = ? AND condition = ?"
        if not (layout := self._rows(f"SELECT json FROM layouts {where}", *key).fetchone()):
            return None
        span = range(self.held(stage, condition)) if replicates is None else replicates
        block = _blank(json.loads(layout[0]), len(span))
        query = f"SELECT first, stop, data FROM blocks {where} AND first < ? AND stop > ?"
        for first, stop, data in self._rows(query, *key, span.stop, span.start):
            values = np.frombuffer(data, "<f8").reshape(stop - first, *block.values.shape[1:])
            low, high = max(first, span.start), min(stop, span.stop)
            block.values[low - span.start : high - span.start] = values[low - first : high - first]
        return block


def _blank(layout: list[Any], replicates: int) -> Block:
    title, units, questions, shape, of_sample = layout
    return Block(title, units, tuple(questions), np.full((replicates, *shape), np.nan), of_sample)


@contextmanager
def checkpoint_for(output: Path | None) -> Iterator[Checkpoint]:
    """Hold the checkpoint beside `output` against other runs, and remove it after a whole run."""
    path = output and checkpoint_path(output)
    spent = False
    try:
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{output}: cannot be written ({error.strerror}). Choose another."
        ) from None
    try:
        with closing(sqlite3.connect(path or "", timeout=1)) as database:
            database.executescript(
                f"PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; {_TABLES} COMMIT;"
            )
            checkpoint = Checkpoint(database)
            try:
                yield checkpoint
                spent = True
            except Exception:
                spent = checkpoint.origin is None
                raise
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            fix = "Another run is using it. Wait for that, or choose another --output."
        elif isinstance(error, sqlite3.OperationalError):
            fix = "Finished work is kept. Free some space or check the path, and run it again."
        else:
            fix = "It is damaged. Delete it, and run the study again."
        raise InputError(f"{path or 'the checkpoint'}: {error}. {fix}") from None
    finally:
        if path and spent:
            path.unlink(missing_ok=True)
