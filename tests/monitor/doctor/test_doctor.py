import csv
import json
import shutil
import socket
import time
from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from drivers.readings import MINUTE_NS, SECOND_NS
from drivers.simulators.ground import pile_driver
from drivers.simulators.registry import serving, simulator_class
from monitor.compliance.limits import Tier
from monitor.daemon.daemon import Daemon
from monitor.doctor import computer, instruments
from monitor.doctor.examination import examine
from monitor.settings.load import load_site
from monitor.store.health import Condition, StationHealth
from monitor.store.journal import Calibration, Mute
from monitor.store.lock import daemon_lock
from monitor.store.outbox import Alert
from monitor.store.store import Store
from tests.support import running
from tests.support.in_process import leqd
from tests.support.meters import simulator_of
from tests.support.running import free_port, wait_for
from tests.support.servers import SLACK, Influxd, VictoriaMetrics, http_server
from tests.support.sites import HEAD, write_site, xl2


def findings(path, check, subject=None):
    found = examine(path)
    assert all((each.mend is None) == (each.result == "ok") for each in found)
    return [each for each in found if each.check == check and subject in (None, each.subject)]


def only(path, check, subject=None):
    (finding,) = findings(path, check, subject)
    return finding


def assert_says(finding, result, *words):
    assert finding.result == result, finding
    for word in words:
        assert word in f"{finding.detail} {finding.mend}"


def test_a_bad_site_file_is_a_failed_check(tmp_path):
    assert_says(only(write_site(tmp_path, site="timzone = 1"), "site_file"), "failed", "timzone", "timezone")
    assert_says(only(tmp_path / "absent.toml", "site_file"), "failed", "cannot read", "leqd init")
    assert_says(only(write_site(tmp_path, HEAD), "site_file"), "failed", "no [[station]]")


def test_secrets_must_be_closed_to_other_users(tmp_path):
    path, secrets = write_site(tmp_path), tmp_path / "secrets.env"
    secrets.write_text("TOKEN=abc\n")
    secrets.chmod(0o644)
    assert_says(only(path, "secrets"), "failed", "644", "chmod 640")
    secrets.chmod(0o640)
    assert_says(only(path, "secrets"), "ok")
    secrets.write_text("hunter2hunter2\n")
    assert_says(only(path, "secrets"), "failed", "line 1")


def test_a_password_in_a_readable_site_file_is_a_warning(tmp_path):
    path = write_site(tmp_path, rest='[[notify]]\nurl = "json://me:hunter22@127.0.0.1:1/"')
    path.chmod(0o644)
    assert_says(only(path, "secrets"), "warning", "secrets.env")
    path.chmod(0o640)
    assert not findings(path, "secrets")


def test_a_secret_in_the_wrong_key_is_not_quoted(tmp_path):
    (tmp_path / "secrets.env").write_text("TOKEN=s3cr3t-t0ken\n")
    finding = only(write_site(tmp_path, station=xl2("${TOKEN}")), "site_file")
    assert_says(finding, "failed", "'***' is not a port")


def test_limits_without_a_station_and_a_station_without_limits(tmp_path):
    path = write_site(
        tmp_path,
        receptor='land_use = "residential"\nbuilding = "III"\ncriteria = ["fta-general", "fta-damage"]',
        rest='[[station]]\nid = "south"',
    )
    assert_says(only(path, "limits", "north"), "ok", "fta-general")
    assert_says(only(path, "limits", "south"), "warning", "no alarm", "'receptor'")
    assert_says(only(path, "limits", "elm"), "warning", "no station measures vibration")


def test_instruments_are_read_when_no_daemon_runs_and_nothing_is_stored(tmp_path):
    meter = simulator_of("xl2")
    with serving(meter) as port:
        rest = f'[[station]]\nid = "gone"\n{xl2(tmp_path / "unplugged")}'
        north, gone = findings(
            write_site(tmp_path, station=meter.station_keys(port), rest=rest), "instrument"
        )
    assert_says(north, "warning", "XL2", "not a real level")
    assert float(north.detail.split(": ")[1].split()[0]) == pytest.approx(72, abs=1.1)
    assert_says(gone, "failed", "no such device", "leqd devices")
    assert not (tmp_path / "data").exists()


def test_mute_instruments_are_given_up_on_together(tmp_path, monkeypatch):
    monkeypatch.setattr(instruments, "_LONGEST_WAIT_S", 1)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        keys = xl2(f"socket://127.0.0.1:{mute.getsockname()[1]}")
        path = write_site(tmp_path, HEAD + "".join(f'[[station]]\nid = "s{n}"\n{keys}' for n in range(30)))
        started_s = time.monotonic()
        found = findings(path, "instrument")
    assert [each.result for each in found] == ["failed"] * 30
    assert time.monotonic() - started_s < 20


def test_a_running_daemon_keeps_its_port_and_an_edit_is_noticed(tmp_path):
    meter, web = simulator_of("xl2"), f'[web]\nlisten = "127.0.0.1:{free_port()}"'
    with serving(meter) as port:
        path = write_site(tmp_path, station=meter.station_keys(port), rest=web)
        with Daemon(load_site(path)):
            wait_for(lambda: "ago" in only(path, "instrument").detail)
            assert_says(only(path, "instrument"), "warning", "XL2", "dBA")
            assert_says(only(path, "daemon"), "ok")
            assert_says(only(path, "page"), "ok", "served")
            path.write_text(path.read_text().replace("residential", "industrial"))
            assert_says(only(path, "daemon"), "failed", "north", "reload")
    with Store(tmp_path / "data") as store:
        assert store.health.latest("north", time.time_ns() // MINUTE_NS).faults == 0


def test_what_a_daemon_recorded_is_reported_without_connecting(tmp_path, store):
    with socket.create_server(("127.0.0.1", 0)) as meter, daemon_lock(store.folder):
        path = write_site(tmp_path, station=xl2(f"socket://127.0.0.1:{meter.getsockname()[1]}"))
        assert_says(only(path, "instrument"), "failed", "not reading it", "reload")
        long_ago_ns = time.time_ns() - 10 * MINUTE_NS
        store.health.save("north", StationHealth(long_ago_ns, "silent", None, None, "cable out", 1, 0, 1, 0))
        assert_says(only(path, "instrument"), "failed", "cable out")
        assert_says(only(path, "daemon"), "failed", "recording nothing")
        meter.setblocking(False)
        with pytest.raises(BlockingIOError):
            meter.accept()


def test_a_geophone_is_read_and_without_an_axis_is_only_for_screening(tmp_path):
    geophone = simulator_class("geophone-serial")(pile_driver(5.0))
    with serving(geophone) as port:
        receptor = 'building = "III"\ncriteria = ["fta-damage"]'
        keys = geophone.station_keys(port).replace("transverse = 2, ", "")
        found = {each.check: each for each in examine(write_site(tmp_path, receptor=receptor, station=keys))}
    assert "mm/s" in found["instrument"].detail
    assert_says(found["sensor"], "warning", "Screening only", "no transverse axis")


def test_watched_folder(tmp_path):
    path = write_site(tmp_path, station='watch = "inbox"')
    assert_says(only(path, "folder"), "failed", "No such file", "inbox")
    (tmp_path / "inbox").mkdir()
    assert_says(only(path, "folder"), "ok")
    (tmp_path / "inbox" / "log.csv").symlink_to("a" * 300)
    assert_says(only(path, "folder"), "failed", "log.csv", "cannot be read")


def test_a_folder_that_only_the_daemon_cannot_see(tmp_path, store):
    store.health.begin(Condition("north", "folder", 0, "Permission denied: '/home/pi'"))
    with daemon_lock(store.folder):
        assert_says(only(write_site(tmp_path, station='watch = "."'), "folder"), "failed", "/home/pi", "/srv")


@pytest.mark.parametrize(("is_synchronised", "result"), [(True, "ok"), (False, "warning")])
def test_clock_synchronisation(tmp_path, monkeypatch, is_synchronised, result):
    monkeypatch.setattr(computer, "_is_synchronised", lambda: is_synchronised)
    assert_says(only(write_site(tmp_path), "clock"), result, "synchronised" if is_synchronised else "set-ntp")


def test_a_clock_in_the_past_or_behind_the_record(tmp_path, store):
    path = write_site(tmp_path)
    assert_says(computer.clock(load_site(path), None, 86400 * SECOND_NS), "failed", "1970")
    store.now_ns = lambda: time.time_ns() + 180 * MINUTE_NS
    store.journal.add("north", 0, 1, "Ann", Mute(""))
    assert_says(only(path, "clock"), "failed", "3 h behind")


@pytest.mark.parametrize(("free_mb", "result"), [(150, "failed"), (600, "warning"), (5000, "ok")])
def test_disk_space(tmp_path, monkeypatch, free_mb, result):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free_mb << 20))
    assert_says(only(write_site(tmp_path), "disk"), result, "free")


def test_a_data_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert only(write_site(tmp_path, site='data_dir = "file/data"'), "disk").result == "failed"


def test_a_damaged_store_is_left_as_it_is_and_the_other_checks_go_on(tmp_path):
    file = tmp_path / "data" / "leqd.sqlite"
    file.parent.mkdir()
    file.write_bytes(b"not a database" * 500)
    path = write_site(tmp_path)
    assert_says(only(path, "store"), "failed", "damaged", "backup")
    assert findings(path, "heartbeat")
    assert file.read_bytes() == b"not a database" * 500
    file.rename(file.with_name("damaged-20260301T000000.sqlite"))
    assert [each.result for each in findings(path, "store")] == ["ok", "warning"]


def test_influxdb_1_is_tried_without_writing_a_point(tmp_path):
    with Influxd(tmp_path / "influxd") as server:
        assert_says(only(write_site(tmp_path, rest=server.table), "influxdb"), "ok", "leqd")
        assert server.query("SHOW MEASUREMENTS") == []
        path = write_site(tmp_path, rest=server.table.replace('"leqd"', '"other"'))
        assert_says(only(path, "influxdb"), "failed", 'CREATE DATABASE "other"')
        path = write_site(tmp_path, rest=f'{server.table}retention_policy = "absent"')
        assert_says(only(path, "influxdb"), "failed", "retention policy")
    assert_says(only(path, "influxdb"), "failed", "cannot reach")


def bucket(url):
    return f'[influxdb]\nurl = "{url}"\nbucket = "b"\norg = "o"\ntoken = "t0ken-t0ken"\n'


def test_the_2x_write_api(tmp_path):
    with VictoriaMetrics(tmp_path / "server") as server:
        assert_says(only(write_site(tmp_path, rest=bucket(server.url)), "influxdb"), "ok")


@pytest.mark.parametrize(
    ("status", "result", "words"),
    [
        (401, "failed", "token"),
        (404, "failed", "bucket create"),
        (200, "failed", "is it InfluxDB"),
        (400, "warning", "no points"),
    ],
)
def test_what_influxdb_may_answer(tmp_path, status, result, words):
    with http_server(lambda request: status) as server:
        assert_says(only(write_site(tmp_path, rest=bucket(server.url)), "influxdb"), result, words)
    assert [request.text for request in server.requests if request.text] == ["# leqd doctor"]


def test_no_route_and_no_heartbeat(tmp_path):
    assert_says(only(write_site(tmp_path), "alerts"), "warning", "nowhere")
    assert_says(only(write_site(tmp_path), "heartbeat"), "warning", "[heartbeat]")


def test_routes_are_checked_and_nothing_is_sent(tmp_path, store):
    with http_server() as server:
        rest = f'{server.route * 3}[[notify]]\nurl = "nonsense"\n[heartbeat]\nurl = "{server.url}/beat"'
        alert = Alert("a", 0, "north", "noise", Tier.WARNING, "title", "body")
        store.outbox.post(alert, {"notify 2": 0, "notify 3": 0})
        store.outbox.mark_failed("notify 2", [alert], "connection refused")
        store.journal.add("north", 0, time.time_ns() + 60 * MINUTE_NS, "Ann", Mute(""))
        good, failing, waiting, malformed, muted = findings(write_site(tmp_path, rest=rest), "alerts")
    assert_says(good, "ok", "leqd alerts test")
    assert_says(failing, "failed", "1 waiting", "connection refused")
    assert_says(waiting, "warning", "1 waiting")
    assert_says(malformed, "failed", "Apprise")
    assert_says(muted, "warning", "unmute")
    assert not server.requests


def test_a_station_whose_faults_reach_nobody(tmp_path):
    path = write_site(tmp_path, rest='[[notify]]\nurl = "json://127.0.0.1:1/"\ntiers = ["exceeded"]')
    assert_says(only(path, "alerts", "north"), "warning", "'health'")


def test_report_mailings(tmp_path):
    mailing = '[[report.schedule]]\nperiod = "daily"\nurl = "{}"\n'.format
    path = write_site(tmp_path, rest="".join(map(mailing, ["json://127.0.0.1:1/", "nonsense", SLACK])))
    assert [each.result for each in findings(path, "reports")] == ["ok", "failed", "failed"]


@pytest.mark.parametrize(("days", "result"), [(-3, "failed"), (10, "warning"), (60, "ok")])
def test_certificate(tmp_path, days, result):
    due = date.today() + timedelta(days)
    path = write_site(tmp_path, station=f"instrument = {{ certificate_due = {due} }}")
    assert_says(only(path, "certificate"), result, str(due))


@pytest.mark.parametrize(
    ("age_h", "measured_db", "result", "words"),
    [(1, 94.2, "ok", "+0.20 dB"), (30, 94.2, "warning", "due again"), (1, 93.0, "failed", "-1.00 dB")],
)
def test_field_calibration(tmp_path, store, age_h, measured_db, result, words):
    path = write_site(tmp_path, station=xl2(tmp_path / "unplugged", 'check_every = "24 h"'))
    with daemon_lock(store.folder):
        assert_says(only(path, "calibration"), "warning", "never", "leqd calibrate")
        at_ns = time.time_ns() - age_h * 60 * MINUTE_NS
        store.journal.add("north", at_ns - 1, at_ns, "Ann", Calibration(94.0, measured_db, 0.5, ""))
        assert_says(only(path, "calibration"), result, words)


def test_the_pages_port(tmp_path, store):
    with http_server() as other:
        path = write_site(tmp_path, rest=f'[web]\nlisten = "{other.url.removeprefix("http://")}"')
        assert_says(only(path, "page"), "failed", "in use")
        with daemon_lock(store.folder):
            assert_says(only(path, "page"), "failed", "does not answer")
    assert_says(only(path, "page"), "ok", "free")


def test_the_command_in_each_format_shows_no_secret(tmp_path, store):
    path = write_site(tmp_path)
    table = leqd("doctor", path)
    assert "Add a [[notify]]." in table.stdout
    assert "failed: 0" in table.stderr
    (tmp_path / "secrets.env").write_text("PASSWORD=hunter2hunter2\n")
    alert = Alert("a", 0, "north", "noise", Tier.WARNING, "title", "body")
    store.outbox.post(alert, {"notify 1": 0})
    store.outbox.mark_failed("notify 1", [alert], "bad login hunter2hunter2")
    urls = ("json://me:${PASSWORD}@127.0.0.1:1/", "nonsense://${PASSWORD}")
    write_site(tmp_path, rest="".join(f'[[notify]]\nurl = "{url}"\n' for url in urls))
    # In a process of its own, where what a library logs would reach standard error.
    as_json = running.leqd("doctor", path, "--format", "json", status=1)
    as_csv = leqd("doctor", path, "--format", "csv", status=1)
    rows = json.loads(as_json.stdout)["checks"]
    assert list(rows[0]) == ["result", "check", "subject", "detail", "mend"]
    assert [row["check"] for row in csv.DictReader(as_csv.stdout.splitlines())] == [
        row["check"] for row in rows
    ]
    assert "bad login ***" in as_json.stdout
    assert "hunter2" not in as_json.stdout + as_json.stderr + as_csv.stdout + as_csv.stderr
