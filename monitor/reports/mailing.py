"""Makes the scheduled reports, and puts them in the outbox."""

import logging
import os
import shutil
import threading
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from drivers.errors import InputError
from drivers.readings import MINUTE_NS
from monitor.alerts.recipients import recipients_of
from monitor.alerts.routing import alert_id, report_route
from monitor.backoff import Backoff
from monitor.compliance.limits import Tier
from monitor.compliance.periods import Span
from monitor.compliance.slots import slots_on
from monitor.reports.child import ReportError, make_report
from monitor.settings.reports import LONGEST_REPORT_DAYS, Mailing
from monitor.settings.site import Site
from monitor.store.health import WHOLE_SITE
from monitor.store.outbox import REPORT, Alert
from monitor.store.store import Store
from monitor.wording import span_words

log = logging.getLogger(__name__)
_DAY = timedelta(1)
_SETTLING_MINUTES = 5
# After this a report goes anyway, and says that the record is still being judged.
_WAIT_FOR_VERDICTS_MINUTES = 60
_MOST_SENT_APART = 3
_LONGEST_BUILD_S = 1800
# In the data folder. It has a folder for each report that still waits for a recipient.
_OUTGOING = "outgoing"


class Days(NamedTuple):
    first: date
    last: date


def _period_holding(day: date, period: str) -> Days:
    """Weeks run from Monday to Sunday."""
    if period == "weekly":
        monday = day - timedelta(day.weekday())
        return Days(monday, monday + timedelta(6))
    if period == "monthly":
        first = day.replace(day=1)
        return Days(first, (first + timedelta(31)).replace(day=1) - _DAY)
    return Days(day, day)


def _period_before(day: date, period: str) -> Days:
    return _period_holding(_period_holding(day, period).first - _DAY, period)


class ReportMailer:
    """Posts each report once, when it is due. Raises InputError for a URL that cannot take a report."""

    def __init__(self, site: Site, store: Store, stopping: threading.Event) -> None:
        self._site, self._store, self._stopping = site, store, stopping
        self._mailings = site.report.mailings
        for name, mailing in self._mailings.items():
            _check_url(name, mailing)
        self._backoffs = {name: Backoff(first_s=120, longest_s=3 * 3600) for name in self._mailings}
        self._rulebooks = [site.rulebook(station) for station in site.stations]
        self._waiting_since: dict[str, int] = {}

    def post_due(self) -> None:
        self._remove_sent_files()
        for name, backoff in self._backoffs.items():
            # While nobody can be reached, the periods pile up here, where many can go as one.
            if backoff.is_pausing or self._store.outbox.is_stalled(report_route(name)):
                continue
            try:
                for days in self._due(name):
                    if self._stopping.is_set() or self._waits_for_verdicts(name, days):
                        break
                    self._post(name, days)
                else:
                    self._waiting_since.pop(name, None)
            except (ReportError, OSError) as error:
                backoff.failed()
                if not self._stopping.is_set():
                    log.warning("report %r: not made, and will be tried again: %s", name, error)
            else:
                backoff.reset()

    @property
    def _now(self) -> int:
        return self._store.now_ns() // MINUTE_NS

    def _closing(self, day: date) -> int:
        """The minute at which the last window of `day` ends, which for a night is the next morning."""
        ends = (slot.span.end for rulebook in self._rulebooks for slot, _ in slots_on(day, rulebook))
        return max([self._site.calendar.span(day).end, *ends])

    def _due(self, name: str) -> list[Days]:
        period, today = self._mailings[name].period, self._site.calendar.date_of(self._now)
        ended = closed = _period_before(today, period)
        while self._closing(closed.last) + _SETTLING_MINUTES > self._now:
            closed = _period_before(closed.first, period)
        sent = self._store.mailings.sent_until(name)
        if sent is None:
            # A new schedule starts with the latest period, unless that was before monitoring began.
            began = _period_holding(self._first_day_measured() or today, period)
            sent = min(max(closed.first, began.first) - _DAY, ended.last)
            self._store.mailings.mark_sent(name, sent)
        if sent >= today:
            log.warning("report %r: it has been sent up to %s, so check the computer's clock", name, sent)
        return self._unsent(sent, closed, period)

    def _unsent(self, sent: date, latest: Days, period: str) -> list[Days]:
        """Each period after `sent`, up to `latest`. Of many, all but the latest go as one."""
        due: list[Days] = []
        while latest.last > sent and len(due) <= _MOST_SENT_APART:
            due.insert(0, Days(max(latest.first, sent + _DAY), latest.last))
            latest = _period_before(latest.first, period)
        if len(due) <= _MOST_SENT_APART:
            return due
        last = due[-2].last
        earliest = last - timedelta(LONGEST_REPORT_DAYS - 1)
        first = max(sent + _DAY, self._first_day_measured() or last, earliest)
        return [Days(min(first, last), last), due[-1]]

    def _first_day_measured(self) -> date | None:
        extents = (self._store.readings.extent(station.id) for station in self._site.stations)
        return min((self._site.calendar.date_of(each.start) for each in extents if each), default=None)

    def _waits_for_verdicts(self, name: str, days: Days) -> bool:
        windows, closing = self._store.windows, self._closing(days.last)
        behind = windows.stations_due()
        if not any(
            each.id in behind or (windows.judged_until(each.id) or 0) < closing
            for each in self._site.stations
        ):
            return False
        return self._now - self._waiting_since.setdefault(name, self._now) < _WAIT_FOR_VERDICTS_MINUTES

    def _post(self, name: str, days: Days) -> None:
        store, calendar = self._store, self._site.calendar
        when = span_words(calendar, Span(calendar.span(days.first).start, calendar.span(days.last).end))
        stem, report_id = (
            "-to-".join(dict.fromkeys(map(str, days))),
            alert_id(WHOLE_SITE, REPORT, name, *days),
        )
        endings = dict.fromkeys(self._mailings[name].formats)
        names = tuple(f"{_OUTGOING}/{report_id}/report-{stem}.{ending}" for ending in endings)
        files = [store.folder / each for each in names]
        files[0].parent.mkdir(parents=True, exist_ok=True)
        summary = make_report(self._site, *days, files, self._stopping, _LONGEST_BUILD_S)
        for path in files:
            # The outbox must not outlast its files in a power cut.
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        headline = summary.partition("\n")[0]
        title = f"{self._site.name}, {when}: {headline}"
        report = Alert(
            report_id, store.now_ns(), WHOLE_SITE, REPORT, Tier.NONE, title, summary.rstrip(), files=names
        )
        # After a reload or a change of store, the report is the next mailer's to make.
        if not self._stopping.is_set():
            with store.transaction():
                store.outbox.post(report, {report_route(name): 0})
                store.mailings.mark_sent(name, days.last)
            log.info("report %r: made for %s", name, when)

    def _remove_sent_files(self) -> None:
        for folder in (self._store.folder / _OUTGOING).glob("*"):
            if not self._store.outbox.is_waiting(folder.name):
                shutil.rmtree(folder, ignore_errors=True)


def _check_url(name: str, mailing: Mailing) -> None:
    with suppress(InputError):
        if all(each.takes_files for each in recipients_of(name, mailing.url.get_secret_value())):
            return
    raise InputError(
        f"[[report.schedule]] {name!r}: Apprise cannot send files to this URL;"
        " write it like mailtos://user:password@host?to=someone@example.org"
    )
