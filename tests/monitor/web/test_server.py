import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import urlopen

import pytest
from werkzeug.exceptions import GatewayTimeout, InternalServerError, ServiceUnavailable, TooManyRequests

from monitor.web import reporting
from monitor.web.server import serving
from tests.support.levels import steady
from tests.support.page import METER, client_for, judge
from tests.support.running import wait_for
from tests.support.sites import make_site

DAY = date(2026, 3, 12)


def listening(folder, port=0):
    return make_site(folder, station=METER, rest=f'[web]\nlisten = "127.0.0.1:{port}"')


def test_healthz_follows_the_pipeline(tmp_path):
    progress = [True]
    with serving(listening(tmp_path), lambda: progress[0]) as address:
        assert urlopen(address + "healthz").read() == b"ok\n"
        progress[0] = False
        with pytest.raises(HTTPError, match="503"):
            urlopen(address + "healthz")


def test_a_taken_port_is_one_message_and_no_page(tmp_path, caplog):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with serving(listening(tmp_path, port), lambda: True) as address:
            assert address is None
    (message,) = caplog.messages
    assert f"127.0.0.1:{port} (address already in use). Monitoring goes on" in message


def test_it_stops_with_a_client_connected_and_can_start_again(tmp_path):
    before = set(threading.enumerate())
    with serving(listening(tmp_path), lambda: True) as address:
        port = urlsplit(address).port
        idle = socket.create_connection(("127.0.0.1", port), timeout=10)
        urlopen(address + "healthz").close()
    with idle:
        assert idle.recv(1) == b""
    wait_for(lambda: set(threading.enumerate()) <= before, what="the page's threads to end")
    with serving(listening(tmp_path, port), lambda: True) as again:
        assert again == address


def test_a_page_that_nobody_visited_frees_its_port(tmp_path):
    before = set(threading.enumerate())
    with serving(listening(tmp_path), lambda: True) as address:
        assert len(set(threading.enumerate()) - before) == 1
    assert set(threading.enumerate()) <= before
    with serving(listening(tmp_path, urlsplit(address).port), lambda: True) as again:
        assert again == address


def test_a_page_that_cannot_start_says_so_and_keeps_nobody_waiting(tmp_path, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "monitor.web.answering", None)
    with (
        serving(listening(tmp_path), lambda: True) as address,
        pytest.raises(OSError, match=r"reset|refused"),
    ):
        urlopen(address + "healthz", timeout=60)
    assert "it failed to start. Monitoring goes on" in caplog.text


def test_the_daemon_loads_flask_for_the_first_visitor_and_never_what_a_report_needs(tmp_path, store):
    judge(listening(tmp_path), store, north=steady("2026-03-12 13:30", "2026-03-12 13:40", 99))
    script = """
import pathlib, sys, urllib.request
import monitor.reports.mailing
from monitor.settings.load import load_site
from monitor.web.server import serving
heavy = {"flask", "waitress", "scipy", "matplotlib", "reportlab", "xlsxwriter"}
with serving(load_site(pathlib.Path(sys.argv[1])), lambda: True) as address:
    print(*sorted(heavy & {*sys.modules}))
    for path in ("status", "history", "hours", "spectrum", "events", "exceedances"):
        urllib.request.urlopen(address + "api/" + path).close()
print(*sorted(heavy & {*sys.modules}))
"""
    loaded = subprocess.check_output([sys.executable, "-c", script, tmp_path / "site.toml"], text=True)
    assert loaded.splitlines() == ["", "flask waitress"]


def test_the_report_commands_own_refusal_is_passed_on(tmp_path):
    reply = client_for(listening(tmp_path)).post("/api/reports", json={"from": str(DAY), "to": str(DAY)})
    assert reply.status_code == 400
    assert "there is no store yet" in reply.json["error"]


@pytest.fixture
def endless_report(tmp_path, monkeypatch):
    """Stands in for Python, and leaves a file once it has begun."""
    program = tmp_path / "endless"
    program.write_text(f"#!/bin/sh\ntouch '{tmp_path}/begun'\nexec sleep 600\n")
    program.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(program))
    return tmp_path / "begun"


def test_a_report_has_a_time_limit(tmp_path, endless_report, monkeypatch):
    monkeypatch.setattr(reporting, "_TIME_LIMIT_S", 0.1)
    with pytest.raises(GatewayTimeout):
        reporting.Reporter(listening(tmp_path), threading.Event()).make(DAY, DAY, "pdf")


def test_a_report_that_is_killed_is_explained_in_the_log(tmp_path, endless_report, caplog):
    (tmp_path / "endless").write_text("#!/bin/sh\necho 'out of memory' >&2\nexit 137\n")
    with pytest.raises(InternalServerError):
        reporting.Reporter(listening(tmp_path), threading.Event()).make(DAY, DAY, "pdf")
    assert caplog.messages == ["the page: the report failed with status 137: out of memory"]


def test_one_report_is_made_at_a_time_and_stopping_ends_it(tmp_path, endless_report):
    stopping = threading.Event()
    reporter = reporting.Reporter(listening(tmp_path), stopping)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(reporter.make, DAY, DAY, "pdf")
        try:
            wait_for(endless_report.exists)
            with pytest.raises(TooManyRequests):
                reporter.make(DAY, DAY, "pdf")
        finally:
            stopping.set()
    assert isinstance(first.exception(), ServiceUnavailable)
