"""What readings prove about a window: the lowest and the highest that its true value could be.

Everything that is unknown about a reading is a Cause, and `causes` is the one place that finds them. Each kind of
metric then takes a lower bound from the readings that prove their level, and an upper bound from all that may count.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from drivers.readings import Bools, Flag, Floats, Ints
from monitor.compliance.periods import Span
from monitor.compliance.placement import Origin, Reach

# ISO 1996-2: background may be taken out only of a total that is more than this above it.
BACKGROUND_MARGIN_DB = 3
# A reading up to this long is of one moment. A longer one has averaged away how the level moved.
LONGEST_MOMENT_S = 10.5
# Such time can show an exceedance, but is no coverage toward compliance.
UNTRUSTED = (Flag.DRIFT | Flag.STUCK | Flag.DOUBTFUL_TIME).value


class Cause(IntEnum):
    """Why a reading does not give a window an exact level. The numbers are stored, so they never change."""

    NONE = 0
    ACROSS_AN_EDGE = 1
    FILLS_A_GAP = 2
    PARTLY_EXCLUDED = 3
    UNDER_RANGE = 4
    DISPUTED = 5
    TOO_LONG = 6
    BACKGROUND = 7
    NO_FREQUENCY = 8
    SPOT_READING = 9
    SCREENING_ONLY = 10
    CUT_SHORT = 11
    OVERLOAD = 12


# With any of these, the true level may have been higher by any amount.
MAY_READ_LOW = {Flag.OVERLOAD: Cause.OVERLOAD}
MAY_MISS_A_PEAK = {
    Flag.ESTIMATE: Cause.SPOT_READING,
    Flag.SCREENING_ONLY: Cause.SCREENING_ONLY,
    Flag.CUT_SHORT: Cause.CUT_SHORT,
    **MAY_READ_LOW,
}
_BY_ORIGIN = np.array([Cause.NONE, Cause.FILLS_A_GAP, Cause.PARTLY_EXCLUDED, Cause.DISPUTED])


class Doubt(NamedTuple):
    """The reading that leaves a window's bounds furthest apart, by `width`. Times are Unix seconds."""

    width: float
    cause: Cause
    start_s: int
    end_s: int


class Causes(NamedTuple):
    """For each row. One that `is_proof` had at least its level, though it may not be `is_inside` the window."""

    reach: Reach
    cause: Ints
    is_proof: Bools
    is_inside: Bools
    is_unbounded: Bools

    def widest(self, width: Floats) -> Doubt | None:
        """`width` is how far apart each row's own bounds are, where it has an upper one."""
        width = np.where(self.is_unbounded, 1e300, np.nan_to_num(width, posinf=1e300))
        if not self.cause.any():
            return None
        row = int(np.where(self.cause > 0, width, -np.inf).argmax())
        return Doubt(
            float(width[row]),
            Cause(self.cause[row]),
            int(self.reach.start_s[row]),
            int(self.reach.end_s[row]),
        )


def causes(reach: Reach, length_s: Floats, span: Span, unbounded: dict[Flag, Cause]) -> Causes:
    """What is unknown about each row, for the window `span`. `length_s` is that of its longest reading."""
    is_inside = reach.is_inside(span)
    cause = np.where(is_inside, _BY_ORIGIN[reach.origin], np.maximum(_BY_ORIGIN[reach.origin], 1))
    # A long reading has this flag for any moment under the range, and its level is still that of the rest.
    is_under = (reach.flags & Flag.UNDER_RANGE.value > 0) & (length_s <= LONGEST_MOMENT_S)
    cause[is_under] = Cause.UNDER_RANGE
    is_unbounded = np.zeros(len(cause), np.bool_)
    for flag, its_cause in unbounded.items():
        has_flag = reach.flags & flag.value > 0
        cause[has_flag] = its_cause
        is_unbounded |= has_flag
    return Causes(reach, cause, (reach.origin <= Origin.FILL.value) & ~is_under, is_inside, is_unbounded)


class Measure(NamedTuple):
    """A metric over a window: the best estimate, and what the readings prove.

    `lowest` and `highest` bound the value over the time that is covered, and `if_silent` is the lowest that it could
    be if all the rest were silent. None is no bound. `booked` is a maximum that may have been just outside the window,
    and counts here. `untrusted` is the part of `coverage` that can show an exceedance but not prove compliance.
    """

    span: Span
    value: float | None
    if_silent: float | None
    lowest: float | None
    highest: float | None
    coverage: float
    flags: int
    untrusted: float = 0.0
    doubt: Doubt | None = None
    booked: float | None = None

    def raised(self, by_db: float) -> "Measure":
        if not by_db:
            return self
        levels = {name: getattr(self, name) for name in ("value", "if_silent", "lowest", "highest", "booked")}
        return self._replace(**{name: db + by_db for name, db in levels.items() if db is not None})

    def less_background(self, background_db: float | None) -> "Measure":
        """A total that is too near the background to take it out is only an upper bound."""
        if background_db is None:
            return self
        value, if_silent, lowest, highest = (
            _less(total_db, background_db)
            for total_db in (self.value, self.if_silent, self.lowest, self.highest)
        )
        doubt = self.doubt
        if value is None and self.value is not None and self.highest is not None:
            doubt = Doubt(math.inf, Cause.BACKGROUND, self.span.start * 60, self.span.end * 60)
        highest = highest or self.highest
        return self._replace(
            value=held_between(value or self.value, lowest, highest),
            if_silent=if_silent,
            lowest=lowest,
            highest=highest,
            doubt=doubt,
        )


def held_between(value: float | None, lowest: float | None, highest: float | None) -> float | None:
    """An estimate never contradicts what is proved."""
    if value is not None and lowest is not None:
        value = max(value, lowest)
    return value if value is None or highest is None else min(value, highest)


def with_background(level_db: float, background_db: float | None) -> float:
    """The lowest total that proves `level_db`."""
    if background_db is None:
        return level_db
    total_db = 10 * math.log10(10 ** (level_db / 10) + 10 ** (background_db / 10))
    return max(total_db, background_db + BACKGROUND_MARGIN_DB)


def allowed_with_background(level_db: float, background_db: float | None) -> float:
    """The highest total that proves no more than `level_db`. Under the background, none can be taken out."""
    total_db = with_background(level_db, background_db)
    return total_db if background_db is None or _less(total_db, background_db) else level_db


def _less(total_db: float | None, background_db: float) -> float | None:
    if total_db is None or total_db <= background_db + BACKGROUND_MARGIN_DB:
        return None
    return 10 * math.log10(10 ** (total_db / 10) - 10 ** (background_db / 10))
