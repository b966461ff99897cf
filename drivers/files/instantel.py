"""Waveform events exported from an Instantel Micromate as text, CSV or XML."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from itertools import product
from pathlib import Path

import numpy as np

from drivers.files.file_errors import FileError, refusing
from drivers.files.instantel_export import CHANNELS, NUMBER, OVER_RANGE, Export, Field, read_export
from drivers.instrument import Instrument
from drivers.readings import SECOND_NS, Flag, Floats
from drivers.units import velocity_mm_s
from drivers.vibration import AXES, HIGHEST_VELOCITY_MM_S, PVS, StatedPeak, Waveform

_QUANTITY = re.compile(rf"(?P<bound>[<>]?)\s*(?P<number>{NUMBER})\s*(?P<unit>\S*)")
_NO_VALUE = re.compile(r"(?:n/?a|disabled|-+)(?: \S+)?", re.I)
# Fewer forms than a log may have: one date alone cannot show whether 26-03-04 has its year first.
_DATE_FORMS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%B %d, %Y", "%b %d, %Y", "%d %B %Y", "%d %b %Y", "%d-%b-%Y", "%d-%b-%y"),
    *("%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y", "%d.%m.%Y"),
)
_TIME_FORMS = ("%H:%M:%S", "%H:%M:%S.%f", "%I:%M:%S %p")
_YEARS = range(1980, 2200)
_RATES_HZ = (100, 100_000)
_LONGEST_RECORD_S = 10_000
# For a file that stops before it gives these: a Micromate's standard rate and range, and a short record.
_STANDARD_RATE_HZ = 1024.0
_STANDARD_RANGE_MM_S = 254.0
_SHORT_RECORD_S = 1.0
# The largest sample that a converter gives is one step short of its range.
_FULL_SCALE = 0.999


def read_instantel(path: Path, timezone: tzinfo | None) -> Waveform:
    """`timezone` is that of the instrument's clock, UTC if None."""
    with refusing(path):
        return _waveform(read_export(path), timezone or UTC)


def _waveform(export: Export, timezone: tzinfo) -> Waveform:
    trigger_ns = _trigger_ns(export, timezone)
    rate_hz = _rate_hz(export)
    pre_trigger_s = _length_s(export, "pretriggerlength") or 0.0
    scale = _Scale(export)
    axes = export.axes or AXES
    velocity = scale.samples_mm_s(len(axes))
    stated = _stated(export, scale)
    missing_frames = _missing_frames(export, len(velocity), rate_hz, pre_trigger_s)
    if export.broke_off or _lacks_a_stated_peak(velocity, axes, stated):
        missing_frames = max(missing_frames, 1)
    flags = (
        Flag.OVERLOAD * scale.over_range
        | Flag.DEAD_AXIS * (axes != AXES or _failed_a_check(export))
        | Flag.CUT_SHORT * (missing_frames > 0)
    )
    start_ns = trigger_ns - round(pre_trigger_s * SECOND_NS)
    return Waveform(
        start_ns, trigger_ns, rate_hz, axes, velocity, flags, stated, missing_frames, _instrument(export)
    )


def _trigger_ns(export: Export, timezone: tzinfo) -> int:
    day, time = export.field("eventdate"), export.field("eventtime")
    if day is None or time is None:
        raise FileError("there is no Event Date and Event Time: it is cut short, or not an Instantel export")
    if not (times := _readings(time, _TIME_FORMS)):
        raise time.refused("not a time such as 15:41:05")
    moment = datetime.combine(_date(day, export), times[0].time(), timezone)
    return round(moment.timestamp() * 1e6) * 1000


def _date(field: Field, export: Export) -> date:
    days = {moment.date() for moment in _readings(field, _DATE_FORMS) if moment.year in _YEARS}
    if len(days) > 1:
        # A spreadsheet has rewritten the date, but the event's own name still holds it.
        days = {day for day, name in product(days, export.texts("filename")) if f"_{day:%Y%m%d}" in name}
    if len(days) != 1:
        raise field.refused("not a date that can be read in one way only; write it like 2026-06-26")
    return days.pop()


def _readings(field: Field, forms: Iterable[str]) -> list[datetime]:
    found = []
    for form in forms:
        with suppress(ValueError):
            found.append(datetime.strptime(field.text, form))  # noqa: DTZ007
    return found


def _number(field: Field | None, units: tuple[str, ...]) -> float | None:
    """None for anything but a plain number in one of `units`."""
    match = _QUANTITY.fullmatch(field.text) if field else None
    if not match or match["bound"] or match["unit"].lower() not in ("", *units):
        return None
    return float(match["number"].replace(",", "."))


def _seconds(field: Field | None) -> float | None:
    return _number(field, ("s", "sec", "sec."))


def _rate_hz(export: Export) -> float:
    if (field := export.field("samplerate")) is None:
        if export.samples:
            raise FileError("there is no Sample Rate above the samples")
        return _STANDARD_RATE_HZ
    rate_hz = _number(field, ("sps", "hz"))
    if rate_hz is None or not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        raise field.refused("not a rate such as 1024 sps")
    return rate_hz


def _length_s(export: Export, key: str) -> float | None:
    if (field := export.field(key)) is None:
        return None
    length_s = _seconds(field)
    if length_s is None or abs(length_s) > _LONGEST_RECORD_S:
        raise field.refused("not a length such as 3.0 sec")
    # Blastware writes the pre-trigger as a negative time.
    return abs(length_s)


def _missing_frames(export: Export, frames: int, rate_hz: float, pre_trigger_s: float) -> int:
    record_s = _length_s(export, "recordtime")
    if record_s is None and frames:
        return 0
    whole = (pre_trigger_s + (record_s or _SHORT_RECORD_S)) * rate_hz
    # A record that stops by itself has any length, which the header rounds to a millisecond.
    rounding = 0.0005 * rate_hz if "Auto" in export.texts("recordstopmode") else 0.0
    return 0 if frames and frames >= round(whole - rounding) else max(round(whole) - frames, 1)


class _Scale:
    """Turns a file's velocities into mm/s, and notices any that are at the end of the range."""

    def __init__(self, export: Export) -> None:
        self._export = export
        self.over_range = False
        self._range_mm_s = math.inf
        field = export.field("georange")
        stated_mm_s = self.stated_mm_s(field)
        if field and not stated_mm_s:
            raise field.refused("not a range such as 254 mm/s")
        self._range_mm_s = stated_mm_s or _STANDARD_RANGE_MM_S

    def samples_mm_s(self, axes: int) -> Floats:
        velocity = np.array(self._export.samples, dtype=np.float64).reshape(-1, axes)
        if len(velocity):
            velocity *= self._unit_mm_s()
            velocity = np.nan_to_num(velocity, posinf=self._range_mm_s, neginf=-self._range_mm_s)
            peak_mm_s = float(np.abs(velocity).max())
            if peak_mm_s > HIGHEST_VELOCITY_MM_S:
                raise FileError(f"a sample of {peak_mm_s:g} mm/s is impossible; export the event again")
            self.over_range |= peak_mm_s >= _FULL_SCALE * self._range_mm_s
        return velocity

    def stated_mm_s(self, field: Field | None, *, one_axis: bool = False) -> float | None:
        """An over-range peak is given as the least that it can have been."""
        if field is None or _NO_VALUE.fullmatch(field.text):
            return None
        if OVER_RANGE.fullmatch(field.text) and math.isfinite(self._range_mm_s):
            self.over_range = True
            return self._range_mm_s
        if not (match := _QUANTITY.fullmatch(field.text)):
            raise field.refused("not a velocity such as 10.27 mm/s")
        unit_mm_s = _named_unit_mm_s(match["unit"], field) if match["unit"] else self._unit_mm_s()
        value = abs(float(match["number"].replace(",", "."))) * unit_mm_s
        if value > HIGHEST_VELOCITY_MM_S:
            raise field.refused("which is impossible")
        self.over_range |= match["bound"] == ">" or (one_axis and value >= _FULL_SCALE * self._range_mm_s)
        return None if match["bound"] == "<" else value

    def _unit_mm_s(self) -> float:
        if field := self._export.field("units"):
            # Any microphone's unit follows: "mm/s and dB(L)".
            return _named_unit_mm_s(re.split(r"[\s,;]", field.text)[0], field)
        for key in ("georange", *(f"{channel}ppv" for channel in CHANNELS)):
            field = self._export.field(key)
            if field and (match := _QUANTITY.fullmatch(field.text)) and match["unit"]:
                return _named_unit_mm_s(match["unit"], field)
        raise FileError("there is no Units field, so the samples could be in mm/s or in/s")


def _named_unit_mm_s(unit: str, field: Field) -> float:
    with suppress(ValueError):
        if unit[:1].isalpha():
            return velocity_mm_s(f"1 {unit}")
    raise field.refused("whose unit is not known; export the event in mm/s or in/s")


def _stated(export: Export, scale: _Scale) -> dict[str, StatedPeak]:
    stated = {
        axis: StatedPeak(
            scale.stated_mm_s(export.field(f"{channel}ppv"), one_axis=True),
            _number(export.field(f"{channel}zcfreq"), ("hz",)),
            _seconds(export.field(f"{channel}timeofpeak")),
        )
        for channel, axis in CHANNELS.items()
        if export.field(f"{channel}ppv")
    }
    if vector_sum := export.field("peakvectorsum"):
        time = export.field("peakvectorsumtime") or export.field("peakvectorsumtimesum")
        stated[PVS] = StatedPeak(scale.stated_mm_s(vector_sum), None, _seconds(time))
    return stated


def _lacks_a_stated_peak(velocity: Floats, axes: tuple[str, ...], stated: Mapping[str, StatedPeak]) -> bool:
    """The instrument saw more than the samples hold, so some are lost, whatever their count."""
    peaks = dict(zip(axes, np.abs(velocity).max(axis=0, initial=0.0), strict=True))
    # The margin is for rounding: 1 %, and 0.001 in/s.
    return any(
        (stated[axis].ppv_mm_s or 0.0) > 1.01 * peaks.get(axis, 0.0) + 0.0254
        for axis in AXES
        if axis in stated
    )


def _failed_a_check(export: Export) -> bool:
    """The axis keeps its samples: a geophone that fails its check may still have caught a real peak."""
    results = (text for channel in CHANNELS for text in export.texts(f"{channel}testresults"))
    return any(text.lower() != "passed" for text in results)


def _instrument(export: Export) -> Instrument:
    serial_number, version = (
        "".join(filter(str.isprintable, "".join(export.texts(key)[:1])[:60]))
        for key in ("serialnumber", "version")
    )
    model = "Instantel Micromate" if "micromate" in version.lower() else "Instantel"
    return Instrument(model, serial_number, version)
