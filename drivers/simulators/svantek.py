"""A simulated Svantek SV 971A or SV 973: its settings, and the results of its previous cycle."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from drivers.simulators.meter import BOTTOM_DB, TOP_DB, SimulatedMeter
from drivers.simulators.sound import OVER_A_DB, Cycles, Played
from drivers.toml_keys import toml_keys

_WEIGHTINGS = {"Z": 1, "A": 2, "C": 3}
_DETECTORS = {"impulse": 0, "fast": 1, "slow": 2}
# Its own clock, which passes midnight early on.
_MADE_AT = datetime(2026, 1, 1, 23, 59, 50, tzinfo=UTC)


class SvantekSimulator(SimulatedMeter):
    """It begins stopped, and answers for profile 1 alone. Its minimum is always the Fast one."""

    def __init__(
        self,
        level_db: Callable[[float], float],
        model: str = "971",
        period_s: int = 1,
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._model, self._period_s = model, period_s
        super().__init__(level_db, clock_s, "fast")

    def station_keys(self, port: str) -> str:
        return toml_keys(
            driver="svantek", port=port, model=self._model, detector=self.detector, interval=self._period_s
        )

    def _switch_on(self) -> None:
        self._cycles: Cycles | None = None
        self._results: dict[str, str] = {}

    def _advance(self) -> bytes:
        for played in self._cycles.finished_by(self._now_s) if self._cycles else ():
            self.played.append(played)
            self._results = self._describe(played)
        return b""

    def _obey(self) -> bytes:
        messages = [command[command.rfind("#") :] for command in self._commands(b";")]
        return "".join(self._answer(message.split(",")) for message in messages).encode("ascii")

    def _answer(self, fields: list[str]) -> str:
        if fields == ["#1"]:
            return (
                f"#1,U{self._model},NSIMULATED,W1.05.1,Q0.01,M1,R1,F{_WEIGHTINGS[self.weighting]}:1,F3:2,F1:3,"
                f"J3:1,J3:2,J1:3,f1,C{_DETECTORS[self.detector]}:1,C0:2,C2:3,D{self._period_s}s,K0,L0,Y0,"
                f"XC115:1,S{self._cycles is not None:d},c1:1,m0,s0;"
            )
        if fields == ["#1", "S1"]:
            self._cycles = self._cycles or Cycles(self._level_db, self._now_s, self._period_s)
        elif fields == ["#1", "S0"]:
            self._cycles = None
        elif fields[:3] == ["#2", "a", "1"] and self._results:
            asked = [code + value for code, value in self._results.items() if f"{code}?" in fields]
            return f"#2,a,1,{','.join(asked)};"
        elif fields[0] in ("#2", "#7"):
            return f"{fields[0]},?;"
        return ""

    def _describe(self, played: Played) -> dict[str, str]:
        """In the meter's own order, which is not that of a request."""
        began = _MADE_AT + timedelta(seconds=played.start_s)
        levels = {
            name: f"{level_db + OVER_A_DB[self.weighting]:.2f}" for name, level_db in played.levels.items()
        }
        return {
            "x": f"{began:%d/%m/%Y}",
            "t": f"{began:%H/%M/%S}",
            "v": "2" if played.levels["lafmin"] < BOTTOM_DB else "0",
            "V": f"{played.levels['lafmax'] > TOP_DB:d}",
            "T": str(self._period_s),
            "M": levels["lasmax" if self.detector == "slow" else "lafmax"],
            "N": levels["lafmin"],
            "R": levels["laeq"],
        }
