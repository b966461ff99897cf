"""Lengths, velocities and durations as users type them: a number and its unit, US or metric."""

import re
from collections.abc import Mapping
from typing import NamedTuple

METRES_PER_FOOT = 0.3048
MM_PER_INCH = 25.4

_METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "'"), METRES_PER_FOOT),
    "km": 1000.0,
    "yd": 3 * METRES_PER_FOOT,
    "mi": 5280 * METRES_PER_FOOT,
}
_MM_PER_S = {
    "mm/s": 1.0,
    "mm/sec": 1.0,
    "cm/s": 10.0,
    "m/s": 1000.0,
    "um/s": 0.001,
    **dict.fromkeys(("in/s", "in/sec", "ips"), MM_PER_INCH),
}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
    "ms": 0.001,
}
_QUANTITY = re.compile(r"([+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d*)?|[+-]?\.\d+)\s*(\S*)")


class Quantity(NamedTuple):
    """A number as typed, and what one of its unit is in metres, mm/s or seconds."""

    number: float
    unit_size: float

    @property
    def value(self) -> float:
        return self.number * self.unit_size


def parse_quantity(text: object, units: Mapping[str, float], examples: str) -> Quantity:
    """Raises ValueError, saying what to write instead."""
    match = _QUANTITY.fullmatch(str(text).strip().lower())
    if not match:
        raise ValueError(f"{text!r} is not a number with a unit; write it like {examples}")
    if not match[2]:
        raise ValueError(f"{text!r} has no unit; write it like {examples}")
    size = units.get(match[2].rstrip("."))
    if size is None:
        raise ValueError(f"{text!r} has the unknown unit {match[2]!r}; write it like {examples}")
    # Before a metric unit, 1,500 is one and a half to many who would write it.
    if "," in match[1] and "." not in match[1] and size != METRES_PER_FOOT:
        raise ValueError(f"the comma in {text!r} could be a decimal mark; use a point, or leave it out")
    return Quantity(float(match[1].replace(",", "")), size)


def length_m(text: object) -> float:
    return parse_quantity(text, _METRES, '"140 ft" or "43 m"').value


def velocity(text: object) -> Quantity:
    return parse_quantity(text, _MM_PER_S, '"0.2 in/s" or "5 mm/s"')


def velocity_mm_s(text: object) -> float:
    return velocity(text).value


def duration_s(text: object) -> float:
    return parse_quantity(text, _SECONDS, '"30 s", "10 min", "2 h" or "90 days"').value
