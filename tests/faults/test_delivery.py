"""Delivery by the real daemon, to SMTP and HTTP servers on loopback that refuse, stall and fail."""

import json
import signal
import threading
import time
from collections import Counter
from contextlib import ExitStack

import pytest

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.alerts import conditions, route_faults
from monitor.daemon.daemon import Daemon
from monitor.daemon.jobs import Jobs
from monitor.settings.load import load_site
from monitor.store.database import UnavailableStoreError
from monitor.store.store import Store
from tests.support.in_process import leqd, leqd_json
from tests.support.levels import series
from tests.support.running import free_port, wait_for
from tests.support.servers import (
    CLOSED_NUMBER,
    DISCORD,
    PUSHOVER,
    SLACK,
    TWILIO,
    http_server,
    imitated_services,
    smtp_server,
)
from tests.support.sites import running_daemon, write_site, xl2

HOUR_NS = 60 * MINUTE_NS
LIMIT = '{ metric = "lmax_15min", limit = 85 }'


def route(name, url, tiers=None):
    return f'[[notify]]\nname = "{name}"\nurl = "{url}"\n' + (
        f"tiers = {json.dumps(tiers)}\n" if tiers else ""
    )


def hook_url(server):
    return server.url.replace("http", "json")


def texts(mail, words):
    return [each.get_body(("plain",)).get_content() for each in mail if words in each["Subject"]]


def states(site, kind):
    """Of the first alert of this kind, by route and recipient."""
    listed = (each for each in leqd_json("alerts", "list", site)["alerts"] if each["kind"] == kind)
    routes = next(listed, {"recipients": {}})["recipients"]
    return {(name, each["name"]): each["state"] for name, its in routes.items() for each in its}


class Stalling:
    """A server's answer that counts what arrives, and keeps it waiting until it is released."""

    def __init__(self, reply=200):
        self.arrived, self.released, self._reply = [], threading.Event(), reply

    def __call__(self, request):
        self.arrived.append(request)
        self.released.wait(60)
        return self._reply


@pytest.fixture
def stack():
    with ExitStack() as entered:
        yield entered


def stalling(stack, reply=200):
    answer = Stalling(reply)
    server = stack.enter_context(http_server(answer))
    stack.callback(answer.released.set)
    return answer, hook_url(server)


def test_each_recipient_has_it_once_whatever_the_others_do(rig, stack):
    slow_mail, port = Stalling("250 OK"), free_port()
    smtp = stack.enter_context(
        smtp_server(
            lambda address: "550 5.2.1 Mailbox closed" if address.startswith("closed") else "250 OK",
            lambda address: slow_mail(address) if address.startswith("slow") else "250 OK",
        )
    )
    stack.callback(slow_mail.released.set)
    (slow, slow_url), (unanswered, unanswered_url) = stalling(stack), stalling(stack)
    routes = (
        route("mail", smtp.url_to("closed", "slow", "good"), ["exceeded"])
        + route("slow", slow_url, ["exceeded"])
        + route("unanswered", f"{unanswered_url}?rto=0.3", ["exceeded"])
        + route("unplugged", f"json://127.0.0.1:{port}", ["exceeded"])
    )
    site = rig.site(LIMIT, routes)
    with running_daemon(site) as daemon:
        rig.wait_for_reading()
        rig.level_db, raised_ns = 90, time.time_ns()
        wait_for(lambda: smtp.mail_to("good") and slow.arrived and slow_mail.arrived)
        # The meter takes a second to report the level.
        assert time.time_ns() - raised_ns < 3 * SECOND_NS
        rig.level_db = 60
        daemon.send_signal(signal.SIGHUP)
        wait_for(lambda: "reloaded" in site.with_suffix(".log").read_text())
        rig.wait_for_alert("cannot reach unanswered")
        status = leqd_json("status", site)
        with http_server(port=port) as plugged_in:
            # This also ends the pause after the failures.
            daemon.send_signal(signal.SIGHUP)
            wait_for(plugged_in.alerts)
            slow.released.set()
            slow_mail.released.set()
            wait_for(lambda: "waiting" not in states(site, "exceedance").values(), 40)
    assert [len(smtp.mail_to(name)) for name in ("closed", "slow", "good")] == [0, 1, 1]
    assert [len(each) for each in (slow.arrived, unanswered.arrived, plugged_in.requests)] == [1, 3, 1]
    assert Counter(states(site, "exceedance").values()) == {"delivered": 5, "refused": 1, "unconfirmed": 1}
    (closed,) = (
        each["message"] for each in rig.hook.alerts() if "reach mail (closed@example.org)" in each["title"]
    )
    assert "550 5.2.1 Mailbox closed. Not delivered: north over: LAFmax " in closed
    assert (status["routes"][-1]["waiting"], status["routes"][-1]["error"][-18:]) == (1, "Connection refused")
    assert "closed@example.org: Failing since" in leqd("doctor", site, status=1).stdout


def test_dying_or_stopping_in_mid_send_repeats_it_twice_and_stopping_waits_for_no_server(rig, stack):
    hung, url = stalling(stack)
    rig.level_db, site = 90, rig.site(LIMIT, route("hung", url, ["exceeded"]))
    for run, ending in enumerate((signal.SIGKILL, signal.SIGTERM, signal.SIGKILL), 1):
        with running_daemon(site) as daemon:
            wait_for(lambda run=run: len(hung.arrived) == run and rig.hook.alerts(), 40)
            daemon.send_signal(ending)
            assert daemon.wait(12) == (0 if ending == signal.SIGTERM else -signal.SIGKILL)
    with running_daemon(site):
        rig.wait_for_alert("cannot reach hung")
    assert (len(hung.arrived), states(site, "exceedance")["hung", "JSON"]) == (3, "unconfirmed")


def test_stopping_while_a_verdict_has_an_alert_to_hand_on(rig, monkeypatch):
    """The scheduler's shutdown is already waiting for the verdict job when that job finds the alert due."""
    judging, record_and_judge = threading.Event(), Jobs.record_and_judge

    def slowly(jobs):
        if not judging.is_set() and jobs._store.outbox.undelivered("dead")[0]:
            judging.set()
            jobs._stopping.wait(20)
            time.sleep(0.3)
        record_and_judge(jobs)

    monkeypatch.setattr(Jobs, "record_and_judge", slowly)
    rig.level_db = 90
    with Daemon(load_site(rig.site(LIMIT, route("dead", f"json://127.0.0.1:{free_port()}")))):
        assert judging.wait(20)
        began_s = time.monotonic()
    assert time.monotonic() - began_s < 8


def test_a_failing_route_is_reported_and_a_change_of_store_repeats_no_send(rig, stack, monkeypatch):
    monkeypatch.setattr(route_faults, "FAILING_AFTER_NS", SECOND_NS // 2)
    monkeypatch.setattr("monitor.daemon.daemon._TRY_THE_DISK_EVERY_S", 1)
    answers = [(401, {}, "the key hunter2hunter2 has expired")]
    failing = stack.enter_context(http_server(lambda request: answers[-1]))
    slow, slow_url = stalling(stack)
    failing_url = hook_url(failing).replace("//", "//me:hunter2hunter2@")
    site = rig.site(LIMIT, route("slow", slow_url, ["exceeded"]) + route("office", failing_url, ["exceeded"]))
    rig.level_db = 90
    with Daemon(load_site(site)) as daemon:
        rig.wait_for_alert("cannot reach office")
        rig.level_db, disk = 60, daemon.store

        def full(*_):
            raise UnavailableStoreError("the disk is full")

        monkeypatch.setattr(disk, "add_live", full)
        rig.wait_for_alert("is writing its record again")
        slow.released.set()
        answers.append(200)
        rig.wait_for_alert("can reach office (JSON) again")
        wait_for(lambda: set(states(site, "exceedance").values()) == {"delivered"})
    assert (len(slow.arrived), len(failing.alerts())) == (1, 1)
    assert max(Counter(each["message"] for each in rig.hook.alerts()).values()) == 1
    began, ended = (each["message"] for each in rig.hook.alerts() if "reach office" in each["title"])
    assert "error=401: the key *** has expired." in began
    assert "It gets 1 late: north over: LAFmax " in ended


def test_an_instrument_that_keeps_dropping_out_is_one_fault(rig, monkeypatch):
    monkeypatch.setattr("monitor.daemon.jobs._HEALTH_EVERY_S", 0.1)
    site = write_site(
        rig.folder, receptor="", station=xl2(rig.port, 'silent_after = "2 s"'), rest=rig.hook.route
    )
    with Daemon(load_site(site)) as daemon:
        rig.wait_for_reading()
        for _ in range(3):
            rig.answering.clear()
            wait_for(lambda: daemon.store.health.condition("north", "silent"))
            rig.answering.set()
            wait_for(lambda: not daemon.store.health.condition("north", "silent"))
        monkeypatch.setattr(conditions, "STEADY_AFTER_NS", 0)
        rig.wait_for_alert("has stopped dropping out")
    assert rig.titles() == [
        f"north {what}"
        for what in ("has gone silent", "is back", "keeps dropping out", "has stopped dropping out")
    ]
    assert "It happened 3 times" in rig.hook.alerts()[-1]["message"]


def test_late_alerts_and_reports_fit_each_service(tmp_path, stack, monkeypatch):
    accepted = stack.enter_context(imitated_services(monkeypatch))
    smtp = stack.enter_context(smtp_server(lambda address: "550 Closed" if "closed" in address else "250 OK"))
    services = {
        "sms": f"{TWILIO}/{CLOSED_NUMBER}/15552220001",
        "discord": DISCORD,
        "slack": SLACK,
        "push": PUSHOVER,
    }
    schedules = (SLACK, PUSHOVER, smtp.url_to("closed", "client"))
    site = write_site(
        tmp_path,
        receptor='limits = [{ metric = "leq_1h", limit = 75 }]',
        station='name = "*Gate* @everyone <!channel>"',
        rest="".join(route(name, url, ["exceeded"]) for name, url in services.items())
        + smtp.route
        + "".join(f'[[report.schedule]]\nperiod = "daily"\nurl = "{url}"\n' for url in schedules)
        + '[web]\nenabled = false\npublic_url = "https://noise.example.org/site_1/"',
    )

    def make_report(site, first, last, files, *_):
        files[0].write_bytes(b"%PDF")
        return "The finding"

    monkeypatch.setattr("monitor.reports.mailing.make_report", make_report)
    monkeypatch.setattr("monitor.reports.mailing._WAIT_FOR_VERDICTS_MINUTES", 0)
    with Store(tmp_path / "data", create=True) as store:
        store.add("north", series((time.time_ns() // HOUR_NS - 72) * HOUR_NS, [91] * 7, step_s=3600))
    with Daemon(load_site(site)) as daemon:
        wait_for(lambda: len(texts(smtp.mail, "cannot reach")) == 4 and texts(smtp.mail, "Late"), 40)
        wait_for(lambda: not daemon.store.outbox.routes_due(time.time_ns()))
    link = "https://noise.example.org/site_1/#log?exceedance=7"
    (sms,) = (each["Body"] for each in accepted("twilio"))
    assert sms.startswith("Late, 1 of 7: *Gate* @everyone <!channel> over: Leq(1h) 91.0 dBA, limit 75 dBA, ")
    assert (":00-" in sms[:160], link in sms, len(sms) <= 320) == (True, True, True)
    (discord,) = (each["content"] for each in accepted("discord"))
    assert (r"\*Gate\*" in discord, "@everyone" in discord, link in discord) == (True, False, True)
    (slack,) = (str(each) for each in accepted("slack") if "Late" in str(each))
    assert ("channel" in slack, "<!channel" in slack, link in slack) == (True, False, True)
    (push,) = (each["message"] for each in accepted("pushover") if "Late" in each["title"])
    (mail,) = texts(smtp.mail, "Late: Harbor Street: 7 alerts, 7 over a limit")
    assert (push.count("91.0 dBA"), mail.count("The level was 91.0 dBA"), len(mail) > 1600) == (7, 7, True)

    reports = [each for each in leqd_json("alerts", "list", site)["alerts"] if each["kind"] == "report"]
    assert [each["sent_to"] for each in reports] == [[], [], []]
    assert [[one["state"] for its in each["recipients"].values() for one in its] for each in reports] == [
        ["refused"],
        ["refused"],
        ["delivered", "refused"],
    ]
    (report,) = smtp.mail_to("client")
    assert [each.get_content() for each in report.iter_attachments()] == [b"%PDF"]
    notices = " ".join(texts(smtp.mail, "cannot reach"))
    for reason in (
        "Slack does not carry report-",
        "Pushover does not carry report-",
        "unsubscribed",
        "550 Closed",
    ):
        assert reason in notices
