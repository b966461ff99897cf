import hashlib
import shutil
import sqlite3
import threading
from contextlib import closing

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.limits import Rulebook
from monitor.daemon.housekeeping import keep_house
from monitor.evidence.exclusions import exclude
from monitor.evidence.verification import alterations
from monitor.influx.exporter import Exporter
from monitor.store import codec
from monitor.store.journal import Clip, Exclusion
from monitor.store.store import FILE_NAME, Store
from tests.support.in_process import leqd, leqd_json
from tests.support.levels import at, series
from tests.support.sites import Replay, make_site, pick, write_site

START = at("2026-03-02 10:00")
MINUTE = START // MINUTE_NS


def record(site, store, level=95):
    replay = Replay(site, store, START)
    replay.feed(series(START, [level] * 3630, step_s=1), rows=100)
    exclude(
        store,
        "north",
        START + 50 * MINUTE_NS,
        START + 52 * MINUTE_NS + SECOND_NS // 2,
        "technician",
        Exclusion("siren"),
    )
    replay.tick(replay.now_ns + SECOND_NS)
    return replay


@pytest.fixture(scope="module")
def loud_hour(tmp_path_factory):
    folder = tmp_path_factory.mktemp("record")
    with Store(folder / "data", create=True) as store:
        return folder, record(make_site(folder), store).now_ns


@pytest.fixture
def recorded(tmp_path, loud_hour):
    """A copy of one record, at the time that it ended."""
    folder, now_ns = loud_hour
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    with Store(tmp_path / "data") as store:
        store.now_ns = lambda: now_ns
        yield store


def tamper(store, sql, *parameters):
    with closing(sqlite3.connect(store.folder / FILE_NAME)) as database, database:
        assert database.execute(sql, parameters).rowcount


def lower_one_level(store):
    _, levels = codec.pack(store.readings.measured.starting_in("north", MINUTE + 7))
    levels.values["laeq"][30] -= 0.01
    tamper(store, "UPDATE readings SET packed = ? WHERE minute = ?", codec.pack(levels)[0], MINUTE + 7)


def test_an_untouched_record_verifies_and_one_changed_level_fails_it(tmp_path, recorded):
    site = tmp_path / "site.toml"
    result = leqd_json("verify", site)
    assert (result["intact"], result["unsealed_minutes"]) == (True, 1)
    leqd("verify", site, "--head", result["head"])
    assert "FAILED. The chain does not hold" in leqd("verify", site, "--head", "0" * 64, status=1).stdout
    leqd("verify", site, "--head", "", status=1)
    lower_one_level(recorded)
    said = leqd("verify", site, status=1).stdout
    assert "first altered span is 10:07-10:08 on Mon 2 Mar 2026 at north" in said


def test_a_damaged_store_fails_in_json_too(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / FILE_NAME).write_bytes(b"not a database" * 500)
    result = leqd_json("verify", write_site(tmp_path), status=1)
    assert result["intact"] is False
    assert "damaged" in result["alterations"][0]["what"]


def test_a_clip_is_checked_until_its_retention_removes_it(recorded):
    path = recorded.clips / "1.flac"
    recorded.journal.add(
        "north", START, START + 1, "", Clip(path.name, hashlib.sha256(b"sound").hexdigest()), 1
    )
    assert alterations(recorded) == []
    path.mkdir(parents=True)
    assert [each.what for each in alterations(recorded)] == [
        "the clip 1.flac: cannot be read: Is a directory"
    ]
    path.rmdir()
    path.write_bytes(b"sound")
    assert alterations(recorded) == []
    path.write_bytes(b"silence")
    assert [each.what for each in alterations(recorded)] == ["the clip 1.flac: altered"]


@pytest.mark.parametrize(
    ("sql", "what"),
    [
        (f"DELETE FROM readings WHERE minute = {MINUTE + 3}", "readings: removed"),
        (f"UPDATE readings SET packed = x'00' WHERE minute = {MINUTE + 3}", "readings: altered"),
        (
            f"INSERT INTO readings SELECT station, {MINUTE - 9}, packed FROM readings LIMIT 1",
            "readings: added",
        ),
        (f"UPDATE minutes SET exposure = exposure / 1.01 WHERE minute = {MINUTE + 3}", "the minute's totals"),
        (f"UPDATE minutes SET minute = minute + 9999 WHERE minute = {MINUTE + 3}", "the minute's totals"),
        ("UPDATE windows SET window = replace(window, 'exceeded', 'compliant')", "a verdict: altered"),
        ("DELETE FROM exceedances", "a verdict: altered"),
        ("UPDATE entries SET author = 'someone else'", "a log entry: altered"),
        ("UPDATE rulebooks SET rulebook = replace(rulebook, '90.0', '99.0')", "the settings: altered"),
        ("UPDATE entries SET body = 'siren'", "a log entry: altered"),
        ("UPDATE rulebooks SET rulebook = substr(rulebook, 1, 50)", "the settings: altered"),
        ("DELETE FROM ledger WHERE seq = 5", "the chain itself"),
        ("UPDATE ledger SET at_ns = at_ns + 1 WHERE seq = 5", "the chain itself"),
    ],
)
def test_each_kind_of_alteration_is_found(recorded, sql, what):
    tamper(recorded, sql)
    assert any(each.what.startswith(what) for each in alterations(recorded))


def test_writing_over_an_altered_minute_does_not_hide_it(tmp_path, store):
    Replay(make_site(tmp_path), store, START).feed(
        series(START + 7 * MINUTE_NS + SECOND_NS, [95] * 59, step_s=1)
    )
    lower_one_level(store)
    store.add("north", series(START + 7 * MINUTE_NS, [60], step_s=1))
    assert [each.what for each in alterations(store)] == ["readings: found altered when next written"]


def test_a_damaged_minute_is_reported_and_stops_no_verdict(tmp_path, store):
    site = make_site(tmp_path)
    replay = record(site, store, level=60)
    tamper(store, f"UPDATE readings SET packed = x'00' WHERE minute = {MINUTE + 60}")
    replay = Replay(site, store, replay.now_ns)
    replay.feed(series(START + 61 * MINUTE_NS, [120]))
    keep_house(site, store, replay.now_ns)
    assert pick(replay.windows(), "leq_1h", START + 61 * MINUTE_NS).verdict == "exceeded"
    assert replay.alerts()[-1].kind == "damaged"


def test_a_rewritten_chain_shows_against_influxdb(tmp_path, influxd):
    site = make_site(tmp_path, rest=influxd.table)
    with Store(tmp_path / "data", create=True) as store:
        keep_house(site, store, record(site, store).now_ns)
        Exporter(site, site.influxdb, store, threading.Event()).export()
    assert "InfluxDB holds 1 of" in leqd("verify", tmp_path / "site.toml").stderr
    shutil.rmtree(tmp_path / "data")
    with Store(tmp_path / "data", create=True) as store:
        record(site, store, level=70)
        assert alterations(store) == []
    assert "sent to InfluxDB" in leqd("verify", tmp_path / "site.toml", status=1).stdout


def test_listing_a_forged_verdict_as_unsealed_does_not_hide_it(tmp_path, recorded):
    tamper(recorded, "UPDATE windows SET window = replace(window, 'exceeded', 'compliant')")
    tamper(recorded, "INSERT OR IGNORE INTO unsealed SELECT station, 'window', id FROM windows")
    keep_house(make_site(tmp_path), recorded, recorded.now_ns())
    assert "a verdict: altered" in [each.what for each in alterations(recorded)]


def test_a_days_totals_are_checked(tmp_path, recorded):
    Replay(make_site(tmp_path), recorded, recorded.now_ns()).tick(START + 3000 * MINUTE_NS)
    assert alterations(recorded) == []
    tamper(recorded, "DELETE FROM days WHERE date = '2026-03-02'")
    assert [each.what[:16] for each in alterations(recorded)] == ["the day's totals"]


@settings(max_examples=15)
@example(runs=[(239, 900, False), (214.53, 900, False)])
@example(runs=[(340.53, 3600, False), (18, 1, False), (219.02, 7, True)])
@given(
    st.lists(
        st.tuples(st.floats(0, 300), st.sampled_from([1.003, 7, 300, 3600]), st.booleans()),
        min_size=2,
        max_size=4,
    )
)
def test_an_honest_record_verifies_however_its_readings_overlap(tmp_path_factory, runs):
    with Store(tmp_path_factory.mktemp("store"), create=True) as store:
        store.rulebooks.adopt("north", Rulebook(), 0)
        for seed, (offset_s, step_s, is_live) in enumerate(runs):
            laeq = np.random.default_rng(seed).normal(70, 9, int(130 / step_s) + 1)
            levels = series(START + round(offset_s * SECOND_NS), laeq, step_s, lafmax=laeq + 3)
            for first in range(0, len(levels), 20):
                store.add("north", levels[first : first + 20], is_live and step_s < 60)
        assert alterations(store) == []
