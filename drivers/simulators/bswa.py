"""A simulated BSWA 308: its state, and the Leq at the end of each integration period."""

import operator
import re
import time
from collections.abc import Callable
from functools import reduce

from drivers.simulators.meter import BOTTOM_DB, TOP_DB, SimulatedMeter
from drivers.simulators.sound import OVER_A_DB, Cycles, Played
from drivers.toml_keys import toml_keys

_COMMAND = re.compile(rb"(\x02(.)C([ -~]*)\x03)(.)\r\n", re.DOTALL)
_ACKNOWLEDGE, _UNKNOWN, _BAD_PARAMETER = b"\x06", b"\x150001", b"\x150002"


class BswaSimulator(SimulatedMeter):
    """It begins stopped. Without `flags` it has firmware from before March 2020.

    The protocol has no identity in which to say that it is simulated.
    """

    def __init__(
        self,
        level_db: Callable[[float], float],
        period_s: int = 1,
        address: int = 1,
        flags: bool = True,
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._period_s, self._address, self._flags = period_s, address, flags
        super().__init__(level_db, clock_s, "fast")

    def station_keys(self, port: str) -> str:
        return toml_keys(driver="bswa", port=port, address=self._address, interval=self._period_s)

    def press_pause(self) -> None:
        with self._present():
            self._set_state("2" if self._state == "1" else "1")

    def _switch_on(self) -> None:
        self._state, self._sending = "0", False
        self._cycles: Cycles | None = None

    def _set_state(self, state: str) -> None:
        self._state = state
        self._cycles = Cycles(self._level_db, self._now_s, self._period_s) if state == "1" else None

    def _advance(self) -> bytes:
        finished = list(self._cycles.finished_by(self._now_s)) if self._cycles else []
        self.played.extend(finished)
        return b"".join(self._frame(self._leq(played)) for played in finished if self._sending)

    def _obey(self) -> bytes:
        sent = b""
        while found := _COMMAND.search(self._input):
            self._input = self._input[found.end() :]
            checked, address, command, check = found.groups()
            if address[0] == self._address and check[0] in (0, reduce(operator.xor, checked)):
                sent += self._frame(self._answer(command.decode("ascii")))
        return sent

    def _answer(self, command: str) -> bytes:
        if command == "STA?":
            return f"A{self._state}".encode("ascii")
        if re.fullmatch("STA[0-3]", command):
            self._set_state(command[3].replace("3", "1"))
        elif command in ("DSL7 0 ?", "DSL7 3 ?"):
            self._sending = command == "DSL7 3 ?"
        elif not re.fullmatch(r"DSL[0-8] 0 \?", command):
            return _BAD_PARAMETER if command.startswith(("STA", "DSL")) else _UNKNOWN
        return _ACKNOWLEDGE

    def _leq(self, played: Played) -> bytes:
        fields = [f"{played.levels['laeq'] + OVER_A_DB[weighting]:05.1f}" for weighting in "ABCZ"]
        if self._flags:
            fields.append(_mark(played))
        return ("A" + ",".join(fields)).encode("ascii")

    def _frame(self, body: bytes) -> bytes:
        checked = bytes([2, self._address, *body, 3])
        return bytes([*checked, reduce(operator.xor, checked)]) + b"\r\n"


def _mark(played: Played) -> str:
    if played.levels["lafmax"] > TOP_DB:
        return "3"
    return "4" if played.levels["lafmin"] < BOTTOM_DB else "0"
