"""Third-octave bands of IEC 61260-1. Each is filtered at the lowest halving of the rate that holds it."""

import numpy as np

from drivers.readings import THIRD_OCTAVES_HZ, Floats
from monitor.signal.filters import Filter, sum_of_squares
from monitor.signal.scipy_signal import signal

_MID_BAND_HZ = 1000 * 10 ** ((np.arange(len(THIRD_OCTAVES_HZ)) - THIRD_OCTAVES_HZ.index(1000)) / 10)
_EDGE_RATIO = 10 ** (1 / 20)
# Three biquads miss class 1 near half the rate.
_BIQUADS = 4
# The share of a halved rate that is flat and free of aliases.
_USABLE = 0.41
# Below this, another call to the filter costs more than its samples save.
_LOWEST_RATE_HZ = 1000


class _Halver:
    def __init__(self) -> None:
        self._low_pass = Filter(signal.ellip(8, 0.005, 82, _USABLE, output="sos"))
        self._skip = 0

    def __call__(self, samples: Floats) -> Floats:
        halved = self._low_pass(samples)[self._skip :: 2]
        self._skip = (self._skip + len(samples)) % 2
        return halved

    def restart(self) -> None:
        self._low_pass.restart()
        self._skip = 0


class ThirdOctaves:
    def __init__(self, rate_hz: int) -> None:
        self._stages: list[dict[int, Filter]] = [{}]
        while rate_hz / 2 ** len(self._stages) >= _LOWEST_RATE_HZ:
            self._stages.append({})
        self._halvers = [_Halver() for _ in self._stages[1:]]
        self._mean_squares = np.full(len(_MID_BAND_HZ), np.nan)
        for band, mid_hz in enumerate(_MID_BAND_HZ):
            edges_hz = mid_hz / _EDGE_RATIO, mid_hz * _EDGE_RATIO
            if edges_hz[1] < rate_hz / 2:
                stage = sum(edges_hz[1] <= _USABLE * rate_hz / 2**n for n in range(1, len(self._stages)))
                sections = signal.butter(_BIQUADS, edges_hz, "bandpass", fs=rate_hz / 2**stage, output="sos")
                self._stages[stage][band] = Filter(sections)

    def __call__(self, samples: Floats) -> Floats:
        """The mean square in each band; NaN for a band that reaches past half the rate."""
        for stage, filters in enumerate(self._stages):
            if stage:
                samples = self._halvers[stage - 1](samples)
            if not len(samples):
                # The block is shorter than one sample at this rate, so these bands keep their values.
                break
            for band, band_pass in filters.items():
                self._mean_squares[band] = sum_of_squares(band_pass(samples)) / len(samples)
        return self._mean_squares.copy()

    def restart(self) -> None:
        for halver in self._halvers:
            halver.restart()
        for filters in self._stages:
            for band_pass in filters.values():
                band_pass.restart()
