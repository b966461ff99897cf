"""The kinds of value that recur in a site file, and the base of its tables."""

import re
from collections.abc import Callable, Iterable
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
from monitor.compliance.periods import WEEKDAYS, Hours, Schedule
from monitor.settings.words import choose, parse_days, parse_hours, parse_timezone, suggestion


def refuse_unknown_keys(given: Iterable[str], *models: type[BaseModel]) -> None:
    known = [field.alias or name for model in models for name, field in model.model_fields.items()]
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
MmPerSecond = Annotated[float, BeforeValidator(velocity_mm_s)]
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
