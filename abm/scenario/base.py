"""What every section of a scenario shares: strictness, and the kinds of value."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    def _at_most_one(self, *keys: str) -> int:
        """Refuse rival keys that are given together, and return how many are given."""
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"`{given[0]}` and `{given[1]}` are both given. Keep one.")
        return len(given)


def added(default: Any) -> Any:
    """Declare a key that is newer than the first release, and is written out only if it is used.

    A study's checkpoint knows its scenarios by their text, so that text must not grow new defaults.
    """
    return Field(default, exclude_if=lambda value: value == default)


def _number(value: Any) -> Any:
    if isinstance(value, str | bool):
        raise ValueError(f"{value!r} is not a number. Write one like 0.25, without quotes.")
    return value


def _moment(value: Any) -> datetime:
    if isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d", value):
        value = datetime.fromisoformat(value)
    if not isinstance(value, date):
        raise ValueError(f"{value!r} is not a date. Write one like 2006-07-25.")
    if not 1800 <= value.year <= 2200:
        raise ValueError(f"{value} is not a likely date. Use a year from 1800 to 2200.")
    if not isinstance(value, datetime):
        return datetime.combine(value, time())
    if value.tzinfo is not None:
        raise ValueError(f"{value} has a time zone. Remove it: all times are local.")
    return value


def _day(value: Any) -> date:
    moment = _moment(value)
    if moment.time() != time():
        raise ValueError(f"{value} has a time of day. Give the date alone.")
    return moment.date()


def _name(value: str) -> str:
    if not value.strip() or not value.isprintable():
        raise ValueError(f"{value!r} is not a usable name. Write one line of visible text.")
    return value


Number = Annotated[float, BeforeValidator(_number)]
Count = Annotated[int, BeforeValidator(_number)]
Share = Annotated[Number, Field(ge=0, le=1)]
Rate = Annotated[Number, Field(ge=0, lt=1)]  # a chance that stands for a hazard, infinite at 1
Amount = Annotated[Number, Field(ge=0, le=1e9)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]
Day = Annotated[date, BeforeValidator(_day)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Name = Annotated[str, AfterValidator(_name)]


def form_of(value: Any) -> str:
    """Tell apart the forms of a key that takes either a table or a plain value."""
    return "<table>" if isinstance(value, Mapping | BaseModel) else "<plain>"


PLAIN, TABLE, EITHER = Tag("<plain>"), Tag("<table>"), Discriminator(form_of)
