"""The measuring half of a simulated sound level meter, which each wire protocol puts in its own words."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

_STEP_S = 0.005
TIME_CONSTANTS_S = {"fast": 0.125, "slow": 1.0}
# The sound has no spectrum or waveform, so other weightings sit a fixed way from A.
OVER_A_DB = {"A": 0.0, "B": 2.0, "C": 4.0, "Z": 6.0}
_CREST_DB = 12.0


@dataclass(frozen=True, slots=True)
class Played:
    """One interval, in seconds since the simulator was made. Sound has each of SOUND_LEVELS."""

    start_s: float
    end_s: float
    levels: dict[str, float]


class Integrator:
    """Follows an A-weighted level through time, with an energy sum and Fast and Slow detectors."""

    def __init__(self, level_db: Callable[[float], float], start_s: float) -> None:
        self._level_db = level_db
        self._now_s = start_s
        self._fast = self._slow = 10 ** (level_db(start_s) / 10)
        self._begin()

    def _begin(self) -> None:
        self._start_s = self._now_s
        self._energy = self._power_max = 0.0
        self._fast_max = self._fast_min = self._fast
        self._slow_max = self._slow

    def advance(self, to_s: float) -> None:
        if to_s <= self._now_s:
            return
        steps = math.ceil((to_s - self._now_s) / _STEP_S)
        step_s = (to_s - self._now_s) / steps
        powers = [10 ** (self._level_db(self._now_s + (step + 0.5) * step_s) / 10) for step in range(steps)]
        fast = _detected(powers, self._fast, math.exp(-step_s / TIME_CONSTANTS_S["fast"]))
        slow = _detected(powers, self._slow, math.exp(-step_s / TIME_CONSTANTS_S["slow"]))
        self._energy += sum(powers) * step_s
        self._fast_max, self._fast_min = max(self._fast_max, *fast), min(self._fast_min, *fast)
        self._slow_max, self._power_max = max(self._slow_max, *slow), max(self._power_max, *powers)
        self._fast, self._slow, self._now_s = fast[-1], slow[-1], to_s

    def present_db(self, detector: str) -> float:
        """The A-weighted level on the display. Impulse is shown as Fast."""
        return _decibels(self._slow if detector == "slow" else self._fast)

    def cut(self) -> Played | None:
        """End the interval where `advance` left it and begin the next. None if no time has passed."""
        if self._now_s <= self._start_s:
            return None
        laeq = _decibels(self._energy / (self._now_s - self._start_s))
        levels = {
            "laeq": laeq,
            "lceq": laeq + OVER_A_DB["C"],
            "lzeq": laeq + OVER_A_DB["Z"],
            "lafmax": _decibels(self._fast_max),
            "lafmin": _decibels(self._fast_min),
            "lasmax": _decibels(self._slow_max),
            "lcpeak": _decibels(self._power_max) + OVER_A_DB["C"] + _CREST_DB,
        }
        played = Played(self._start_s, self._now_s, levels)
        self._begin()
        return played


class Cycles:
    """Integration periods of one length, back to back."""

    def __init__(self, level_db: Callable[[float], float], start_s: float, period_s: float) -> None:
        self._integrator = Integrator(level_db, start_s)
        self._period_s, self._due_s = period_s, start_s + period_s

    def finished_by(self, now_s: float) -> Iterator[Played]:
        while self._due_s <= now_s:
            self._integrator.advance(self._due_s)
            self._due_s += self._period_s
            if played := self._integrator.cut():
                yield played


def _detected(powers: list[float], held: float, decay: float) -> list[float]:
    """What a detector holds after each step."""
    return [held := power + (held - power) * decay for power in powers]


def _decibels(power: float) -> float:
    return 10 * math.log10(power)
