"""Waveforms give way to the record, and no reader keeps the write-ahead log growing."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing

import numpy as np

from drivers.readings import MINUTE_NS, SECOND_NS
from drivers.vibration import Waveform
from monitor.compliance.events import judge_event
from monitor.daemon.making_room import RoomMaker
from monitor.doctor.computer import store_contents
from monitor.settings.load import load_site
from monitor.store import space
from monitor.store.journal import Dropping
from monitor.store.store import FILE_NAME, Store
from tests.faults.test_disk import small_disk
from tests.support.in_process import leqd
from tests.support.levels import series
from tests.support.running import LEQD, end, wait_for
from tests.support.sites import Replay, make_site, running_daemon

PILING = 'limits = [{ metric = "ppv", limit = "10 mm/s" }]'


def pile(store, folder, peaks_mm_s):
    """An event of about 100 kB for each peak. Returns their ids."""
    (folder / "piling").mkdir(exist_ok=True)
    site = make_site(folder / "piling", receptor=PILING)
    ids = []
    for peak in peaks_mm_s:
        ids.append(store.database.value("SELECT count(*) + 1 FROM events"))
        start_ns = time.time_ns() - 600 * MINUTE_NS + ids[-1] * 30 * SECOND_NS
        velocity = np.random.default_rng(ids[-1]).uniform(-peak, peak, (16384, 3))
        waveform = Waveform(start_ns, start_ns, 1024, ("transverse", "vertical", "longitudinal"), velocity)
        store.events.add("north", judge_event(waveform, site.rulebook(site.stations[0])), waveform)
    return ids


def kept(store):
    return {event_id for (event_id,) in store.database.rows("SELECT event_id FROM waveforms")}


def test_piling_of_more_than_the_card_holds_does_not_stop_the_record(rig):
    site, data = rig.site(), rig.folder / "data"
    with small_disk(data) as remount:
        remount("size=12m")
        with Store(data, create=True) as store, running_daemon(site):
            rig.wait_for_reading()
            evidence = pile(store, rig.folder, [20])
            written_bytes = 0
            while written_bytes < 11 * 2**20:
                (last,) = pile(store, rig.folder, [2])
                written_bytes += store.database.value(
                    "SELECT length(packed) FROM waveforms WHERE event_id = ?", last
                )
                wait_for(lambda: space.room_bytes(store) > space.reserve_bytes(store) // 2)
            rig.wait_for_alert("is dropping waveforms under every warning level")
            rig.wait_for_reading()
            assert set(evidence) <= kept(store)
            dropped = sum(each.body.waveforms for each in store.journal.during(Dropping, ""))
            assert 0 < dropped <= last - len(kept(store))
        assert len([title for title in rig.titles() if "dropping" in title]) == 1
        assert not any("cannot write" in title for title in rig.titles())
        assert rig.has_no_gap()
        leqd("verify", site)


def test_the_budget_takes_the_weakest_first_and_never_evidence(tmp_path):
    site = make_site(tmp_path, receptor=PILING, rest='[retention]\nspace = "1 MB"')
    with Store(tmp_path / "data", create=True) as store:
        strong, weak = pile(store, tmp_path, [3] * 5), pile(store, tmp_path, [1] * 12)
        assert "their budget is 1 MB" in str(store_contents(site, store))
        RoomMaker(site, store, threading.Event()).run()
        assert set(strong) < kept(store) < {*strong, *weak}
        assert space.used_bytes(store, True) <= 2**20
        evidence = pile(store, tmp_path, [20] * 12)
        RoomMaker(site, store, threading.Event()).run()
        assert kept(store) == set(evidence)


def test_the_default_budget_spares_what_format_1_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(space, "DEFAULT_BUDGET_BYTES", 1)
    site = make_site(tmp_path, receptor=PILING)
    with Store(tmp_path / "data", create=True) as store:
        inherited = pile(store, tmp_path, [1, 1])
        store.database.run("UPDATE waveform_worth SET is_inherited = 1")
        store.database.run("UPDATE waveform_bytes SET inherited = total")
        pile(store, tmp_path, [2, 2])
        RoomMaker(site, store, threading.Event()).run()
        assert kept(store) == set(inherited)


def test_evidence_goes_last_and_clips_before_waveforms(tmp_path):
    site, data = make_site(tmp_path, receptor=PILING), tmp_path / "data"
    with small_disk(data), Store(data, create=True) as store:
        evidence, _ = pile(store, tmp_path, [20]), pile(store, tmp_path, [1])
        store.clips.mkdir()
        (store.clips / "old.flac").write_bytes(bytes(2**20))
        (data / "filler").write_bytes(bytes(shutil.disk_usage(data).free - 300_000))
        RoomMaker(site, store, threading.Event()).run()
        assert kept(store) == set(evidence)
        assert not any(store.clips.iterdir())
        assert [each.body.clip for each in store.journal.during(Dropping, "")] == ["", "old.flac"]


def log_can_be_emptied(data):
    with closing(sqlite3.connect(data / FILE_NAME, timeout=2)) as other:
        return other.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0] == 0


def test_an_export_that_nobody_reads_does_not_hold_the_log(rig):
    site, data, start_ns = rig.site(), rig.folder / "data", time.time_ns() - 120 * MINUTE_NS
    with Store(data, create=True) as store:
        Replay(load_site(site), store, start_ns).feed(series(start_ns, np.full(5000, 60)), 5000)
    with running_daemon(site), subprocess.Popen([*LEQD, "export", site], stdout=subprocess.PIPE) as export:
        export.stdout.read(1000)
        rig.wait_for_reading()
        wait_for(lambda: log_can_be_emptied(data), 6)
        assert export.poll() is None
        assert export.stdout.read().count(b"\n") > 4900


def test_ctrl_z_waits_for_the_end_of_a_read(tmp_path):
    reader = (
        "import signal, sys; from monitor.store.database import Database\n"
        "database = Database(sys.argv[1])\n"
        "with database.snapshot():\n"
        "    database.rows('SELECT * FROM ledger'); signal.raise_signal(signal.SIGTSTP)"
    )
    with Store(tmp_path, create=True) as store:
        process = subprocess.Popen([sys.executable, "-c", reader, tmp_path / FILE_NAME], process_group=0)
        try:
            assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
            store.database.run("INSERT INTO thinned VALUES ('north', 1)")
            assert log_can_be_emptied(tmp_path)
        finally:
            process.send_signal(signal.SIGCONT)
            end(process)


def test_another_program_that_holds_the_log_is_found(rig):
    site, data = rig.site(), rig.folder / "data"
    with Store(data, create=True) as store, closing(sqlite3.connect(data / FILE_NAME)) as other:
        other.execute("BEGIN")
        other.execute("SELECT * FROM ledger").fetchall()
        store.database.run("CREATE TABLE growth AS SELECT zeroblob(45000000)")
        assert "write-ahead log has grown" in str(store_contents(load_site(site), store))
        with running_daemon(site):
            rig.wait_for_alert("has a program holding its record open")
