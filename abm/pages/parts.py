"""The parts of a report, and how numbers are written in them."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from abm.measures.statistics import Measure
from abm.pages.verdict import Verdict, verdict_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_VALUE = "-"
ENOUGH_REPLICATES = 100  # assumed: with fewer, a Monte Carlo SE is itself too rough for a verdict
NOTABLE_BIAS = 0.02  # assumed: less than this would change no decision
_WORDS = re.compile(r"[^\W\d_]{3}")


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    main: bool = False  # the terminal shows the main tables of the first topic that has any

    @property
    def columns(self) -> list[tuple[str, ...]]:
        """Return each column's heading and then its cells."""
        return list(zip(self.header, *self.rows, strict=True))

    @property
    def in_words(self) -> list[bool]:
        """Say of each column whether it is a label or mostly words, and so stands left."""
        return [
            not at or 2 * sum(bool(_WORDS.search(cell)) for cell in cells) > sum(map(bool, cells))
            for at, (_, *cells) in enumerate(self.columns)
        ]


@dataclass(frozen=True)
class Picture:
    """A figure, drawn only if the report is written."""

    draw: Callable[[], "Figure"]
    caption: str


@dataclass(frozen=True)
class Findings:
    """What a topic adds to a report. A sum of them remembers its parts, which become sections."""

    verdicts: list[str] = field(default_factory=list)  # the headline first: see `verdict_of`
    pictures: list[Picture] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    tabled: list[str] = field(default_factory=list)  # estimators that need no other table
    heading: str = "Findings"
    parts: tuple["Findings", ...] = ()

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            self.verdicts + other.verdicts,
            self.pictures + other.pictures,
            self.tables + other.tables,
            self.tabled + other.tabled,
            self.heading,
            (*(self.parts or [self]), *(other.parts or [other])),
        )

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.verdicts)

    @property
    def sections(self) -> list["Findings"]:
        """Return what stands under each heading: everything that the verdict did not say whole."""
        told = {text for texts in self.verdict for text in texts}
        found: dict[str, Findings] = {}
        for part in self.parts or [self]:
            untold = [each for each in part.verdicts if each not in told]
            if untold or part.pictures or part.tables:
                earlier = found.get(part.heading, Findings(heading=part.heading))
                found[part.heading] = earlier + Findings(untold, part.pictures, part.tables)
        return list(found.values())


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], most: int | None = 4, joined: str = "and") -> str:
    names = list(items)
    if most and len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f" {joined} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def capital(text: str) -> str:
    """A lone first letter is a symbol, such as q, and keeps its case."""
    return text if text[1:2] == " " and text[0] != "a" else text[:1].upper() + text[1:]


def percent(share: float) -> str:
    """Write a share as a whole percentage, without rounding some to none or most to all."""
    if 0 < share <= 0.005 or 0.995 <= share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"


def bias_in_words(bias: Measure, *, among: int = 1) -> str:
    """Finish a sentence about an estimate, with only what its relative bias shows."""
    if not bias.side_of(among=among):
        return f"shows no clear bias ({bias.value:+z.1%}, Monte Carlo SE {bias.se:.1%})"
    if abs(bias.value) < NOTABLE_BIAS:
        return f"is close to unbiased ({bias.value:+z.1%})"
    return f"is {abs(bias.value):.0%} too {'high' if bias.value > 0 else 'low'} on average"


def _decimals(value: float) -> int:
    if abs(value) >= 10:
        return 0 if abs(value) >= 1000 else 1
    return min(8, 2 - math.floor(math.log10(abs(value)))) if value else 0


def number(value: float) -> str:
    """Write a number to about three figures."""
    return f"{value:,.{_decimals(value)}f}" if math.isfinite(value) else NO_VALUE


def with_se(measure: Measure, form: str = "") -> str:
    """Write a measure, and its Monte Carlo SE in brackets. `form` is a format such as "+.1%"."""
    if not math.isfinite(measure.value):
        return NO_VALUE
    form = form or f",.{_decimals(measure.value)}f"
    if not math.isfinite(measure.se):
        return format(measure.value, form)
    return f"{measure.value:{form}} ({format(measure.se, form.lstrip('+z')).rstrip('%')})"
