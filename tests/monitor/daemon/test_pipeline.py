"""The daemon's judging and alerting, replayed on a made-up clock."""

from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from drivers.readings import SECOND_NS, Levels
from monitor.daemon.pipeline import judge_backlog
from monitor.evidence.exclusions import exclude
from monitor.store.journal import Exclusion
from monitor.store.store import Store
from tests.support.levels import at, series, steady
from tests.support.sites import Replay, assessed, make_site, pick

GENERAL = 'land_use = "residential"\ncriteria = ["fta-general"]'


def exceedance_alerts(replay):
    return [alert for alert in replay.alerts() if alert.kind == "exceedance"]


def test_an_exceedance_is_declared_by_the_reading_that_makes_it_certain(tmp_path, store):
    replay = Replay(make_site(tmp_path, receptor=GENERAL), store, at("2026-03-02 10:00"))
    # 110 dB is 100 times the energy of 90 dB, so 36 s equal the limit and the 37th passes it.
    loud = series(at("2026-03-02 10:00"), [110] * 60, step_s=1)
    replay.feed(loud[:36])
    assert (pick(replay.windows(), "leq_1h").verdict, exceedance_alerts(replay)) == ("open", [])
    replay.feed(loud[36:])
    (alert,) = exceedance_alerts(replay)
    assert alert.at_ns == at("2026-03-02 10:00:37")
    for words in (
        "Harbor Street",
        "north",
        "Leq(1h)",
        "110.0 dBA",
        "limit of 90 dBA",
        "10:00-11:00 on Mon 2 Mar 2026",
    ):
        assert words in alert.body


def test_a_restart_does_not_repeat_the_alert_and_closes_what_it_missed(tmp_path, store):
    site = make_site(tmp_path, receptor=GENERAL)
    Replay(site, store, at("2026-03-02 10:00")).feed(steady("2026-03-02 10:00", "2026-03-02 10:10", 105))
    again = Replay(site, store, at("2026-03-02 10:20"))
    again.feed(steady("2026-03-02 10:20", "2026-03-02 10:30", 105))
    again.tick(at("2026-03-05 10:30"))
    hours = [w.verdict for w in again.windows() if w.metric == "leq_1h"]
    assert hours == ["exceeded"] + ["insufficient_data"] * 71 + ["open"]
    assert len(exceedance_alerts(again)) == 1


def test_late_data_corrects_its_own_windows_and_the_means_of_later_days(tmp_path, store):
    replay = Replay(make_site(tmp_path), store, at("2026-03-02 00:00"))
    replay.feed(steady("2026-03-03 00:00", "2026-03-06 00:00", 50, step_s=3600))
    store.add("north", steady("2026-03-02 23:00", "2026-03-03 00:00", 95))
    replay.tick(replay.now_ns + 60 * SECOND_NS)
    assert pick(replay.windows(), "leq_1h", at("2026-03-02 23:30")).verdict == "exceeded"
    assert pick(replay.windows(), "ldn_30d", at("2026-03-05 12:00")).verdict == "exceeded"


def test_editing_the_limit_leaves_closed_windows_and_declared_exceedances(tmp_path, store):
    def with_limit(level, now):
        return Replay(
            make_site(tmp_path, receptor=f'limits = [{{ metric = "leq_1h", limit = {level} }}]'),
            store,
            at(now),
        )

    first = with_limit(70, "2026-03-02 09:00")
    first.feed(steady("2026-03-02 09:05", "2026-03-02 10:30", 80), rows=5)
    second = with_limit(90, "2026-03-02 10:30")
    second.feed(steady("2026-03-02 10:30", "2026-03-02 12:00", 80), rows=5)
    store.add("north", steady("2026-03-02 09:00", "2026-03-02 09:05", 80))
    second.tick(at("2026-03-02 12:01"))
    hours = [(w.limit_value, w.verdict, w.coverage) for w in second.windows() if w.metric == "leq_1h"]
    assert hours[:3] == [(70, "exceeded", 1), (70, "exceeded", 1), (90, "compliant", 1)]


def test_a_tighter_limit_holds_for_the_window_that_is_running(tmp_path, store):
    Replay(make_site(tmp_path, receptor=""), store, at("2026-03-02 10:00")).feed(
        steady("2026-03-02 10:00", "2026-03-02 10:30", 100)
    )
    replay = Replay(make_site(tmp_path, receptor=GENERAL), store, at("2026-03-02 10:30"))
    replay.tick(at("2026-03-02 10:31"))
    assert pick(replay.windows(), "leq_1h", at("2026-03-02 10:00")).verdict == "exceeded"


@pytest.mark.parametrize("is_other_process", [False, True])
@pytest.mark.parametrize("judges_it", [False, True])
def test_the_live_judge_sees_an_import_or_an_exclusion_at_once(tmp_path, store, is_other_process, judges_it):
    site = make_site(tmp_path)
    replay = Replay(site, store, at("2026-03-02 10:00"))
    replay.feed(steady("2026-03-02 10:00", "2026-03-02 12:00", 60), rows=60)
    replay.feed(series(replay.now_ns, [60] * 3, step_s=6))

    def after(change, metric):
        with Store(store.folder) if is_other_process else nullcontext(store) as other:
            other.now_ns = lambda: replay.now_ns
            change(other)
            if judges_it:
                judge_backlog(site, other, "north")
        replay.now_ns += 10 * SECOND_NS
        replay.pipeline.judge(replay.now_ns, {"north"})
        at_once = pick(replay.windows(), metric, replay.now_ns).value
        replay.tick(replay.now_ns)
        return at_once

    morning = steady("2026-03-02 08:00", "2026-03-02 10:00", 70)
    assert after(lambda other: other.add("north", morning), "leq_24h") == approx(67.4, abs=0.01)
    why = (at("2026-03-02 08:00"), at("2026-03-02 10:00"), "consultant", Exclusion("wind"))
    assert after(lambda other: exclude(other, "north", *why), "leq_24h") == approx(60)
    after(lambda other: other.add("north", steady("2026-03-01 08:00", "2026-03-01 10:00", 70)), "leq_24h")
    assert after(lambda other: None, "leq_24h_30d") == approx(67.4, abs=0.01)


LIMITS = """land_use = "residential"
limits = [
  { metric = "leq_2h", limit = 80, window = "rolling" },
  { metric = "lmax", limit = 95, hours = "22:30-06:00" },
  { metric = "leq_10h", limit = 75, hours = "08:00-18:00", broken_on = "2 days in any 3" },
  { metric = "leq_45min", limit = 80, warning = 77, stop_work = 84, background = 70 },
  { metric = "leq_45min", limit = 88, hours = "21:00-03:00", from = 2026-03-08, to = 2026-10-31, variance = true },
  { metric = "lpeak", limit = 112, days = "sat-sun" },
  { metric = "cnel", baseline = 82, margin = 5 },
  { metric = "l10_20min", limit = 84, hours = "07:00-22:00" },
  { metric = "lden", limit = 87 },
  { metric = "leq_24h_30d", limit = 70 },
]"""


@settings(max_examples=6)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["2026-03-07 05:00", "2026-10-31 19:07"]),
    st.sampled_from([7, 40, 500]),
)
def test_live_and_file_assessment_agree(tmp_path_factory, seed, start, rows_at_a_time):
    random = np.random.default_rng(seed)
    folder = tmp_path_factory.mktemp("site")
    site = make_site(folder, receptor=LIMITS)
    laeq = random.normal(74, 8, 700)
    levels = series(at(start), laeq, step_s=317.3, lafmax=laeq + 6, lcpeak=laeq + 25)
    # Percentiles need short readings.
    burst = series(int(levels.end_ns[-1]), random.normal(74, 8, 100), step_s=9)
    levels = Levels.join([levels, burst])[random.random(800) > 0.05]
    with Store(folder / "data", create=True) as store:
        replay = Replay(site, store, at(start))
        replay.feed(levels, rows_at_a_time)
        replay.tick(replay.now_ns + 86_400 * SECOND_NS)
        live = {window.key: window for window in replay.windows()}
    for window in assessed(site, levels):
        twin = live[window.key]
        assert (twin.verdict, twin.span, twin.tier) == (window.verdict, window.span, window.tier), window
        assert (twin.value, twin.coverage) == approx((window.value, window.coverage))
