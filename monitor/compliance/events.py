"""Vibration events: a waveform's figures, and how it stands against each limit."""

import math
from dataclasses import dataclass

from drivers.readings import SECOND_NS, Flag
from drivers.vibration import Waveform
from monitor.compliance.expected import strongest_shaker
from monitor.compliance.limits import Activity, Rulebook
from monitor.compliance.periods import Span
from monitor.compliance.slots import Slot, limits_during
from monitor.compliance.verdicts import Verdict, Window, gravest
from monitor.compliance.windows import vibration_window
from monitor.signal.waveform_analysis import WaveformSummary, summarize, waveform_levels


@dataclass(frozen=True)
class Event:
    """`windows` has one for each limit in force, judged on this waveform alone."""

    start_ns: int
    end_ns: int
    trigger_ns: int
    flags: int
    summary: WaveformSummary
    windows: tuple[Window, ...]
    source: Activity | None = None

    @property
    def highest_axis(self) -> str | None:
        axes = self.summary.axes
        return max(axes, key=lambda axis: axes[axis].ppv_mm_s or 0, default=None)

    @property
    def verdict(self) -> Verdict | None:
        """The gravest against any limit. An excluded event has none."""
        return None if self.flags & Flag.EXCLUDED else gravest(self.windows)

    def is_same_as(self, other: "Event") -> bool:
        """As when one event comes in two formats, or cut short and then whole."""
        peaks = [each.worst.measured or 0 for each in (self, other)]
        is_partial = (self.flags | other.flags) & Flag.CUT_SHORT
        return self.start_ns == other.start_ns and bool(is_partial or math.isclose(*peaks, rel_tol=0.01))

    @property
    def worst(self) -> Window:
        """The PPV that is nearest to its limit, or furthest over it."""
        peaks = (window for window in self.windows if window.unit == "mm/s")
        return max(peaks, key=lambda window: window.percent or 0)


def judge_event(waveform: Waveform, rulebook: Rulebook) -> Event:
    levels = waveform_levels(waveform, rulebook.curves)
    span = Span.around(waveform.start_ns, waveform.end_ns)
    length_s = (waveform.end_ns - waveform.start_ns) / SECOND_NS
    applying = {(slot.metric, limit): day for slot, limit, day in limits_during(span, rulebook)}
    limited = {metric for metric, limit in applying if limit}
    windows = tuple(
        vibration_window(
            Slot(metric, span, span), day, limit, rulebook, levels, closed=True, length_s=length_s
        )
        for (metric, limit), day in applying.items()
        if limit or metric not in limited
    )
    flags = waveform.flags
    for window in windows:
        flags |= window.flags
    return Event(
        waveform.start_ns,
        waveform.end_ns,
        waveform.trigger_ns,
        flags,
        summarize(waveform),
        windows,
        strongest_shaker(rulebook, span),
    )
