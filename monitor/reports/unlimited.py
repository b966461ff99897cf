"""What a station measured while no limit applied."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.compliance.periods import Span
from monitor.reports.findings import Findings
from monitor.reports.words import LEAST_SHOWN_S, Voice, counted, dates_words, length_words
from monitor.signal.decibels import leq
from monitor.wording import span_words

_NEARLY_AS_LOUD_DB = 3


class Hour(NamedTuple):
    """A clock hour, or its part that had no limit, with its Leq or its highest PPV."""

    span: Span
    level: float


@dataclass(frozen=True)
class UnlimitedTime:
    """The measured time that no window with a limit takes in. Its levels are those at the station."""

    station_name: str
    measured_s: float
    is_vibration: bool
    leq_db: float | None
    hours: Sequence[Hour]

    def brief_words(self, voice: Voice) -> str:
        """Like "20 h at north (loudest hour 92.0 dBA)"."""
        highest = f" ({self._highest_words(voice)})" if self.hours else ""
        return f"{length_words(self.measured_s)} at {self.station_name}{highest}"

    def words(self, voice: Voice) -> str:
        words = f"{self.station_name}: {length_words(self.measured_s)}"
        if self.leq_db is not None:
            words += f", with an Leq of {self.leq_db:.1f} dBA"
        if not self.hours:
            return f"{words}."
        words += f"; {self._highest_words(voice)}, {span_words(voice.calendar, self._highest.span)}."
        near = [each for each in self.hours if each.level >= self._highest.level - _NEARLY_AS_LOUD_DB]
        if self.is_vibration or len(near) == 1:
            return words
        days = dates_words(voice.calendar.date_of(each.span.start) for each in near)
        return f"{words} Within {_NEARLY_AS_LOUD_DB} dB of that: {counted(len(near), 'hour')}, on {days}."

    @property
    def _highest(self) -> Hour:
        # Of hours that differ only by rounding error, the earliest.
        return max(self.hours, key=lambda each: round(each.level, 6))

    def _highest_words(self, voice: Voice) -> str:
        name, unit = ("highest PPV", "mm/s") if self.is_vibration else ("loudest hour", "dBA")
        return f"{name} {voice.number(self._highest.level, unit)} {voice.unit(unit)}"


def unlimited_time(findings: Findings, voice: Voice) -> UnlimitedTime | None:
    """None if a limit applied whenever the station measured."""
    spans = _spans_without_limit(findings)
    measured_s = sum(map(findings.measured_s, spans))
    if measured_s < LEAST_SHOWN_S:
        return None
    hours, exposure, seconds = [], 0.0, 0.0
    for hour in (each for span in spans for each in voice.calendar.clock_spans(span, 60)):
        minutes = findings.minutes.during(hour)
        if findings.is_vibration:
            level = minutes.highest("ppv")
        else:
            level = leq(minutes.total("exposure"), minutes.total("seconds"))
            exposure, seconds = exposure + minutes.total("exposure"), seconds + minutes.total("seconds")
        if level is not None:
            hours.append(Hour(hour, level))
    return UnlimitedTime(findings.name, measured_s, findings.is_vibration, leq(exposure, seconds), hours)


def _spans_without_limit(findings: Findings) -> list[Span]:
    first = findings.elapsed.start
    is_unlimited = np.ones(findings.elapsed.minutes, np.bool_)
    for window in findings.overlapping:
        if window.limit:
            is_unlimited[max(0, window.slot.start - first) : window.slot.end - first] = False
    edges = np.flatnonzero(np.diff(is_unlimited, prepend=False, append=False)) + first
    return list(map(Span, edges[::2].tolist(), edges[1::2].tolist()))
