"""Read an input file of Program MARK: a history, a count for each group, covariates, and `;`."""

import re

from abm.errors import InputError
from abm.tables.cases import Source
from abm.tables.reader import Table
from abm.tables.text import decode, read_bytes, tell
from abm.tables.workbook import is_workbook

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_WHOLE = re.compile(r"-?\d+")


def _records(source: Source, text: str) -> dict[int, list[str]]:
    """Return each record's fields, by the line on which it ends."""
    records, line = {}, 1
    *ended, rest = _COMMENT.sub(lambda x: " " + "\n" * x[0].count("\n"), text).split(";")
    for record in ended:
        line += record.count("\n")
        if line in records and record.strip():
            raise InputError(f"{source.path}, line {line}: put each history on a line of its own.")
        if record.strip():
            records[line] = record.split()
    if rest.strip() or not records:
        line += rest.rstrip().count("\n")
        raise InputError(f"{source.path}, line {line}: end each history and its counts with ';'.")
    width = len(next(iter(records.values())))
    for line, fields in records.items():
        if len(fields) != width or width < 2:
            raise InputError(
                f"{source.path}, line {line}: it has {len(fields)} values. Give each line a "
                "history and the same number of counts and covariates, and end it with ';'."
            )
    return records


def _groups(records: list[list[str]]) -> int:
    """Return how many columns are counts. The file does not say: MARK asks its user."""
    columns = list(zip(*records, strict=True))[1:]
    whole = next((i for i, x in enumerate(columns) if not all(map(_WHOLE.fullmatch, x))), None)
    counts = [[abs(int(x)) for x in fields[1:][:whole]] for fields in records]
    least = max(next((i for i, x in enumerate(row, 1) if x), 1) for row in counts)
    each_one_fish = all(sum(row[:least]) == 1 for row in counts)
    summarised = len({fields[0] for fields in records}) == len(records)
    return len(columns) if whole is None and summarised and not each_one_fish else least


def read_inp(source: Source) -> Table | None:
    """Return a row for each history and group, or None if this is another kind of file.

    Rows keep the numbers of their lines only where there is one group.
    """
    data = read_bytes(source.path)
    if is_workbook(data):
        return None
    start = _COMMENT.sub(" ", data[:20_000].replace(b"\0", b"").decode("ascii", "ignore"))
    if not (re.match(r"\s*[01.]{2,}[ \t]+[-\d][^\n;,]*;", start) or source.path.suffix == ".inp"):
        return None
    records = _records(source, decode(source.path, data, source.encoding))
    values = len(next(iter(records.values()))) - 1
    groups = source.groups or _groups(list(records.values()))
    if groups > values:
        raise InputError(f"{source.path}: it has {values} columns after the history, not {groups}.")
    if values > 1 and not source.groups:
        tell(
            f"{source.path}: of the {values} columns after the history, {groups} count groups of "
            "fish and the rest are covariates. If not, give --groups."
        )
    covariates = [f"covariate{number}" for number in range(1, values - groups + 1)]
    if groups == 1:
        return Table(source.path, ["history", "count", *covariates], records)
    rows = [
        [fields[0], count, *fields[groups + 1 :], str(group)]
        for group in range(1, groups + 1)
        for fields in records.values()
        if (count := fields[group]) != "0"
    ]
    return Table(source.path, ["history", "count", *covariates, "group"], dict(enumerate(rows, 1)))
