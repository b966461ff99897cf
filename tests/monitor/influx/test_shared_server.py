"""The daemon and a real influxd: two computers, a restored backup, and a short retention."""

import gzip
import json
import shutil
import threading
import time
from pathlib import Path

import pytest

from drivers.readings import MINUTE_NS
from monitor.influx.exporter import Exporter
from monitor.settings.load import load_site
from monitor.store import standby
from monitor.store.identity import identity_of
from monitor.store.journal import Complaint
from monitor.store.store import Store
from tests.support.in_process import leqd
from tests.support.levels import series
from tests.support.running import wait_for
from tests.support.servers import http_server
from tests.support.sites import make_site, running_daemon, write_site


def note(site, station="north"):
    """Lengthens the chain, and returns its head."""
    with Store(site.parent / "data", create=True) as store:
        store.journal.add(station, time.time_ns(), time.time_ns() + 1, "me", Complaint("Banging"))
        return store.ledger.head()


def run_until_published(site, influxd, until=lambda: True):
    since_ns = note(site).at_ns
    with running_daemon(site):
        wait_for(lambda: influxd.query(f"SELECT head FROM chain WHERE time >= {since_ns}") and until())


def publish(site, station="north"):
    """As the daemon would, in less time."""
    note(site, station)
    settings = load_site(site)
    with Store(site.parent / "data") as store:
        store.ledger.publish()
        Exporter(settings, settings.influxdb, store, threading.Event()).export()


def verified(site, *options, status=0):
    return json.loads(leqd("verify", site, *options, "--format", "json", status=status).stdout)


def restore(site, backup):
    shutil.rmtree(site.parent / "data")
    (site.parent / "data").mkdir()
    shutil.copy(backup, site.parent / "data" / "leqd.sqlite")


def titled(hook, words):
    return [each for each in hook.alerts() if words in each["title"]]


def test_two_computers_with_one_station_id_are_told_and_both_verify(tmp_path, influxd):
    with http_server() as hook:
        for name in "ab":
            (tmp_path / name).mkdir()
        a, b = (write_site(tmp_path / name, rest=influxd.table + hook.route) for name in "ab")
        publish(a)
        publish(b)
        assert "Another computer" not in leqd("doctor", b).stdout
        run_until_published(a, influxd, lambda: titled(hook, "shares a station id"))
        for site in (a, b):
            assert "another computer sent" in leqd("verify", site).stderr
            assert "Another computer" in leqd("doctor", site, status=1).stdout
        a.write_text(a.read_text().replace('id = "north"', 'id = "south"\nwas = "north"'))
        with running_daemon(a):
            wait_for(lambda: titled(hook, "no longer shares"))
    assert verified(a)["intact"]
    influxd.write(f'chain,site=Harbor\\ Street,station=north seq=1,head="00" {note(a).at_ns}')
    assert "It also holds 2" in leqd("verify", a).stderr


def test_a_restore_fails_until_it_is_accepted_and_excuses_nothing_else(tmp_path, influxd):
    site, backup = write_site(tmp_path, rest=influxd.table), tmp_path / "backup.sqlite"
    publish(site)
    leqd("backup", site, "--output", backup)
    assert verified(site, "--accept-restore", "Nothing")["restores"] == []
    publish(site, "added-later")
    restore(site, backup)
    run_until_published(site, influxd)
    assert "--accept-restore" in leqd("verify", site, status=1).stdout
    assert "--accept-restore" in leqd("doctor", site, status=1).stdout
    leqd("verify", site, "--accept-restore", " ", status=2)
    verified(site, "--accept-restore", "Wrong hash", "--head", "00", status=1)
    (accepted,) = verified(site, "--accept-restore", "The card died", "--by", "Ann")["restores"]
    assert (accepted["by"], accepted["reason"]) == ("Ann", "The card died")
    assert "The card died" in leqd("verify", site).stdout
    assert "--accept-restore" not in leqd("doctor", site).stdout
    leqd("backup", site, "--output", second := tmp_path / "second.sqlite")
    publish(site)
    restore(site, second)
    assert not verified(site, status=1)["intact"]
    influxd.stop()
    leqd("verify", site, "--accept-restore", "Again", status=2)


def test_a_head_of_format_1_under_an_earlier_id_is_checked(tmp_path, influxd):
    site = write_site(tmp_path, rest=influxd.table)
    link = note(site, "earlier")
    publish(site)
    influxd.write(f'chain,site=Harbor\\ Street,station=earlier seq=1,head="00" {link.at_ns}')
    assert "entry 1 is not the one" in verified(site, status=1)["alterations"][0]["what"]


@pytest.mark.parametrize("is_readable", [True, False])
def test_the_identity_outlives_a_standby(tmp_path, store, is_readable):
    before = identity_of(store.database)
    spare = standby.standby_for(tmp_path / "nowhere", store if is_readable else None)
    with Store(tmp_path / "salvaged", create=True) as salvaged:
        for disk in (store, salvaged):
            standby.restore(spare, disk)
        assert identity_of(store.database) == before
        assert (identity_of(salvaged.database) == before) == is_readable


def test_points_beyond_retention_are_dropped_counted_and_said_once(tmp_path, store, influxd):
    influxd.query("ALTER RETENTION POLICY autogen ON leqd DURATION 1d SHARD DURATION 1h")
    now_ns = time.time_ns() // MINUTE_NS * MINUTE_NS
    store.add("north", series(now_ns - 3000 * MINUTE_NS, [60] * 400))
    store.add("north", series(now_ns - 30 * MINUTE_NS, [61] * 20))
    with http_server() as hook:
        site = write_site(tmp_path, receptor="", rest=influxd.table + hook.route)
        with running_daemon(site):
            wait_for(lambda: titled(hook, "too old") and not store.exports.backlog().waiting)
    assert influxd.query("SELECT count(laeq) FROM noise")[0]["count"] == 20
    shown = json.loads(leqd("status", site, "--format", "json").stdout)["influxdb"]
    assert shown["beyond_retention"] >= 400
    assert shown["set_aside"] == 0
    assert len(titled(hook, "too old")) == site.with_suffix(".log").read_text().count("influxdb: Points") == 1
    for command in ("status", "doctor"):
        assert "beyond its retention" in leqd(command, site).stdout


def test_old_points_do_not_hide_another_refusal_in_their_batch(tmp_path, store, influxd):
    influxd.query("ALTER RETENTION POLICY autogen ON leqd DURATION 1d SHARD DURATION 1h")
    recent_ns = (time.time_ns() // MINUTE_NS - 30) * MINUTE_NS
    influxd.write(f'noise lcpeak="text" {recent_ns}')
    store.add("north", series(recent_ns - 3000 * MINUTE_NS, [60] * 10))
    store.add("north", series(recent_ns, [61], lcpeak=[90]))
    site = make_site(tmp_path, rest=influxd.table)
    Exporter(site, site.influxdb, store, threading.Event()).export()
    backlog = store.exports.backlog()
    assert (store.exports.expired().points, backlog.waiting, backlog.set_aside) == (10, 0, 1)


def test_each_copy_of_a_released_store_gets_an_identity_and_keeps_it(tmp_path):
    released = Path(__file__).parents[2] / "released" / "format-1" / "leqd.sqlite.gz"
    identities = []
    for name in "aba":
        if not (folder := tmp_path / name).exists():
            folder.mkdir()
            (folder / "leqd.sqlite").write_bytes(gzip.decompress(released.read_bytes()))
        with Store(folder) as store:
            identities.append(identity_of(store.database).id)
    assert identities[0] == identities[2] != identities[1]


OLDEST_NS = 1_772_445_600 * 10**9
OUTSIDE = (
    "data in table noise is outside of the retention period: minimum acceptable timestamp is"
    " 2026-03-02T10:00:00.000000000+00:00, but observed timestamp 2026-03-02T09:30:00+00:00 is older."
)


@pytest.mark.parametrize(
    ("status", "message"),
    [
        (
            500,
            "unexpected error writing points to database: partial write: points beyond retention policy dropped=30",
        ),
        (422, "failure writing points to database: partial write: points beyond retention policy dropped=30"),
        (422, "partial write: dropped 30 points outside retention policy of duration 24h0m0s"),
        (400, OUTSIDE),
        (403, OUTSIDE),
    ],
)
def test_the_answers_of_later_versions(tmp_path, store, status, message):
    kept = []

    def answer(request):
        times = [int(line.split()[-1]) for line in request.text.split("\n")]
        if "partial" in message or min(times) >= OLDEST_NS:
            kept.extend(each for each in times if each >= OLDEST_NS)
        refusal = status, {"Content-Type": "application/json"}, json.dumps({"message": message})
        return 204 if min(times) >= OLDEST_NS else refusal

    store.add("north", series(OLDEST_NS - 30 * MINUTE_NS, [60] * 50))
    with http_server(answer) as server:
        site = make_site(
            tmp_path, rest=f'[influxdb]\nurl = "{server.url}"\nbucket = "b"\norg = "o"\ntoken = "t"'
        )
        Exporter(site, site.influxdb, store, threading.Event()).export()
    backlog = store.exports.backlog()
    assert (len(kept), store.exports.expired().points, backlog.waiting, backlog.set_aside) == (20, 30, 0, 0)
    assert len(server.requests) <= 2
