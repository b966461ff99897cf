"""PPV limits that depend on frequency."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from drivers.readings import Floats
from drivers.vibration import AXES, PVS

COLUMN_PREFIX = "worst_"
# What a limit can be on, and the axes that it takes. PVS is the vector sum of all three.
COMPONENTS = {
    "any": AXES,
    "horizontal": ("transverse", "longitudinal"),
    **{axis: (axis,) for axis in AXES},
    PVS: AXES,
}


@dataclass(frozen=True)
class Curve:
    """`points` are (Hz, mm/s) by rising frequency. The first and last values hold beyond the ends."""

    points: tuple[tuple[float, float], ...]
    log_log: bool = True
    component: str = "any"

    def limit_mm_s(self, frequency_hz: ArrayLike) -> Floats:
        at_hz = np.maximum(np.asarray(frequency_hz, dtype=np.float64), self.points[0][0])
        if self.log_log:
            return np.asarray(np.exp(np.interp(np.log(at_hz), *self._plotted)))
        return np.asarray(np.interp(at_hz, *self._plotted))

    @cached_property
    def _plotted(self) -> tuple[Floats, Floats]:
        """The points' two coordinates, on the axes on which straight lines join them."""
        hz, mm_s = np.array(self.points, dtype=np.float64).T.copy()
        return (np.log(hz), np.log(mm_s)) if self.log_log else (hz, mm_s)

    @cached_property
    def rising_floor(self) -> "Curve":
        """A curve that never falls, and is nowhere above this one. Most curves are their own."""
        lowest = [min(mm_s for _, mm_s in self.points[index:]) for index in range(len(self.points))]
        return replace(self, points=tuple(zip((hz for hz, _ in self.points), lowest, strict=True)))

    @property
    def lowest_mm_s(self) -> float:
        return min(mm_s for _, mm_s in self.points)

    @property
    def highest_mm_s(self) -> float:
        return max(mm_s for _, mm_s in self.points)

    @property
    def column(self) -> str:
        """Where a reading keeps its worst half-wave against this curve: mm/s, Hz, and the index in AXES."""
        import hashlib

        points = [(round(float(hz), 6), round(float(mm_s), 6)) for hz, mm_s in self.points]
        return (
            COLUMN_PREFIX
            + hashlib.sha256(repr((points, self.log_log, self.component)).encode()).hexdigest()[:10]
        )
