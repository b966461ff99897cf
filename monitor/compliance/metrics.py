"""What can be limited, and what each metric's name means."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache

from monitor.compliance.limits import Medium
from monitor.compliance.periods import DAY_MINUTES, Hours

LONG_TERM_DAYS = 30


class Kind(Enum):
    LEQ = auto()
    DAY_NIGHT = auto()
    LONG_TERM = auto()
    MAXIMUM = auto()
    PERCENTILE = auto()
    VIBRATION = auto()


EVERY_KIND = tuple(Kind)


@dataclass(frozen=True)
class Part:
    """A part of the day in a day-night metric. It weighs its nominal hours, even when the clocks change."""

    hours: tuple[Hours, ...]
    penalty_db: float

    @property
    def weight(self) -> float:
        share = sum(hours.minutes for hours in self.hours) / DAY_MINUTES
        return float(share * 10 ** (self.penalty_db / 10))


@dataclass(frozen=True)
class Metric:
    name: str
    label: str
    kind: Kind
    minutes: int
    quantity: str = "laeq"
    unit: str = "dBA"
    parts: tuple[Part, ...] = ()
    daily: str = ""
    percent_of_time: int = 0


def _part(penalty_db: float, *clock_hours: tuple[int, int]) -> Part:
    return Part(tuple(Hours(start * 60, end * 60) for start, end in clock_hours), penalty_db)


def _day_night(name: str, label: str, *parts: Part) -> Metric:
    return Metric(name, label, Kind.DAY_NIGHT, DAY_MINUTES, parts=parts)


def _long_term(daily: Metric) -> Metric:
    label = f"{LONG_TERM_DAYS}-day {daily.label}"
    return Metric(
        f"{daily.name}_30d", label, Kind.LONG_TERM, DAY_MINUTES, parts=daily.parts, daily=daily.name
    )


_LDN = _day_night("ldn", "Ldn", _part(0, (7, 22)), _part(10, (0, 7), (22, 24)))
_LEQ_24H = _day_night("leq_24h", "Leq(24h)", _part(0, (0, 24)))
_FIXED = {
    metric.name: metric
    for metric in (
        _LDN,
        _LEQ_24H,
        Metric("ppv", "PPV", Kind.VIBRATION, 60, "ppv", "mm/s"),
        Metric("pvs", "Peak vector sum", Kind.VIBRATION, 60, "pvs", "mm/s"),
        Metric("vdb", "Vibration level", Kind.VIBRATION, 60, "vdb", "VdB"),
        _long_term(_LDN),
        _long_term(_LEQ_24H),
        _day_night("cnel", "CNEL", _part(0, (7, 19)), _part(5, (19, 22)), _part(10, (0, 7), (22, 24))),
        _day_night("lden", "Lden", _part(0, (7, 19)), _part(5, (19, 23)), _part(10, (0, 7), (23, 24))),
    )
}
_MAXIMA = {
    "lmax": ("LAFmax", "lafmax", "dBA"),
    "lasmax": ("LASmax", "lasmax", "dBA"),
    "lpeak": ("LCpeak", "lcpeak", "dBC"),
}
# Kept for every station, with or without a limit.
STANDARD = {
    Medium.NOISE: ("leq_1h", "leq_8h", "leq_24h", "ldn", "ldn_30d", "leq_24h_30d"),
    Medium.VIBRATION: ("ppv", "vdb"),
}


@cache
def metric_named(name: str) -> Metric:
    """Raises ValueError for a name that means nothing."""
    if name in _FIXED:
        return _FIXED[name]
    match = re.fullmatch(r"(leq|l[1-9]\d?|lmax|lasmax|lpeak)(?:_([1-9]\d{0,3})(min|h))?", name)
    if not match or not (match[2] or match[1] in _MAXIMA):
        raise ValueError(
            f"{name!r} is no metric; write one like leq_15min, leq_1h, l10_20min, "
            f"or one of {', '.join([*_MAXIMA, *_FIXED])}"
        )
    stem, count, unit = match.groups()
    minutes = int(count) * (60 if unit == "h" else 1) if count else 60
    if minutes > DAY_MINUTES:
        raise ValueError(f"{name!r} is longer than a day")
    if stem in _MAXIMA:
        label, quantity, level_unit = _MAXIMA[stem]
        return Metric(name, label, Kind.MAXIMUM, minutes, quantity, level_unit)
    label = f"{stem.capitalize()}({count}{unit})"
    if stem == "leq":
        return Metric(name, label, Kind.LEQ, minutes)
    return Metric(name, label, Kind.PERCENTILE, minutes, percent_of_time=int(stem[1:]))
