"""A simulated CEM DT-8852. Its protocol has no identity, so nothing on the wire says that it is simulated."""

import math
import time
from collections.abc import Callable

from drivers.simulators.meter import Clocked
from drivers.simulators.sound import OVER_A_DB, TIME_CONSTANTS_S
from drivers.toml_keys import toml_keys

_PERIOD_S = 0.05
_STEPS = 10
_RANGES = {(30, 130): 0x40, (30, 80): 0x30, (50, 100): 0x4B, (80, 130): 0x4C}
_HOLDS = {"live": 0x0E, "max": 0x04, "min": 0x05}
_BLOCKS = 9
# These are the simulator's own.
_BOOT_S = 3.0
_MOST_BACKLOG_S = 1.0


class CemDt8852Simulator(Clocked):
    """Measures `level_db`, the A-weighted level at so many seconds after the simulator was made.

    SETUP has been pressed. The other keys are the attributes `weighting`, `detector`, `range_db`, `hold`
    (live, max or min) and `is_frozen` (HOLD). Whatever the host sends is ignored.
    """

    def __init__(
        self, level_db: Callable[[float], float], clock_s: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__(clock_s)
        self.weighting, self.detector, self.hold = "A", "fast", "live"
        self.range_db = (30, 130)
        self.is_frozen = self.is_battery_low = False
        self._level_db = level_db
        self._block = 0
        self._booted_s = 0.0
        self._held_db = level_db(0.0)
        self._power: float = 10 ** (self._held_db / 10)

    def station_keys(self, port: str) -> str:
        return toml_keys(driver="cem-dt8852", port=port)

    def restart(self) -> None:
        """It is silent until SETUP is pressed again, which here happens after 3 s."""
        with self._present():
            self._booted_s = self._now_s + _BOOT_S
            self.hold, self.is_frozen = "live", False

    def exchange(self, received: bytes) -> bytes:
        with self._present():
            self._block = max(self._block, int((self._now_s - _MOST_BACKLOG_S) / _PERIOD_S))
            sent = b""
            while (end_s := (self._block + 1) * _PERIOD_S) <= self._now_s:
                level_db = self._measure(end_s)
                if end_s >= self._booted_s:
                    sent += b"\xff" * 20 if self.is_frozen else self._packets(level_db)
                self._block += 1
            return sent

    def _measure(self, end_s: float) -> float:
        step_s = _PERIOD_S / _STEPS
        decay = math.exp(-step_s / TIME_CONSTANTS_S[self.detector])
        offset_db = OVER_A_DB[self.weighting]
        for step in range(_STEPS):
            power = 10 ** ((self._level_db(end_s - _PERIOD_S + (step + 0.5) * step_s) + offset_db) / 10)
            self._power = power + (self._power - power) * decay
        level_db = 10 * math.log10(self._power)
        extreme = max if self.hold == "max" else min
        self._held_db = level_db if self.hold == "live" else extreme(self._held_db, level_db)
        return level_db

    def _packets(self, level_db: float) -> bytes:
        bottom_db, top_db = self.range_db
        if self._block % _BLOCKS == _BLOCKS - 1:
            tokens = [
                0x19,
                0x02 if self.detector == "fast" else 0x03,
                0x0F if self.is_battery_low else 0x1F,
                0x1A,
            ]
        else:
            scale = 0x07 if level_db > top_db else 0x08 if level_db < bottom_db else 0x11
            tokens = [_RANGES[self.range_db], _HOLDS[self.hold], scale]
        is_for_digits = self._block % 10 == 0
        shown_db = min(max(self._held_db if is_for_digits else level_db, bottom_db), top_db)
        packets = [
            *(bytes([token]) for token in tokens),
            bytes.fromhex(f"0d{round(shown_db * 10):04d}"),
            b"\x0b\x00" if is_for_digits else b"\x0c",
            b"\x1b\x00" if self.weighting == "A" else b"\x1c\x00",
            b"\x06\x12\x00\x00",
        ]
        return b"".join(b"\xa5" + packet for packet in packets)
