"""A project's own limits, from the site file to the verdict."""

from math import log10

import numpy as np
import pytest
from pytest import approx

from drivers.readings import LAF_SAMPLES, Flag, Levels
from tests.support.levels import at, energy_mean, series, steady
from tests.support.sites import assessed, make_site, pick


@pytest.fixture
def judged(tmp_path):
    def judge(limits, *chunks, site=""):
        windows = assessed(make_site(tmp_path, receptor=f"limits = [{limits}]", site=site), *chunks)
        return [window for window in windows if window.limit]

    return judge


def test_hours_and_weekdays(judged):
    limit = '{ metric = "leq_15min", limit = 75, hours = "07:00-18:00", days = "mon-fri" }'
    windows = judged(limit, steady("2026-03-06 00:00", "2026-03-08 00:00", 76))
    assert len(windows) == 44
    assert (windows[0].slot.ns[0], windows[-1].slot.ns[1]) == (at("2026-03-06 07:00"), at("2026-03-06 18:00"))
    assert {(w.verdict, w.criterion) for w in windows} == {("exceeded", "project 07:00-18:00 mon-fri")}


def test_night_hours_belong_to_the_day_on_which_they_start(judged):
    limit = '{ metric = "leq_1h", limit = 55, hours = "22:00-07:00", days = "fri" }'
    windows = judged(limit, steady("2026-03-06 00:00", "2026-03-08 00:00", 50))
    assert (len(windows), windows[-1].slot.ns[1]) == (9, at("2026-03-07 07:00"))


@pytest.mark.parametrize("start", ["10:30", "23:30"])
def test_a_rolling_window_catches_what_clock_hours_split(judged, start):
    levels = np.full(2 * 1440, 50.0)
    first = int(start[:2]) * 60 + 30
    levels[first : first + 60] = 77
    data = series(at("2026-03-02 00:00"), levels)
    assert {w.verdict for w in judged('{ metric = "leq_1h", limit = 75 }', data)} == {"compliant"}
    worst = max(judged('{ metric = "leq_1h", limit = 75, window = "rolling" }', data), key=lambda w: w.value)
    assert (worst.value, worst.verdict, worst.span.ns[0]) == (
        approx(77),
        "exceeded",
        at(f"2026-03-02 {start}"),
    )


def test_a_shift(judged):
    data = series(at("2026-03-02 07:00"), [90] * 60 + [70] * 300 + [78] * 300)
    (shift,) = judged('{ metric = "leq_10h", limit = 75, hours = "08:00-18:00" }', data)
    assert (shift.value, shift.verdict) == (approx(energy_mean([70, 78])), "exceeded")


@pytest.mark.parametrize(("metric", "expected"), [("ldn", 66.4), ("cnel", 66.7), ("lden", 66.4)])
def test_day_night_metrics_of_a_steady_sixty(judged, metric, expected):
    (day,) = judged(
        f'{{ metric = "{metric}", limit = 70 }}', steady("2026-03-02 00:00", "2026-03-03 00:00", 60)
    )
    assert day.value == approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("columns", "verdict"),
    [
        ({"lafmax": 85}, "compliant"),
        ({"lafmax": 85.1}, "exceeded"),
        ({"lafmax": 80, "flags": Flag.OVERLOAD}, "insufficient_data"),
        ({"lasmax": 70}, "insufficient_data"),
        ({"lafmax": [80, np.nan] * 30}, "insufficient_data"),
    ],
)
def test_a_maximum_is_proved_only_by_measuring_it(judged, columns, verdict):
    (hour,) = judged('{ metric = "lmax", limit = 85 }', series(at("2026-03-02 10:00"), [60] * 60, **columns))
    assert hour.verdict == verdict


def test_percentiles_come_from_the_fast_samples(judged):
    laf = np.random.default_rng(1).normal(70, 6, (1200, 10))
    base = series(at("2026-03-02 10:00"), [70] * 1200, step_s=1)
    data = Levels(base.start_ns, base.end_ns, {**base.values, LAF_SAMPLES: laf}, base.flags)
    l10, l90 = judged('{ metric = "l10_20min", limit = 75 }, { metric = "l90_20min", limit = 75 }', data)
    assert [l10.value, l90.value] == approx(np.percentile(laf, [90, 10]), abs=0.02)
    assert (l10.verdict, l90.verdict, l10.flags) == ("exceeded", "compliant", 0)


@pytest.mark.parametrize(
    ("step_s", "seconds", "verdict", "flags"),
    [
        (1, 121, "exceeded", Flag.ESTIMATE),
        (1, 110, "insufficient_data", Flag.ESTIMATE),
        (60, 1200, "insufficient_data", 0),
    ],
)
def test_percentiles_from_leqs(judged, step_s, seconds, verdict, flags):
    data = series(at("2026-03-02 10:00"), [80] * (seconds // step_s), step_s)
    (window,) = judged('{ metric = "l10_20min", limit = 75 }', data)
    assert (window.verdict, window.flags) == (verdict, flags)


@pytest.mark.parametrize(
    ("keys", "level"),
    [
        ("baseline = 62, margin = 5", 67),
        ("limit = 75, baseline = 62, margin = 5", 75),
        ("limit = 75, baseline = 73.2, margin = 5", 78.2),
    ],
)
def test_baseline_plus_margin_or_the_greater(judged, keys, level):
    (hour,) = judged(f'{{ metric = "leq_1h", {keys} }}', steady("2026-03-02 10:00", "2026-03-02 11:00", 60))
    assert hour.limit_value == level


@pytest.mark.parametrize(
    ("site", "level", "verdict"),
    [
        ("precision = 1", 75.4, "compliant"),
        ("precision = 1", 75.5, "exceeded"),
        ('precision = 1\nrounding = "down"', 75.9, "compliant"),
        ('precision = 1\nrounding = "up"', 75.1, "exceeded"),
        ('rounding = "up"', 75.0, "compliant"),
    ],
)
def test_rounding(judged, site, level, verdict):
    data = steady("2026-03-02 10:00", "2026-03-02 11:00", level)
    assert judged('{ metric = "leq_1h", limit = 75 }', data, site=site)[0].verdict == verdict


def test_tiers(judged):
    data = series(at("2026-03-02 10:00"), [70, 73, 76, 81], step_s=3600)
    windows = judged('{ metric = "leq_1h", limit = 75, warning = 72, stop_work = 80 }', data)
    assert [w.tier.name for w in windows] == ["NONE", "WARNING", "EXCEEDED", "STOP_WORK"]


def test_a_variance_replaces_the_limit_only_where_it_covers_the_whole_window(judged):
    limits = """{ metric = "leq_1h", limit = 55 },
        { metric = "leq_1h", limit = 80, hours = "22:00-01:30", from = 2026-03-02, to = 2026-03-02, variance = true }"""
    windows = judged(limits, steady("2026-03-02 21:00", "2026-03-04 00:00", 70))
    assert pick(windows, "leq_1h", at("2026-03-02 21:30")).verdict == "exceeded"
    assert pick(windows, "leq_1h", at("2026-03-03 00:30")).verdict == "compliant"
    assert pick(windows, "leq_1h", at("2026-03-03 01:45")).limit_value == 55
    assert pick(windows, "leq_1h", at("2026-03-03 23:30")).verdict == "exceeded"


def test_background_is_subtracted_only_when_the_total_is_well_above_it(judged):
    data = series(at("2026-03-02 10:00"), [73.5, 72.5, 71], step_s=3600)
    well_above, close, under = judged('{ metric = "leq_1h", limit = 72, background = 70 }', data)
    assert (well_above.measured, well_above.value) == (approx(73.5), approx(10 * log10(10**7.35 - 10**7)))
    assert (close.value, close.verdict) == (approx(72.5), "insufficient_data")
    assert well_above.verdict == under.verdict == "compliant"


def test_days_in_any(judged):
    daily = [70, 70, 70, 70, 80, 80, 70, 80, 70, 70]
    data = series(at("2026-06-01 00:00"), np.repeat(daily, 24), step_s=3600)
    limit = '{ metric = "leq_10h", limit = 75, hours = "08:00-18:00", broken_on = "3 days in any 5" }'
    counts = [w for w in judged(limit, data) if w.metric == "days_over"]
    assert [w.value for w in counts] == [0, 0, 0, 0, 1, 2, 2, 3, 3, 2]
    assert "".join(w.verdict[0] for w in counts) == "iiccccceec"


@pytest.mark.parametrize(
    ("level", "verdict"), [(68, "compliant"), (74, "insufficient_data"), (76, "insufficient_data")]
)
def test_an_hourly_leq_proves_a_quarter_hour_only_if_all_its_energy_would_fit(judged, level, verdict):
    windows = judged(
        '{ metric = "leq_15min", limit = 75 }', series(at("2026-03-02 10:00"), [level], step_s=3600)
    )
    assert {(w.verdict, w.flags) for w in windows} == {(verdict, Flag.ESTIMATE)}


def test_a_public_holiday_counts_as_a_sunday(judged):
    limits = '{ metric = "leq_24h", limit = 75, days = "mon-sat" }, { metric = "leq_24h", limit = 60, days = "sun" }'
    data = steady("2026-11-25 00:00", "2026-11-30 00:00", 70, step_s=3600)
    windows = judged(limits, data, site='holidays = "us-ny"\nextra_holidays = [2026-11-27]')
    assert [w.limit_value for w in windows] == [75, 60, 60, 75, 60]
