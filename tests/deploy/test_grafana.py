"""The committed dashboards, against a real influxd that the real pipeline and daemon have filled."""

import shutil
import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from deploy.grafana.generate import dashboards
from drivers.readings import MINUTE_NS, SECOND_NS, Flag
from drivers.simulators.serve import serve_pty
from drivers.simulators.xl2 import Xl2Simulator
from monitor.daemon.daemon import Daemon
from monitor.evidence.exclusions import exclude
from monitor.influx.exporter import Exporter
from monitor.signal.waveform_analysis import waveform_levels
from monitor.store.journal import Calibration, Exclusion
from monitor.store.store import Store
from tests.support.grafana import FOLDER, View, load, queries_of
from tests.support.levels import at, bursts, energy_mean, series, shaking
from tests.support.running import wait_for
from tests.support.servers import Influxd
from tests.support.sites import Replay, make_site

SITE = '5 O\'Neil St. / "Pier" (A+B)'
# The same history at one point a minute. Its name would match SITE, were that not escaped.
COARSE = '5 O\'Neil St! / "Pier" AAB'
NORTH = "north/1 o'clock"
HOUR_NS = 60 * MINUTE_NS
START, NOW = at("2026-03-02"), at("2026-03-03 11:30")

# North has a reading every 30 s. 10:00-11:00 is loud, 13:00-14:40 is lost and 16:00-17:00 is excluded.
HOUR = np.arange((NOW - START) // (30 * SECOND_NS)) / 120
LAEQ = np.random.default_rng(3).uniform(45, 68, len(HOUR)).round(1)
LAEQ[(HOUR >= 10) & (HOUR < 11)] += 32
LAEQ[(HOUR >= 16) & (HOUR < 17)] = 105
LAFMAX = LAEQ + np.random.default_rng(4).uniform(1, 9, len(HOUR)).round(1)
MEASURED = (HOUR < 13) | (HOUR >= 14 + 2 / 3)
COUNTS = MEASURED & ((HOUR < 16) | (HOUR >= 17))
# Each blast's hour, Hz and mm/s. The last is excluded.
BLASTS = [(9, 8, 6.0), (10, 32, 3.0), (11, 16, 40.0)]

PLACES = f"""
[[receptor]]
id = "elm"
land_use = "residential"
criteria = ["fta-general", "fta-detailed", "din4150-dwelling"]
limits = [
  {{ name = "permit", metric = "leq_1h", limit = 99, background = 50, hours = "08:00-09:00" }},
  {{ name = "permit", metric = "leq_8h", limit = 99, background = 50, hours = "07:00-15:00" }},
  {{ name = "permit", metric = "ldn", limit = 99, background = 70 }},
  {{ name = "permit", metric = "ldn_30d", limit = 99, background = 70 }},
  {{ name = "permit", metric = "lmax", limit = 120, hours = "12:00-15:00" }},
]
[[receptor]]
id = "oak"
limits = [{{ metric = "leq_8h", limit = 80, hours = "07:00-15:00" }}]
[[receptor]]
id = "ash"
limits = [{{ metric = "ldn", limit = 75 }}]
[[station]]
id = "{NORTH}"
receptor = "elm"
measures = "noise"
[[station]]
id = "ground"
receptor = "elm"
measures = "vibration"
[[phase]]
name = "grading"
hours = "07:00-15:00"
equipment = [{{ name = "Rig", lmax = 85, usage = 0.5, distance = "100 ft" }}]
"""
# Each one's receptor, and its level, minutes and flags from 07:00 on the last day.
# "over" is past its Ldn for certain, though with no night that has no value yet.
CASES = {
    "calm": ("oak", 70, 270, 0),
    "dead": ("oak", 70, 240, 0),
    "loud": ("oak", 82, 270, 0),
    "over": ("ash", 90, 270, 0),
    "stuck": ("oak", 50, 270, Flag.STUCK),
    "doubt": ("oak", 70, 270, Flag.DOUBTFUL_TIME),
    "overload": ("oak", 70, 270, Flag.OVERLOAD),
    "free": ("bare", 110, 270, 0),
}
OTHERS = '[[receptor]]\nid = "bare"\n' + "".join(
    f'[[station]]\nid = "{name}"\nreceptor = "{case[0]}"\n' for name, case in CASES.items()
)


def leq(start_h, end_h):
    chosen = COUNTS & (start_h <= HOUR) & (end_h > HOUR)
    return energy_mean(LAEQ[chosen]) if chosen.any() else None


def head(name):
    return f"[site]\nname = '''{name}'''\ntimezone = 'America/New_York'\n"


def replay_history(site):
    with Store(site.site.data_dir, create=True) as store:
        replay, ids = Replay(site, store, START), [station.id for station in site.stations]
        store.add(NORTH, series(START, LAEQ, 30, lafmax=LAFMAX)[MEASURED])
        exclude(store, NORTH, START + 16 * HOUR_NS, START + 17 * HOUR_NS, "test", Exclusion("a siren"))
        for hour, hz, mm_s in BLASTS:
            waveform = bursts(START + hour * HOUR_NS, vertical=[(0.5, hz, mm_s)])
            store.add("ground", waveform_levels(waveform, site.rulebook(site.station("ground")).curves, 0.5))
            store.add_event("ground", waveform)
        exclude(store, "ground", START + 11 * HOUR_NS, START + 12 * HOUR_NS, "test", Exclusion("knocked"))
        store.add("ground", shaking(NOW - MINUTE_NS, [0.1] * 60))
        for name, (_, level, minutes, flags) in CASES.items():
            store.add(name, series(at("2026-03-03 07:00"), [level] * minutes, flags=flags))
        replay.tick(NOW - SECOND_NS, ids)
        replay.tick(NOW, ids)


def export(site):
    with Store(site.site.data_dir) as store:
        store.now_ns = lambda: NOW
        Exporter(site, site.influxdb, store, threading.Event()).export()
        assert store.exports.backlog().waiting == 0


@contextmanager
def live_site(folder, influxd):
    """A meter that was checked two days ago, and a station that has never had a reading."""
    checked_ns = time.time_ns() - 48 * HOUR_NS
    with Store(folder / "data", create=True) as store:
        store.journal.add("meter", checked_ns - MINUTE_NS, checked_ns, "test", Calibration(94, 94.1, 0.5))
    with serve_pty(Xl2Simulator(lambda _: 60)) as port:
        stations = f'[[station]]\nid = "meter"\ndriver = "xl2"\nport = "{port}"\n[[station]]\nid = "spare"\n'
        with Daemon(make_site(folder, head("Live") + stations + influxd.table)):
            yield
            wait_for(lambda: influxd.query("SELECT last_reading_s FROM health"), 60, "a health report")
            wait_for(lambda: influxd.query("SELECT laeq FROM noise WHERE site = 'Live'"), 60, "a reading")


@pytest.fixture(scope="module")
def grafana(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as influxd:
        full, coarse, live = map(tmp_path_factory.mktemp, ("full", "coarse", "live"))
        with live_site(live, influxd):
            site = make_site(full, head(SITE) + PLACES + OTHERS + influxd.table)
            replay_history(site)
            shutil.copytree(full / "data", coarse / "data")
            export(site)
            export(make_site(coarse, f'{head(COARSE)}{PLACES}{OTHERS}{influxd.table}resolution = "1 min"\n'))

        def history(name="site", end_ns=NOW, **chosen):
            station = NORTH if name == "site" else "ground"
            return View(influxd, name, START, end_ns, **{"site": SITE, "station": station} | chosen)

        def fleet(later_ns=0):
            return View(influxd, "fleet", time.time_ns() - HOUR_NS, time.time_ns() + later_ns)

        yield SimpleNamespace(history=history, fleet=fleet)


def test_the_committed_dashboards_are_current():
    committed = {path.name: path.read_text() for path in FOLDER.iterdir()}
    assert committed == dashboards(), "run: python -m deploy.grafana.generate"


@pytest.mark.parametrize("name", ["site", "vibration", "fleet"])
def test_panels_fit_the_grid_and_never_average_decibels(name):
    dashboard = load(name)
    cells = [
        (x, y)
        for place in (panel["gridPos"] for panel in dashboard["panels"])
        for x in range(place["x"], place["x"] + place["w"])
        for y in range(place["y"], place["y"] + place["h"])
    ]
    assert len(cells) == len(set(cells)) == 24 * (max(y for _, y in cells) + 1)
    assert not [query for query in queries_of(dashboard) if "mean(" in query]


@pytest.mark.parametrize("name", ["site", "vibration", "fleet"])
def test_every_query_returns_data(grafana, name):
    if name == "fleet":
        views = [grafana.fleet(), grafana.history("fleet")]
    else:
        views = [grafana.history(name), grafana.history(name, station=["loud", "over"])]
        views.append(grafana.history(name, station=list(CASES)))
    queries = queries_of(load(name))
    for view in views:
        for query in queries:
            view.run(query)
    assert [query for query in queries if not any(query in view.answered for view in views)] == []


def test_variables_list_names_as_they_were_typed(grafana):
    options = grafana.history().options
    assert set(options["site"]) == {SITE, COARSE, "Live"}
    assert set(options["station"]) == set(options["every"]) - {"ground"} == {NORTH, *CASES}
    assert grafana.history("vibration").options["station"] == ["ground"]


@pytest.mark.parametrize("site", [SITE, COARSE])
@pytest.mark.parametrize("step_h", [0.25, 1, 5])
def test_zooming_out_averages_energy_and_keeps_maxima_and_gaps(grafana, site, step_h):
    rows = grafana.history(site=site, interval_s=round(step_h * 3600)).panel("Level")
    for row in rows:
        start_h = (row["time"] - START) / HOUR_NS
        maxima = LAFMAX[COUNTS & (start_h <= HOUR) & (start_h + step_h > HOUR)]
        expected = (leq(start_h, start_h + step_h), maxima.max()) if len(maxima) else (None, None)
        assert (row["LAeq"], row["LAFmax"]) == approx(expected, abs=0.01)
    assert len(rows) >= 35.5 / step_h
    assert step_h > 1 or {START + 13 * HOUR_NS, START + 16 * HOUR_NS} <= {
        r["time"] for r in rows if r["LAeq"] is None
    }


def by_hour(view, title, column, criterion):
    rows = (row for row in view.panel(title) if column in row and row["criterion"] == criterion)
    return {(row["time"] - START) // HOUR_NS: row[column] for row in rows}


def test_hours_against_limit_and_prediction(grafana):
    def hours(column, criterion="fta-general"):
        return by_hour(grafana.history(), "Leq(1h)", column, criterion)

    assert hours("Level") == approx({h: leq(h, h + 1) for h in range(36) if h not in (13, 14, 16)}, abs=0.006)
    assert hours("Too little data") == approx({14: leq(14, 15)}, abs=0.006)
    assert hours("Limit") == {h: 90 if 7 <= h % 24 < 22 else 80 for h in range(36)}
    # FTA's general assessment: 85 dBA at 50 ft, at twice the distance.
    assert hours("Predicted at the station")[8] == approx(85 - 20 * np.log10(2), abs=0.006)
    assert hours("At the station", "permit")[8] == approx(leq(8, 9), abs=0.006)
    assert hours("Level", "permit")[8] == approx(10 * np.log10(10 ** (leq(8, 9) / 10) - 1e5), abs=0.006)


def test_longer_windows_and_other_limits(grafana):
    view = grafana.history()
    night = max(leq(22 + minute / 60 - 1e-9, 30 + minute / 60 - 1e-9) for minute in range(61))
    assert by_hour(view, "Leq(8h)", "Level", "fta-detailed")[22] == approx(night, abs=0.006)
    assert by_hour(view, "Leq(8h)", "Limit", "fta-detailed") == {7: 80, 22: 70, 31: 80}
    predicted = 85 - 20 * np.log10(2) + 10 * np.log10(0.5)
    assert by_hour(view, "Leq(8h)", "Predicted at the station", "fta-detailed")[7] == approx(
        predicted, abs=0.006
    )
    night = energy_mean(LAEQ[(HOUR < 7) | ((HOUR >= 22) & (HOUR < 24))])
    ldn = 10 * np.log10((15 * 10 ** (leq(7, 22) / 10) + 9 * 10 ** (night / 10 + 1)) / 24)
    assert by_hour(view, "Ldn", "At the station", "permit")[0] == approx(ldn, abs=0.006)
    assert by_hour(view, "30-day Ldn", "Too little data", "fta-detailed") == approx({0: ldn}, abs=0.006)
    assert by_hour(view, "Other limits", "Level", "permit") == approx({12: LAFMAX[12 * 120 : 13 * 120].max()})


@pytest.mark.parametrize(
    ("station", "state"),
    [
        ("calm", "Measuring, nothing over"),
        ("ground", "Measuring, nothing over"),
        ("loud", "Warning"),
        ("over", "Over the limit"),
        ("dead", "No data"),
        ("stuck", "No data"),
        ("doubt", "No data"),
        ("overload", "Warning"),
        ("free", "Not judged"),
    ],
)
def test_each_stations_state(grafana, station, state):
    assert grafana.history(every=station).state() == state


def test_the_level_now_and_the_budget(grafana):
    view = grafana.history(station="loud")
    used = 4.5 * 10**8.2 / (8 * 10**8.005)
    assert view.column("Noise budget used", "Used", "metric") == {"leq_8h": approx(used, rel=0.015)}
    hold = 10 * np.log10((8 * 10**8 - 4.5 * 10**8.2) / 3.5)
    assert view.column("Stay under", "Hold", "metric") == {"leq_8h": approx(hold, abs=0.5)}
    (now,) = grafana.history().panel("Level now")
    assert now["LAeq"] == approx(energy_mean(LAEQ[-9:]), abs=0.001)


def test_nothing_of_a_dead_computer_looks_current(grafana):
    assert grafana.history(station="calm", every="calm", end_ns=NOW + 6 * MINUTE_NS).state() == "No data"
    view = grafana.history(station="calm", end_ns=NOW + 12 * HOUR_NS)
    assert view.panel("Level now") == view.panel("Noise budget used") == view.panel("Stay under") == []
    ages = grafana.fleet(later_ns=24 * HOUR_NS).column("Stations", "Last seen", "station")
    assert ages == {"meter": approx(86400, abs=240), "spare": None}


def test_exceedances_that_stand_are_marked_and_listed(grafana):
    view = grafana.history()
    marks = {(row["station"], row["metric"], row["criterion"], row["time"]) for row in view.annotations()}
    assert marks == {
        (NORTH, "leq_1h", "fta-general", START + 11 * HOUR_NS),
        (NORTH, "leq_8h", "fta-detailed", START + 22 * HOUR_NS),
    }
    assert view.column("Exceedances", "Value", "Metric")["leq_1h"] == approx(leq(10, 11), abs=0.006)


@pytest.mark.parametrize("site", [SITE, COARSE])
def test_vibration_keeps_its_peaks_in_either_unit(grafana, site):
    view = grafana.history("vibration", site=site, interval_s=3600, unit="25.4")
    peaks, percent = (
        view.column("PPV (${unit:text})", "Vertical"),
        view.column("Percent of limit", "Share of the limit"),
    )
    hours = [START + hour * HOUR_NS for hour in (9, 10, 11, 12)]
    assert [peaks[hour] for hour in hours] == approx([6 / 25.4, 3 / 25.4, None, None], abs=0.0002)
    # DIN 4150-3 for dwellings: 5 mm/s up to 10 Hz, rising to 15 mm/s at 50 Hz.
    # A zero-crossing frequency is good to one sample, and the shorter half-wave has 32.
    assert [percent[hour] for hour in hours] == [
        *(approx(each, rel=1 / 32) for each in (120, 300 / 10.5)),
        None,
        None,
    ]
    rows = view.panel("PPV (${unit:text}) against frequency")
    for name, expected in (("Event", [6, 3]), ("Worst of an hour", [6, 3]), ("Limit there", [5, 10.5])):
        points = [each for row in rows if name in row for each in (row["Hz"], row[name] * 25.4)]
        assert points == approx([8, expected[0], 32, expected[1]], rel=1 / 32)
    assert [row["Verdict"] for row in view.panel("Events (${unit:text})")] == ["compliant", "exceeded"]


def test_the_fleet(grafana):
    past = grafana.history("fleet", interval_s=3600)
    assert past.column("Stations", "Coverage", "station")[NORTH] == approx(COUNTS.mean())
    assert past.column("Stations", "Coverage", "station").keys() & CASES.keys() == CASES.keys() - {
        "stuck",
        "doubt",
        "overload",
    }
    assert past.column("Stations", "Exceedances", "station") == {NORTH: 2, "ground": 1, "over": 1}
    hourly = [row["Coverage"] for row in past.panel("Coverage") if row["station"] == NORTH]
    assert hourly[12:18] == approx([1, 0, 1 / 3, 1, 0, 1])
    meter, spare = (row for row in grafana.fleet().panel("Stations") if "Last seen" in row)
    assert (meter["Calibration age"], spare["Calibration age"]) == (approx(2 * 86400, abs=240), None)
    assert (meter["Simulated"], meter["Backlog"] >= 0, meter["Free disk"] > 0) == (True, True, True)
