"""The windows that exclusions touch, as they would be without them.

Only the excluded time is read again. The rest comes from the rollups, so a month takes a moment.
"""

from collections.abc import Mapping
from datetime import date

import numpy as np

from drivers.readings import MINUTE_NS, Levels
from monitor.compliance.coverage import Covered
from monitor.compliance.engine import days_with_windows, judge_day
from monitor.compliance.limits import Medium, Rulebook
from monitor.compliance.periods import ALL_TIME, DAY_MINUTES, Span
from monitor.compliance.record import DaySummary
from monitor.compliance.rollup import Minutes, merge
from monitor.compliance.trailing import days_looked_back
from monitor.compliance.verdicts import Window
from monitor.store.journal import Exclusion
from monitor.store.store import Store


def stored_windows(store: Store, station: str, span: Span, exclusions: bool = True) -> list[Window]:
    windows = [each.window for each in store.windows.during(station, span)]
    if exclusions:
        return windows
    instead = {window.key: window for window in windows_if_not_excluded(store, station, span)}
    return [instead.get(window.key, window) for window in windows]


def windows_if_not_excluded(store: Store, station: str, span: Span) -> list[Window]:
    """Each by the settings under which it was judged. A window that is left out is as it was stored."""
    history = store.rulebooks.history(station)
    reach = (2 + max((days_looked_back(rulebook) for _, rulebook in history), default=0)) * DAY_MINUTES
    record = _Record(store, station, Span(span.start - reach, span.end + 2 * DAY_MINUTES).clipped(ALL_TIME))
    if not record.excluded:
        return []
    now, windows = store.now_ns() // MINUTE_NS, []
    # The span's last night runs on into the next day, where time may be excluded too.
    affected = Span(
        min(record.excluded[0].start, span.end - 1), min(record.excluded[-1].end + reach, span.end, now + 1)
    )
    for force, rulebook in history:
        wanted = affected.clipped(Span(force.start - 2 * DAY_MINUTES, force.end + 1))
        for day in days_with_windows(wanted, rulebook) if wanted.minutes > 0 else ():
            if touching := record.touching(day, rulebook):
                found, summary = judge_day(day, record, rulebook, touching, now)
                if force.start < rulebook.calendar.span(day).end <= force.end:
                    record.recounted[day] = summary
                windows += [
                    w for w in found if w.slot.overlaps(span) and rulebook.stay.is_final(w.slot, force)
                ]
    return windows


class _Record:
    def __init__(self, store: Store, station: str, span: Span) -> None:
        self._store, self._station = store, station
        self.recounted: dict[date, DaySummary] = {}
        entries = store.journal.standing(Exclusion, station, span)
        spans = [
            store.readings.with_whole_readings(
                station, Span.around(e.start_ns, e.end_ns).clipped(span)
            ).widened(1)
            for e in entries
            if e.body.source != "calibration"
        ]
        merged = Covered.of(*np.array(spans, dtype=np.int64).reshape(-1, 2).T)
        self.excluded = list(map(Span, merged.start_ns.tolist(), merged.end_ns.tolist()))

    def touching(self, day: date, rulebook: Rulebook) -> Span | None:
        """Of the day and its night, the part whose windows can differ."""
        start, end = rulebook.calendar.span(day)
        whole = Span(start, end + DAY_MINUTES)
        if rulebook.medium is Medium.NOISE or any(limit.days_in_any for limit in rulebook.limits):
            return whole
        inside = [each.clipped(whole) for each in self.excluded if each.overlaps(whole)]
        return Span(inside[0].start, inside[-1].end) if inside else None

    def minutes(self, span: Span) -> Minutes:
        readings, parts, reached = self._store.readings, [], span.start
        for excluded in (each.clipped(span) for each in self.excluded if each.overlaps(span)):
            parts.append(readings.minutes(self._station, Span(reached, excluded.start)))
            parts += [
                readings.rollup_of(self._station, s, exclusions=False)
                for s in readings.stretches(self._station, excluded)
            ]
            reached = excluded.end
        return merge([*parts, readings.minutes(self._station, Span(reached, span.end))])

    def levels(self, span: Span) -> Levels:
        return self._store.readings.for_window(self._station, span, exclusions=False)

    def extent(self) -> Span | None:
        return self._store.readings.extent(self._station)

    def summaries(self, first: date, last: date) -> Mapping[date, DaySummary]:
        recounted = {day: summary for day, summary in self.recounted.items() if first <= day <= last}
        return self._store.windows.summaries(self._station, first, last) | recounted
