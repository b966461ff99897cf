"""Scheduled reports, through a real SMTP server."""

import threading

import pytest

from drivers.errors import InputError
from monitor.alerts.outcomes import Outcome
from monitor.alerts.sender import AlertSender
from monitor.reports import mailing
from monitor.reports.mailing import ReportMailer
from monitor.store.database import StoreError
from tests.support.delivery import FakeDelivery
from tests.support.levels import at, steady
from tests.support.records import text_of
from tests.support.servers import http_server, smtp_server
from tests.support.sites import Replay, make_site


@pytest.fixture
def smtp():
    with smtp_server() as server:
        yield server


@pytest.fixture
def unbuilt(monkeypatch):
    """For tests of the timetable, which need no real report."""

    def make_report(site, first, last, files, *_):
        for path in files:
            path.write_text("a report")
        return "Complied"

    monkeypatch.setattr(mailing, "make_report", make_report)


class Mailroom:
    def __init__(self, folder, store, url, period="daily", formats='["pdf"]', level=60):
        table = f'[[report.schedule]]\nperiod = "{period}"\nurl = "{url}"\nformats = {formats}'
        self.site, self.store = make_site(folder, rest=table), store
        self.replay = Replay(self.site, store, at("2026-03-03T09:00"))
        self.replay.feed(steady("2026-03-03T09:00", "2026-03-03T10:00", level, 600), rows=6)
        self.restart()
        self.mailer.post_due()

    def restart(self):
        self.stopping = threading.Event()
        self.mailer = ReportMailer(self.site, self.store, self.stopping)
        self.sender = AlertSender(self.site, self.store)

    def at(self, time, is_judged=True):
        self.replay.now_ns = at(time)
        if is_judged:
            self.store.windows.set_judged_until("north", at(time) // 60_000_000_000)
        self.mailer.post_due()
        self.sender.deliver()


def names(smtp):
    return [each.get_filename() for mail in smtp.mail for each in mail.iter_attachments()]


def test_a_day_is_mailed_once_its_night_has_closed(tmp_path, store, smtp):
    room = Mailroom(tmp_path, store, smtp.url, formats='["pdf", "XLSX"]', level=95)
    room.at("2026-03-04T06:59")
    assert not smtp.mail
    room.at("2026-03-04T07:06")
    room.restart()
    room.at("2026-03-04T07:07")
    (mail,) = smtp.mail
    assert mail["Subject"] == "Harbor Street, Tue 3 Mar 2026: Over the limit"
    assert names(smtp) == ["report-2026-03-03.pdf", "report-2026-03-03.xlsx"]
    for attachment in mail.iter_attachments():
        (path := tmp_path / attachment.get_filename()).write_bytes(attachment.get_content())
        assert "95.0 dBA against 90 dBA" in text_of(path)


@pytest.mark.parametrize(
    ("period", "time", "sent"),
    [
        ("daily", "2026-03-06T08:00", ["03-03", "03-04", "03-05"]),
        ("daily", "2026-09-01T08:00", ["03-03-to-2026-08-30", "08-31"]),
        ("weekly", "2026-03-09T06:00", []),
        ("weekly", "2026-03-16T08:00", ["03-02-to-2026-03-08", "03-09-to-2026-03-15"]),
        ("monthly", "2026-05-01T06:00", ["03-01-to-2026-03-31"]),
    ],
)
def test_missed_ones_are_caught_up_without_a_flood(tmp_path, store, smtp, unbuilt, period, time, sent):
    room = Mailroom(tmp_path, store, smtp.url, period)
    for moment in (time, "2026-03-04T08:00", time):
        room.restart()
        room.at(moment)
    assert names(smtp) == [f"report-2026-{days}.pdf" for days in sent]


def test_it_waits_for_verdicts_but_not_for_ever(tmp_path, store, smtp, unbuilt):
    room = Mailroom(tmp_path, store, smtp.url)
    room.at("2026-03-04T12:00", is_judged=False)
    assert not smtp.mail
    room.at("2026-03-04T13:00", is_judged=False)
    assert len(smtp.mail) == 1


def test_a_failure_is_retried_later_and_logged_without_secrets(tmp_path, store, unbuilt, caplog):
    statuses = [500, 200]
    with http_server(lambda request: statuses.pop(0)) as server:
        room = Mailroom(tmp_path, store, server.url.replace("http://", "json://pat:hunter22@") + "/key-1234")
        room.at("2026-03-04T08:00")
        room.at("2026-03-04T08:01")
        assert len(server.requests) == 1
        room.at("2026-03-04T08:03")
        room.at("2026-03-04T08:04")
        assert [request.status for request in server.requests] == [500, 200]
    (message,) = (record.getMessage() for record in caplog.records if record.name.startswith("monitor"))
    assert "will be tried again" in message
    assert not any(secret in message for secret in ("hunter22", "key-1234"))


def test_a_dead_recipient_holds_up_no_other_and_its_files_are_kept_until_it_has_them(
    tmp_path, store, unbuilt
):
    room = Mailroom(
        tmp_path, store, "mailto://127.0.0.1:9?from=leqd@example.org&to=a@example.org,b@example.org"
    )
    room.sender = delivery = FakeDelivery(room.site, store)
    delivery.outcomes["b@example.org"] = Outcome.FAILED
    for day in (4, 5):
        room.at(f"2026-03-0{day}T08:00")
    assert (len(delivery.received("a@example.org")), len(list(store.folder.glob("outgoing/*/*")))) == (2, 2)
    delivery.outcomes.clear()
    for hour in (12, 13):
        room.at(f"2026-03-05T{hour}:00")
    for name in "ab":
        assert [each.message.files[0].name for each in delivery.received(f"{name}@example.org")] == [
            "report-2026-03-03.pdf",
            "report-2026-03-04.pdf",
        ]
    assert not list(store.folder.glob("outgoing/*"))


def test_reports_that_fall_due_in_an_outage_go_as_one(tmp_path, store, unbuilt):
    room = Mailroom(tmp_path, store, "json://127.0.0.1:9")
    room.sender = delivery = FakeDelivery(room.site, store)
    delivery.outcomes["JSON"] = Outcome.FAILED
    for day in range(4, 15):
        room.at(f"2026-03-{day:02}T08:00")
    delivery.outcomes.clear()
    room.at("2026-03-14T12:00")
    room.at("2026-03-14T12:01")
    assert [each.message.files[0].stem for each in delivery.received("JSON")] == [
        "report-2026-03-03",
        "report-2026-03-04-to-2026-03-12",
        "report-2026-03-13",
    ]


def test_a_report_that_cannot_be_built_stays_due(tmp_path, store, smtp, caplog):
    room = Mailroom(tmp_path, store, smtp.url)
    room.site.path.write_text("[site")
    room.at("2026-03-04T08:00")
    assert f"will be tried again: {room.site.path}" in caplog.text
    assert (smtp.mail, str(store.mailings.sent_until("daily 1"))) == ([], "2026-03-02")


def test_a_failing_store_is_left_to_the_daemon(tmp_path, store, smtp, monkeypatch):
    def fail(name):
        raise StoreError("the disk is full")

    room = Mailroom(tmp_path, store, smtp.url)
    monkeypatch.setattr(store.mailings, "sent_until", fail)
    with pytest.raises(StoreError):
        room.at("2026-03-04T08:00")


def test_a_url_that_is_no_use_is_refused_at_the_start(tmp_path, store):
    with pytest.raises(InputError, match=r"\[\[report.schedule\]\] 'daily 1'") as caught:
        Mailroom(tmp_path, store, "nonsense://hunter22")
    assert "hunter22" not in str(caught.value)
