"""A simulated Modbus noise transmitter. It has no identity, so nothing on the wire says that it is simulated."""

import math
import struct
import time
from collections.abc import Callable
from typing import Literal

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from drivers.simulators.meter import Clocked
from drivers.simulators.sound import Integrator
from drivers.toml_keys import toml_keys

_UNIT, _READ, _REGISTER = 1, 3, 0
_NO_SUCH_FUNCTION, _NO_SUCH_REGISTER = 1, 2
_RANGE_DB = (30.0, 130.0)
_UPDATE_S = 0.5
# These are the simulator's own, as is its register holding the Leq since the last update.
_BOOT_S = 1.5
_FRAME_TIMEOUT_S = 0.5


class ModbusNoiseSimulator(Clocked):
    """Measures `level_db`, the A-weighted level at so many seconds after the simulator was made.

    It is unit 1, with tenths of a decibel in holding register 0, updated twice a second. With `echo`, the
    host hears its own requests, as through some RS-485 adapters.
    """

    def __init__(
        self,
        level_db: Callable[[float], float],
        clock_s: Callable[[], float] = time.monotonic,
        framing: Literal["rtu", "tcp"] = "rtu",
        echo: bool = False,
    ) -> None:
        super().__init__(clock_s)
        self._framing, self._echo = framing, echo
        self._framer = (FramerRTU if framing == "rtu" else FramerSocket)(DecodePDU(True))
        self._input = b""
        self._heard_s = self._booted_s = 0.0
        self._integrator = Integrator(level_db, 0.0)
        self._shown_db = level_db(0.0)

    def station_keys(self, port: str) -> str:
        return toml_keys(
            driver="modbus",
            port=port,
            framing=self._framing,
            baud=9600,
            unit=_UNIT,
            register=_REGISTER,
            scale=0.1,
            weighting="A",
        )

    def restart(self) -> None:
        with self._present():
            self._booted_s = self._now_s + _BOOT_S

    def exchange(self, received: bytes) -> bytes:
        with self._present():
            self._update(math.floor(self._now_s / _UPDATE_S) * _UPDATE_S)
            echo = received if self._echo else b""
            if not received or self._now_s < self._booted_s:
                return echo
            if self._now_s - self._heard_s > _FRAME_TIMEOUT_S:
                self._input = b""
            self._input, self._heard_s = self._input + received, self._now_s
            return echo + self._reply()

    def _update(self, at_s: float) -> None:
        self._integrator.advance(at_s - _UPDATE_S)
        self._integrator.cut()
        self._integrator.advance(at_s)
        if played := self._integrator.cut():
            self._shown_db = played.levels["laeq"]

    def _reply(self) -> bytes:
        try:
            used, unit, transaction, question = self._framer.decode(self._input)
        except (LookupError, struct.error):
            used, unit, transaction, question = len(self._input), 0, 0, b""
        self._input = self._input[used:]
        if unit != _UNIT or not question:
            return b""
        if question[0] != _READ:
            answer = bytes([question[0] | 0x80, _NO_SUCH_FUNCTION])
        elif question[1:] != struct.pack(">HH", _REGISTER, 1):
            answer = bytes([_READ | 0x80, _NO_SUCH_REGISTER])
        else:
            shown_db = min(max(self._shown_db, _RANGE_DB[0]), _RANGE_DB[1])
            answer = struct.pack(">BBH", _READ, 2, round(shown_db * 10))
        return self._framer.encode(answer, unit, transaction)
