"""The two things a driver yields: levels over intervals, or a block of samples.

Times are integer nanoseconds since 1970 in UTC. An interval includes its start and excludes its end.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

SECOND_NS = 1_000_000_000
MINUTE_NS = 60 * SECOND_NS

# Quantities in dB re 20 uPa, one number for each interval.
SOUND_LEVELS = ("laeq", "lceq", "lzeq", "lafmax", "lafmin", "lasmax", "lcpeak")
# LAF every 100 ms, ten to a row, from which L10, L50 and L90 follow for any window.
LAF_SAMPLES = "laf"
# Unweighted Leq in each of THIRD_OCTAVES_HZ, 31 to a row.
BANDS = "bands"
THIRD_OCTAVES_HZ = (
    *(20, 25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800),
    *(1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000, 12500, 16000, 20000),
)

# Loggers write 0, -99.9 or -999 for "no value", and at 194 dB a wave's trough is a vacuum.
LOWEST_LEVEL_DB = 0.0
HIGHEST_LEVEL_DB = 194.0


class Flag(IntFlag):
    """Marks on a reading. The numbers are stored, so they never change."""

    OVERLOAD = 1
    UNDER_RANGE = 2
    ESTIMATE = 4
    DEAD_AXIS = 8
    SCREENING_ONLY = 16
    CUT_SHORT = 32
    EXCLUDED = 64
    DRIFT = 128
    STUCK = 256
    DOUBTFUL_TIME = 512
    INDICATIVE = 1024
    DISPUTED = 2048
    SHIFTED = 4096

    @classmethod
    def names(cls, flags: int) -> list[str]:
        return [str(flag.name).lower() for flag in cls(flags)]


def is_possible(level_db: ArrayLike) -> Bools:
    """Where a broadband level could be a real sound. NaN could not."""
    level = np.asarray(level_db, dtype=np.float64)
    return (level > LOWEST_LEVEL_DB) & (level <= HIGHEST_LEVEL_DB)


@dataclass(frozen=True, slots=True, eq=False)
class Levels:
    """Readings in columns: one row from a live meter, or many thousands from a log.

    Rows are in time order and do not overlap. In `values`, NaN means "not measured".
    """

    start_ns: Ints
    end_ns: Ints
    values: Mapping[str, Floats]
    flags: Ints

    @classmethod
    def single(cls, start_ns: int, end_ns: int, values: Mapping[str, ArrayLike], flags: int = 0) -> "Levels":
        return cls(
            np.array([start_ns], dtype=np.int64),
            np.array([end_ns], dtype=np.int64),
            {name: np.array([value], dtype=np.float64) for name, value in values.items()},
            np.array([flags], dtype=np.int64),
        )

    @classmethod
    def join(cls, parts: Sequence["Levels"]) -> "Levels":
        """The rows of all parts in the order given, with NaN where a part lacks a quantity."""
        if len(parts) == 1:
            return parts[0]
        if not parts:
            none = np.empty(0, dtype=np.int64)
            return cls(none, none, {}, none)
        shapes = {name: column.shape[1:] for part in parts for name, column in part.values.items()}
        return cls(
            np.concatenate([part.start_ns for part in parts]),
            np.concatenate([part.end_ns for part in parts]),
            {
                name: np.concatenate([part.column(name, shape) for part in parts])
                for name, shape in shapes.items()
            },
            np.concatenate([part.flags for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.start_ns)

    def __getitem__(self, rows: slice | Bools | Ints) -> "Levels":
        values = {name: column[rows] for name, column in self.values.items()}
        return Levels(self.start_ns[rows], self.end_ns[rows], values, self.flags[rows])

    def only(self, names: Collection[str]) -> "Levels":
        values = {name: column for name, column in self.values.items() if name in names}
        return Levels(self.start_ns, self.end_ns, values, self.flags)

    def in_time_order(self) -> "Levels":
        is_sorted = (self.start_ns[1:] >= self.start_ns[:-1]).all()
        return self if is_sorted else self[np.argsort(self.start_ns, kind="stable")]

    def column(self, name: str, row_shape: tuple[int, ...] = ()) -> Floats:
        """One quantity, all NaN if it was not measured."""
        if name in self.values:
            return self.values[name]
        return np.full((len(self), *row_shape), np.nan)

    @property
    def duration_s(self) -> Floats:
        return (self.end_ns - self.start_ns) / SECOND_NS


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    """A block of raw samples, shaped (frames, channels). Audio is scaled so that full scale is 1.

    A block continues the one before exactly when it starts where that one ended; otherwise there is a
    gap. `end_ns` follows the computer's clock, so it can differ a little from frames over rate.
    """

    start_ns: int
    end_ns: int
    rate_hz: float
    data: NDArray[np.floating[Any]]
