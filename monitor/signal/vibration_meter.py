"""A seismograph: blocks of raw samples in; one row of peaks for each second, and event waveforms, out.

Samples are gathered until a second and a short look past it are there, and only then is anything
computed, so results cannot depend on how the stream was cut into blocks.
"""

import math
from collections.abc import Sequence

import numpy as np

from drivers.readings import SECOND_NS, Flag, Levels, Samples
from drivers.vibration import HIGHEST_VELOCITY_MM_S, Sensor, Waveform
from monitor.signal.curves import Curve
from monitor.signal.event_recorder import EventRecorder
from monitor.signal.raw_stream import Run, part, split_at_faults
from monitor.signal.sensor_faults import SensorFaults
from monitor.signal.velocity import Correction, Resampler
from monitor.signal.vibration_peaks import LOOK_AHEAD_S, Peaks, Row

# A block that starts further back than this is no repeat: the clock has been set.
_LONGEST_REPEAT_NS = 10 * SECOND_NS
# Across a shorter gap, the ringing of a blow is not counted as another.
_LONGEST_RINGING_GAP_NS = 3 * SECOND_NS // 2


class VibrationMeter:
    """Time that the filters need at either side of a gap has no rows: it widens the gap.

    A sample that is not a number is a gap too. An axis that goes on giving them is dead.
    """

    def __init__(
        self,
        sensor: Sensor,
        rate_hz: float,
        curves: Sequence[Curve] = (),
        trigger_mm_s: float = 1.0,
        pre_trigger_s: float = 0.5,
        post_trigger_s: float = 2.0,
    ) -> None:
        self._sensor = sensor
        self._rate_hz = rate_hz
        self._resample = Resampler(rate_hz)
        working_hz = rate_hz * self._resample.up / self._resample.down
        self._correct = Correction(sensor, working_hz)
        self._faults = SensorFaults(sensor)
        self._peaks = Peaks(sensor.axes, working_hz, curves, trigger_mm_s)
        self._recorder = EventRecorder(sensor.axes, working_hz, trigger_mm_s, pre_trigger_s, post_trigger_s)
        self._flags = 0 if sensor.has_full_band else Flag.SCREENING_ONLY.value
        beyond_belief = HIGHEST_VELOCITY_MM_S / min(map(abs, sensor.mm_s_per_unit))
        self._highest_sample = min(beyond_belief, float(np.finfo(np.float32).max))
        self._second = self._raw_frames(1.0)
        self._ahead = self._raw_frames(LOOK_AHEAD_S)
        self._nothing = self._peaks.levels([])
        self._end_ns: int | None = None
        self._row_end_ns = 0
        self._faulty: tuple[int, ...] = ()
        self._restart()

    def feed(self, samples: Samples) -> Levels:
        """The seconds that this block completes, after any part second that a gap before it cut short."""
        if samples.rate_hz != self._rate_hz or samples.data.shape[1] != len(self._sensor.axes):
            raise ValueError(
                f"{samples.data.shape[1]} channels at {samples.rate_hz:g} Hz were fed to a meter"
                f" for {len(self._sensor.axes)} at {self._rate_hz:g} Hz"
            )
        rows: list[Row] = []
        if len(samples.data) and samples.start_ns != self._end_ns:
            rows += self._finish()
            samples = self._without_repeats(samples)
        if len(samples.data):
            self._end_ns = samples.end_ns
            for stretch, faulty in split_at_faults(samples, self._highest_sample):
                rows += self._take(stretch, faulty)
        return self._peaks.levels(rows) if rows else self._nothing

    def flush(self) -> Levels:
        """The rows that are left, which completes any event. What is fed next starts afresh."""
        rows = self._finish()
        self._end_ns = None
        return self._peaks.levels(rows)

    def take_events(self) -> list[Waveform]:
        """The events completed since the last call."""
        return self._recorder.take()

    def _without_repeats(self, samples: Samples) -> Samples:
        """Time that has been measured is not measured again."""
        if self._end_ns is None or not 0 < self._end_ns - samples.start_ns <= _LONGEST_REPEAT_NS:
            return samples
        frames = len(samples.data)
        repeated = math.ceil((self._end_ns - samples.start_ns) / SECOND_NS * self._rate_hz)
        return part(samples, min(repeated, frames), frames)

    def _take(self, samples: Samples, faulty: tuple[int, ...]) -> list[Row]:
        rows = self._finish() if faulty != self._faulty else []
        self._faulty = faulty
        if len(faulty) < len(self._sensor.axes):
            self._run.add(samples)
        while self._run.frames >= self._row_first + self._second + self._ahead + self._resample.margin:
            self._convert(self._row_first + self._second + self._ahead)
            rows.append(self._row(self._row_first + self._second))
        return rows

    def _finish(self) -> list[Row]:
        margin = self._resample.margin
        stop = self._run.frames - self._run.frames % self._resample.down - margin
        rows = []
        if stop - margin >= self._raw_frames(self._correct.shortest_s):
            self._convert(stop)
            while self._row_first < stop:
                rows.append(self._row(min(self._row_first + self._second, stop)))
        self._recorder.finish()
        self._restart()
        return rows

    def _restart(self) -> None:
        self._run = Run()
        self._correct.restart()
        # These count the run's raw frames. `_velocity` ends at `_converted`.
        self._converted = self._resample.margin
        self._settled = self._row_first = self._converted + self._raw_frames(self._correct.settling_s)
        self._velocity = np.empty((len(self._sensor.axes), 0))

    def _convert(self, stop: int) -> None:
        """Brings the velocity up to raw frame `stop`, and keeps a second of it from before the next row."""
        if stop == self._converted:
            return
        margin = self._resample.margin
        fresh = self._correct(self._resample(self._run.raw(self._converted - margin, stop + margin)))
        kept = self._resample.frames(stop - max(self._settled, self._row_first - self._second))
        # Cut before joining, which leaves one block of memory that the half-waves need not copy.
        dropped = max(0, self._velocity.shape[1] + fresh.shape[1] - kept)
        self._velocity = np.concatenate((self._velocity[:, dropped:], fresh[:, -kept:]), axis=1)
        self._converted = stop

    def _row(self, stop: int) -> Row:
        first, self._row_first = self._row_first, stop
        start_ns, end_ns = self._run.time_ns(first), self._run.time_ns(stop)
        if not 0 <= start_ns - self._row_end_ns <= _LONGEST_RINGING_GAP_NS:
            self._peaks.blows.restart()
        self._row_end_ns = end_ns
        # A part second borrows from the one before, since a few samples can be alike by chance.
        dead, flags = self._faults.check(self._run.raw(max(self._settled, stop - self._second), stop))
        flags |= self._flags
        self._run.forget_before(first)

        velocity = (
            np.where(dead[:, None], 0.0, self._velocity) if flags & Flag.DEAD_AXIS.value else self._velocity
        )
        begin, end = (velocity.shape[1] - self._resample.frames(self._converted - at) for at in (first, stop))
        self._recorder.add(velocity[:, begin:end], start_ns, end_ns, flags)
        return (start_ns, end_ns, flags), self._peaks.measure(velocity, begin, end, dead)

    def _raw_frames(self, seconds: float) -> int:
        return round(seconds * self._rate_hz / self._resample.down) * self._resample.down
