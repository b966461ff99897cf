"""Readings and a summary from a waveform that is taken as it is, so that they equal the instrument's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from drivers.readings import SECOND_NS, Bools, Flag, Floats, Levels
from drivers.vibration import PVS, Waveform
from monitor.signal.curves import Curve
from monitor.signal.displacement import peak_displacement_mm
from monitor.signal.half_waves import HalfWaves
from monitor.signal.stated_peaks import lost_peaks, with_lost_peaks
from monitor.signal.vibration_peaks import LOOK_AHEAD_S, Peaks, highest_vdb

_G_MM_S2 = 9806.65
# Fewer samples than this can be alike by chance.
_SHORTEST_DEAD_S = 0.25
_SPECTRUM_STEP_HZ = 0.1
_LOWEST_DOMINANT_HZ = 1.0


@dataclass(frozen=True)
class AxisPeaks:
    """`time_s` counts from the trigger. `frequency_hz` is by zero crossings, and `dominant_hz` by FFT."""

    ppv_mm_s: float | None = None
    time_s: float | None = None
    frequency_hz: float | None = None
    dominant_hz: float | None = None
    acceleration_g: float | None = None
    displacement_mm: float | None = None
    vdb: float | None = None


@dataclass(frozen=True)
class WaveformSummary:
    axes: dict[str, AxisPeaks]
    pvs_mm_s: float | None = None
    pvs_time_s: float | None = None


def waveform_levels(waveform: Waveform, curves: Sequence[Curve] = (), trigger_mm_s: float = 1.0) -> Levels:
    """A row for each second of samples, and one frame long for a stated peak whose samples are missing."""
    rate_hz, frames = waveform.rate_hz, len(waveform.velocity_mm_s)
    peaks = Peaks(waveform.axes, rate_hz, curves, trigger_mm_s)
    dead, flags = _constant_axes(waveform), waveform_flags(waveform)
    velocity = np.where(dead[:, None], 0.0, waveform.velocity_mm_s.T)
    second, ahead = max(1, round(rate_hz)), round(LOOK_AHEAD_S * rate_hz)
    rows = []
    for first in range(0, frames, second):
        stop, past = min(first + second, frames), max(0, first - second)
        start_ns, end_ns = (waveform.start_ns + round(at * SECOND_NS / rate_hz) for at in (first, stop))
        values = peaks.measure(velocity[:, past : stop + ahead], first - past, stop - past, dead)
        rows.append(((start_ns, end_ns, flags), values))
    return with_lost_peaks(peaks.levels(rows), waveform, curves, flags)


def waveform_flags(waveform: Waveform) -> int:
    """Its own, and those that its samples show."""
    flags = waveform.flags | (Flag.CUT_SHORT if waveform.missing_frames else 0)
    return int(flags | (Flag.DEAD_AXIS if _constant_axes(waveform).any() else 0))


def summarize(waveform: Waveform) -> WaveformSummary:
    """The whole waveform's peaks. An axis that its recorder found dead has none, nor has the vector sum."""
    dead = _constant_axes(waveform) & bool(waveform.flags & Flag.DEAD_AXIS)
    axes = {axis: AxisPeaks() for axis in waveform.axes}
    summary = WaveformSummary(axes)
    if len(waveform.velocity_mm_s):
        for index in np.flatnonzero(~dead):
            axes[waveform.axes[index]] = _axis_peaks(waveform, waveform.velocity_mm_s[:, index])
        if np.count_nonzero(~dead) == 3:
            lengths = np.linalg.norm(waveform.velocity_mm_s, axis=1)
            summary = WaveformSummary(axes, float(lengths.max()), _time_s(waveform, int(lengths.argmax())))
    for name, peak in lost_peaks(waveform).items():
        if name == PVS:
            summary = WaveformSummary(axes, peak.ppv_mm_s, peak.time_s)
        else:
            axes[name] = replace(
                axes[name], ppv_mm_s=peak.ppv_mm_s, time_s=peak.time_s, frequency_hz=peak.frequency_hz
            )
    return summary


def _constant_axes(waveform: Waveform) -> Bools:
    velocity = waveform.velocity_mm_s
    if len(velocity) < _SHORTEST_DEAD_S * waveform.rate_hz and not waveform.flags & Flag.DEAD_AXIS:
        return np.zeros(len(waveform.axes), dtype=np.bool_)
    return np.asarray((velocity == velocity[:1]).all(axis=0))


def _axis_peaks(waveform: Waveform, velocity: Floats) -> AxisPeaks:
    rate_hz = waveform.rate_hz
    waves = HalfWaves(velocity[None], rate_hz)
    frame = int(np.abs(velocity).argmax())
    moves = bool(np.ptp(velocity))
    return AxisPeaks(
        ppv_mm_s=abs(float(velocity[frame])),
        time_s=_time_s(waveform, frame),
        frequency_hz=waves.frequency_hz(0, waves.holding(0, frame)) if moves else None,
        dominant_hz=_dominant_hz(velocity, rate_hz) if moves else None,
        acceleration_g=float(np.abs(np.diff(velocity)).max(initial=0.0)) * rate_hz / _G_MM_S2,
        displacement_mm=peak_displacement_mm(velocity, rate_hz),
        vdb=_number(highest_vdb(velocity, rate_hz)),
    )


def _number(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _dominant_hz(velocity: Floats, rate_hz: float) -> float:
    # No taper: it would fade the blow, which comes just after the start of an event.
    size = 1 << (max(len(velocity), round(rate_hz / _SPECTRUM_STEP_HZ)) - 1).bit_length()
    spectrum = np.abs(np.fft.rfft(velocity - velocity.mean(), size))
    spectrum[: math.ceil(_LOWEST_DOMINANT_HZ * size / rate_hz)] = 0.0
    return float(spectrum.argmax() * rate_hz / size)


def _time_s(waveform: Waveform, frame: int) -> float:
    return float(frame / waveform.rate_hz - (waveform.trigger_ns - waveform.start_ns) / SECOND_NS)
