"""A simulated serial digitiser with three geophones: a counter and three 16-bit counts on each line."""

import time
from collections.abc import Callable

import numpy as np

from drivers.geophones.lines import SIMULATED_LINE
from drivers.simulators.ground import Ground
from drivers.toml_keys import toml_keys

_NATURAL_HZ = 4.5
_DAMPING = 0.7
_COUNTS = 65536
_MIDDLE = _COUNTS // 2
# What the amplifiers add, which the station's keys do not tell.
_BIAS_COUNTS = np.array([37, -52, 18])
_NOISE_COUNTS = 1.0
_LONGEST_LINE_BITS = 250
_BAUDS = (9600, 115200, 460800, 921600, 4_000_000)


class DigitiserSimulator:
    """Measures `velocity_mm_s`, the ground's motion at so many seconds after the simulator was made."""

    def __init__(
        self,
        velocity_mm_s: Ground,
        rate_hz: float = 1024,
        mm_s_per_count: float = 0.005,
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        from scipy import signal

        self._velocity_mm_s = velocity_mm_s
        self._rate_hz = rate_hz
        self._mm_s_per_count = mm_s_per_count
        natural = 2 * np.pi * _NATURAL_HZ
        self._geophone = signal.bilinear([1, 0, 0], [1, 2 * _DAMPING * natural, natural**2], rate_hz)
        self._state = np.zeros((2, 3))
        self._noise = np.random.default_rng(0)
        self._sent = 0
        self._clock_s = clock_s
        self._made_s = clock_s()

    def station_keys(self, port: str) -> str:
        return toml_keys(
            driver="geophone-serial",
            port=port,
            baud=next(baud for baud in _BAUDS if baud >= self._rate_hz * _LONGEST_LINE_BITS),
            rate=self._rate_hz,
            columns={"counter": 1, "transverse": 2, "vertical": 3, "longitudinal": 4},
            scale=f"{np.format_float_positional(self._mm_s_per_count)} mm/s",
            offset=_MIDDLE,
            clip=_MIDDLE - 1,
            natural_frequency=_NATURAL_HZ,
            damping=_DAMPING,
        )

    def exchange(self, received: bytes) -> bytes:
        from scipy import signal

        numbers = np.arange(self._sent, int((self._clock_s() - self._made_s) * self._rate_hz))
        if not len(numbers):
            return b""
        self._sent += len(numbers)
        ground = self._velocity_mm_s(numbers / self._rate_hz)
        sensed, self._state = signal.lfilter(*self._geophone, ground, axis=0, zi=self._state)
        noise = self._noise.normal(0, _NOISE_COUNTS, sensed.shape)
        counts = np.rint(sensed / self._mm_s_per_count + noise + _BIAS_COUNTS + _MIDDLE).clip(0, _COUNTS - 1)
        rows = np.column_stack([numbers % _COUNTS, counts]).astype(np.int64)
        lines = b"%d,%d,%d,%d\r\n" * len(rows)
        return SIMULATED_LINE + lines % tuple(rows.ravel().tolist())
