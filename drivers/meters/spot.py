"""Estimates Leq from a meter that gives only its present level, such as LAS once a second."""

import math

from drivers.driver import Host
from drivers.meters.keys import Detector
from drivers.readings import SECOND_NS, Flag, Levels, is_possible

_DETECTORS = {"fast": ("lafmax", 0.125), "slow": ("lasmax", 1.0)}
_MOST_MISSED_DB = 2.0
# A busy computer hears a spot this late without any having been lost.
_JITTER_NS = SECOND_NS // 4
# Time that goes back by less than this is waited out, so that readings do not overlap.
_STEP_NS = 2 * SECOND_NS


def spot_quantities(detector: Detector | None, period_s: float) -> tuple[str, ...]:
    """What SpotLeq gives: LAeq, and the maximum if the detector cannot fall 2 dB between two spots."""
    if detector is not None:
        maximum, time_constant_s = _DETECTORS[detector]
        if 10 * math.log10(math.e) * period_s / time_constant_s <= _MOST_MISSED_DB:
            return ("laeq", maximum)
    return ("laeq",)


class SpotLeq:
    """Turns A-weighted spots, due every `period_s`, into readings of about `interval_s` marked as estimates.

    A spot stands for the period that it ends, and all weigh the same, so spots that arrive in bursts do no
    harm. Where one is overdue or lost, the reading ends early and the time stays uncovered. Where spots are
    uneven by design, `longest_s` says how long one may stand for.

        spots = SpotLeq(host, period_s=0.05, detector="fast")
        yield from spots.add(level_db, flags)  # for each spot, as it arrives
        yield from spots.interrupt()  # when one is lost
    """

    def __init__(
        self,
        host: Host,
        period_s: float,
        interval_s: float = 1.0,
        detector: Detector | None = None,
        longest_s: float = 0.0,
    ) -> None:
        self._host = host
        self._period_ns = round(period_s * SECOND_NS)
        self._overdue_ns = max(
            self._period_ns + max(self._period_ns // 2, _JITTER_NS), round(longest_s * SECOND_NS)
        )
        self._full_ns = round(interval_s * SECOND_NS) - self._period_ns // 2
        self._quantities = spot_quantities(detector, max(period_s, longest_s))
        self._levels_db: list[float] = []
        self._flags = 0
        self._start_ns = self._end_ns = 0
        self._touching = False

    def add(self, level_db: float, flags: int = 0, at_ns: int | None = None) -> list[Levels]:
        """The readings that a spot, taken now or `at_ns`, completes. An impossible level is a fault."""
        if not is_possible(level_db):
            self._host.fault(f"the meter gave {level_db:g} dB, which is not a level")
            return self.interrupt()
        at_ns = self._host.now_ns() if at_ns is None else at_ns
        if 0 < self._end_ns - at_ns <= _STEP_NS:
            return []
        done = []
        if not (self._touching and 0 <= at_ns - self._end_ns <= self._overdue_ns):
            done = self.interrupt()
            began_ns = at_ns - self._period_ns
            self._start_ns = self._end_ns if began_ns < self._end_ns <= at_ns else began_ns
        self._levels_db.append(level_db)
        self._flags |= flags
        self._end_ns, self._touching = at_ns, True
        return done + self._cut() if at_ns - self._start_ns >= self._full_ns else done

    def interrupt(self) -> list[Levels]:
        """A spot was lost. Gives the unfinished reading, if any; ignore it if its spots are in doubt."""
        self._touching = False
        return self._cut()

    def _cut(self) -> list[Levels]:
        levels_db, flags, start_ns = self._levels_db, self._flags, self._start_ns
        self._levels_db, self._flags, self._start_ns = [], 0, self._end_ns
        if not levels_db or start_ns >= self._end_ns:
            return []
        power = math.fsum(10 ** (level_db / 10) for level_db in levels_db) / len(levels_db)
        values = dict(zip(self._quantities, (10 * math.log10(power), max(levels_db)), strict=False))
        return [Levels.single(start_ns, self._end_ns, values, flags | Flag.ESTIMATE)]
