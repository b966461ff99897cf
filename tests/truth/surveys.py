"""Made-up sound, second by second, and what an imperfect meter logs of it."""

from dataclasses import dataclass

import numpy as np

from drivers.readings import SECOND_NS, Flag, Levels
from drivers.vibration import AXES, PPV


def site_sound(random, seconds):
    """A level that wanders from hour to hour by about 5 dB, with machines that come and go, and bangs."""

    def held(mean_s, values):
        return values(seconds)[np.cumsum(random.random(seconds) < 1 / mean_s)]

    level_db = 64 + held(5400, lambda n: random.normal(0, 5, n)) + held(300, lambda n: random.normal(0, 3, n))
    level_db += random.normal(0, 2, seconds)
    bangs = random.random(seconds) < 1 / 2400
    level_db[bangs] += random.uniform(5, 25, bangs.sum())
    return level_db


@dataclass
class Log:
    """Rows from `start` to `end`, in seconds of the sound. `late_s` is how far each stamp is out."""

    start: np.ndarray
    end: np.ndarray
    late_s: float = 0

    def spans(self, seconds):
        """For each second, whether a row spans it."""
        steps = np.bincount(self.start, minlength=seconds + 1) - np.bincount(self.end, minlength=seconds + 1)
        return np.cumsum(steps)[:-1] > 0

    def _each(self, combine, values):
        return combine.reduceat(np.append(values, 0), np.column_stack([self.start, self.end]).ravel())[::2]

    def levels(self, first_s, level_db, highest_db=np.inf, extremes=True, is_vibration=False):
        """A meter reads no more than `highest_db`, and flags the row. For vibration, dB are re 1 um/s."""
        read_db = np.minimum(level_db, highest_db)
        values = {"laeq": 10 * np.log10(self._each(np.add, 10 ** (read_db / 10)) / (self.end - self.start))}
        if extremes:
            values |= {"lafmax": self._each(np.maximum, read_db), "lafmin": self._each(np.minimum, read_db)}
        if is_vibration:
            values = {PPV[axis]: 10 ** (self._each(np.maximum, read_db) / 20 - 3) for axis in AXES}
        flags = (self._each(np.maximum, level_db) > highest_db) * Flag.OVERLOAD.value
        start_ns, end_ns = (
            (first_s + each) * SECOND_NS + round(self.late_s * SECOND_NS) for each in (self.start, self.end)
        )
        return Levels(start_ns, end_ns, values, flags)


def regular_log(seconds, length_s, offset_s=0, late_s=0):
    start = np.arange(offset_s, seconds - length_s + 1, length_s)
    return Log(start, start + length_s, late_s)
