"""Apprise itself against servers on loopback: who is in a URL, and what became of a send."""

import socket
import threading
import time

import pytest

from monitor.alerts.composing import Outgoing
from monitor.alerts.outcomes import Outcome, is_still_connecting
from monitor.alerts.recipients import recipients_of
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

MAIL = "mailto://127.0.0.1:{}?from=leqd@example.org&to=a@example.org".format


def send(url, title="title", body="body", **more):
    (recipient,) = recipients_of("route", url)
    return recipient.send(Outgoing(title, (body,), body, **more))


@pytest.mark.parametrize(
    ("url", "names"),
    [
        (
            f"{MAIL(9)},Site Office <b@example.org>&cc=a@example.org,c@example.org",
            ["a@example.org", "b@example.org", "c@example.org"],
        ),
        ("mailtos://me:password@example.org?bcc=c@example.org", ["E-Mail", "c@example.org"]),
        (f"{TWILIO}/15552220001?to=15552220002", ["+15552220001", "+15552220002"]),
        (f"{SLACK}/#site/#office", ["#office", "#site"]),
        ("json://127.0.0.1:9/a, json://127.0.0.1:9/b", ["JSON", "JSON 2"]),
    ],
)
def test_each_address_in_a_url_is_a_recipient(url, names):
    assert sorted(each.name for each in recipients_of("route", url)) == names


def test_a_copy_goes_to_its_own_recipient_only():
    with smtp_server() as server:
        for recipient in recipients_of(
            "route", f"{server.url_to('a', 'b')}&cc=c@example.org&bcc=d@example.org"
        ):
            recipient.send(Outgoing("title", ("body",), "body"))
    assert [len(server.mail_to(name)) for name in "abcd"] == [1, 1, 1, 1]


def test_topics_are_told_apart_but_never_shown():
    with http_server(lambda request: (403, {}, f"forbidden: {request.text}")) as server:
        recipients = recipients_of("route", server.url.replace("http", "ntfy") + "/hiddenone/hiddentwo")
        reasons = [each.send(Outgoing("title", ("body",), "body")).reason for each in recipients]
    assert (len({each.name for each in recipients}), len(server.requests)) == (2, 2)
    assert "forbidden" in reasons[0]
    assert "hidden" not in f"{[*map(str, recipients)]} {reasons}"


@pytest.mark.parametrize(
    ("outcome", "statuses"),
    [
        (Outcome.REFUSED, [400, 410, 413]),
        (Outcome.FAILED, [401, 403, 404, 429, 500, 503]),
        (Outcome.UNKNOWN, [504]),
    ],
)
def test_http_answers(outcome, statuses):
    for status in statuses:
        with http_server(lambda request, status=status: (status, {}, f"no room at {request.path}")) as server:
            # With these keys Apprise alone would send thrice, and call the failure a success.
            result = send(server.url.replace("http", "json") + "/private-path?retry=2&optional=yes")
        assert (result.outcome, len(server.requests)) == (outcome, 1)
        assert result.reason.endswith(f"error={status}: no room at /***")


@pytest.mark.parametrize(
    ("step", "reply", "outcome"),
    [
        ("on_recipient", "550 5.1.1 No such user", Outcome.REFUSED),
        ("on_recipient", "450 4.2.0 Greylisted", Outcome.FAILED),
        ("on_recipient", "530 5.7.0 Authentication required", Outcome.FAILED),
        ("on_data", "552 5.3.4 Too large", Outcome.REFUSED),
        ("on_data", "451 4.3.0 Try later", Outcome.FAILED),
    ],
)
def test_smtp_replies(step, reply, outcome):
    with smtp_server(**{step: lambda address: reply}) as server:
        result = send(server.url)
    assert (result.outcome, result.reason.endswith(reply)) == (outcome, True)


@pytest.mark.parametrize(
    ("step", "outcome"), [("on_recipient", Outcome.FAILED), ("on_data", Outcome.UNKNOWN)]
)
def test_a_time_out_of_mail_is_unknown_only_after_the_message(step, outcome):
    with smtp_server(**{step: lambda address: time.sleep(1) or "250 OK"}) as server:
        assert send(f"{server.url}&cto=0.5").outcome is outcome


@pytest.mark.parametrize(
    ("url", "outcome"),
    [
        ("json://127.0.0.1:{}?rto=0.2&cto=0.2".format, Outcome.UNKNOWN),
        ("jsons://127.0.0.1:{}?rto=0.2&cto=0.2".format, Outcome.FAILED),
        (lambda port: f"{MAIL(port)}&cto=0.2", Outcome.FAILED),
    ],
    ids=["no answer", "no TLS handshake", "no greeting"],
)
def test_a_server_that_says_nothing(url, outcome):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        result = send(url(mute.getsockname()[1]))
    assert (result.outcome, "timed out" in result.reason) == (outcome, True)


@pytest.mark.parametrize("url", ["json://127.0.0.1:{}".format, MAIL])
def test_no_connection_is_a_sure_failure(url):
    result = send(url(free_port()))
    assert (result.outcome, result.reason.endswith("Connection refused")) == (Outcome.FAILED, True)


def test_a_send_that_awaits_its_greeting_is_still_connecting():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        thread = threading.Thread(target=send, args=(MAIL(mute.getsockname()[1]),))
        thread.start()
        with mute.accept()[0]:
            wait_for(lambda: is_still_connecting(thread))
        thread.join()
    assert not is_still_connecting(threading.current_thread())


def test_twilios_own_error_code_is_a_refusal(monkeypatch):
    with imitated_services(monkeypatch):
        result = send(f"{TWILIO}/{CLOSED_NUMBER}")
    assert (result.outcome, "unsubscribed recipient" in result.reason) == (Outcome.REFUSED, True)


@pytest.mark.parametrize(("url", "service"), [(SLACK, "slack"), (PUSHOVER, "pushover")])
def test_a_clip_that_the_service_would_drop_is_said_to_be_missing(monkeypatch, tmp_path, url, service):
    (clip := tmp_path / "1.flac").write_bytes(b"fLaC")
    with imitated_services(monkeypatch) as accepted:
        result = send(url, files=(clip,))
    assert (result.outcome, result.lacks_files) == (Outcome.DELIVERED, True)
    assert ["Not attached: 1.flac." in str(each) for each in accepted(service)] == [True]


def test_words_that_arrived_are_not_repeated_for_the_sake_of_a_clip(monkeypatch, tmp_path):
    (clip := tmp_path / "1.flac").write_bytes(b"fLaC")
    with (
        imitated_services(monkeypatch),
        http_server(lambda request: 413 if "fLaC" in request.text else 200) as server,
    ):
        monkeypatch.setattr("apprise.plugins.discord.NotifyDiscord.notify_url", server.url)
        result = send(DISCORD, files=(clip,))
    assert (result.outcome, result.lacks_files, "413" in result.reason) == (Outcome.DELIVERED, True, True)


@pytest.mark.parametrize("keys", ["", "?format=markdown"])
def test_discord_gets_no_mention_or_mark_up(monkeypatch, keys):
    text, link = (
        "# **a** _b_ ||c|| [d](http://e.example) @everyone <@&12>",
        "https://example.org/a_b/#log?exceedance=1",
    )
    with imitated_services(monkeypatch) as accepted:
        send(DISCORD + keys, text, text, link=link, links=(link,))
    (payload,) = accepted("discord")
    shown = payload.get("content") or "{title}\n{description}".format(**payload["embeds"][0])
    assert "allow_mentions" not in payload
    for raw in ("**", " _b", "||", " [d]", "http://e", "@everyone", "<@", "\\\\"):
        assert raw not in shown
    assert (shown.startswith(r"\# \*\*a"), shown.replace("\\", "").endswith(link)) == (True, True)
    assert keys or shown.endswith(link)


def test_a_message_that_is_too_long_is_cut_and_keeps_its_reference(monkeypatch):
    with imitated_services(monkeypatch) as accepted:
        for url in (DISCORD, PUSHOVER):
            send(url, body="*10:00:00* " * 500, reference="Ref. 1")
    assert accepted("discord")[0]["content"].endswith("...\nRef. 1")
    assert accepted("pushover")[0]["message"].endswith("...\nRef. 1")
