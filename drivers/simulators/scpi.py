"""A simulated SCPI sound level meter. Its commands are its own, and no real instrument's."""

import time
from collections.abc import Callable

from drivers.simulators.meter import BOTTOM_DB, TOP_DB, SimulatedMeter
from drivers.simulators.sound import OVER_A_DB, Integrator, Played
from drivers.toml_keys import toml_keys

_NOT_A_NUMBER = "9.91E+37"


class ScpiSimulator(SimulatedMeter):
    """`INIT` ends one interval and begins the next. With `spot`, its station reads the present level."""

    def __init__(
        self,
        level_db: Callable[[float], float],
        spot: bool = False,
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._spot = spot
        super().__init__(level_db, clock_s, "slow")

    def station_keys(self, port: str) -> str:
        status = {"overload": "STAT:OVER?", "under_range": "STAT:UND?", "weighting": "SENS:WEIG?"}
        if self._spot:
            return toml_keys(driver="scpi", port=port, interval=0.25, queries={"level": "MEAS:LEV?"} | status)
        levels = {"laeq": "FETC:LEQ?", "lafmax": "FETC:MAX?", "seconds": "FETC:TIME?"}
        return toml_keys(driver="scpi", port=port, latch="INIT", queries=levels | status)

    def _switch_on(self) -> None:
        self._integrator = Integrator(self._level_db, self._now_s)
        self._latched: Played | None = None

    def _advance(self) -> bytes:
        self._integrator.advance(self._now_s)
        return b""

    def _obey(self) -> bytes:
        sent = ""
        for command in map(str.upper, self._commands(b"\n")):
            if command == "INIT":
                self._latched = self._integrator.cut()
                self.played.extend(filter(None, [self._latched]))
            elif reply := self._replies().get(command):
                sent += f"{reply}\n"
        return sent.encode("ascii")

    def _replies(self) -> dict[str, str]:
        over_a_db, present_db = OVER_A_DB[self.weighting], self._integrator.present_db(self.detector)
        highest_db = lowest_db = present_db
        leq = maximum = seconds = _NOT_A_NUMBER
        if latched := self._latched:
            highest_db, lowest_db = latched.levels["lafmax"], latched.levels["lafmin"]
            leq, maximum = f"{latched.levels['laeq'] + over_a_db:+.5E}", f"{highest_db + over_a_db:+.5E}"
            seconds = f"{latched.end_s - latched.start_s:+.5E}"
        return {
            "*IDN?": "leqd,SCPI meter,SIMULATED,1.0",
            "SENS:WEIG?": self.weighting,
            "MEAS:LEV?": f"{present_db + over_a_db:+.5E}",
            "FETC:LEQ?": leq,
            "FETC:MAX?": maximum,
            "FETC:TIME?": seconds,
            "STAT:OVER?": f"{highest_db > TOP_DB:d}",
            "STAT:UND?": f"{lowest_db < BOTTOM_DB:d}",
        }
