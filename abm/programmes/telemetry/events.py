"""Get one season's tags and detections from results, which may have kept only their totals."""

import numpy as np

from abm.errors import InputError
from abm.experiments.recording import rerun
from abm.results import Results
from abm.rules.records import Array


def with_events(results: Results, replicate: int) -> Results:
    """Return results that hold a replicate's events, by running it again if need be."""
    return results if results.provenance.get("detail") == "events" else rerun(results, replicate)


def check_replay(results: Results, again: Results, replicate: int) -> None:
    """Refuse a replay whose totals or observations are not those that were stored."""
    stored, found = (r.labels("replicate").tolist().index(replicate) for r in (results, again))
    for path in again.variables:
        if path.startswith(("totals/", "observations/")) and not (
            path in results
            and np.allclose(results[path][stored], again[path][found], rtol=1e-9, equal_nan=True)
        ):
            raise InputError(
                f"replicate {replicate} was run again for its detections, and its {path} is not "
                "what the file holds. Another version, or a model of your own, may have made the "
                "file. Repeat the run with --detail events, and export that."
            )


def season_rows(
    results: Results, replicate: int, season: int, table: str, *columns: str
) -> list[Array]:
    """Return some columns of one season's rows. A table with no rows is not in the file."""
    if f"{table}/replicate" not in results:
        return [np.empty(0, dtype=int) for _ in columns]
    kept = (results[f"{table}/replicate"] == replicate) & (results[f"{table}/season"] == season)
    return [results[f"{table}/{column}"][kept] for column in columns]
