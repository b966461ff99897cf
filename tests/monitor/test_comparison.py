"""Measured against predicted. Predictions are worked here from Eq. 7-1 and 7-2."""

import csv
import threading
from dataclasses import replace
from math import log10

from pytest import approx

from drivers.readings import MINUTE_NS, Flag
from monitor.influx.exporter import Exporter
from monitor.signal.waveform_analysis import waveform_levels
from tests.support.in_process import leqd, leqd_json
from tests.support.levels import at, bursts, series
from tests.support.sites import Replay, make_site, pick

START = at("2026-03-02 07:00")
GRADING = """[[phase]]
name = "grading"
from = 2026-03-02
to = 2026-03-02
hours = "07:00-15:00"
equipment = [{ name = "Own dozer", lmax = 85, usage = 0.5, distance = "200 ft" }]
"""
GENERAL_DB = 85 - 20 * log10(200 / 50)


def test_windows_carry_the_prediction_and_an_advisory_is_no_exceedance(tmp_path, store, influxd):
    site = make_site(tmp_path, rest=GRADING + influxd.table)
    replay = Replay(site, store, START)
    hourly = [72, 74, 78.2, 79, 72, 72, 72, 72, 60]
    replay.feed(series(START, hourly, step_s=3600))
    hours = [w for w in replay.windows() if w.metric == "leq_1h" and w.closed]
    assert [w.predicted for w in hours] == [approx(GENERAL_DB)] * 8 + [None]
    assert [w.advisory for w in hours] == [False, False, True, True] + [False] * 5
    assert pick(replay.windows(), "leq_8h", START).predicted == approx(GENERAL_DB + 10 * log10(0.5))
    assert [(alert.kind, alert.tier.name) for alert in replay.alerts()] == [("advisory", "ADVISORY")]
    Exporter(site, site.influxdb, store, threading.Event()).export()
    (point,) = influxd.query(
        f"SELECT predicted, difference_db FROM window WHERE metric = 'leq_1h' AND time = {START}"
    )
    assert (point["predicted"], point["difference_db"]) == approx((GENERAL_DB, 72 - GENERAL_DB), abs=0.005)
    (row,) = leqd_json("compare", tmp_path / "site.toml")["phases"]
    assert (row["phase"], row["windows"]) == ("grading", 8)
    assert (row["bias_db"], row["spread_db"]) == approx((sum(hourly[:8]) / 8 - GENERAL_DB, 2.99), abs=0.01)


def test_a_station_carried_over_keeps_both_values(tmp_path, store):
    station = 'carry_over = { station_distance = "100 ft", receptor_distance = "200 ft" }'
    replay = Replay(make_site(tmp_path, station=station), store, START)
    replay.feed(series(START, [93], step_s=3600))
    hour = pick(replay.windows(), "leq_1h", START)
    assert (hour.measured, hour.value, hour.verdict) == (
        approx(93),
        approx(93 - 20 * log10(2), abs=0.005),
        "compliant",
    )


def test_the_sites_own_vibration_law(tmp_path, store, influxd):
    distances_ft = [25, 50, 100, 200]
    phases = "".join(
        f'[[phase]]\nname = "pile {day}"\nfrom = 2026-03-0{day}\nto = 2026-03-0{day}\n'
        f'equipment = [{{ name = "Rig", ppv = "8 mm/s", distance = "{feet} ft" }}]\n'
        for day, feet in enumerate(distances_ft, 2)
    )
    site = make_site(tmp_path, receptor='building = "I"', rest=phases + influxd.table)
    replay = Replay(site, store, START)
    for day, feet in enumerate(distances_ft):
        waveform = bursts(START + day * 1440 * MINUTE_NS, vertical=[(0.1, 16, 10 * (25 / feet) ** 1.2)])
        store.add_event("north", waveform)
        replay.feed(waveform_levels(waveform))
    (law,) = leqd_json("compare", tmp_path / "site.toml")["site_laws"]
    assert (law["source"], law["events"], law["k_mm_s"], law["n"]) == ("Rig", 4, approx(10), approx(1.2))
    surveyed = [f"--distance={number}={2 * feet} ft" for number, feet in enumerate(distances_ft, 1)]
    assert leqd_json("compare", tmp_path / "site.toml", *surveyed)["site_laws"][1]["k_mm_s"] == approx(
        10 * 2**1.2, abs=0.01
    )
    assert "upper k mm s" in leqd("compare", site.path).stdout
    rows = csv.DictReader(leqd("compare", site.path, "--format", "csv").stdout.splitlines())
    assert {row["station"] for row in rows} == {"north"}
    Exporter(site, site.influxdb, store, threading.Event()).export()
    for measurement in ("vibration", "event"):
        first, *_ = influxd.query(f"SELECT predicted, difference_db FROM {measurement}")
        assert (first["predicted"], first["difference_db"]) == approx((8, 20 * log10(10 / 8)), abs=0.001)


def test_a_surveyed_event_that_clipped_is_pointed_out(tmp_path, store):
    site = make_site(tmp_path, receptor='building = "I"')
    replay = Replay(site, store, START)
    waveform = replace(bursts(START, vertical=[(0.1, 16, 10)]), flags=Flag.OVERLOAD)
    store.add_event("north", waveform)
    replay.feed(waveform_levels(waveform))
    assert "Event 1 is flagged overload" in leqd("compare", site.path, "--distance", "1=25 ft").stderr
