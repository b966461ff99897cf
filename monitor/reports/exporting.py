"""The record as rows for other programs, read a few hours at a time.

Each piece is read at one instant, and the store is let go before its rows go to a reader who may be slow.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from drivers.readings import BANDS, SOUND_LEVELS, THIRD_OCTAVES_HZ, Flag, Levels
from drivers.vibration import BLOWS, FREQUENCY, PPV, PVS, VDB
from monitor.compliance.limits import Medium
from monitor.compliance.periods import DAY_MINUTES, Span
from monitor.evidence.unexcluded import stored_windows
from monitor.reports import intervals, window_rows
from monitor.reports.document import Data
from monitor.reports.words import Voice
from monitor.results import Document, iso_time
from monitor.signal.percentiles import PERCENTILES
from monitor.store.store import Store

_SECONDS_AT_A_TIME = 3 * 3600
_WINDOW_MINUTES_AT_A_TIME = 30 * DAY_MINUTES
_BAND_COLUMNS = [f"lzeq_{hz:g}_hz" for hz in THIRD_OCTAVES_HZ]
_flag_names: Callable[[int], list[str]] = cache(Flag.names)


@dataclass(frozen=True)
class Export:
    store: Store
    stations: Sequence[str]
    span: Span
    voice: Voice
    exclusions: bool = True

    def windows(self) -> Data:
        return Data(
            "Windows", window_rows.COLUMNS, lambda: (r for name in self.stations for r in self._windows(name))
        )

    def _windows(self, station: str) -> Iterator[Document]:
        if (extent := self.store.readings.extent(station)) is None:
            return
        last = max(extent.end, self.store.windows.judged_until(station) or 0) + DAY_MINUTES
        whole = self.span.clipped(Span(extent.start - 2 * DAY_MINUTES, last))
        for start in range(whole.start, whole.end, _WINDOW_MINUTES_AT_A_TIME):
            part = Span(start, min(start + _WINDOW_MINUTES_AT_A_TIME, whole.end))
            with self.store.database.snapshot():
                windows = list(stored_windows(self.store, station, part, self.exclusions))
            for window in windows:
                if start == whole.start or window.slot.start >= start:
                    yield window_rows.window_row(station, window, self.voice)

    def readings(self, length_s: int | None, bands: bool) -> Data:
        """As they were stored, or in intervals of `length_s`."""
        media = {book.medium for name in self.stations for _, book in self.store.rulebooks.history(name)}
        measures = []
        if Medium.NOISE in media or not media:
            measures += [*SOUND_LEVELS, *PERCENTILES, *(_BAND_COLUMNS if bands else ())]
        if Medium.VIBRATION in media:
            measures += [*self._velocity_columns, *FREQUENCY.values(), VDB, BLOWS]
        columns = ["station", "start", "end", "utc_offset", intervals.COVERAGE, *measures, "flags"]

        def rows() -> Iterator[Document]:
            for station in self.stations:
                for levels in self._in_intervals(station, length_s) if length_s else self._as_stored(station):
                    yield from self._rows(station, levels, columns)

        return Data("Readings", columns, rows)

    @property
    def _velocity_columns(self) -> dict[str, str]:
        return {
            f"{name}_{self.voice.units.velocity.replace('/', '_')}": name for name in (*PPV.values(), PVS)
        }

    def _levels(self, station: str, span: Span) -> Levels:
        with self.store.database.snapshot():
            return self.store.readings.levels(station, span, self.exclusions)

    def _as_stored(self, station: str) -> Iterator[Levels]:
        """A reading comes whole, with the stretch in which it starts."""
        for number, stretch in enumerate(self.store.readings.stretches(station, self.span)):
            levels = self._levels(station, stretch)
            since_ns = stretch.ns[0] if number else 0
            starts_here = (levels.start_ns >= since_ns) & (levels.start_ns < stretch.ns[1])
            yield intervals.as_stored(levels[starts_here & (levels.end_ns > self.span.ns[0])])

    def _in_intervals(self, station: str, length_s: int) -> Iterator[Levels]:
        """From the station's first reading to its last."""
        extent, calendar = self.store.readings.extent(station), self.voice.calendar
        if not (extent and extent.overlaps(self.span)):
            return
        wanted, most = extent.clipped(self.span), max(1, _SECONDS_AT_A_TIME // length_s)
        for day in calendar.dates(wanted):
            edges_ns = intervals.edges_on(day, calendar, length_s)
            first = edges_ns.searchsorted(wanted.ns[0], "right") - 1
            last = edges_ns.searchsorted(wanted.ns[1])
            edges_ns = edges_ns[max(first, 0) : last + 1].clip(*self.span.ns)
            for start in range(0, len(edges_ns) - 1, most):
                part = edges_ns[start : start + most + 1]
                levels = self._levels(station, Span.around(part[0], part[-1]))
                yield intervals.gathered(levels, part, length_s)

    def _rows(self, station: str, levels: Levels, columns: Sequence[str]) -> Iterator[Document]:
        values = {name: column.round(2) for name, column in levels.values.items() if name in columns}
        values[intervals.COVERAGE] = np.floor(levels.values[intervals.COVERAGE] * 1e4 + 1e-6) / 1e4
        for column, name in self._velocity_columns.items():
            if name in levels.values:
                values[column] = (levels.values[name] * self.voice.scale("mm/s")).round(5)
        if BANDS in levels.values and _BAND_COLUMNS[0] in columns:
            values |= zip(_BAND_COLUMNS, levels.values[BANDS].round(2).T, strict=True)
        table = np.column_stack(list(values.values()))
        calendar, end_ns, end = self.voice.calendar, None, None
        for start_ns, next_end_ns, flags, numbers in zip(
            levels.start_ns.tolist(), levels.end_ns.tolist(), levels.flags.tolist(), table, strict=True
        ):
            start = end if start_ns == end_ns else iso_time(calendar, start_ns)
            end_ns, end = next_end_ns, iso_time(calendar, next_end_ns)
            row: Document = {
                name: n for name, n in zip(values, numbers.tolist(), strict=True) if math.isfinite(n)
            }
            times = {"start": start, "end": end, "utc_offset": window_rows.offset_hours(str(start))}
            yield {"station": station, **times, **row, "flags": _flag_names(flags)}
