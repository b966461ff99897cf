"""Keeps one station's stored windows up to date. What is due comes from the store, so a late run loses nothing."""

from collections.abc import Callable, Container, Iterator
from dataclasses import replace
from datetime import timedelta

from drivers.readings import MINUTE_NS, SECOND_NS, Flag
from monitor.compliance.engine import days_with_windows, judge_day, was_exceeded_by
from monitor.compliance.exceedances import Grounds
from monitor.compliance.headroom import Headroom
from monitor.compliance.limits import Rulebook, Tier
from monitor.compliance.metrics import EVERY_KIND, Kind, metric_named
from monitor.compliance.periods import DAY_MINUTES, FOR_EVER, Span
from monitor.compliance.trailing import days_looked_back
from monitor.compliance.verdicts import DAYS_OVER, Window
from monitor.store.journal import Acknowledgement, Cause
from monitor.store.live_record import LiveRecord
from monitor.store.store import Store
from monitor.store.windows import StoredWindow

# How long a window waits for its last reading before it closes without.
_GRACE_NS = 15 * SECOND_NS
# A change of verdict is saved at once. Mere values wait this long, to spare the card and the processor.
_REFRESH_NS = 10 * SECOND_NS
_LONGEST_CATCH_UP_MINUTES = 400 * DAY_MINUTES
_MAXIMA = (Kind.MAXIMUM, Kind.VIBRATION)

Key = tuple[Span, str, str]
Announce = Callable[[StoredWindow, Window | None, int], None]


class StationJudge:
    """`announce` gets each window that changed, what it was before, and the time."""

    def __init__(self, store: Store, station: str, announce: Announce) -> None:
        self._store, self._station, self._announce = store, station, announce
        self._record = LiveRecord(store, station)
        self._refreshed_ns = self._news_ns = 0
        self._headroom: Headroom | None = None
        self._headroom_stamp: object = None

    @property
    def _in_force(self) -> list[tuple[Span, Rulebook]]:
        # Read each time, since `leqd rejudge` can change it from another process.
        return self._store.rulebooks.history(self._station)

    def judge_current(self, now_ns: int, has_news: bool = True) -> None:
        refresh = not 0 <= now_ns - self._refreshed_ns < _REFRESH_NS
        if has_news:
            self._news_ns = now_ns
            if not refresh and self._has_headroom(now_ns):
                return
        # While readings keep coming, the next one brings the refresh with it.
        elif not refresh or 0 < now_ns - self._news_ns < SECOND_NS:
            return
        windows = self._store.windows
        with self._store.transaction():
            closed = self._closed_until(now_ns)
            judged = windows.judged_until(self._station)
            start = closed if judged is None else min(judged, closed)
            if closed - start > 60:
                windows.mark_due(self._station, Span(max(start, closed - _LONGEST_CATCH_UP_MINUTES), closed))
                start = closed
            self._record.revalidate(judged or 0)
            unfinished = Span(closed, now_ns // MINUTE_NS + 1)
            found = self._judge(Span(start, unfinished.end), closed, now_ns, refresh)
            if judged != closed:
                windows.set_judged_until(self._station, closed)
            self._note_headroom(found, unfinished)
        if refresh:
            self._refreshed_ns = now_ns

    def _note_headroom(self, windows: list[Window], unfinished: Span) -> None:
        minutes = self._store.readings.minutes(self._station, unfinished)
        correction_db = max(rulebook.correction_db for _, rulebook in self._in_force)
        self._headroom = Headroom.of(windows, minutes, correction_db)
        self._headroom_stamp = self._stamp(unfinished)

    def _stamp(self, unfinished: Span) -> object:
        return unfinished, self._store.database.version_by_others()

    def _has_headroom(self, now_ns: int) -> bool:
        """Never at the turn of a minute, when windows close and open, nor once another process has written."""
        minute = Span(now_ns // MINUTE_NS, now_ns // MINUTE_NS + 1)
        if self._headroom is None or self._headroom_stamp != self._stamp(minute):
            return False
        return self._headroom.holds(self._store.readings.minutes(self._station, minute))

    def judge_some_backlog(self, now_ns: int) -> bool:
        """One day of what imports, outages and edits have put out of date. False if there was none."""
        with self._store.transaction():
            due = self._store.windows.take_due(self._station, DAY_MINUTES)
            if due is None:
                return False
            span, is_last = due
            self._record.forget()
            self._headroom = None
            closed = self._closed_until(now_ns)
            span = span.clipped(Span(span.start, now_ns // MINUTE_NS + 1))
            if (
                self._store.windows.judged_until(self._station) is None
                and span.end + 2 * DAY_MINUTES > closed
            ):
                # These windows may still be open, so a daemon that starts later has to come back to them.
                self._store.windows.set_judged_until(self._station, closed)
            if span.minutes > 0:
                self._judge(span, closed, now_ns, refresh=True)
                for later in self._later_days(span, now_ns) if is_last else ():
                    self._judge(later, closed, now_ns, refresh=True, kinds=(Kind.LONG_TERM,))
        return True

    def close_last_windows(self, now_ns: int) -> None:
        """For a station that has left the site file: no more readings will come, so they close as they are."""
        with self._store.transaction():
            extent = self._store.readings.extent(self._station)
            judged = self._store.windows.judged_until(self._station)
            if judged is None:
                return
            last = Span(judged, max(judged + 1, extent.end if extent else 0))
            if not all(each.window.closed for each in self._store.windows.during(self._station, last)):
                self._record.forget()
                self._judge(last, FOR_EVER.end, now_ns, refresh=True)

    def _later_days(self, span: Span, now_ns: int) -> Iterator[Span]:
        """The judged days whose trailing means or counts take in `span`."""
        rulebook = self._in_force[-1][1]
        calendar = rulebook.calendar
        last = calendar.date_of(span.end - 1)
        horizon = min(last + timedelta(days_looked_back(rulebook)), calendar.date_of(now_ns // MINUTE_NS))
        return map(calendar.span, sorted(self._record.summaries(last + timedelta(1), horizon)))

    def _closed_until(self, now_ns: int) -> int:
        latest = self._store.readings.measured.latest(self._station, now_ns // MINUTE_NS)
        reached_ns = min(int(latest.end_ns[0]), now_ns) if latest else 0
        return max(reached_ns, now_ns - _GRACE_NS) // MINUTE_NS

    def _judge(
        self, span: Span, closed: int, now_ns: int, refresh: bool, kinds: Container[Kind] = EVERY_KIND
    ) -> list[Window]:
        """Saves and announces what has changed. Returns every window, changed or not.

        With only some `kinds`, their stored windows are brought up to date, and no new one is made.
        """
        found = self._windows(span, closed, refresh, kinds)
        reach = Span(span.start, max([span.end, *(window.slot.end for window, _ in found)]))
        stored = {
            each.window.key: each.window
            for each in self._store.windows.during(self._station, reach, superseded=True)
        }
        chosen = _chosen(found, stored, span)
        if kinds is not EVERY_KIND:
            chosen = {
                key: window for key, window in chosen.items() if key in stored and _kind(window) in kinds
            }
        changes = []
        for key, window in chosen.items():
            before = stored.get(key)
            if window == before:
                continue
            is_news = before is None or _state(before) != _state(window)
            is_news = self._withdraw_if_explained(window, now_ns) or is_news
            if refresh or is_news:
                dated = _dated(window, before, now_ns)
                saved = self._store.windows.save(self._station, dated, now_ns, is_news=is_news)
                changes.append((saved, before))
        # Only once all are saved, so that one message can speak for several.
        for saved, before in changes:
            self._announce(saved, before, now_ns)
        for saved, before in changes if kinds is EVERY_KIND else ():
            if _kind(saved.window) in _MAXIMA and (saved.window.tier or (before and before.tier)):
                # A maximum that straddles this window may now belong in it, or no longer.
                shared = self._store.readings.with_whole_readings(self._station, saved.window.slot)
                if shared != saved.window.slot and not span.holds(shared):
                    self._judge(shared, closed, now_ns, refresh=True, kinds=_MAXIMA)
        return list(chosen.values())

    def _withdraw_if_explained(self, window: Window, now_ns: int) -> bool:
        """An acknowledgement answers for what had happened by then. If that is excluded, the rest is new.

        One that puts the blame elsewhere answers only for the sound on which the exceedance was declared.
        """
        if not (window.is_exceedance and window.flags & Flag.EXCLUDED):
            return False
        for exceedance in self._store.exceedances.during(self._station, window.slot):
            notes = self._store.journal.about(Acknowledgement, exceedance.id)
            if exceedance.is_standing and exceedance.window.key == window.key and notes:
                is_elsewhere = any(each.body.cause not in (None, Cause.SITE) for each in notes)
                by_ns = max(exceedance.declared_ns, 0 if is_elsewhere else notes[0].at_ns)
                rulebook = next(
                    each
                    for _, each in reversed(self._in_force)
                    if window.limit in each.limits and each.stay.start_s == window.moved_s
                )
                if by_ns < window.slot.ns[1] and not was_exceeded_by(by_ns, window, self._record, rulebook):
                    self._store.exceedances.withdraw(exceedance, Grounds.EXCLUSION, now_ns)
                    return True
        return False

    def _windows(
        self, span: Span, closed: int, refresh: bool, kinds: Container[Kind]
    ) -> list[tuple[Window, bool]]:
        """By each rulebook that was in force while a window ran, and whether it still was when that ended."""
        found = []
        for force, rulebook in self._in_force:
            if force.overlaps(span.widened(2 * DAY_MINUTES)) and rulebook.stay.span.overlaps(span):
                for day in days_with_windows(span, rulebook):
                    windows, summary = judge_day(day, self._record, rulebook, span, closed, kinds)
                    day_end = rulebook.calendar.span(day).end
                    if force.start < day_end <= force.end and (refresh or day_end <= closed):
                        self._record.save_summary(day, summary)
                    marked = ((w, rulebook.stay.is_final(w.slot, force)) for w in windows)
                    found += [(w, is_final) for w, is_final in marked if is_final or w.slot.overlaps(force)]
        return found


def _kind(window: Window) -> Kind:
    """A count of days looks back as a long-term mean does."""
    return Kind.LONG_TERM if window.metric == DAYS_OVER else metric_named(window.metric).kind


def _chosen(found: list[tuple[Window, bool]], stored: dict[Key, Window], span: Span) -> dict[Key, Window]:
    """What each window of `span` should now be, of those that the rulebooks gave and those that are stored."""
    chosen = {window.key: window for window, is_final in found if is_final}
    for window, _ in found:
        if _stands(window, stored.get(window.key), chosen.get(window.key)):
            chosen[window.key] = window
    for key, window in stored.items():
        if key not in chosen and window.slot.overlaps(span) and not window.superseded:
            chosen[key] = _superseded(window)
    return chosen


def _stands(window: Window, stored: Window | None, successor: Window | None) -> bool:
    """A declared exceedance outlives the limit that it broke: editing the site file does not undo it."""
    is_declared = bool(stored and stored.is_exceedance and stored.limit == window.limit)
    return is_declared and window.is_exceedance and not (successor and successor.is_exceedance)


def _superseded(window: Window) -> Window:
    return replace(
        window,
        closed=True,
        superseded=True,
        verdict=None,
        tier=Tier.NONE,
        episodes=(),
        advisory=False,
        budget=None,
        reason=None,
    )


def _dated(window: Window, before: Window | None, now_ns: int) -> Window:
    """With the time of its first warning, which outlasts the warning itself."""
    if before and before.warned_ns and before.limit == window.limit:
        return replace(window, warned_ns=before.warned_ns)
    return replace(window, warned_ns=now_ns) if window.budget and window.budget.is_worth_telling else window


def _state(window: Window) -> object:
    episodes = [(episode.start_ns, episode.tier) for episode in window.episodes]
    return (
        window.verdict,
        window.tier,
        window.closed,
        window.limit,
        window.value is None,
        window.advisory,
        window.budget and (window.budget.warning, window.budget.is_worth_telling),
        episodes,
    )
