"""The A and C frequency weightings of IEC 61672-1 as biquads.

The bilinear transform would read 16 dB low at 20 kHz. Here the low poles are mapped by matched z, and
two biquads are fitted to what is left of the analogue curve, so no oversampling is needed.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from drivers.readings import Floats
from monitor.signal.scipy_signal import signal

_F1_HZ, _F2_HZ, _F3_HZ, _F4_HZ = 20.598997, 107.65265, 737.86223, 12194.217
_REFERENCE_HZ = 1000.0
_FITTING_ROUNDS = 5


def c_weighting(rate_hz: int) -> Floats:
    sections = np.vstack([_high_roll_off(rate_hz), _high_pass(_F1_HZ, _F1_HZ, rate_hz)])
    return _normalised(sections, rate_hz)


def a_after_c(rate_hz: int) -> Floats:
    """The one biquad that turns C-weighted samples into A-weighted ones."""
    return _normalised(_high_pass(_F2_HZ, _F3_HZ, rate_hz), rate_hz)


def _high_pass(first_hz: float, second_hz: float, rate_hz: int) -> Floats:
    first, second = (math.exp(-math.tau * pole_hz / rate_hz) for pole_hz in (first_hz, second_hz))
    return np.array([[1.0, -2.0, 1.0, 1.0, -(first + second), first * second]])


def _normalised(sections: Floats, rate_hz: int) -> Floats:
    sections[0, :3] /= abs(signal.sosfreqz(sections, [_REFERENCE_HZ], fs=rate_hz)[1][0])
    return sections


@cache
def _high_roll_off(rate_hz: int) -> Floats:
    """Two biquads with the magnitude of the double pole at 12,194 Hz, at any gain.

    A filter's power gain is a ratio of two cosine series. Multiplied out, that is linear in their terms, and
    dividing by the last round's denominator makes the error a relative one (Sanathanan and Koerner's method).
    """
    hz = np.linspace(0, 0.46 * rate_hz, 200)
    wanted = (1 + (hz / _F4_HZ) ** 2) ** -2.0
    cosines = np.cos(np.outer(math.tau * hz / rate_hz, range(5)))
    equations = np.hstack([cosines / wanted[:, None], -cosines[:, 1:]])
    denominator = np.array([1.0, 0, 0, 0, 0])
    for _ in range(_FITTING_ROUNDS):
        weights = 1 / (cosines @ denominator)
        terms = np.linalg.lstsq(equations * weights[:, None], weights, rcond=None)[0]
        numerator, denominator[1:] = terms[:5], terms[5:]
    sections: Floats = signal.zpk2sos(_inner_roots(numerator), _inner_roots(denominator), 1.0)
    return sections


def _inner_roots(cosine_terms: Floats) -> NDArray[np.complex128]:
    """Of each pair, the one inside the unit circle: stable, and of minimum phase like the analogue filter."""
    roots = np.roots([*cosine_terms[:0:-1], 2 * cosine_terms[0], *cosine_terms[1:]]).astype(np.complex128)
    return roots[np.abs(roots) < 1]
