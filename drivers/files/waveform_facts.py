"""The facts that an exported waveform carries beside its samples, in CSV and miniSEED alike."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import astuple
from datetime import datetime, tzinfo
from typing import TypeVar

import numpy as np

from drivers.files.file_errors import FileError, quoted
from drivers.instrument import Instrument
from drivers.readings import SECOND_NS, Flag, Floats
from drivers.vibration import AXES, HIGHEST_VELOCITY_MM_S, PVS, StatedPeak, Waveform

INSTRUMENT_FACTS = ("model", "serial_number", "firmware")

_STATED_UNITS = ("mm_s", "hz", "s")
_TIME = re.compile(r"((?:19[7-9]|2[01]\d)\d-\d\d-\d\dT\d\d:\d\d:\d\d)\.(\d{9})([-+][\d:]{5,8})")
_T = TypeVar("_T")


def facts_of(waveform: Waveform, timezone: tzinfo) -> dict[str, str]:
    facts = {
        "start": _time_text(waveform.start_ns, timezone),
        "trigger": _time_text(waveform.trigger_ns, timezone),
        "rate_hz": repr(float(waveform.rate_hz)),
        "frames": str(len(waveform.velocity_mm_s)),
        "missing_frames": str(waveform.missing_frames),
        "flags": " ".join(Flag.names(waveform.flags)) or "none",
    }
    if instrument := waveform.instrument:
        facts |= {key: getattr(instrument, key) for key in INSTRUMENT_FACTS}
        facts["simulated"] = "yes" if instrument.simulated else "no"
    for name, peak in waveform.stated.items():
        for unit, value in zip(_STATED_UNITS, astuple(peak), strict=True):
            facts[f"stated_{name}_{unit}"] = "" if value is None else repr(float(value))
    return facts


def waveform_from(facts: Mapping[str, str], axes: tuple[str, ...], velocity_mm_s: Floats) -> Waveform:
    """The reverse of `facts_of`. Fewer samples than were written make it a waveform cut short."""

    def fact(key: str, parse: Callable[[str], _T]) -> _T:
        try:
            return parse(facts.get(key, ""))
        except (ValueError, KeyError):
            raise FileError(f"{key} is {quoted(facts.get(key, ''))}, not as it was exported") from None

    if not (np.abs(velocity_mm_s) <= HIGHEST_VELOCITY_MM_S).all():
        raise FileError(f"a sample is not a number, or is over {HIGHEST_VELOCITY_MM_S:,.0f} mm/s")
    if (lost := fact("frames", _count) - len(velocity_mm_s)) < 0:
        raise FileError(f"there are {-lost:,} more samples than were exported")
    stated = {
        name: StatedPeak(*(fact(f"stated_{name}_{unit}", _optional_number) for unit in _STATED_UNITS))
        for name in (*AXES, PVS)
        if f"stated_{name}_mm_s" in facts
    }
    model, serial_number, firmware = (facts.get(key, "") for key in INSTRUMENT_FACTS)
    return Waveform(
        fact("start", _time_ns),
        fact("trigger", _time_ns),
        fact("rate_hz", _rate_hz),
        axes,
        velocity_mm_s,
        fact("flags", _flags) | Flag.CUT_SHORT * (lost > 0),
        stated,
        fact("missing_frames", _count) + lost,
        Instrument(model, serial_number, firmware, facts.get("simulated") == "yes") if model else None,
    )


def _time_text(time_ns: int, timezone: tzinfo) -> str:
    seconds, fraction_ns = divmod(int(time_ns), SECOND_NS)
    text = datetime.fromtimestamp(seconds, timezone).isoformat()
    return f"{text[:19]}.{fraction_ns:09d}{text[19:]}"


def _time_ns(text: str) -> int:
    if not (match := _TIME.fullmatch(text)):
        raise ValueError(text)
    return int(datetime.fromisoformat(match[1] + match[3]).timestamp()) * SECOND_NS + int(match[2])


def _count(text: str) -> int:
    if not 0 <= (count := int(text)) <= 10**9:
        raise ValueError(text)
    return count


def _rate_hz(text: str) -> float:
    if not 1 <= (rate_hz := float(text)) <= 1e6:
        raise ValueError(text)
    return rate_hz


def _optional_number(text: str) -> float | None:
    if text and not math.isfinite(float(text)):
        raise ValueError(text)
    return float(text) if text else None


def _flags(text: str) -> int:
    return 0 if text == "none" else sum({Flag[name.upper()].value for name in text.split(" ")})
