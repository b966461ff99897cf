"""A simulated NTi Audio XL2: the short forms of the remote commands that the drivers use."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection
from typing import ClassVar

from drivers.instrument import SIMULATED
from drivers.simulators.ground import Ground, PeakHold
from drivers.simulators.meter import Clocked
from drivers.simulators.sound import Integrator, Played
from drivers.toml_keys import toml_keys
from drivers.units import MM_PER_INCH

_QUANTITIES = {
    "LAEQ": "laeq",
    "LCEQ": "lceq",
    "LZEQ": "lzeq",
    "LAFMAX": "lafmax",
    "LAFMIN": "lafmin",
    "LASMAX": "lasmax",
    "LCPKMAX": "lcpeak",
}
# A real meter's limits depend on its microphone.
_RANGES_DB = {"LOW": (0, 100), "MID": (20, 120), "HIGH": (40, 140)}
_RANGES_MM_S = {"LOW": 10, "MID": 100, "HIGH": 1000}
_UNITS_MM_S = {"m/s": 1000, "in/s": MM_PER_INCH}
_FILTERS = ("FLAT", "1-80HZ", "1-315HZ")
_SETTLING_S = 0.1
_LONGEST_LINE = 256

_LINE_TOO_LONG = 1
_REFUSED_WHILE_RUNNING = 9
_BAD_PARAMETER = -108
_BAD_COMMAND = -113


class _Meter(Clocked, ABC):
    """It begins stopped, in range MID."""

    _DRIVER: ClassVar[str]
    _DOMAIN: ClassVar[str]
    _FUNCTION: ClassVar[str]
    _DT_QUERY: ClassVar[str]

    def __init__(self, clock_s: Callable[[], float]) -> None:
        super().__init__(clock_s)
        self.serial_number = SIMULATED
        self._range = "MID"
        self._switch_on()
        self._settings: dict[str, Callable[[str], None]] = {
            "INIT": self._start_or_stop,
            "INPU:RANG": self._set_range,
            "MEAS:DECI": self._set_decimals,
            "MEAS:INIT": lambda _: self._latch(),
        }

    def _switch_on(self) -> None:
        self._input = b""
        self._errors: deque[int] = deque(maxlen=10)
        self._decimals = 1
        self._state = "STOPPED"
        self._started_s = self._timer_s = 0.0
        self._integrator: Integrator | PeakHold | None = None
        self._latched: Played | None = None

    @abstractmethod
    def _measure_from(self, start_s: float) -> Integrator | PeakHold: ...

    @abstractmethod
    def _value(self, parameter: str) -> str: ...

    def exchange(self, received: bytes) -> bytes:
        with self._present():
            self._advance()
            *lines, self._input = (self._input + received).split(b"\n")
            if len(self._input) > _LONGEST_LINE:
                self._input = b""
                self._errors.append(_LINE_TOO_LONG)
            commands = [line.strip().decode("ascii", "replace") for line in lines if line.strip()]
            replies = [reply for command in commands for reply in self._obey(command)]
        return "".join(f"{reply}\r\n" for reply in replies).encode("ascii", "replace")

    def station_keys(self, port: str) -> str:
        return toml_keys(driver=self._DRIVER, port=port)

    def restart(self) -> None:
        """Switch it off and on. It comes back stopped, in the range it had."""
        with self._present():
            self._switch_on()

    def press_start_stop(self) -> None:
        with self._present():
            self._advance()
            self._start_or_stop("START" if self._state == "STOPPED" else "STOP")

    def press_pause(self) -> None:
        with self._present():
            self._advance()
            if self._state == "RUNNING":
                self._state, self._integrator = "PAUSED", None
            elif self._state == "PAUSED":
                self._state, self._integrator = "RUNNING", self._measure_from(self._now_s)

    def _advance(self) -> None:
        if self._state == "SETTLING" and self._now_s >= self._started_s:
            self._state, self._integrator = "RUNNING", self._measure_from(self._started_s)
        if self._integrator:
            self._integrator.advance(self._now_s)

    def _obey(self, line: str) -> list[str]:
        command, _, text = line.partition(" ")
        command, argument = command.upper(), text.strip().upper()
        if command == "ECHO":
            return [text]
        if command == self._DT_QUERY:
            return [self._value(parameter) for parameter in argument.split()]
        if command.endswith("?"):
            return self._answer(command)
        if command in self._settings:
            self._settings[command](argument)
        else:
            self._errors.append(_BAD_COMMAND)
        return []

    def _answer(self, query: str) -> list[str]:
        if query == "SYST:ERRO?":
            errors = ", ".join(map(str, self._errors)) or "0"
            self._errors.clear()
            return [errors]
        duration = "-999 sec, UNDEF"
        if self._latched:
            duration = f"{self._latched.end_s - self._latched.start_s:.6f} sec, OK"
        answers = {
            "*IDN?": f"NTiAudio,XL2,{self.serial_number},FW4.80",
            "SYST:OPTI?": "REMOTE",
            "MEAS:FUNC?": self._FUNCTION,
            "MEAS:DOMA?": self._DOMAIN,
            "INPU:RANG?": self._range,
            "INIT:STATE?": self._state,
            "MEAS:DTTI?": duration,
            "MEAS:TIMER?": f"{self._timer_s:.1f} sec, OK",
        }
        if query in answers:
            return [answers[query]]
        self._errors.append(_BAD_COMMAND)
        return []

    def _latch(self) -> None:
        self._latched = self._integrator.cut() if self._integrator else None
        if self._latched:
            self._timer_s = self._now_s - self._started_s
            self.played.append(self._latched)

    def _start_or_stop(self, argument: str) -> None:
        if argument == "STOP":
            self._state, self._integrator = "STOPPED", None
        elif argument != "START":
            self._errors.append(_BAD_PARAMETER)
        elif self._state == "STOPPED":
            self._state, self._started_s = "SETTLING", self._now_s + _SETTLING_S

    def _set_range(self, argument: str) -> None:
        if self._accepts(argument, _RANGES_DB):
            self._range = argument

    def _accepts(self, argument: str, choices: Collection[str]) -> bool:
        if argument not in choices:
            self._errors.append(_BAD_PARAMETER)
        elif self._state != "STOPPED":
            self._errors.append(_REFUSED_WHILE_RUNNING)
        else:
            return True
        return False

    def _set_decimals(self, argument: str) -> None:
        self._decimals = 3 if argument == "EXTENDED" else 1


class Xl2Simulator(_Meter):
    """Measures `level_db`, the A-weighted level at so many seconds after the simulator was made."""

    _DRIVER = "xl2"
    _DOMAIN, _FUNCTION, _DT_QUERY = "Sound", "SLMeter", "MEAS:SLM:123:DT?"

    def __init__(
        self, level_db: Callable[[float], float], clock_s: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__(clock_s)
        self._level_db = level_db

    def _measure_from(self, start_s: float) -> Integrator:
        return Integrator(self._level_db, start_s)

    def _value(self, parameter: str) -> str:
        if parameter not in _QUANTITIES:
            return ";"
        if self._latched is None:
            return "-999 dB, UNDEF"
        level_db = self._latched.levels[_QUANTITIES[parameter]]
        bottom_db, top_db = _RANGES_DB[self._range]
        status = "LOW" if level_db < bottom_db else "OK"
        if self._latched.levels["lafmax"] > top_db:
            status = "OVLD"
        return f"{level_db:.{self._decimals}f} dB, {status}"


class Xl2VibrationSimulator(_Meter):
    """Measures the vertical axis of `velocity_mm_s`, and replies in `unit`. `filter` is only noted."""

    _DRIVER = "xl2-vibration"
    # The function's name is the simulator's own.
    _DOMAIN, _FUNCTION, _DT_QUERY = "Vibration", "VibMeter", "MEAS:VIBM:123:DT?"

    def __init__(
        self, velocity_mm_s: Ground, unit: str = "m/s", clock_s: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__(clock_s)
        self.filter = "1-80HZ"
        self._velocity_mm_s, self._unit = velocity_mm_s, unit
        self._settings["MEAS:VIBM:FILTER"] = self._set_filter

    def _measure_from(self, start_s: float) -> PeakHold:
        return PeakHold(self._velocity_mm_s, start_s)

    def _set_filter(self, argument: str) -> None:
        if self._accepts(argument, _FILTERS):
            self.filter = argument

    def _value(self, parameter: str) -> str:
        if parameter != "VELPKMAX":
            return ";"
        if self._latched is None:
            return f"-999 {self._unit}, UNDEF"
        peak_mm_s, top_mm_s = self._latched.levels["ppv"], _RANGES_MM_S[self._range]
        number = min(peak_mm_s, top_mm_s) / _UNITS_MM_S[self._unit]
        return f"{number:.{self._decimals + 1}e} {self._unit}, {'OVLD' if peak_mm_s > top_mm_s else 'OK'}"
