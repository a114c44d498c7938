"""What a kind of study provides to be fitted: its field data, laid on a scenario."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from logging import LogRecord
from typing import Any, ClassVar, NamedTuple

from abm.engines.room import Detail
from abm.engines.tallies import Arrays
from abm.errors import InputError
from abm.estimators.result import Floats
from abm.experiments.fitting.priors import Range
from abm.experiments.programme import Programme
from abm.scenario import Scenario
from abm.tables.cases import Source
from abm.tables.text import NOTES, read_bytes


class Curve(NamedTuple):
    """A view of the data, in which the real are drawn over the simulated."""

    title: str
    along: str  # what `places` are
    places: Floats
    values: Floats


class Rival(NamedTuple):
    """Another model that the data may not tell from the scenario's, and that is fitted too."""

    name: str  # as in "under lognormal catchability"
    caution: str
    changes: Mapping[str, Any]
    free: Mapping[str, Range]
    watched: Sequence[str]  # the keys whose values may depend on the choice


@dataclass(kw_only=True)
class Evidence(ABC):
    """Field data of one kind. It is sent to other processes, so it must hold only plain values.

    `observe` fills in a sheet like the real one from a simulated season. From there on, one code
    treats both alike.
    """

    detail: ClassVar[Detail] = "totals"
    histories: ClassVar[bool] = False

    real: Arrays
    known: dict[str, Any] = field(default_factory=dict)  # keys whose values the sheet gives
    recording: dict[str, Any] = field(default_factory=dict)  # keys that change only the tallying
    least: dict[str, float] = field(default_factory=dict)  # below which the data rule a key out

    @abstractmethod
    def observe(self, seen: Mapping[str, Any]) -> Arrays:
        """Return the sheet that a crew would have filled in, from one season's observations."""

    @abstractmethod
    def summaries(self, sheet: Arrays) -> dict[str, float]:
        """Return the numbers that the fit tries to match, always the same ones, by plain names."""

    @abstractmethod
    def curves(self, sheet: Arrays) -> list[Curve]: ...

    @abstractmethod
    def usual(self, scenario: Scenario) -> dict[str, Range]:
        """Return the keys to free if the user names none."""

    def rival(self, scenario: Scenario, free: Mapping[str, Range]) -> Rival | None:
        return None


class Sheets(NamedTuple):
    """The files that the user gave, and the keys that they freed."""

    sources: Sequence[Source]
    free: Collection[str] = ()
    time_zone: str | None = None

    def only(self) -> Source:
        if self.sources[1:]:
            raise InputError(
                f"{self.sources[1].path}: it is the same kind of sheet as {self.sources[0].path}, "
                "and a fit simulates one season. Give one, or join them if they are one season's."
            )
        return self.sources[0]


class SheetKind(NamedTuple):
    described: str  # as in "removal passes (site, pass1, pass2, ...)"
    find: Callable[[Source], object]  # looks only for its header, and raises InputError if absent
    read: Callable[[Scenario, Sheets], Evidence]


@contextmanager
def notes_told(*, aloud: bool = True) -> Iterator[list[str]]:
    """Yield a list that gathers what is said of the tables that are read."""
    notes: list[str] = []

    def gather(record: LogRecord) -> bool:
        notes.append(record.getMessage().removeprefix("Note: "))
        return aloud

    NOTES.addFilter(gather)
    try:
        yield notes
    finally:
        NOTES.removeFilter(gather)


def _kind_of(source: Source, kinds: Sequence[SheetKind], scenario: Scenario) -> SheetKind:
    read_bytes(source.path)
    errors = []
    for kind in kinds:
        try:
            with notes_told(aloud=False):
                kind.find(source)
        except InputError as error:
            errors.append(error)
        else:
            return kind
    takes = "; or ".join(kind.described for kind in kinds)
    raise InputError(f"{errors[0]}\n{scenario.name} can be fitted to {takes}.")


def read_evidence(
    scenario: Scenario, sheets: Sheets, programmes: Sequence[Programme]
) -> list[Evidence]:
    """Give each file to the first kind of study that suits the scenario and knows its header."""
    kinds = [k for p in programmes[::-1] for k in p.ask("fitting", "kinds", scenario, default=())]
    if not kinds:
        raise InputError(
            f"{scenario.name}: no crew in it collects data that can be fitted. Add a survey, a "
            "station, or tags and receivers."
        )
    files: dict[SheetKind, list[Source]] = {}
    for source in sheets.sources:
        files.setdefault(_kind_of(source, kinds, scenario), []).append(source)
    return [k.read(scenario, sheets._replace(sources=files[k])) for k in kinds if k in files]
