"""Stores written by each released format must open whole. Expected values are what make_store.py put in."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from drivers.readings import BANDS, MINUTE_NS
from monitor.compliance.periods import ALL_TIME
from monitor.evidence.logbook import complaint_documents, exceedance_document
from monitor.evidence.verification import alterations
from monitor.influx.lines import Lines
from monitor.settings.load import load_site
from monitor.store.journal import Calibration, Exclusion
from monitor.store.store import FILE_NAME, Store
from tests.released.make_store import START
from tests.support.levels import energy_mean, series
from tests.support.sites import Replay, pick


@pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("format-*")), ids=lambda path: path.name)
def test_a_released_store_opens_whole_and_can_be_carried_on(tmp_path, folder):
    site = load_site(Path(shutil.copy(folder / "site.toml", tmp_path)))
    (tmp_path / FILE_NAME).write_bytes(gzip.decompress((folder / "leqd.sqlite.gz").read_bytes()))
    with Store(tmp_path) as store:
        store.now_ns = lambda: START + 63 * MINUTE_NS
        assert alterations(store) == []
        levels = store.readings.measured.levels("north", ALL_TIME)
        assert (len(levels), levels.values["laeq"].max(), set(levels.values[BANDS].flat)) == (
            3660,
            110,
            {55.5},
        )
        hour = pick([each.window for each in store.windows.during("north", ALL_TIME)], "leq_1h", START)
        assert (hour.value, hour.limit_value, hour.verdict) == (
            approx(energy_mean([70] * 39 + [95] * 20)),
            90,
            "exceeded",
        )
        (event,) = store.events.during("footing", ALL_TIME)
        assert (
            event.event.worst.percent,
            np.abs(store.events.waveform(event.id).velocity_mm_s).max(),
        ) == approx((120, 6))
        assert (
            exceedance_document(store, store.exceedances.by_id(1), site.calendar)["action"]
            == "Moved the roller"
        )
        assert [each["text"] for each in complaint_documents(site, store, ALL_TIME)] == ["Loud"]
        assert (
            store.journal.latest(Calibration, "north").body.drift_db,
            store.journal.latest(Exclusion, "north").body.reason,
        ) == (0.1, "Siren")
        assert len(store.outbox.waiting("notify 1", store.now_ns())) == len(store.outbox.recent(99)) > 0
        assert all(Lines(site.name, store, "full").of(item) for item in store.exports.take_newest(999))
        Replay(site, store, store.now_ns()).feed(series(store.now_ns(), [70] * 3))
        assert alterations(store) == []
