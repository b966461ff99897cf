"""A station's time at one receptor. Its readings count only there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.compliance.periods import FOR_EVER, Span


@dataclass(frozen=True)
class Stay:
    """From one move to the next, in Unix seconds. The first has no start, and the present one no end.

    `receptor` is empty for a station that has none, and None where format 1 did not record it.
    """

    receptor: str | None = None
    start_s: int | None = None
    end_s: int | None = None

    @property
    def is_bounded(self) -> bool:
        return self.start_s is not None or self.end_s is not None

    @property
    def seconds(self) -> tuple[int, int]:
        return self.start_s or FOR_EVER.start * 60, self.end_s or FOR_EVER.end * 60

    @property
    def span(self) -> Span:
        """Every minute that it has a part of, so two stays can share the minute of a move."""
        start_s, end_s = self.seconds
        return Span(start_s // 60, -(-end_s // 60))

    def is_left_for(self, receptor: str | None) -> bool:
        """Whether naming `receptor` is a move. Naming a station's first receptor is not."""
        is_placed = bool(self.receptor) or self.start_s is not None
        return is_placed and receptor is not None and receptor != self.receptor

    def is_final(self, slot: Span, force: Span) -> bool:
        """Whether settings of this stay, in force for `force`, are the last under which `slot` ran."""
        return slot.overlaps(self.span) and force.start < min(slot.end, self.seconds[1] // 60) <= force.end


def whole_stays(stored: Sequence[tuple[int, Stay]]) -> list[Stay]:
    """The stay of each version of a station's settings, given its first minute and the stay that it stated."""
    stays, places = [Stay()], []
    for since_minute, stated in stored:
        if stays[-1].is_left_for(stated.receptor):
            is_exact = stated.start_s is not None and stated.start_s // 60 == since_minute
            moved_s = stated.start_s if is_exact else since_minute * 60
            stays[-1:] = replace(stays[-1], end_s=moved_s), Stay(stated.receptor, moved_s)
        elif stated.receptor is not None:
            stays[-1] = replace(stays[-1], receptor=stated.receptor)
        places.append(len(stays) - 1)
    return [stays[place] for place in places]
