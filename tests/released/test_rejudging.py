"""Verdicts of format 1 stay as they were stored until `leqd rejudge`."""

import gzip
import json
import shutil
from pathlib import Path

import numpy as np
from pytest import approx

from monitor.compliance.periods import ALL_TIME
from monitor.evidence.verification import alterations
from monitor.signal.waveform_analysis import waveform_levels
from monitor.store.recounting import update_some_totals
from monitor.store.store import FILE_NAME, Store
from tests.support.levels import at, bursts
from tests.support.records import command, fill
from tests.support.sites import make_site, pick

RELEASED = Path(__file__).parent / "format-1"


def stored_windows(store):
    return store.database.rows("SELECT id, window FROM windows")


def test_totals_are_brought_up_to_date_and_verdicts_wait_for_rejudge(tmp_path, capsys):
    site_file = shutil.copy(RELEASED / "site.toml", tmp_path)
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / FILE_NAME).write_bytes(gzip.decompress((RELEASED / "leqd.sqlite.gz").read_bytes()))
    with Store(tmp_path / "data") as store:
        windows, before = stored_windows(store), store.readings.minutes("north", ALL_TIME)
        # 30 minutes at 70 dB, 20 at 95 and 10 more at 70, after one that is excluded.
        assert before.total("exposure") == approx(60 * (40 * 10**7 + 20 * 10**9.5))
        while update_some_totals(store, "north"):
            pass
        np.testing.assert_equal(store.readings.rollups.during("north", ALL_TIME).table, before.table)
        assert (stored_windows(store), alterations(store)) == (windows, [])
        alerts, log = (
            store.outbox.recent(99),
            store.database.rows("SELECT id, declared_ns, withdrawn FROM exceedances"),
        )
        assert [withdrawn for *_, withdrawn in log] == [None] * 6

    command("rejudge", site_file, "--reason", "Upgrade", "--format", "json")
    printed = capsys.readouterr()
    assert [name in printed.err for name in ("'north'", "'footing'")] == [True, True]
    assert json.loads(printed.out)["changes"] == []
    with Store(tmp_path / "data") as store:
        windows = [
            each.window for name in ("north", "footing") for each in store.windows.during(name, ALL_TIME)
        ]
        assert ({window.rules for window in windows}, alterations(store)) == ({2}, [])
        assert store.database.rows("SELECT id, declared_ns, withdrawn FROM exceedances") == log
        assert {each.kind for each in store.outbox.recent(99)[len(alerts) :]} <= {"episode_end"}


def test_a_frequency_that_was_stored_too_low_is_taken_afresh_from_the_waveform(tmp_path, store, capsys):
    """15 mm/s is 79 % of the drywall curve at 10 Hz, and over it at 1 Hz."""
    site = make_site(tmp_path, receptor='criteria = ["usbm-drywall"]', station='measures = "vibration"')
    waveform = bursts(at("2026-03-02 10:20"), vertical=[(0.1, 10, 15)])
    (curve,) = site.rulebook(site.stations[0]).curves
    levels = waveform_levels(waveform, [curve])
    levels.values[curve.column][0, 1] = 1
    fill(site, store, "2026-03-03", north=levels)
    store.add_event("north", waveform)

    command("rejudge", site.path, "--reason", "Upgrade", "--format", "json")
    (change,) = json.loads(capsys.readouterr().out)["changes"]
    assert (change["old_verdict"], change["verdict"]) == ("exceeded", "insufficient_data")
    hour = pick([each.window for each in store.windows.during("north", ALL_TIME)], "ppv")
    assert (hour.percent, alterations(store)) == (approx(79, abs=0.5), [])
