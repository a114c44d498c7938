"""The scenario as a whole: read, checked and changed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import tomli_w
from pydantic import ValidationError, ValidationInfo, model_serializer, model_validator

from abm.errors import InputError
from abm.scenario.checks import problems
from abm.scenario.daily import FromFile
from abm.scenario.messages import explain
from abm.scenario.overrides import apply_overrides, editable
from abm.scenario.sections import Sections
from abm.scenario.stations import Station
from abm.scenario.stocks import Area, Stock

_SURVEY_DAYS = 0.25

Table = TypeVar("Table", bound=FromFile)


class _Written(NamedTuple):
    """A scenario before its defaults are filled in, which is what `--set` changes."""

    keys: Mapping[str, Any]
    folder: Path
    tables: dict[Any, Any]  # those read so far, so that a change reads none of them again


class Scenario(Sections):
    """A world of areas, fish, fleets and monitoring."""

    @model_validator(mode="after")
    def _resolve(self, info: ValidationInfo) -> Self:
        """Read the input tables, give each closed site its area and stock, and check the whole."""

        def read(key: str, table: Table) -> Table:
            if table.file is None:
                return table.read(Path(), self.start, self.last_day)
            context = info.context or {}
            known, asked = context.get("tables", {}), (repr(table), self.start, self.last_day)
            try:
                if asked not in known:
                    known[asked] = table.read(context.get("folder", Path()), *asked[1:])
                return known[asked]
            except InputError as error:
                raise ValueError(f"{key}: {error}") from None

        resolved = vars(self)
        resolved["schedule"] = self.schedule and read("schedule", self.schedule)
        resolved["temperatures"] = tuple(
            read(f"temperatures.{t.name}", t) for t in self.temperatures
        )
        resolved["stocks"] = tuple(
            s.model_copy(update={"timing": s.timing and read(f"stocks.{s.name}.timing", s.timing)})
            for s in self.stocks
        )
        resolved["series"] = tuple(read(f"series.{each.name}", each) for each in self.series)

        def with_table(station: Station) -> Station:
            if not station.catch_share_by_day:
                return station
            key = f"{self.key_of(station)}.catch_share_by_day"
            table = read(key, station.catch_share_by_day)
            if max(table.values or (0,)) > 1:
                raise ValueError(f"{key}: it has a value above 1. Write 20% as 0.2.")
            return station.model_copy(update={"catch_share_by_day": table})

        resolved["stations"] = tuple(map(with_table, self.stations))
        resolved["test_fishery"] = self.test_fishery and with_table(self.test_fishery)
        if self.sites:
            self._lay_out_sites()
        if found := problems(self):
            raise ValueError("\n".join(found))
        return self

    def _lay_out_sites(self) -> None:
        if sum(site.count for site in self.sites) > 1000:
            raise ValueError("sites: there can be 1,000 at most. Lower `count`.")
        named = [(name, site) for site in self.sites for name in site.names]
        laid_out = {
            "areas": tuple(
                Area(name=name, length_km=0.05, residence_days=_SURVEY_DAYS) for name, _ in named
            ),
            "stocks": tuple(
                Stock(name=name, run_size=site.fish, peak=self.start, sd_days=0, route=(name,))
                for name, site in named
            ),
        }
        for key, items in laid_out.items():
            if getattr(self, key) not in ((), items):
                raise ValueError(
                    f"{key}: closed `sites` are their own {key}. Keep one or the other."
                )
        vars(self).update(laid_out)

    @model_serializer(mode="wrap")
    def _as_given(self, serialize: Any) -> Any:
        laid_out = ("areas", "stocks") if self.sites else ()
        return {key: value for key, value in serialize(self).items() if key not in laid_out}

    @classmethod
    def from_mapping(
        cls,
        data: Mapping[str, Any],
        overrides: Mapping[str, Any] | None = None,
        *,
        source: str = "scenario",
        folder: Path = Path(),
    ) -> Self:
        """Validate the keys of a scenario, and raise InputError for all that is wrong with them."""
        return cls._from(_Written(data, folder, {}), overrides or {}, source)

    @classmethod
    def _from(cls, written: "_Written", overrides: Mapping[str, Any], source: str) -> Self:
        try:
            data = apply_overrides(written.keys, overrides)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        try:
            scenario = cls.model_validate(data, context=written._asdict())
        except ValidationError as error:
            lines = explain(error, cls, data)
            raise InputError("\n".join(f"{source}: {line}" for line in lines)) from None
        vars(scenario)["_written"] = _Written(data, written.folder.absolute(), dict(written.tables))
        return scenario

    def changed(self, overrides: Mapping[str, Any]) -> Self:
        """Return a copy with new values at dotted keys, as `--set` gives. None removes a key."""
        written = vars(self).get("_written") or _Written(editable(self), Path(), {})
        try:
            return self._from(written._replace(tables=dict(written.tables)), overrides, self.name)
        except InputError as as_written:
            try:  # a key may also name a default, or the values that were read from a table
                return self._from(
                    _Written(editable(self), written.folder, {}), overrides, self.name
                )
            except InputError as spelt_out:
                clearer = spelt_out if "to remove" in str(as_written) else as_written
                raise clearer from None

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Unlike pydantic's, this validates the copy and carries nothing derived over to it."""
        return self.changed(update or {})

    def to_toml(self) -> str:
        """Return the scenario with its defaults and input tables written out."""
        return tomli_w.dumps(editable(self))
