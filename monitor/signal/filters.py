"""A filter that carries on from block to block, and a way to start one in the middle of a sound."""

import numpy as np
from scipy import linalg

from drivers.readings import Floats
from monitor.signal.scipy_signal import signal, sosfilt_in_place

_NEGLIGIBLE_STATE = 1e-30
_LEAD_IN_S = 0.4
_PREDICTOR_SPAN_S = 0.02
_MOST_PREDICTOR_TAPS = 1024


class Filter:
    """Biquads in series. They start as if their first sample had always been there: an offset is no step."""

    def __init__(self, sections: Floats) -> None:
        self._sections = np.ascontiguousarray(sections)
        self._unit_state: Floats = signal.sosfilt_zi(sections)
        self._states: Floats | None = None

    def __call__(self, samples: Floats) -> Floats:
        """`samples` are one channel, or shaped (channels, frames)."""
        filtered = np.array(samples, dtype=np.float64, order="C")
        channels = filtered.reshape(-1, filtered.shape[-1])
        if self._states is None:
            self._states = channels[:, :1, None] * self._unit_state
        sosfilt_in_place(self._sections, channels, self._states)
        # A dying state sticks at subnormal values, on which processors are many times slower.
        self._states[np.abs(self._states) < _NEGLIGIBLE_STATE] = 0.0
        return filtered

    def restart(self, states: Floats | None = None) -> None:
        """From `states`, shaped (channels, sections, 2), or else from its next sample."""
        self._states = None if states is None else np.array(states, order="C")


def sum_of_squares(samples: Floats) -> float:
    # Not `dot`: BLAS would wake its threads, which then spin.
    return float(np.einsum("i,i", samples, samples))


def lead_in(samples: Floats, rate_hz: int) -> Floats:
    """A likely past for `samples`, fading in from their offset, for filters to settle on.

    A filter started cold in mid-wave sees a step, which reads as a peak that never was. Mirroring the
    samples leaves a kink that does the same, so the wave is continued backwards by linear prediction.
    """
    frames = round(_LEAD_IN_S * rate_hz)
    offset = float(samples.mean())
    past = _predict(samples[frames::-1] - offset, frames, round(_PREDICTOR_SPAN_S * rate_hz))[::-1]
    fade = frames // 2
    past[:fade] *= np.hanning(2 * fade)[:fade]
    return past + offset


def _predict(known: Floats, frames: int, taps: int) -> Floats:
    """The `frames` samples that would follow `known`, or silence when there is no telling."""
    taps = min(taps, _MOST_PREDICTOR_TAPS, len(known) // 4)
    tapered = known * np.hanning(len(known))
    correlation = signal.fftconvolve(tapered, tapered[::-1])[len(known) - 1 :][: taps + 1]
    if taps == 0 or correlation[0] < _NEGLIGIBLE_STATE:
        return np.zeros(frames)
    # A floor of white noise keeps the equations solvable for a pure tone.
    correlation[0] *= 1 + 1e-9
    poles = np.append(1.0, -linalg.solve_toeplitz(correlation[:-1], correlation[1:]))
    state = signal.lfiltic([1.0], poles, known[: -taps - 1 : -1])
    predicted: Floats = signal.lfilter([1.0], poles, np.zeros(frames), zi=state)[0]
    # A bang in the last few samples fits no model of the rest, and would be blown up.
    return predicted if np.abs(predicted).max() <= 2 * np.abs(known).max() else np.zeros(frames)
