"""The sums behind a budget: a window's mean energy at its close, given a steady level from now on.

A window's value is taken over its covered time, so a gap takes its share of the allowance with it. With
`silent_gaps` it does not, which is all that can be proven of a window that has too many.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drivers.readings import Floats
from monitor.compliance.energy import PartTotal, sliding_sums
from monitor.compliance.periods import Span
from monitor.compliance.rollup import Minutes


class Share(NamedTuple):
    """A part of a window, with its weight and its spans. An ordinary Leq has one, which weighs 1."""

    weight: float
    total: PartTotal
    spans: Sequence[Span]


@dataclass(frozen=True)
class FixedAccount:
    """`ahead` is the time to come: each start and end, and what a second of unit energy then adds to `spent`."""

    spent: float
    ahead: list[tuple[float, float, float]]

    @classmethod
    def of(cls, shares: Sequence[Share], now_s: float, silent_gaps: bool) -> "FixedAccount":
        spent, ahead = 0.0, []
        for weight, total, spans in shares:
            left = [(max(span.start * 60, now_s), span.end * 60.0) for span in spans if span.end * 60 > now_s]
            seconds = (
                total.length_s if silent_gaps else total.seconds + sum(end - start for start, end in left)
            )
            if seconds:
                spent += weight * total.exposure / seconds
                ahead += [(start, end, weight / seconds) for start, end in left]
        return cls(spent, sorted(ahead))

    def hold(self, allowed: float) -> tuple[float, float] | None:
        """The energy that ends on `allowed`, and the time at which it does."""
        if self.spent >= allowed or not self.ahead:
            return None
        gain = sum((end - start) * rate for start, end, rate in self.ahead)
        return (allowed - self.spent) / gain, self.ahead[-1][1]

    def reached_s(self, allowed: float, energy: float) -> float | None:
        left = allowed - self.spent
        for start, end, rate in self.ahead:
            seconds = left / (energy * rate)
            if seconds < end - start - 1e-3:
                return start + seconds
            left -= (end - start) * energy * rate
        return None


@dataclass(frozen=True)
class SlidingAccount:
    """The arrays have an entry for each unfinished stretch that could turn out the loudest."""

    spent: float
    exposure: Floats
    seconds: Floats
    from_s: Floats
    end_s: Floats

    @classmethod
    def of(
        cls, minutes: Minutes, reach: Span, length: int, now_s: float, silent_gaps: bool
    ) -> "SlidingAccount":
        measured_s = minutes.spread("seconds", reach)
        exposure, covered_s = (
            sliding_sums(each, length) for each in (minutes.spread("exposure", reach), measured_s)
        )
        start_s = np.arange(reach.start, reach.end - length + 1) * 60.0
        from_s, end_s = np.maximum(start_s, now_s), start_s + length * 60
        seconds = end_s - start_s if silent_gaps else covered_s + np.maximum(end_s - from_s, 0)
        # A stretch that starts in a gap has nothing that the next one lacks.
        counts = (measured_s[: len(start_s)] > 0) | (start_s + 60 > now_s)
        counts[-1] = True
        loudest = int(np.argmax(np.where(counts, exposure, -1)))
        counts &= end_s > now_s
        spent = (exposure[counts] / seconds[counts]).max(initial=exposure[loudest] / (seconds[loudest] or 1))
        return cls(float(spent), exposure[counts], seconds[counts], from_s[counts], end_s[counts])

    def hold(self, allowed: float) -> tuple[float, float] | None:
        """The energy that takes one stretch to `allowed` and none over it, and the end of the last such stretch."""
        if self.spent >= allowed or not len(self.end_s):
            return None
        energy = (allowed * self.seconds - self.exposure) / (self.end_s - self.from_s)
        least = float(energy.min())
        return least, float(self.end_s[energy <= least * (1 + 1e-6)][-1])

    def reached_s(self, allowed: float, energy: float) -> float | None:
        at_s = self.from_s + (allowed * self.seconds - self.exposure) / energy
        in_time = at_s[at_s < self.end_s - 1e-3]
        return float(in_time.min()) if len(in_time) else None
