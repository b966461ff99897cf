import threading

import numpy as np
from pytest import approx

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.periods import ALL_TIME, Span
from monitor.compliance.thinning import combined
from monitor.compliance.vibration_presets import CURVES
from monitor.daemon.housekeeping import Retainer
from monitor.evidence.exclusions import exclude
from monitor.evidence.verification import alterations
from monitor.influx.exporter import Exporter
from monitor.signal.waveform_analysis import waveform_levels
from monitor.store import retention
from monitor.store.journal import Exclusion
from tests.support.levels import at, bursts, energy_mean, series
from tests.support.sites import Replay, make_site

START = at("2026-03-02 10:00") + 300_000_000
FIRST = START // MINUTE_NS


def rows_in(store, hour):
    return len(store.readings.measured.levels("north", Span(FIRST + 60 * hour + 2, FIRST + 60 * hour + 58)))


def test_thinning_keeps_totals_verdicts_and_the_hours_with_an_exceedance(tmp_path, store):
    replay = Replay(make_site(tmp_path, receptor='limits = [{ metric = "lmax", limit = 95 }]'), store, START)
    laeq = np.random.default_rng(0).normal(70, 4, 3 * 3600)
    laeq[5000] = 100
    replay.feed(series(START, laeq, step_s=1, lafmax=laeq + 2), rows=1800)
    exclude(store, "north", START + 70_500_000_000, START + 100 * SECOND_NS, "technician", Exclusion("siren"))
    replay.tick(replay.now_ns + 60 * SECOND_NS)
    before, windows = store.readings.minutes("north", ALL_TIME), replay.windows()
    assert not retention.thin_some(store, "north", FIRST + 120, is_exported=True)
    while retention.thin_some(store, "north", FIRST + 120, is_exported=False):
        pass
    after = store.readings.minutes("north", ALL_TIME)
    assert [rows_in(store, hour) for hour in range(3)] == [113, 3361, 3361]
    assert after["exposure"] == approx(before["exposure"], rel=0.0012)
    assert (after["seconds"], after["lafmax"]) == (
        approx(before["seconds"]),
        approx(before["lafmax"], nan_ok=True),
    )
    assert (replay.windows(), alterations(store)) == (windows, [])


def test_the_policy_counts_data_as_well_as_time_so_a_clock_far_ahead_thins_nothing_recent(tmp_path, store):
    site = make_site(tmp_path, rest='[retention]\ndetail = "1 day"')
    replay = Replay(site, store, START)
    store.add("north", series(START, [60, 70, 80, 70] * 25 * 60, step_s=15))
    replay.now_ns += 3650 * 1440 * MINUTE_NS
    Retainer(site, store, threading.Event()).run()
    assert (rows_in(store, 0), rows_in(store, 1)) == (113, 225)


def test_only_waveforms_under_every_warning_level_are_dropped(tmp_path, store):
    Replay(make_site(tmp_path, receptor='building = "III"'), store, START)
    for number, mm_s in enumerate([1, 4.5]):
        store.add_event("north", bursts(START + number * MINUTE_NS, vertical=[(0.1, 16, mm_s)]))
    retention.drop_some_waveforms(store, "north", ALL_TIME)
    assert [store.events.waveform(each.id) is None for each in store.events.during("north", ALL_TIME)] == [
        True,
        False,
    ]
    assert alterations(store) == []


def test_combined_vibration_keeps_the_highest_peak_and_the_worst_half_wave():
    curve = CURVES["din4150-dwelling"]
    levels = waveform_levels(bursts(START, vertical=[(0.1, 64, 12), (1.4, 8, 6)]), [curve])
    whole = combined(levels, np.array([0]), [curve]).values
    assert (whole["ppv_vertical"][0], whole["hz_vertical"][0], *whole[curve.column][0, :2]) == approx(
        (12, 64, 6, 8), rel=0.06
    )


def test_export_at_one_point_a_minute_averages_the_same(tmp_path, store, influxd):
    site, laeq = (
        make_site(tmp_path, rest=influxd.table + 'resolution = "1 min"'),
        np.random.default_rng(0).normal(70, 8, 600),
    )
    exporter = Exporter(site, site.influxdb, store, threading.Event())
    for first in range(0, 600, 100):
        store.add("north", series(START, laeq, step_s=1, lafmax=laeq)[first : first + 100])
        exporter.export()
    store.add("north", series(START + 600 * SECOND_NS, [70], step_s=599.7, lafmax=70))
    exporter.export()
    (row,) = influxd.query(
        "SELECT 10 * log10(sum(energy) / sum(seconds)) AS leq, max(lafmax), count(laeq) FROM noise"
    )
    assert (row["leq"], row["max"], row["count"]) == approx(
        (energy_mean([*laeq, *[70] * 600]), laeq.max(), 20), abs=0.01
    )
