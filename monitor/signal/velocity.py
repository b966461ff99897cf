"""From a sensor's raw samples to ground velocity: resampling, offset removal and geophone correction."""

import math

import numpy as np

from drivers.errors import InputError
from drivers.readings import Floats
from drivers.vibration import Sensor
from monitor.signal.filters import Filter
from monitor.signal.scipy_signal import signal

_LOWEST_RATE_HZ = 20
# Peaks are taken near this rate, where the samples of a 250 Hz wave miss its crest by under 2 %.
_WORKING_RATE_HZ = 4096
_SLOWEST_DECIMATED_HZ = 3000
_MOST_UPSAMPLING = 8
# Samples either side, at the slower rate. Flat within 0.3 % up to 0.4 of that rate.
_KERNEL_REACH = 10
_KERNEL_BETA = 5.5

_OFFSET_CORNER_HZ = 0.1
# The geophone that a corrected one behaves as. Lower would bend phase less, but raise noise and settle later.
_CORRECTED_HZ = 0.8
_CORRECTED_DAMPING = 0.68


class Resampler:
    """Changes the rate by a whole factor, `up` or `down`, without delay."""

    def __init__(self, rate_hz: float) -> None:
        if not _LOWEST_RATE_HZ <= rate_hz < math.inf:
            raise InputError(
                f"vibration sampled at {rate_hz:g} Hz cannot be measured; it takes {_LOWEST_RATE_HZ} Hz or more"
            )
        self.up = min(_MOST_UPSAMPLING, max(1, round(_WORKING_RATE_HZ / rate_hz)))
        self.down = _decimation(rate_hz)
        factor = max(self.up, self.down)
        # The raw frames that it needs on either side of those it converts.
        self.margin = _KERNEL_REACH * self.down if factor > 1 else 0
        reach = _KERNEL_REACH * factor
        self.kernel = np.sinc(np.arange(-reach, reach + 1) / factor) * np.kaiser(2 * reach + 1, _KERNEL_BETA)
        # Each phase must pass a constant exactly, or a large offset would come out as a ripple.
        for phase in range(self.up):
            self.kernel[phase :: self.up] /= self.kernel[phase :: self.up].sum()

    def __call__(self, raw: Floats) -> Floats:
        if not self.margin:
            return raw
        skip = 2 * _KERNEL_REACH * self.up
        resampled: Floats = signal.upfirdn(self.kernel, raw, self.up, self.down)
        return resampled[:, skip : skip + self.frames(raw.shape[1] - 2 * self.margin)]

    def frames(self, raw_frames: int) -> int:
        return raw_frames * self.up // self.down


def _decimation(rate_hz: float) -> int:
    """One that leaves a whole number of frames in a second, if there is one."""
    factors = range(math.ceil(rate_hz / _WORKING_RATE_HZ), int(rate_hz / _SLOWEST_DECIMATED_HZ) + 1)
    return next((f for f in factors if rate_hz % f == 0), max(1, round(rate_hz / _WORKING_RATE_HZ)))


class Correction:
    """Turns resampled samples, shaped (axes, frames), into mm/s.

    After a restart, the first `settling_s` of its output is not to be used, and the first block must be
    `shortest_s` or longer. Both are what it takes to tell an offset from a 2 Hz wave.
    """

    def __init__(self, sensor: Sensor, rate_hz: float) -> None:
        self.sections = _design(sensor, rate_hz)
        corrects = len(self.sections) > 1
        self.settling_s, self.shortest_s, self._taper = (0.75, 1.9, 7.5) if corrects else (0.0, 0.75, 4.5)
        self._mm_s_per_unit = np.array(sensor.mm_s_per_unit)[:, None]
        self._filter = Filter(self.sections)
        self._is_started = False

    def __call__(self, samples: Floats) -> Floats:
        if not self._is_started:
            self._filter.restart(self._likely_state(samples))
            self._is_started = True
        velocity = self._filter(samples)
        velocity *= self._mm_s_per_unit
        return velocity

    def restart(self) -> None:
        self._is_started = False

    def _likely_state(self, samples: Floats) -> Floats:
        """The state that leaves the least slow swing in the output.

        A wrong state, from an offset or a start in mid-wave, adds a swing that takes many seconds to die
        and can be twenty times the wave. Its possible shapes are known, so they are fitted and taken out.
        """
        count = 2 * len(self.sections)
        # The first section is of first order, and does not use its second state.
        states = np.delete(np.eye(count), 1, axis=0).reshape(count - 1, -1, 2).transpose(1, 0, 2)
        frames = samples.shape[1]
        swings, _ = signal.sosfilt(self.sections, np.zeros((count - 1, frames)), zi=states)
        weights = np.sqrt(np.kaiser(frames, self._taper))
        cold = signal.sosfilt(self.sections, samples)
        amounts = np.linalg.lstsq((swings * weights).T, -(cold * weights).T, rcond=None)[0]
        return np.asarray(np.einsum("sij,ia->asj", states, amounts))


def _design(sensor: Sensor, rate_hz: float) -> Floats:
    (b0, b1), (_, a1) = signal.butter(1, _OFFSET_CORNER_HZ, "highpass", fs=rate_hz)
    sections = [[b0, b1, 0.0, 1.0, a1, 0.0]]
    if sensor.natural_hz is not None and sensor.damping is not None:
        geophone = _resonance(sensor.natural_hz, sensor.damping)
        corrected = _resonance(_CORRECTED_HZ, _CORRECTED_DAMPING)
        sections.append(np.concatenate(signal.bilinear(geophone, corrected, rate_hz)).tolist())
    return np.array(sections)


def _resonance(natural_hz: float, damping: float) -> list[float]:
    omega = 2 * math.pi * natural_hz
    return [1.0, 2 * damping * omega, omega**2]
