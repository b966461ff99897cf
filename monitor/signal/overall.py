"""The levels of a whole recording, gathered from the sound meter's rows as they come."""

import math
from array import array

import numpy as np

from drivers.readings import BANDS, LAF_SAMPLES, THIRD_OCTAVES_HZ, Flag, Levels
from monitor.signal.decibels import to_energy, to_level
from monitor.signal.percentiles import percentile_levels

_MEANS = ("laeq", "lceq", "lzeq")
_MAXIMA = ("lafmax", "lasmax", "lcpeak")


class Overall:
    """Rows without a level are left out, and counted in `faulty_s`."""

    def __init__(self) -> None:
        self.measured_s = 0.0
        self.faulty_s = 0.0
        self.overload = False
        self._exposures = np.zeros(len(_MEANS))
        self._band_exposures = np.zeros(len(THIRD_OCTAVES_HZ))
        self._maxima = dict.fromkeys(_MAXIMA, -math.inf)
        self._minimum = math.inf
        self._laf = array("d")

    def add(self, rows: Levels) -> None:
        faulty = np.isnan(rows.values["laeq"])
        self.faulty_s += float(rows.duration_s[faulty].sum())
        rows = rows[~faulty]
        if not len(rows):
            return
        seconds = rows.duration_s
        self.measured_s += float(seconds.sum())
        self.overload |= bool((rows.flags & Flag.OVERLOAD).any())
        self._exposures += to_energy([rows.values[name] for name in _MEANS]) @ seconds
        self._band_exposures += seconds @ to_energy(rows.column(BANDS, (len(THIRD_OCTAVES_HZ),)))
        for name in _MAXIMA:
            self._maxima[name] = max(self._maxima[name], float(rows.values[name].max()))
        self._minimum = min(self._minimum, float(rows.values["lafmin"].min()))
        self._laf.frombytes(rows.values[LAF_SAMPLES].tobytes())

    def levels(self) -> dict[str, float]:
        """Needs `measured_s` above zero, as `bands` does."""
        means = dict(zip(_MEANS, to_level(self._exposures / self.measured_s).tolist(), strict=True))
        laf_db = np.asarray(self._laf)
        percentiles = percentile_levels(laf_db, np.zeros(len(laf_db), np.int64), 1)
        statistics = {name: float(level) for name, (level,) in percentiles.items()}
        return {**means, **self._maxima, "lafmin": self._minimum, **statistics}

    def bands(self) -> dict[float, float]:
        """Leq by nominal mid-band frequency in Hz."""
        levels = to_level(self._band_exposures / self.measured_s).tolist()
        return dict(zip(THIRD_OCTAVES_HZ, levels, strict=True))
