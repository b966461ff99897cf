"""Readings as they were measured, readings as they count, and their rollups by the minute."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from drivers.readings import BANDS, SECOND_NS, Flag, Levels
from drivers.vibration import PPV
from monitor.compliance.conflicts import conflicting, repeated
from monitor.compliance.coverage import Covered, cut_at_minutes
from monitor.compliance.marks import marked
from monitor.compliance.periods import ALL_TIME, Span
from monitor.compliance.placement import MOST_DRIFT_MINUTES, affected_span, counting_in, drift_ns
from monitor.compliance.rollup import Minutes, merge, roll_up
from monitor.compliance.settling import as_fill, roll_up_with_disputes, with_conflicts
from monitor.store import codec
from monitor.store.database import Database
from monitor.store.exports import Exports, Kind
from monitor.store.journal import Journal
from monitor.store.ledger import Ledger
from monitor.store.packs import Packs, by_minute, overlapping
from monitor.store.rollups import Rollups

_MINUTES_AT_A_TIME = 360
# The part of a reading that fills a gap is looked for this far from the rest of its time.
_LONGEST_FILL_MINUTES = 120
_NOTHING = Levels.join([])


class Added(NamedTuple):
    fresh: Levels
    conflicting: Levels


class Readings:
    def __init__(self, database: Database, exports: Exports, ledger: Ledger, journal: Journal) -> None:
        self._db, self._exports, self._journal = database, exports, journal
        self.measured = Packs(database, ledger, "readings")
        self.conflicts = Packs(database, ledger, "conflicts")
        self.rollups = Rollups(database)

    def add(self, station: str, levels: Levels, is_live: bool) -> Added:
        """What is stored is never overwritten, except that a whole file completes its cut copy."""
        if not len(levels):
            return Added(levels, levels)
        span = Span.around(levels.start_ns[0], levels.end_ns[-1])
        with self._db.transaction():
            packs = self.measured.reaching(station, span)
            is_after_all = all(pack.end_ns[-1] <= levels.start_ns[0] for pack in packs.values())
            carries_on_a_minute = is_after_all and span.minutes == 1 and span.start in packs
            added = (
                Added(levels, _NOTHING) if is_after_all else self._sort_out(station, packs, levels, is_live)
            )
            is_news = self.keep_conflicts(station, added.conflicting)
            for minute, rows in by_minute(added.fresh):
                self._export(station, minute, rows, int(rows.start_ns[0]))
                both = Levels.join([packs[minute], rows]).in_time_order() if minute in packs else rows
                packs[minute] = self.measured.write(station, minute, both)
            if carries_on_a_minute:
                self.rollups.add_to(station, roll_up(self._marked(station, levels)))
            elif len(added.fresh) or is_news:
                span = span.joined(affected_span(levels))
                if is_news:
                    # A conflict can cut a stored reading, which then differs in all its minutes.
                    span = self.with_whole_readings(station, span.widened(1))
                self._save_rollup(station, span, packs)
        return added

    def _sort_out(self, station: str, packs: dict[int, Levels], levels: Levels, is_live: bool) -> Added:
        self._make_room(station, packs, levels)
        known = Levels.join(list(packs.values()))
        fresh = Covered.of(known.start_ns, known.end_ns).outside(levels)
        # A live reading that merely laps over the last, as on reconnecting, is no sign of a wrong clock.
        lapped_s = levels.duration_s.sum() - fresh.duration_s.sum()
        if fresh is levels or (is_live and len(fresh) >= len(levels) and lapped_s < 1):
            return Added(as_fill(fresh, known), _NOTHING)
        return Added(
            as_fill(fresh, known), repeated(known, levels) if is_live else conflicting(known, levels)
        )

    def _export(self, station: str, minute: int, levels: Levels, from_ns: int = 0) -> None:
        self._exports.mark(station, Kind.READINGS, minute, minute, from_ns)
        if BANDS in levels.values:
            self._exports.mark(station, Kind.SPECTRUM, minute, minute)

    def _make_room(self, station: str, packs: dict[int, Levels], levels: Levels) -> None:
        if (levels.flags & Flag.CUT_SHORT.value).any():
            return
        for minute, pack in packs.items():
            is_cut = pack.flags & Flag.CUT_SHORT.value > 0
            if is_cut.any():
                gives_way = (
                    is_cut & (pack.start_ns >= levels.start_ns[0]) & (pack.end_ns <= levels.end_ns[-1])
                )
                # Only its stated peaks are worth keeping: the rest is from a waveform that broke off.
                peaks = pack[gives_way].only(PPV.values())
                self.keep_conflicts(station, conflicting(levels, peaks))
                packs[minute] = self.measured.write(station, minute, pack[~gives_way])

    def keep_conflicts(self, station: str, levels: Levels) -> bool:
        """False if they were all there already. The rollup is left to the caller."""
        is_news = False
        # Conflicts can overlap, so a long one could not be found from the packs that start after it.
        for minute, rows in by_minute(cut_at_minutes(levels) if "laeq" in levels.values else levels):
            kept = self.conflicts.starting_in(station, minute)
            _, both = codec.pack(Levels.join([kept, rows]).in_time_order())
            table = np.column_stack(
                [both.start_ns % 2**52, both.end_ns % 2**52, both.flags, *both.values.values()]
            )
            _, distinct = np.unique(np.nan_to_num(table, nan=-1), axis=0, return_index=True)
            if len(distinct) > len(kept):
                self.conflicts.write(station, minute, both[np.sort(distinct)])
                is_news = True
        return is_news

    def levels(self, station: str, span: Span, exclusions: bool = True) -> Levels:
        """The readings that overlap `span`, as they count: with conflicts settled, and marks laid over."""
        return self._as_counted(station, span, self.measured.levels(station, span), exclusions)

    def as_counted(self, station: str, measured: Levels) -> Levels:
        """As `levels` would give them, for readings that are already at hand."""
        return self._as_counted(station, Span.around(measured.start_ns[0], measured.end_ns[-1]), measured)

    def _as_counted(self, station: str, span: Span, levels: Levels, exclusions: bool = True) -> Levels:
        levels = with_conflicts(levels, self.conflicts.levels(station, span))
        return self._marked(station, levels, exclusions)

    def _marked(self, station: str, levels: Levels, exclusions: bool = True) -> Levels:
        if not len(levels):
            return levels
        near = affected_span(levels).widened(2 * MOST_DRIFT_MINUTES)
        return marked(levels, self._journal.marks(station, near, exclusions))

    def for_window(self, station: str, span: Span, exclusions: bool = True) -> Levels:
        """As `levels`, with any reading that only drift keeps out of `span`."""
        return counting_in(self.levels(station, span.widened(MOST_DRIFT_MINUTES), exclusions), span)

    def stretches(self, station: str, span: Span = ALL_TIME) -> Iterator[Span]:
        """The parts of `span` that have readings, in pieces small enough to hold in memory."""
        start = span.start
        while start < span.end:
            latest = self.measured.latest(station, start - 1)
            if not (latest and latest.end_ns[0] > Span(start, start).ns[0]):
                found = self.measured.minutes(station, Span(start, span.end), most=1)
                if not found:
                    return
                start = found[0]
            yield Span(start, min(start + _MINUTES_AT_A_TIME, span.end))
            start += _MINUTES_AT_A_TIME

    def recount(self, station: str, span: Span, export: bool = True) -> None:
        """Works out the rollup afresh, as after a mark is made or withdrawn."""
        with self._db.transaction():
            packs = self.measured.reaching(station, span)
            self._save_rollup(station, span.widened(MOST_DRIFT_MINUTES), packs)
            for minute, pack in packs.items():
                if export and pack.end_ns[-1] > span.ns[0]:
                    self._export(station, minute, pack)

    def rollup_of(self, station: str, span: Span, exclusions: bool = True) -> Minutes:
        """Worked out afresh from the readings."""
        return self._roll_up(station, span, {}, exclusions)

    def _roll_up(
        self, station: str, span: Span, packs: dict[int, Levels], exclusions: bool = True
    ) -> Minutes:
        """`packs` are a run of those that are needed, already at hand."""
        near = span.widened(MOST_DRIFT_MINUTES)
        lacking = [Span(near.start, min(packs)), Span(max(packs) + 1, near.end)] if packs else [near]
        for each in lacking:
            packs = self.measured.reaching(station, each) | packs
        measured = overlapping(packs, near)
        conflicts = self.conflicts.levels(
            station, affected_span(measured).widened(MOST_DRIFT_MINUTES) if len(measured) else near
        )
        counted = self._marked(station, with_conflicts(measured, conflicts), exclusions)
        return roll_up_with_disputes(counted, conflicts, span)

    def _save_rollup(self, station: str, span: Span, packs: dict[int, Levels]) -> None:
        self.rollups.save(station, span, self._roll_up(station, span, packs))

    def minutes(self, station: str, span: Span) -> Minutes:
        stored = self.rollups.during(station, span)
        outdated = stored.minute[np.isnan(stored["least_exposure"])]
        if not len(outdated):
            return stored
        starts = np.unique(outdated // _MINUTES_AT_A_TIME) * _MINUTES_AT_A_TIME
        fresh = (
            self.rollup_of(station, Span(at, at + _MINUTES_AT_A_TIME).clipped(span)) for at in starts.tolist()
        )
        return merge(
            [stored.rows(~np.isin(stored.minute // _MINUTES_AT_A_TIME * _MINUTES_AT_A_TIME, starts)), *fresh]
        )

    def is_outdated(self, station: str, span: Span) -> bool:
        """Whether some of the stored totals are still those of format 1."""
        return self.rollups.last_outdated(station, span) is not None

    def with_whole_readings(self, station: str, span: Span) -> Span:
        """`span`, widened to all of each reading that lies across one of its ends."""
        edges = (Span(minute, minute).widened(_LONGEST_FILL_MINUTES) for minute in span)
        reach = Minutes.join(self.minutes(station, edge) for edge in edges).reach
        # A long reading's own stamps can lie beyond its reach, by as much as drift explains.
        length_s = reach.end_s - reach.start_s
        slack_s = drift_ns(length_s * SECOND_NS) // SECOND_NS * (length_s > 60)
        across = (reach.end_s + slack_s > span.start * 60) & (reach.start_s - slack_s < span.end * 60)
        start_s, end_s = (
            reach.start_s[across].min(initial=span.start * 60),
            reach.end_s[across].max(initial=span.end * 60),
        )
        return Span.around(start_s * SECOND_NS, end_s * SECOND_NS)

    def extent(self, station: str) -> Span | None:
        """From the first minute with a reading to the end of the last."""
        return self.rollups.extent(station)

    def stations(self) -> list[str]:
        return [station for (station,) in self._db.rows("SELECT DISTINCT station FROM rulebooks ORDER BY 1")]
