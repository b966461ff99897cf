"""The kinds of value that recur in a site file, and the base of its tables."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from drivers.units import duration_s, velocity_mm_s
from drivers.vibration import HIGHEST_VELOCITY_MM_S
from monitor.compliance.periods import WEEKDAYS, Hours, Schedule
from monitor.settings.words import choose, parse_days, parse_hours, parse_timezone, suggestion


class PlacedError(ValueError):
    """A fault that only the whole site brings to light, and the keys that lead to it."""

    def __init__(self, cause: str, *location: str | int) -> None:
        super().__init__(cause)
        self.location = location


@contextmanager
def placed(*location: str | int) -> Iterator[None]:
    """Says where in the file a ValueError from the block belongs."""
    try:
        yield
    except ValueError as error:
        further = error.location if isinstance(error, PlacedError) else ()
        raise PlacedError(str(error), *location, *further) from None


def keys_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def refuse_unknown_keys(given: Iterable[str], *models: type[BaseModel]) -> None:
    known = [key for model in models for key in keys_of(model)]
    for key in given:
        if key not in known:
            raise ValueError(f"unknown key {key!r}; {suggestion(key, known)}")


class Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any, info: ValidationInfo) -> Any:
        if isinstance(data, dict):
            refuse_unknown_keys(data, cls)
        return data


def need_together(table: Table, *pairs: tuple[str, str]) -> None:
    for one, other in pairs:
        if (getattr(table, one) is None) != (getattr(table, other) is None):
            raise ValueError(f"{one!r} and {other!r} go together")


def gives_any(table: Table, keys: Iterable[str]) -> bool:
    return not table.model_fields_set.isdisjoint(keys)


def one_of(choices: Iterable[str]) -> BeforeValidator:
    return BeforeValidator(lambda word: choose(word, choices))


def _matching(pattern: str, rule: str) -> Callable[[str], str]:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{text!r} {rule}")
        return text

    return check


def _not_a_number(value: object) -> object:
    # Left alone, 20260302 would be read as seconds since 1970.
    if isinstance(value, int | float):
        raise ValueError(f"{value!r} is not a date; write it like 2026-03-02")
    return value


def _decibels(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number of decibels")
    return re.sub(r"(?i)\s*db\s*(a|\(a\))?\s*$", "", value) if isinstance(value, str) else value


def path_from(folder: Path, path: Path) -> Path:
    return path.expanduser() if str(path).startswith("~/") else folder / path


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("is not a path")
    return path_from((info.context or {}).get("folder", Path()), path)


SitePath = Annotated[Path, AfterValidator(_beside_the_file)]
Name = Annotated[
    str, AfterValidator(_matching(r"[^\x00-\x1f\x7f]{1,200}", "must be one line of 1 to 200 characters"))
]
Identifier = Annotated[
    str,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    AfterValidator(_matching(r"[^\x00-\x1f\x7f]{1,64}", "must be one line of 1 to 64 characters")),
]
Timezone = Annotated[str, AfterValidator(parse_timezone)]
ClockHours = Annotated[Hours, PlainValidator(parse_hours)]
Days = Annotated[frozenset[str], PlainValidator(parse_days)]
Date = Annotated[date, BeforeValidator(_not_a_number)]
Decibels = Annotated[float, BeforeValidator(_decibels)]
Level = Annotated[Decibels, Field(gt=0, le=194)]
Precision = Annotated[float, Field(ge=0.01, le=5)]
Velocity = Annotated[float, BeforeValidator(velocity_mm_s), Field(gt=0, le=HIGHEST_VELOCITY_MM_S)]
Seconds = Annotated[float, BeforeValidator(duration_s)]


class Scheduled(Table):
    """A table that can be tied to hours, days of the week and dates. Both dates are included."""

    hours: ClockHours | None = None
    days: Days = frozenset(WEEKDAYS)
    first: Date = Field(date.min, alias="from")
    last: Date = Field(date.max, alias="to")

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.last < self.first:
            raise ValueError(f"'to' ({self.last}) is before 'from' ({self.first})")
        return self

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.hours, self.days, self.first, self.last)
