"""How a report's dates would be judged by the site file, where that differs from what judged the record."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from drivers.readings import SECOND_NS, Flag, Levels
from monitor.compliance.engine import days_with_windows, judge_day
from monitor.compliance.events import judge_event
from monitor.compliance.limits import Rulebook
from monitor.compliance.periods import FOR_EVER, Schedule, Span
from monitor.compliance.record import DaySummary
from monitor.compliance.rollup import Minutes
from monitor.compliance.slots import slots_on
from monitor.compliance.trailing import days_looked_back
from monitor.compliance.verdicts import Window
from monitor.reports.findings import Findings
from monitor.reports.outcomes import Outcome, Standing, outcome_of, standing
from monitor.reports.words import Voice, against_words, dates_words, measure_name, severity
from monitor.settings.site import Site
from monitor.store.store import StationRecord, Store

_WOULD = {
    Outcome.OVER: "would be exceeded",
    Outcome.LOUD_DAYS: "a level would be exceeded, on fewer days than break its rule",
    Outcome.COMPLIED: "would be met",
    Outcome.NO_LIMIT: "none would apply",
}


@dataclass(frozen=True)
class EditedLimits:
    """The days on which the site file differs for a station, their outcome by it, and their worst window over."""

    station_name: str
    days: Sequence[date]
    outcome: Outcome
    worst: Window | None

    def words(self, voice: Voice) -> str:
        words = (
            f"The site file's limits for {self.station_name}, or how they apply, now differ from those that"
            f" judged {dates_words(self.days)}, and {_WOULD.get(self.outcome, 'compliance would not be shown')}"
        )
        if self.worst:
            words += f": {measure_name(self.worst)} was {against_words(self.worst, voice)}"
        return f"{words}."


def edited_limits(site: Site, store: Store, findings: Findings) -> EditedLimits | None:
    """None if the site file would hold the same windows to the same terms. Nothing is stored."""
    if findings.station not in site.stations:
        return None
    # The site file speaks only for the receptor that the station is at now.
    stay = findings.history[-1][1].stay
    rulebook = replace(site.rulebook(findings.station), stay=stay)
    history = [(force, each) for force, each in findings.history if each.stay == stay]
    if all(each == rulebook for _, each in history):
        return None
    differing = _terms(findings, history) ^ _terms(findings, [(FOR_EVER, rulebook)])
    if not (days := sorted({day for day, _ in differing})):
        return None
    windows = list(_windows_by(rulebook, days, store, findings))
    over = [w for w in windows if standing(w) is Standing.OVER]
    over = over or list(_events_over(rulebook, days, store, findings))
    outcome = outcome_of(findings.tally(windows), findings.measured_s(findings.span), findings.is_settled)
    worst = max(over, key=severity, default=None)
    return EditedLimits(findings.name, days, Outcome.OVER if over else outcome, worst)


def _terms(findings: Findings, history: Sequence[tuple[Span, Rulebook]]) -> set[tuple[date, Hashable]]:
    """Each of the report's windows that has a limit: its day, and all that decides its verdict but the readings."""
    terms: set[tuple[date, Hashable]] = set()
    for force, rulebook in history:
        if force.end <= findings.span.start:
            continue
        # The slot says when a limit applies. Its name and the levels for alerts decide no verdict.
        bare = {
            limit: replace(limit, criterion="", schedule=Schedule(), warning=None, stop_work=None)
            for limit in rulebook.limits
        }
        terms |= {
            (day, (slot, bare[limit], rulebook.correction_db, rulebook.min_coverage))
            for day in days_with_windows(findings.span, rulebook)
            for slot, limit in slots_on(day, rulebook)
            if limit
            and findings.owns(slot.span.clipped(rulebook.stay.span))
            and rulebook.stay.is_final(slot.span, force)
        }
    return terms


def _windows_by(
    rulebook: Rulebook, days: Sequence[date], store: Store, findings: Findings
) -> Iterator[Window]:
    """The report's windows with a limit on `days`. The days before are judged too, for the means and counts."""
    record, wanted = _RejudgedRecord(StationRecord(store, findings.station.id)), set(days)
    first = days[0] - timedelta(days_looked_back(rulebook) - 1)
    for day in (first + timedelta(after) for after in range((days[-1] - first).days + 1)):
        windows, record.judged[day] = judge_day(day, record, rulebook, findings.span, findings.now)
        if day in wanted:
            yield from (window for window in windows if window.limit and findings.owns(window.slot))


def _events_over(
    rulebook: Rulebook, days: Sequence[date], store: Store, findings: Findings
) -> Iterator[Window]:
    """The readings hold half-waves only for the curves of their time, so a new curve needs the waveforms."""
    for stored in findings.events if rulebook.curves else ():
        is_on_days = rulebook.calendar.moment_ns(stored.event.start_ns).date() in days
        is_in_stay = stored.event.trigger_ns >= rulebook.stay.seconds[0] * SECOND_NS
        if is_on_days and is_in_stay and not stored.event.flags & Flag.EXCLUDED:
            waveform = store.events.waveform(stored.id)
            yield from (
                w for w in (judge_event(waveform, rulebook).windows if waveform else ()) if w.is_exceedance
            )


@dataclass(frozen=True)
class _RejudgedRecord:
    """A station's stored readings, with the summaries of days as they have just been judged."""

    stored: StationRecord
    judged: dict[date, DaySummary] = field(default_factory=dict)

    def minutes(self, span: Span) -> Minutes:
        return self.stored.minutes(span)

    def levels(self, span: Span) -> Levels:
        return self.stored.levels(span)

    def extent(self) -> Span | None:
        return self.stored.extent()

    def summaries(self, first: date, last: date) -> Mapping[date, DaySummary]:
        return {day: summary for day, summary in self.judged.items() if first <= day <= last}
