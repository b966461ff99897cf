"""A simulated Rion NL-42, NL-52, NL-43 or NL-53."""

import math
import time
from collections.abc import Callable

from drivers.simulators.meter import BOTTOM_DB, TOP_DB, SimulatedMeter
from drivers.simulators.sound import OVER_A_DB, Integrator
from drivers.toml_keys import toml_keys

_STOP_STREAM = b"\x1a"
_LINE_S = 0.1
_DONE, _UNKNOWN, _BAD_PARAMETER, _WRONG_KIND = "R+0000", "R+0001", "R+0002", "R+0003"


class RionSimulator(SimulatedMeter):
    """An NL-42 or NL-52 streams, and an NL-43 or NL-53 is polled. Those in `unknown` are requests it lacks.

    The Leq in each line covers all the time since it was switched on.
    """

    def __init__(
        self,
        level_db: Callable[[float], float],
        model: str = "NL-52",
        unknown: tuple[str, ...] = (),
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.sleep_mode = "Off"
        self._model, self._streams = model, model.endswith("2")
        self._unknown = [request.lower() for request in unknown]
        super().__init__(level_db, clock_s, "slow")

    def station_keys(self, port: str) -> str:
        return toml_keys(driver="rion", port=port, model=self._model, detector=self.detector)

    def _switch_on(self) -> None:
        self._integrator = Integrator(self._level_db, self._now_s)
        self._echo = True
        self._line_due_s: float | None = None
        self._counter = 0
        self._energy = self._seconds = 0.0

    def _advance(self) -> bytes:
        lines = []
        while self._line_due_s is not None and self._line_due_s <= self._now_s:
            self._integrator.advance(self._line_due_s)
            self._line_due_s += _LINE_S
            self._counter = self._counter % 600 + 1
            level, leq, marks = self._display()
            lines.append(f"{self._counter:3},{level},{leq},{' --.-,' * 4}{marks}\r\n")
        self._integrator.advance(self._now_s)
        return "".join(lines).encode("ascii")

    def _obey(self) -> bytes:
        if self._line_due_s is not None:
            _, stop, self._input = self._input.partition(_STOP_STREAM)
            if stop:
                self._line_due_s = None
            return b"$" * len(stop)
        sent = ""
        for command in self._commands(b"\r\n"):
            lines = [command] * self._echo + self._answer(command.lower())
            sent += "".join(f"{line}\r\n" for line in lines) + "$" * (self._line_due_s is None)
        return sent.encode("ascii", "replace")

    def _answer(self, command: str) -> list[str]:
        main = "" if self._streams else " (main)"
        requests = {
            "type?": self._model,
            "serial number?": "SIMULATED",
            "system version?": "1.0",
            "sleep mode?": self.sleep_mode,
            f"frequency weighting{main}?": self.weighting,
            f"time weighting{main}?": self.detector[0].upper(),
        }
        name, _, value = command.partition(",")
        if command in self._unknown:
            return [_UNKNOWN]
        if command in requests:
            return [_DONE, requests[command]]
        if command == "drd?" and self._streams:
            self._line_due_s, self._counter = self._now_s + _LINE_S, 0
            return [_DONE]
        if command == "dod?" and not self._streams:
            level, leq, marks = self._display()
            return [_DONE, f"{level},{leq},{'  -.-,' * 12}{marks}" + f",{'  -.-,' * 14}0,0" * 3]
        if name == "echo" and value in ("on", "off"):
            self._echo = value == "on"
            return [_DONE]
        return [_BAD_PARAMETER if name == "echo" else _WRONG_KIND if f"{name}?" in requests else _UNKNOWN]

    def _display(self) -> tuple[str, str, str]:
        level_db = self._integrator.present_db(self.detector) + OVER_A_DB[self.weighting]
        if played := self._integrator.cut():
            self.played.append(played)
            self._seconds += played.end_s - played.start_s
            self._energy += 10 ** (played.levels["laeq"] / 10) * (played.end_s - played.start_s)
        leq_db = (
            10 * math.log10(self._energy / self._seconds) + OVER_A_DB[self.weighting]
            if self._seconds
            else level_db
        )
        return f"{level_db:5.1f}", f"{leq_db:5.1f}", f"{level_db > TOP_DB:d},{level_db < BOTTOM_DB:d}"
