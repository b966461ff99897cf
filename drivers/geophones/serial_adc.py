"""Geophones on a digitiser that sends one line of text for each sample, unprompted."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from drivers.driver import Host, Instrument
from drivers.geophones.geophone import (
    Geophone,
    LowCutoff,
    Position,
    Velocities,
    axes_of,
    by_axis,
    check_positions,
)
from drivers.geophones.lines import Layout, LayoutError, LineReader, Rows
from drivers.geophones.pace import Pace
from drivers.geophones.polling import Poller
from drivers.ports import PortDriver
from drivers.readings import SECOND_NS, Samples
from drivers.timeline import Timeline
from drivers.transport import ReplyError, Transport
from drivers.vibration import HIGHEST_VELOCITY_MM_S, Sensor

# Opening the port restarts many boards.
_PATIENCE_S = 10.0
_STALL_S = 2.0
_LONGEST_COUNTED_GAP_S = 10
# Nothing is known of the digitiser's own filter, so half of what the rate could carry is trusted.
_SAMPLES_PER_CYCLE = 4
# A lone sample smaller than either may be noise, and is harmless.
_LEAST_SPIKE_MM_S = 0.1
_LEAST_SPIKE_OF_CLIP = 1 / 4096
_BITS_PER_BYTE = 10
_COUNTER = "counter"


class SerialGeophone(Geophone, PortDriver):
    baud: int = Field(default=115200, ge=300, le=12_000_000, strict=True)
    rate: float = Field(ge=10, le=10_000, strict=True)
    columns: dict[str, Position]
    scale: Velocities
    clip: float = Field(gt=0, strict=True)
    offset: float = Field(default=0, strict=True)
    low_cutoff: LowCutoff | None = 0

    @field_validator("columns")
    @classmethod
    def _check_columns(cls, columns: dict[str, int]) -> dict[str, int]:
        check_positions(columns, [_COUNTER])
        return columns

    @model_validator(mode="after")
    def _lines_fit_the_baud_rate(self) -> Self:
        # Lines are longest in the strongest shaking, which is the worst time to lose them.
        widest = max(len(f"{self.offset + side * self.clip:.0f}") for side in (-1, 1))
        axes = len(axes_of(self.columns))
        length = 2 * max(self.columns.values()) + axes * (widest - 1) + 2 * (_COUNTER in self.columns)
        needed = length * _BITS_PER_BYTE * self.rate
        if needed > self.baud and (not self.is_on_a_network or "baud" in self.model_fields_set):
            raise ValueError(
                f"baud {self.baud} is too low: {self.rate:g} lines a second of {length} bytes "
                f"need at least {needed:.0f}"
            )
        return self

    @property
    def baud_rate(self) -> int:
        return self.baud

    def sensor(self) -> Sensor:
        axes = axes_of(self.columns)
        scales = by_axis("scale", self.scale, axes)
        if max(map(abs, scales)) * self.clip > HIGHEST_VELOCITY_MM_S:
            raise ValueError(
                f"scale times clip is over {HIGHEST_VELOCITY_MM_S:.0f} mm/s; scale is the velocity of one count"
            )
        return self._sensor(axes, scales, self.clip, self.rate / _SAMPLES_PER_CYCLE)

    def converse(self, transport: Transport, host: Host) -> Iterator[Samples]:
        reader, pace = LineReader(self._layout(), host.fault), Pace(self.rate, host.fault)
        placer = _Placer(self.rate)
        # Nothing is passed on until the rate is known to be right.
        held: list[Rows] = []
        for rows in _usable_rows(transport, reader):
            held.append(rows)
            pace.note(transport.now_s(), int(rows.numbers[-1]) + rows.ahead)
            if pace.is_wrong:
                raise transport.error(
                    f"the digitiser sends {pace.measured_hz:.5g} lines a second, but rate is {self.rate:g}; "
                    "correct rate, or find where lines are lost"
                )
            if pace.rate_hz is None:
                continue
            if not placer.has_begun:
                host.identify(Instrument("Serial digitiser", simulated=reader.simulated))
            yield from placer.place(held, pace.rate_hz, host.now_ns())
            held.clear()

    def _layout(self) -> Layout:
        sensor = self.sensor()
        return Layout(
            axes=[self.columns[axis] - 1 for axis in sensor.axes],
            counter=self.columns[_COUNTER] - 1 if _COUNTER in self.columns else None,
            offset=self.offset,
            # An amplifier can clip before its converter does, so counts somewhat past `clip` are real.
            largest=2 * self.clip,
            least_spike=np.maximum(
                _LEAST_SPIKE_MM_S / np.abs(sensor.mm_s_per_unit), _LEAST_SPIKE_OF_CLIP * self.clip
            ),
            longest_jump=_LONGEST_COUNTED_GAP_S * self.rate,
        )


def _usable_rows(transport: Transport, reader: LineReader) -> Iterator[Rows]:
    poller, silence_s, usable_s = Poller(transport), _PATIENCE_S, transport.now_s()
    while True:
        try:
            rows = reader.take(poller.next_block(silence_s))
        except ReplyError as error:
            raise transport.error(f"the digitiser sent nothing for {silence_s:.0f} s") from error
        except LayoutError as error:
            raise transport.error(f"{error}; check columns") from error
        if rows:
            silence_s, usable_s = _STALL_S, transport.now_s()
            yield rows
        elif transport.now_s() - usable_s > _PATIENCE_S:
            raise transport.error(
                f"no usable line in {_PATIENCE_S:.0f} s ({reader.last_doubt or 'too few came'}); "
                "check baud, columns, offset and clip"
            )


class _Placer:
    """Puts numbered rows on the computer's clock, as blocks that touch unless a number is missing."""

    def __init__(self, stated_hz: float) -> None:
        self._stated_hz = stated_hz
        self._timeline = Timeline()
        self._next = 0

    @property
    def has_begun(self) -> bool:
        return self._next > 0

    def place(self, batches: list[Rows], measured_hz: float, now_ns: int) -> Iterator[Samples]:
        steps = np.concatenate([rows.numbers for rows in batches]) - self._next
        counts = np.concatenate([rows.counts for rows in batches])
        span = int(steps[-1]) + 1
        self._next += span
        # A board's clock can be out by more than the timeline would follow, so use its measured rate.
        step_ns = SECOND_NS / measured_hz
        start_ns, end_ns = self._timeline.place(
            round(span * step_ns), now_ns - round(batches[-1].ahead * step_ns)
        )
        for first, stop in pairwise([0, *(np.flatnonzero(np.diff(steps) > 1) + 1), len(steps)]):
            begin_ns, finish_ns = (
                start_ns + (end_ns - start_ns) * int(step) // span
                for step in (steps[first], steps[stop - 1] + 1)
            )
            yield Samples(begin_ns, finish_ns, self._stated_hz, counts[first:stop])
