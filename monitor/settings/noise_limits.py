"""A project's own noise limit, as the site file has it."""

import json
import re
from datetime import date
from typing import Annotated, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from monitor.compliance.limits import Cut, DaysInAny, Limit, Rounding
from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.periods import DAY_MINUTES, HOLIDAY, WEEKDAYS
from monitor.compliance.slots import default_cut
from monitor.settings.fields import Decibels, Level, Name, Precision, Scheduled, need_together, one_of


def _days_in_any(text: object) -> DaysInAny:
    match = re.fullmatch(r"(\d+) days? in (?:any )?(\d+)(?: days)?", str(text).strip().lower())
    if not match or not 1 <= int(match[1]) <= int(match[2]) <= 366:
        raise ValueError(f'{text!r} is not a count of days; write it like "10 days in any 15", up to 366')
    return DaysInAny(int(match[1]), int(match[2]))


def _day_words(days: frozenset[str], joiner: str) -> str:
    listed = joiner.join(day for day in (*WEEKDAYS, HOLIDAY) if day in days)
    return listed.replace(joiner.join(WEEKDAYS[:5]), "mon-fri")


def _toml_value(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, frozenset):
        value = _day_words(value, ", ")
    elif isinstance(value, DaysInAny):
        value = f"{value.days} days in any {value.in_any}"
    return json.dumps(value if isinstance(value, bool) else str(value), ensure_ascii=False)


class OwnLimit(Scheduled):
    name: Name | None = None
    variance: bool = False

    @property
    def criterion(self) -> str:
        """The name under which verdicts are kept. Without one of its own, it says when the limit applies."""
        words = ["variance" if self.variance else "project", str(self.hours or "")]
        if self.days != frozenset(WEEKDAYS):
            words.append(_day_words(self.days, "+"))
        if self.first != date.min:
            words.append(f"from {self.first}")
        return self.name or " ".join(filter(None, words))

    @model_validator(mode="after")
    def _variance_ends(self) -> Self:
        if self.variance and self.last == date.max:
            raise ValueError("a variance must end; give it a 'to' date")
        return self


class NoiseLimit(OwnLimit):
    metric: Annotated[str, AfterValidator(lambda name: metric_named(name.lower()).name)]
    limit: Level | None = None
    baseline: Level | None = None
    margin: Annotated[Decibels, Field(ge=0, le=40)] | None = None
    window: Annotated[Cut, one_of([Cut.CLOCK, Cut.ROLLING, Cut.SHIFT])] | None = None
    warning: Level | None = None
    stop_work: Level | None = None
    background: Level | None = None
    broken_on: Annotated[DaysInAny, PlainValidator(_days_in_any)] | None = None
    precision: Precision | None = None

    @property
    def level_db(self) -> float:
        above_baseline = 0 if self.baseline is None else round(self.baseline + (self.margin or 0), 2)
        return max(self.limit or 0, above_baseline)

    @model_validator(mode="after")
    def _levels_agree(self) -> Self:
        need_together(self, ("baseline", "margin"))
        if self.limit is None and self.baseline is None:
            raise ValueError("give 'limit', or 'baseline' and 'margin', or all three for the greater")
        if self.warning is not None and self.warning >= self.level_db:
            raise ValueError(f"'warning' must be below the limit of {self.level_db:g}")
        if self.stop_work is not None and self.stop_work < self.level_db:
            raise ValueError(f"'stop_work' must not be below the limit of {self.level_db:g}")
        if self.background is not None and metric_named(self.metric).kind in (Kind.MAXIMUM, Kind.PERCENTILE):
            raise ValueError(f"background cannot be subtracted from {self.metric}, which is no energy mean")
        return self

    @model_validator(mode="after")
    def _windows_fit(self) -> Self:
        metric = metric_named(self.metric)
        if metric.parts:
            if self.hours or self.window:
                raise ValueError(f"{self.metric} covers whole days, so it takes no 'hours' or 'window'")
            return self
        cut = self.window or default_cut(self.metric, self.hours)
        if cut is Cut.ROLLING and metric.kind is not Kind.LEQ:
            raise ValueError("only an Leq can have a rolling window")
        if cut is Cut.SHIFT and not self.hours:
            raise ValueError("a shift needs its 'hours'")
        if self.hours and metric.kind is not Kind.MAXIMUM:
            difference = metric.minutes - self.hours.minutes
            if difference > 0 or (difference and cut is Cut.SHIFT):
                raise ValueError(f"{self.metric} does not fit the hours {self.hours}")
        if cut is Cut.CLOCK and DAY_MINUTES % metric.minutes:
            raise ValueError(
                f"{self.metric} does not divide a day; give 'hours' of that length, or a rolling window"
            )
        return self

    def as_toml(self) -> str:
        """The inline table that would load as this limit."""
        fields = type(self).model_fields
        names = sorted(fields, key=lambda name: name in Scheduled.model_fields)
        pairs = (
            f"{fields[name].alias or name} = {_toml_value(getattr(self, name))}"
            for name in names
            if name in self.model_fields_set
        )
        return f"{{ {', '.join(pairs)} }}"

    def as_limit(self, precision: float, rounding: Rounding) -> Limit:
        return Limit(
            self.criterion,
            self.metric,
            self.level_db,
            self.schedule,
            cut=self.window,
            warning=self.warning,
            stop_work=self.stop_work,
            precision=self.precision or precision,
            rounding=rounding,
            background_db=self.background,
            days_in_any=self.broken_on,
            variance=self.variance,
        )
