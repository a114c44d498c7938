"""Turn the variables of a results file into tidy frames and CSV files."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm.errors import suggest
from abm.results.files import replacing
from abm.results.layout import ROW_TABLES
from abm.tables.text import inert

if TYPE_CHECKING:
    from abm.results.reader import Results

_UNSPOKEN = {"replicate", "season", "day", *ROW_TABLES.values()}


def tables(results: Results) -> dict[str, list[str]]:
    """Gather the variables that share a group and dimensions into named tables."""
    named = defaultdict(list)
    for path, variable in results.variables.items():
        group = path.partition("/")[0]
        own = "_".join(name for name in variable.dimensions if name not in _UNSPOKEN)
        named[f"{group}_by_{own}" if own else group].append(path)
    return dict(named)


def _column(results: Results, path: str) -> Any:
    values, codes = results[path].ravel(), results.variables[path].codes
    return pd.Categorical.from_codes(values, results.labels(codes)) if codes else values


def _side_by_side(results: Results, paths: list[str]) -> pd.DataFrame:
    columns = {path.rpartition("/")[2]: _column(results, path) for path in paths}
    dimensions = results.variables[paths[0]].dimensions
    if dimensions[0] in ROW_TABLES.values():
        keys = [name for name in ("replicate", "season", "fish") if name in columns]
        return pd.DataFrame(dict.fromkeys(keys) | columns)
    index = pd.MultiIndex.from_product(map(results.labels, dimensions), names=dimensions)
    return pd.DataFrame(columns, index=index).reset_index()


def frame(results: Results, name: str) -> pd.DataFrame:
    known = tables(results)
    if name in results:
        return _side_by_side(results, [name.strip("/")])
    if name not in known:
        raise KeyError(f"There is no table '{name}'. {suggest(name, known)}")
    if not name.startswith("estimates"):
        return _side_by_side(results, known[name])
    by_estimator = defaultdict(list)
    for path in known[name]:
        by_estimator[path.split("/")[1]].append(path)
    parts = {key: _side_by_side(results, paths) for key, paths in by_estimator.items()}
    return pd.concat(parts, names=["estimator"]).reset_index(0).reset_index(drop=True)


def write_csv(table: pd.DataFrame, path: Path) -> None:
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
