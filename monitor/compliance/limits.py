"""Limits are data: a preset and a project's own limit are the same thing to the engine."""

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum, StrEnum
from functools import cached_property
from typing import NamedTuple

from drivers.vibration import PVS
from monitor.compliance.periods import Calendar, Schedule
from monitor.compliance.stays import Stay
from monitor.signal.curves import Curve

DEFAULT_MIN_COVERAGE = 0.9
# A curve's limit is 100, in percent of the curve, so its warning and stop-work levels are percentages too.
CURVE_LEVEL = 100.0
_PPV_PRECISION_MM_S = 0.001


class Tier(IntEnum):
    """How grave a state is. The numbers are stored, so they never change."""

    NONE = 0
    ADVISORY = 1
    WARNING = 2
    EXCEEDED = 3
    STOP_WORK = 4


class Medium(StrEnum):
    NOISE = "noise"
    VIBRATION = "vibration"


class Cut(StrEnum):
    """How a limit's hours are cut into windows."""

    CLOCK = "clock"
    ROLLING = "rolling"
    SHIFT = "shift"
    LOUDEST = "loudest"


class Rounding(StrEnum):
    NEAREST = "nearest"
    UP = "up"
    DOWN = "down"


class DaysInAny(NamedTuple):
    """The limit is broken once it has been passed on `days` days in any `in_any` in a row."""

    days: int
    in_any: int


@dataclass(frozen=True)
class Limit:
    criterion: str
    metric: str
    level: float
    schedule: Schedule = field(default_factory=Schedule)
    period: str | None = None
    cut: Cut | None = None
    warning: float | None = None
    stop_work: float | None = None
    precision: float = 0.1
    rounding: Rounding = Rounding.NEAREST
    background_db: float | None = None
    days_in_any: DaysInAny | None = None
    variance: bool = False
    component: str = "any"
    curve: Curve | None = None

    def scaled(self, scale: float) -> "Limit":
        """A curve's levels in mm/s, at one frequency."""
        if self.curve is None:
            return self
        warning, stop_work = (level and round(level * scale, 3) for level in (self.warning, self.stop_work))
        return replace(self, level=round(self.level * scale, 3), warning=warning, stop_work=stop_work)

    @property
    def lowest_alerting(self) -> float:
        """The warning level, or else the limit. For a curve, in mm/s where it is lowest."""
        lowest = self.scaled(self.curve.lowest_mm_s / self.level) if self.curve else self
        return lowest.warning or lowest.level

    @cached_property
    def decimals(self) -> int:
        """As many as its precision has."""
        return len(f"{self.precision:f}".rstrip("0").partition(".")[2])

    def rounded(self, value: float) -> float:
        # The inner rounding keeps 80.05, which a float holds as 80.04999..., from going down.
        steps = round(value / self.precision, 6)
        if self.rounding is Rounding.UP:
            return math.ceil(steps) * self.precision
        return math.floor(steps + (0.5 if self.rounding is Rounding.NEAREST else 0)) * self.precision

    def is_over(self, value: float | None, level: float | None) -> bool:
        """Compared after rounding. Equal is not over."""
        if value is None or level is None:
            return False
        return value > level - 2 * self.precision and self.rounded(value) > level + 1e-9

    def tier(self, proven: float | None) -> Tier:
        if self.is_over(proven, self.stop_work):
            return Tier.STOP_WORK
        if self.is_over(proven, self.level):
            # Where some days over the limit are allowed, it is their count that breaks the rule.
            return Tier.WARNING if self.days_in_any else Tier.EXCEEDED
        return Tier.WARNING if self.is_over(proven, self.warning) else Tier.NONE


def flat_limit(criterion: str, mm_s: float, component: str = "any") -> Limit:
    metric = PVS if component == PVS else "ppv"
    return Limit(criterion, metric, round(mm_s, 3), precision=_PPV_PRECISION_MM_S, component=component)


def curve_limit(criterion: str, curve: Curve) -> Limit:
    return replace(flat_limit(criterion, CURVE_LEVEL, curve.component), curve=curve)


@dataclass(frozen=True)
class Activity:
    """One machine as predicted at a station, while it is at work.

    `leq_db` is the detailed analysis's, with usage. `general_db` is the general assessment's, without.
    """

    phase: str
    machine: str
    schedule: Schedule
    distance_m: float
    leq_db: float | None = None
    general_db: float | None = None
    lmax_db: float | None = None
    ppv_mm_s: float | None = None
    vdb: float | None = None


@dataclass(frozen=True)
class Rulebook:
    """Everything that a station's verdicts depend on, apart from its readings.

    `correction_db` carries what the station measures over to its receptor. `stay` says which receptor that
    is and for how long, and so which readings count. Rulebooks that differ only in that are equal.
    """

    calendar: Calendar = field(default_factory=Calendar)
    limits: tuple[Limit, ...] = ()
    min_coverage: float = DEFAULT_MIN_COVERAGE
    medium: Medium = Medium.NOISE
    activities: tuple[Activity, ...] = ()
    advisory_margin_db: float | None = None
    correction_db: float = 0.0
    stay: Stay = field(default_factory=Stay, compare=False)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Rulebooks key the engine's caches, and are looked up many times a second.
        return hash((self.calendar, self.limits, self.activities, self.medium))

    @property
    def curves(self) -> tuple[Curve, ...]:
        return tuple(dict.fromkeys(limit.curve for limit in self.limits if limit.curve))
