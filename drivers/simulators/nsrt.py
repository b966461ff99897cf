"""A simulated Convergence Instruments NSRT_mk4_Dev: the requests that the driver makes."""

import struct
import time
from collections.abc import Callable

from drivers.simulators.meter import Clocked
from drivers.simulators.sound import Integrator
from drivers.toml_keys import toml_keys

_REQUEST = struct.Struct("<III")
_WEIGHTINGS = "CAZ"
_TEXTS = {0x8000_0031: b"NSRT_mk4_Dev", 0x8000_0032: b"SIMULATED", 0x8000_0033: b"1.4"}
_READ_LEQ, _READ_WEIGHTING, _READ_TIME_CONSTANT = 0x8000_0011, 0x8000_0020, 0x8000_0022
_WRITE_WEIGHTING = 0x20
_TIME_CONSTANT_S = 0.125
# These are the simulator's own.
_SPIKE_DB, _SPIKE_S = 120.0, 0.5
_BOOT_S = 1.5
_REQUEST_TIMEOUT_S = 0.5


class NsrtSimulator(Clocked):
    """Measures `level_db`, the A-weighted level at so many seconds after the simulator was made.

    `flash_writes` counts what wears a real meter out.
    """

    def __init__(
        self,
        level_db: Callable[[float], float],
        clock_s: Callable[[], float] = time.monotonic,
        weighting: str = "A",
    ) -> None:
        super().__init__(clock_s)
        self.weighting = weighting
        self.flash_writes = 0
        self._level_db = level_db
        self._input = b""
        self._heard_s = self._booted_s = self._spike_ends_s = 0.0
        self._integrator = Integrator(self._heard_db, 0.0)

    def station_keys(self, port: str) -> str:
        return toml_keys(driver="nsrt", port=port)

    def restart(self) -> None:
        """The weighting is in flash, and stays."""
        with self._present():
            self._booted_s = self._now_s + _BOOT_S
            self._integrator = Integrator(self._heard_db, self._booted_s)

    def exchange(self, received: bytes) -> bytes:
        with self._present():
            self._integrator.advance(self._now_s)
            if not received or self._now_s < self._booted_s:
                return b""
            if self._now_s - self._heard_s > _REQUEST_TIMEOUT_S:
                self._input = b""
            self._input, self._heard_s = self._input + received, self._now_s
            return self._answer()

    def _heard_db(self, seconds: float) -> float:
        return _SPIKE_DB if seconds < self._spike_ends_s else self._level_db(seconds)

    def _answer(self) -> bytes:
        if len(self._input) < _REQUEST.size:
            return b""
        command, _, count = _REQUEST.unpack_from(self._input)
        data = self._input[_REQUEST.size :]
        if command == _WRITE_WEIGHTING and not data:
            return b""
        self._input = b""
        if command == _WRITE_WEIGHTING and data[0] < len(_WEIGHTINGS):
            self.weighting, self._spike_ends_s = _WEIGHTINGS[data[0]], self._now_s + _SPIKE_S
            self.flash_writes += 1
            return b"\x06"
        return self._read(command)[:count]

    def _read(self, command: int) -> bytes:
        if command == _READ_LEQ:
            if (played := self._integrator.cut()) is None:
                return struct.pack("<f", 0.0)
            self.played.append(played)
            return struct.pack("<f", played.levels[f"l{self.weighting.lower()}eq"])
        if command == _READ_WEIGHTING:
            return bytes([_WEIGHTINGS.index(self.weighting)])
        if command == _READ_TIME_CONSTANT:
            return struct.pack("<f", _TIME_CONSTANT_S)
        return _TEXTS[command].ljust(32, b"\0") if command in _TEXTS else b""
