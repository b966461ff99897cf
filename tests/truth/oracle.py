"""True values of each metric, from a level for every second. It uses numpy alone, and nothing of leqd's.

`level_db` and `counts` have an entry for each second from `first_s`. A second counts if a reading spans it and it is
not excluded. Every function gives None where no second counts.
"""

from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np

# Hours of the clock, and the decibels added in them.
DAY_PARTS = {
    "ldn": [([(7, 22)], 0), ([(0, 7), (22, 24)], 10)],
    "cnel": [([(7, 19)], 0), ([(19, 22)], 5), ([(0, 7), (22, 24)], 10)],
    "lden": [([(7, 19)], 0), ([(19, 23)], 5), ([(0, 7), (23, 24)], 10)],
    "leq_24h": [([(0, 24)], 0)],
}


def steady_penalty_db(name):
    """How much higher than its Leq a steady sound is by this metric."""
    parts = DAY_PARTS.get(name, DAY_PARTS["leq_24h"])
    return 10 * np.log10(sum((b - a) / 24 * 10 ** (db / 10) for hours, db in parts for a, b in hours))


@dataclass
class Truth:
    first_s: int
    level_db: np.ndarray
    counts: np.ndarray

    def __post_init__(self):
        self._energy = 10 ** (self.level_db / 10) * self.counts

    def _during(self, start_s, end_s):
        return slice(max(start_s - self.first_s, 0), max(end_s - self.first_s, 0))

    def _sums(self, start_s, end_s):
        during = self._during(start_s, end_s)
        return np.array([self._energy[during].sum(), self.counts[during].sum()])

    def _levels(self, start_s, end_s):
        during = self._during(start_s, end_s)
        return self.level_db[during][self.counts[during]]

    def seconds(self, start_s, end_s):
        return int(self.counts[self._during(start_s, end_s)].sum())

    def leq(self, start_s, end_s):
        energy, seconds = self._sums(start_s, end_s)
        return 10 * np.log10(energy / seconds) if seconds else None

    def loudest_leq(self, start_s, end_s, length_s):
        """Of the stretches that start on a whole minute, each over the time that it covers."""
        minutes = np.array([self._sums(at_s, at_s + 60) for at_s in range(start_s, end_s, 60)])
        energy, seconds = (np.convolve(each, np.ones(length_s // 60), "valid") for each in minutes.T)
        return 10 * np.log10((energy[seconds > 0] / seconds[seconds > 0]).max()) if seconds.any() else None

    def maximum(self, start_s, end_s):
        levels = self._levels(start_s, end_s)
        return levels.max() if len(levels) else None

    def percentile(self, start_s, end_s, percent):
        """The highest level that is reached for `percent` of the time."""
        levels = np.sort(self._levels(start_s, end_s))[::-1]
        return levels[-(-len(levels) * percent // 100) - 1] if len(levels) else None

    def day_night(self, name, last_day, zone, days=1):
        """Each part is pooled over the days, and weighs its hours by the clock."""

        def at(day, hour):
            return int((datetime.combine(day, time(), zone) + timedelta(hours=hour)).timestamp())

        total = 0
        for hours, penalty_db in DAY_PARTS[name]:
            dates = [last_day - timedelta(back) for back in range(days)]
            energy, seconds = sum(self._sums(at(day, a), at(day, b)) for day in dates for a, b in hours)
            if not seconds:
                return None
            total += sum(b - a for a, b in hours) / 24 * energy / seconds * 10 ** (penalty_db / 10)
        return 10 * np.log10(total)
