"""Tells a sound level that has stopped following the site from a site that is only steady or quiet."""

import math
from collections import deque

import numpy as np

from drivers.readings import MINUTE_NS, SECOND_NS, Flag, Ints, Levels

_UNCHANGED_NS = 10 * MINUTE_NS
# Under this a level counts as the bottom of the range, for instruments that have no mark of their own.
_BOTTOM_DB = 25.0
# No site is this quiet.
_LIFELESS_DB = 15.0
# An instrument's own noise stays within this, and real sound does not.
_FLAT_DB = 0.5
# A night sinks to the bottom. A lost microphone falls there from at least this far above.
_FALL_DB = 10.0
_LOOK_BACK_NS = 5 * MINUTE_NS
# How long a flat bottom is believed when the level sank to it, and when it was there from the start.
_SANK_NS, _UNSEEN_NS = 120 * MINUTE_NS, 30 * MINUTE_NS
_FEWEST_READINGS = 3


def is_at_the_bottom(level_db: float, flags: int) -> bool:
    return bool(flags & Flag.UNDER_RANGE.value or level_db < _BOTTOM_DB)


class FlatLevel:
    """Flags readings as stuck: the same LAeq for 10 minutes, or a flat one at the bottom of the range."""

    def __init__(self) -> None:
        self._unchanged: tuple[float, int] = (math.nan, 0)
        self._recent: deque[tuple[int, float]] = deque()
        self._stuck_ns: int | None = None
        # While at the bottom: the quietest level before it came there, and the flat run so far.
        self._before_db: float | None = None
        self._run: tuple[float, float, int] | None = None
        self._was_stuck = False

    def resume_stuck(self, now_ns: int) -> None:
        """It was stuck when the daemon last ran, so a level still at the bottom is no recovery."""
        self._stuck_ns = now_ns

    def flags(self, levels: Levels, after_fall_s: float) -> Ints:
        """`after_fall_s` is how long a level must stay flat after a sudden fall."""
        flags = np.zeros_like(levels.flags)
        columns = levels.start_ns, levels.end_ns, levels.column("laeq").round(2), levels.flags
        for row, (start_ns, end_ns, level_db, marks) in enumerate(
            zip(*(c.tolist() for c in columns), strict=True)
        ):
            if math.isnan(level_db):
                continue
            if is_at_the_bottom(level_db, marks):
                self._unchanged = math.nan, 0
                is_stuck = self._is_lost(start_ns, end_ns, level_db, round(after_fall_s * SECOND_NS))
            else:
                self._run = None
                is_stuck = self._is_unchanged(start_ns, end_ns, level_db)
            flags[row] = Flag.STUCK.value * is_stuck
            self._recent.append((end_ns, level_db))
            while len(self._recent) > 2 and not 0 <= end_ns - self._recent[0][0] <= _LOOK_BACK_NS:
                self._recent.popleft()
        return flags

    def _is_unchanged(self, start_ns: int, end_ns: int, level_db: float) -> bool:
        if level_db != self._unchanged[0]:
            self._unchanged = level_db, end_ns
        return end_ns - self._unchanged[1] >= max(_UNCHANGED_NS, 10 * (end_ns - start_ns))

    def _is_lost(self, start_ns: int, end_ns: int, level_db: float, after_fall_ns: int) -> bool:
        if self._run is None:
            # The last reading may hold the fall itself.
            self._before_db = min((level for _, level in list(self._recent)[:-1]), default=None)
            # A click on a broken cable is no recovery.
            self._was_stuck = self._stuck_ns is not None and abs(start_ns - self._stuck_ns) <= _LOOK_BACK_NS
        low_db, high_db, since_ns = self._run or (level_db, level_db, start_ns)
        low_db, high_db = min(low_db, level_db), max(high_db, level_db)
        if high_db - low_db > _FLAT_DB:
            low_db, high_db, since_ns, self._was_stuck = level_db, level_db, start_ns, False
        self._run = low_db, high_db, since_ns
        if level_db < _LIFELESS_DB or (
            self._before_db is not None and self._before_db - level_db >= _FALL_DB
        ):
            believed_ns = after_fall_ns
        else:
            believed_ns = _UNSEEN_NS if self._before_db is None else _SANK_NS
        if self._was_stuck or end_ns - since_ns >= max(believed_ns, _FEWEST_READINGS * (end_ns - start_ns)):
            self._stuck_ns = end_ns
            return True
        return False
