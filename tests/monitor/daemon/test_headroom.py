"""The daemon skips a judgement only where there would be no news."""

import numpy as np
import pytest

from drivers.readings import SECOND_NS, Levels
from drivers.vibration import PPV, PVS, VDB
from monitor.compliance.headroom import Headroom
from monitor.daemon import judging
from monitor.daemon.pipeline import judge_backlog
from monitor.store.store import Store
from tests.support.levels import at, series
from tests.support.sites import Replay, make_site

START = at("2026-03-02 23:00")
RISING = np.linspace(0, 1, 170) + np.random.default_rng(0).normal(0, 0.03, 170)


def noise():
    return series(START, 60 + 55 * RISING, step_s=1, lafmax=63 + 55 * RISING)


def vibration():
    times, mm_s = noise(), 8 * RISING**2
    values = {**dict.fromkeys(PPV.values(), mm_s), PVS: 1.5 * mm_s, VDB: 60 + 40 * RISING}
    return Levels(times.start_ns, times.end_ns, values, times.flags)


def alerts_of(folder, levels, limit, station):
    site = make_site(folder, receptor=f"limits = [{{ {limit} }}]", station=station, site='rounding = "up"')
    with Store(folder, in_memory=True) as store:
        replay = Replay(site, store, START)
        replay.feed(levels)
        return [(alert.at_ns, alert.tier) for alert in replay.alerts() if alert.kind != "budget"]


@pytest.mark.parametrize(
    ("levels", "limit"),
    [
        (noise, 'metric = "leq_1min", limit = 85, warning = 80, stop_work = 95'),
        (noise, 'metric = "leq_5min", limit = 80, stop_work = 90, window = "rolling", background = 75'),
        (noise, 'metric = "ldn", limit = 70, stop_work = 76'),
        (noise, 'metric = "ldn_30d", limit = 55, stop_work = 62'),
        (noise, 'metric = "lmax", limit = 90, warning = 80, stop_work = 100'),
        (vibration, 'metric = "ppv", limit = "5 mm/s", warning = "3 mm/s"'),
        (vibration, 'metric = "pvs", limit = "5 mm/s", warning = "3 mm/s"'),
        (vibration, 'metric = "vdb", limit = 85, warning = 78'),
    ],
)
def test_every_alert_comes_with_the_same_reading_as_if_each_were_judged(tmp_path, monkeypatch, levels, limit):
    station = f'measures = "{levels.__name__}"'
    sparing = alerts_of(tmp_path, levels(), limit, station)
    monkeypatch.setattr(Headroom, "holds", lambda *_: False)
    assert sparing == alerts_of(tmp_path, levels(), limit, station)
    assert len(sparing) >= 2


def test_a_station_far_under_its_limits_is_judged_only_to_refresh_it(tmp_path, store, monkeypatch):
    judged_ns, judge_day = set(), judging.judge_day
    monkeypatch.setattr(
        judging, "judge_day", lambda *given: judged_ns.add(replay.now_ns) or judge_day(*given)
    )
    replay = Replay(make_site(tmp_path), store, START)
    replay.feed(series(START, [55] * 45, step_s=1))
    assert len(judged_ns) < 10
    assert np.diff([*sorted(judged_ns), replay.now_ns]).max() <= 10 * SECOND_NS


def test_what_another_process_imports_counts_with_the_next_reading(tmp_path, store):
    """Ten minutes at 77.8 dB are 70.02 for the hour, and one second at 90 more makes 70.14."""
    site = make_site(tmp_path, receptor='limits = [{ metric = "leq_1h", limit = 70 }]')
    replay = Replay(site, store, START + 900 * SECOND_NS)
    replay.feed(series(replay.now_ns, [40] * 3, step_s=1))
    with Store(store.folder) as other:
        other.now_ns = store.now_ns
        other.add("north", series(START, [77.8] * 10))
        judge_backlog(site, other, "north")
    assert not any(alert.kind == "exceedance" for alert in replay.alerts())
    replay.feed(series(replay.now_ns, [90], step_s=1))
    assert replay.alerts()[-1].kind == "exceedance"
