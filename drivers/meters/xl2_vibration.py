"""The NTi Audio XL2 with its vibration option: the peak velocity of one sensor."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from drivers.driver import Abilities, Host, Instrument, VibrationDriver
from drivers.geophones.geophone import LowCutoff, low_end_hz
from drivers.meters.keys import any_case
from drivers.meters.xl2_intervals import Intervals, Xl2Driver
from drivers.meters.xl2_protocol import Latched, Query, Value, Xl2Protocol
from drivers.readings import Flag, Levels
from drivers.transport import ReplyError, Transport
from drivers.units import velocity_mm_s
from drivers.vibration import AXES, HIGHEST_VELOCITY_MM_S, PPV, Sensor

# The unit of a reply follows the meter's screen, and can be changed between any two.
_QUERY = Query("MEAS:VIBM:123:dt?", ("velPkMAX",), None)
# Flat is taken to be no wider than the widest filter.
_BANDS_HZ = {"Flat": (1.0, 315.0), "1-80Hz": (1.0, 80.0), "1-315Hz": (1.0, 315.0)}
_FLAGS = {"OVLD": Flag.OVERLOAD, "LOW": Flag.UNDER_RANGE}


class Xl2Vibration(Xl2Driver, VibrationDriver):
    axis: Annotated[Literal["transverse", "vertical", "longitudinal"], any_case(AXES)] = "vertical"
    filter: Annotated[Literal["Flat", "1-80Hz", "1-315Hz"], any_case(_BANDS_HZ)] = "1-315Hz"
    low_cutoff: LowCutoff | None = None

    def sensor(self) -> Sensor:
        low_hz, high_hz = _BANDS_HZ[self.filter]
        band_hz = min(max(low_hz, low_end_hz(self.low_cutoff)), high_hz), high_hz
        # The meter marks its own overloads.
        return Sensor((self.axis,), (1.0,), HIGHEST_VELOCITY_MM_S, band_hz)

    def abilities(self) -> Abilities:
        return Abilities([PPV[self.axis]], interval_s=self.interval)

    @classmethod
    def probe(cls, transport: Transport) -> Instrument | None:
        return Xl2Protocol(transport, Host()).probe("Vibration")

    def converse(self, transport: Transport, host: Host) -> Iterator[Levels]:
        meter = Xl2Protocol(transport, host)
        meter.connect("Vibration")
        filter_is_known = meter.start(self.range, [f"MEAS:VIBM:FILTER {self.filter}"])
        if not filter_is_known:
            host.fault(self._unknown_filter("is already running"))
        intervals = Intervals(meter, transport, host, _QUERY, partial(self._interpret, host))
        for reading in intervals.readings(self.interval):
            if filter_is_known and intervals.was_restarted:
                filter_is_known = False
                host.fault(self._unknown_filter("was restarted on its keypad"))
            if filter_is_known and self.sensor().has_full_band:
                yield reading
            else:
                yield replace(reading, flags=reading.flags | Flag.SCREENING_ONLY.value)

    def _unknown_filter(self, cause: str) -> str:
        return (
            f"the XL2 {cause}, so its filter is not known and readings are screening only; "
            f"stop it on its keypad to have it set to {self.filter}"
        )

    def _interpret(self, host: Host, latched: Latched) -> tuple[dict[str, float], int]:
        (value,) = latched.values
        try:
            ppv_mm_s = _peak_mm_s(value)
        except ReplyError as doubt:
            if value.status != "OVLD":
                raise
            # As a plain gap, the strongest shaking could pass in an hour that is otherwise covered.
            host.fault(str(doubt))
            ppv_mm_s = math.nan
        return {PPV[self.axis]: ppv_mm_s}, _FLAGS.get(value.status, 0)


def _peak_mm_s(value: Value) -> float:
    gave = f"{_QUERY} gave {value.line!r}"
    if not math.isnan(value.number):
        try:
            peak_mm_s = value.number * velocity_mm_s(f"1 {value.unit}")
        except ValueError:
            # Decibels too: the reply does not say what they are relative to.
            raise ReplyError(f"{gave}; choose metric or inch units on the meter") from None
        if 0 < peak_mm_s <= HIGHEST_VELOCITY_MM_S:
            return peak_mm_s
    raise ReplyError(f"{gave}, which is not a peak velocity")
