"""Show that ten times the rows of a field sheet cost about ten times the time and memory."""

import io
import time
import tracemalloc
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from abm.cli import commands

# The command, the header, and the text of row n. Longer sheets have more sites.
SHEETS: dict[str, tuple[str, str, Callable[[int], str]]] = {
    "a row a site": (
        "removal",
        "site,year,area,pass1,pass2,pass3",
        lambda n: f"S{n},2026,200,{40 + n % 97},{15 + n % 11},{n % 7}",
    ),
    "a row a pass": (
        "removal",
        "site,species,pass,count",
        lambda n: f"S{n // 6},{'ab'[n // 3 % 2]},{n % 3 + 1},{(60 + n % 53) // (n % 3 + 1) ** 2}",
    ),
    "a row a fish": (
        "removal",
        "site,species,pass,length",
        lambda n: f"S{n // 50},trout,{'1111112223'[n % 10]},{60 + n % 143}",
    ),
    "histories": ("recapture", "site,ch", lambda n: f"S{n // 100},{n * 37 % 63 + 1:06b}"),
    "trap weeks": (
        "recapture",
        "site,week,n1,m2,u2",
        lambda n: f"S{n // 20},{n % 20 + 1},{100 + n % 41},{5 + n % 9},{300 + n % 211}",
    ),
}


def _estimate(command: str, path: Path) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        commands(["estimate", command, str(path), "--format", "csv"], standalone_mode=False)


def measure(sheet: str, rows: int) -> tuple[float, float]:
    """Return the CPU seconds to read, estimate and print, and the most megabytes held meanwhile."""
    command, header, row = SHEETS[sheet]
    with TemporaryDirectory() as folder:
        path = Path(folder) / "sheet.csv"
        path.write_text("\n".join([header, *map(row, range(rows))]))
        began = time.process_time()
        _estimate(command, path)
        seconds = time.process_time() - began
        tracemalloc.start()  # in a run of its own, since tracing is slow
        _estimate(command, path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peak / 1e6


def main(rows: int = 12_000, sheets: Sequence[str] = tuple(SHEETS)) -> None:
    print(f"Field sheets of {rows:,} and {10 * rows:,} rows, without start-up")
    print(f"{'sheet':<14}{'CPU seconds':>14}{'ratio':>7}{'megabytes':>16}{'ratio':>7}")
    for sheet in sheets:
        measure(sheet, 600)  # imports, and any compiling
        (short, small), (long, large) = measure(sheet, rows), measure(sheet, 10 * rows)
        print(
            f"{sheet:<14}{short:>7.2f}{long:>7.2f}{long / short:>7.1f}"
            f"{small:>8.1f}{large:>8.1f}{large / small:>7.1f}"
        )


if __name__ == "__main__":
    main()
