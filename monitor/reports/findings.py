"""What the record says of one station over a report's days."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import or_

import numpy as np

from drivers.readings import SECOND_NS, Flag, Floats, Ints
from monitor.compliance.bounds import UNTRUSTED
from monitor.compliance.deployments import Deployment, Unit
from monitor.compliance.engine import days_with_windows
from monitor.compliance.limits import Limit, Medium, Rulebook
from monitor.compliance.metrics import metric_named
from monitor.compliance.periods import FOR_EVER, Calendar, Span
from monitor.compliance.slots import Slot, slots_on
from monitor.compliance.verdicts import DAYS_OVER, RULES, Verdict, Window
from monitor.evidence.unexcluded import windows_if_not_excluded
from monitor.reports.not_yet_due import RecordEnds
from monitor.reports.outcomes import Outcome, Standing, is_long_term, outcome_of, standing
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.store.disputes import disputes
from monitor.store.store import Store

_COVERED = ("laeq_seconds", "ppv_seconds", "vdb_seconds")


def stations_on_record(site: Site, store: Store, span: Span) -> list[Station]:
    """With any that has left the site file but has readings on these days, whose exceedances still stand."""
    former = sorted(set(store.readings.stations()) - {station.id for station in site.stations})
    return [
        *site.stations,
        *(Station(id=name) for name in former if any(store.readings.stretches(name, span))),
    ]


@dataclass(frozen=True)
class Change:
    """A window whose verdict an exclusion changed."""

    counted: Window
    unexcluded: Window


def _is_changed(counted: Window, unexcluded: Window) -> bool:
    is_touched = bool(counted.flags & Flag.EXCLUDED) or counted.metric == DAYS_OVER
    return is_touched and counted.verdict != unexcluded.verdict


def _hull(spans: list[Span]) -> Span:
    return Span(min(each.start for each in spans), max(each.end for each in spans))


def _unmeasured(slot: Slot, limit: Limit, calendar: Calendar, now: int) -> Window:
    span, metric = slot.span, metric_named(slot.metric)
    closed = span.end <= now
    return Window(
        slot.metric,
        None if metric.parts else calendar.period_at(sum(span) // 2),
        span,
        span,
        metric.unit,
        measured=None,
        value=None,
        at_least=None,
        coverage=0,
        flags=0,
        closed=closed,
        limit=limit,
        verdict=Verdict.INSUFFICIENT_DATA if closed else Verdict.OPEN,
        rules=RULES,
    )


class Findings:
    """One station's windows, events and coverage on a report's dates, read from the store when it is made.

    `windows` are those that belong to the report, with one for every limit and time, whether or not it was
    stored. `overlapping` adds those that take in some of the dates but belong to another report.
    """

    def __init__(self, site: Site, store: Store, station: Station, span: Span, now: int) -> None:
        self.station, self.span, self.now = station, span, now
        self.elapsed = Span(span.start, max(span.start, min(span.end, now)))
        self._receptor_names = {each.id: each.name or each.id for each in site.receptors}
        history = store.rulebooks.history(station.id)
        self.has_run = bool(history)
        self.history = history or [(FOR_EVER, site.rulebook(station))]
        self.in_force = [(force, rulebook) for force, rulebook in self.history if force.overlaps(span)]
        self.stays = list(dict.fromkeys(rulebook.stay for _, rulebook in self.in_force))
        self.receptor_name = (
            ", then ".join(filter(None, (self.name_of(each.receptor) for each in self.stays))) or None
        )
        self.medium = self.in_force[-1][1].medium
        self.is_due = station.id in store.windows.stations_due()
        self.extent = store.readings.extent(station.id)
        stored = {each.window.key: each.window for each in store.windows.during(station.id, span)}
        self.overlapping = list(({window.key: window for window in self._expected()} | stored).values())
        windows = {window.key: window for window in self.overlapping if self.owns(window.slot)}
        self.disputed = {key: window for key, window in windows.items() if self._is_disputed(window)}
        self.reach = _hull([span, *(w.slot for w in windows.values() if w.limit)])
        shown = _hull([self.reach, *(w.span for w in self.disputed.values())])
        self.disputes = disputes(store, station.id, shown)
        self.windows = [windows[key] for key in sorted(windows)]
        self.events = store.events.during(station.id, span)
        self.minutes = store.readings.minutes(station.id, self.elapsed)
        self.changes = [
            Change(windows[window.key], window)
            for window in windows_if_not_excluded(store, station.id, span)
            if window.key in stored and window.key in windows and _is_changed(stored[window.key], window)
        ]
        self.deployments = store.deployments.during(station.id, span, station.stated) or [
            Deployment(station.id, self.stays[-1].receptor, Unit(None, station.stated), span.ns[0], None)
        ]
        self.is_unclassed = (
            station in site.stations
            and not self.is_vibration
            and any(not each.unit.own.accuracy_class for each in self.deployments)
        )

    def name_of(self, receptor: str | None) -> str | None:
        """Where format 1 did not record the receptor, it is the site file's."""
        if receptor is None and self.history[-1][1].stay.receptor is None:
            receptor = self.station.receptor
        return self._receptor_names.get(receptor, receptor) if receptor else None

    def owns(self, slot: Span) -> bool:
        """Whether a window belongs to this report: the dates hold its start, or the first reading if it holds that."""
        start = slot.start
        if self.extent and slot.start < self.extent.start < slot.end:
            start = self.extent.start
        return self.span.start <= start < self.span.end

    def _is_disputed(self, window: Window) -> bool:
        """Undecided, with louder readings left out. A long mean that lacks the data is undecided for that reason."""
        if not window.flags & Flag.DISPUTED or window.verdict not in (
            Verdict.INSUFFICIENT_DATA,
            Verdict.OPEN,
        ):
            return False
        is_covered = window.coverage >= self.rulebook_at(window.slot.start).min_coverage
        return is_covered or window.span.minutes <= window.slot.minutes

    def _expected(self) -> Iterator[Window]:
        for force, rulebook in self.history:
            if force.end <= self.span.start:
                continue
            for day in days_with_windows(self.span, rulebook):
                for slot, limit in slots_on(day, rulebook):
                    cut = slot.span.clipped(rulebook.stay.span)
                    if limit and cut.overlaps(self.span) and rulebook.stay.is_final(slot.span, force):
                        window = _unmeasured(slot, limit, rulebook.calendar, self.now)
                        yield replace(window, slot=cut, moved_s=rulebook.stay.start_s)

    @property
    def name(self) -> str:
        return self.station.title

    def rulebook_at(self, minute: int) -> Rulebook:
        return next(rulebook for force, rulebook in self.history if minute < force.end)

    @cached_property
    def seconds(self) -> Floats:
        """How much of each minute that has elapsed was measured, and counts."""
        return np.asarray(
            np.max([self.minutes.spread(name, self.elapsed) for name in _COVERED], axis=0).clip(max=60)
        )

    def measured_s(self, span: Span) -> float:
        return float(
            self.seconds[max(0, span.start - self.span.start) : max(0, span.end - self.span.start)].sum()
        )

    def doubtful_s(self, span: Span) -> float:
        """The part of `measured_s` that cannot show compliance."""
        minutes = self.minutes.during(span)
        is_doubtful = minutes.flags & (UNTRUSTED | Flag.OVERLOAD.value) > 0
        return float(np.max([minutes[name] for name in _COVERED], axis=0) @ is_doubtful)

    def trusted_s(self, span: Span) -> float:
        return self.measured_s(span) - self.doubtful_s(span)

    def is_thin(self, window: Window) -> bool:
        """Whether its value comes from less of its time than a verdict needs."""
        return window.coverage < self.rulebook_at(window.slot.end - 1).min_coverage - 1e-9

    @cached_property
    def excluded_minutes(self) -> Ints:
        """As places in `seconds`."""
        return np.unique(self.minutes.minute[self.minutes.flags & Flag.EXCLUDED.value > 0]) - self.span.start

    @property
    def excluded_s(self) -> float:
        return float((60 - self.seconds[self.excluded_minutes]).sum())

    @property
    def uncounted_s(self) -> float:
        """Missing or excluded."""
        return self.elapsed.minutes * 60 - self.measured_s(self.span)

    @property
    def gaps(self) -> list[Span]:
        """Runs of whole minutes without a reading."""
        is_empty = self.seconds == 0
        is_empty[self.excluded_minutes] = False
        edges = np.flatnonzero(np.diff(is_empty, prepend=False, append=False)) + self.span.start
        return list(map(Span, edges[::2].tolist(), edges[1::2].tolist()))

    @cached_property
    def is_triggered(self) -> bool:
        """Whether its events are all that was recorded."""
        if self.station.driver:
            # It measures all the time, though in steady piling every second lies in an event.
            return False
        events_s = sum(each.event.end_ns - each.event.start_ns for each in self.events) / SECOND_NS
        return bool(self.events) and self.measured_s(self.span) <= events_s + len(self.events)

    @property
    def is_simulated(self) -> bool:
        return any(each.unit.found and each.unit.found.simulated for each in self.deployments)

    @property
    def is_vibration(self) -> bool:
        return self.medium is Medium.VIBRATION

    @property
    def flags(self) -> Flag:
        flags = [*(w.flags for w in self.windows if w.limit), *(each.event.flags for each in self.events)]
        # Only live readings are marked as they are stored.
        if self.is_unclassed and len(self.minutes.minute):
            flags.append(Flag.INDICATIVE.value)
        return Flag(reduce(or_, flags, self.minutes.all_flags()))

    def standing(self, window: Window) -> Standing:
        """For a window that has a limit."""
        by_verdict = standing(window)
        is_pending = by_verdict in (Standing.UNDECIDED, Standing.OPEN) and self._is_not_yet_due(window)
        return Standing.NOT_YET_DUE if is_pending else by_verdict

    def _is_not_yet_due(self, window: Window) -> bool:
        if self.extent is None or self._is_disputed(window):
            return False
        extent = self.extent
        if window.moved_s and (is_long_term(window) or window.metric == DAYS_OVER):
            # The days that it looks back over begin afresh at a move.
            extent = Span(max(extent.start, window.moved_s // 60), extent.end)
        ends = RecordEnds(extent, self.span, bool(self.station.driver), self.trusted_s)
        return ends.are_all_it_lacks(window, self.rulebook_at(window.slot.end - 1))

    def tally(self, windows: Iterable[Window]) -> Counter[Standing]:
        return Counter(self.standing(window) for window in windows if window.limit)

    def having(self, wanted: Standing) -> list[Window]:
        return [window for window in self.windows if window.limit and self.standing(window) is wanted]

    def lacks_only_long_term(self, windows: Iterable[Window]) -> bool:
        """Whether they would have complied, but for a 30-day mean that is undecided."""
        others = self.tally(
            w for w in windows if not is_long_term(w) or standing(w) is not Standing.UNDECIDED
        )
        return others.keys() - {Standing.NOT_YET_DUE} == {Standing.COMPLIED}

    @cached_property
    def counts(self) -> Counter[Standing]:
        return self.tally(self.windows)

    @cached_property
    def event_verdicts(self) -> Counter[Verdict | None]:
        return Counter(stored.event.verdict for stored in self.events)

    @cached_property
    def outcome(self) -> Outcome:
        if any(w.is_exceedance for e in self.events if e.event.verdict for w in e.event.windows):
            return Outcome.OVER
        return outcome_of(self.counts, self.measured_s(self.span), self.is_settled)

    @property
    def is_still_running(self) -> bool:
        return self.now < self.span.end

    @property
    def is_settled(self) -> bool:
        return not (self.is_due or self.is_still_running)
