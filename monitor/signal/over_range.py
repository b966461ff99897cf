"""Takes out sound levels that are beyond what the instrument can measure."""

import numpy as np

from drivers.readings import HIGHEST_LEVEL_DB, SECOND_NS, SOUND_LEVELS, Flag, Levels

# A real peak lies above the highest level that a meter is specified for.
_CREST_DB = 10.0
# Fast falls by 35 dB a second, so after this nothing is left in it of the false level.
_FAST_DECAY_NS = 3 * SECOND_NS


class OverRange:
    """For one instrument. `level_db` is the false level while readings are being refused, and otherwise None."""

    def __init__(self, highest_db: float) -> None:
        self.level_db: float | None = None
        self._highest_db = highest_db
        self._ended_ns = -_FAST_DECAY_NS
        self._is_slow_decaying = False

    def refuse(self, levels: Levels) -> Levels:
        """A refused reading that the meter marked as overloaded stays with no levels: the sound may have been loud."""
        over = np.zeros(len(levels))
        for name in levels.values.keys() & SOUND_LEVELS:
            column = levels.values[name]
            is_over = (column > self._highest_db + _CREST_DB * (name == "lcpeak")) & (
                column <= HIGHEST_LEVEL_DB
            )
            if is_over.any():
                over = np.where(is_over & ((over == 0) | (name == "laeq")), column, over)
        if not (self._is_slow_decaying or over.any()):
            return levels
        values = {name: column.copy() for name, column in levels.values.items()}
        kept = np.ones(len(levels), np.bool_)
        for row in range(len(levels)):
            if over[row]:
                self.level_db = self.level_db or float(over[row])
                self._ended_ns, self._is_slow_decaying = int(levels.end_ns[row]), True
            if over[row] or abs(levels.start_ns[row] - self._ended_ns) < _FAST_DECAY_NS:
                kept[row] = levels.flags[row] & Flag.OVERLOAD.value
                for column in values.values():
                    column[row] = np.nan
                continue
            self.level_db = None
            # Slow falls by only 4.3 dB a second. Until it meets the sound, it still shows the false level.
            sound_db = np.fmax(levels.column("lafmax")[row], levels.column("laeq")[row])
            self._is_slow_decaying &= bool(levels.column("lasmax")[row] > sound_db + 1)
            if self._is_slow_decaying:
                values["lasmax"][row] = np.nan
        return Levels(levels.start_ns, levels.end_ns, values, levels.flags)[kept]
