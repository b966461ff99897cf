"""Expected values are worked from the definitions, in each test."""

import csv
from datetime import date
from math import log10

import numpy as np
import pytest
from pytest import approx

from drivers.readings import SECOND_NS, Flag
from monitor.compliance.noise_presets import LandUse, noise_preset
from monitor.compliance.periods import Calendar, Hours
from tests.support.levels import at, energy_mean, series, steady
from tests.support.needs import shared
from tests.support.sites import assessed, make_site, pick


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path)


def test_leq_is_the_mean_of_energy_not_of_decibels(site):
    hour = pick(assessed(site, series(at("2026-03-02 10:00"), [60] * 30 + [80] * 30)), "leq_1h")
    assert (hour.value, hour.coverage, hour.period) == (approx(77.03, abs=0.005), 1, "day")


def test_a_reading_across_the_hour_is_shared_by_duration(site):
    windows = assessed(site, series(at("2026-03-02 10:45"), [70, 90], step_s=600))
    assert pick(windows, "leq_1h", at("2026-03-02 10:00")).value == approx(energy_mean([70, 70, 90]))
    assert pick(windows, "leq_1h", at("2026-03-02 11:00")).coverage == approx(5 / 60)


@pytest.mark.parametrize(
    ("minutes", "level", "verdict"),
    [
        (60, 90.0, "compliant"),
        (60, 90.04, "compliant"),
        (60, 90.05, "exceeded"),
        (54, 90.0, "compliant"),
        (54, 90.2, "exceeded"),
        (53, 50.0, "insufficient_data"),
        (53, 90.2, "insufficient_data"),
        (6, 100.0, "insufficient_data"),
        (6, 100.1, "exceeded"),
    ],
)
def test_verdict_by_level_and_coverage(site, minutes, level, verdict):
    assert (
        pick(assessed(site, series(at("2026-03-02 10:00"), [level] * minutes)), "leq_1h").verdict == verdict
    )


def test_an_empty_hour_is_a_gap_and_not_quiet(site):
    before, after = (
        steady("2026-03-02 09:00", "2026-03-02 10:00", 70),
        steady("2026-03-02 11:00", "2026-03-02 12:00", 70),
    )
    windows = assessed(site, before, after)
    gap = pick(windows, "leq_1h", at("2026-03-02 10:00"))
    assert (gap.value, gap.coverage, gap.verdict) == (None, 0, "insufficient_data")
    assert pick(windows, "leq_24h").value == approx(70)


def test_leq_8h_is_the_loudest_eight_hours_to_the_minute(site):
    levels = np.full(15 * 60, 60.0)
    levels[137 : 137 + 480] = 80.1
    window = pick(assessed(site, series(at("2026-03-02 07:00"), levels)), "leq_8h")
    assert window.span.ns == (at("2026-03-02 09:17"), at("2026-03-02 17:17"))
    assert (window.value, window.verdict) == (approx(80.1), "exceeded")


def test_eight_covered_hours_do_not_prove_a_fifteen_hour_day(site):
    window = pick(assessed(site, steady("2026-03-02 07:00", "2026-03-02 15:00", 70)), "leq_8h")
    assert (window.coverage, window.verdict) == (approx(8 / 15), "insufficient_data")


def test_leq_8h_pinned_to_a_shift(tmp_path):
    site = make_site(tmp_path, site='shift = "06:30-14:30"')
    windows = assessed(site, steady("2026-03-02 06:30", "2026-03-02 14:30", 70))
    (day,) = (w for w in windows if w.metric == "leq_8h" and w.period == "day")
    assert (day.slot.ns[0], day.limit_value, day.verdict) == (at("2026-03-02 06:30"), 80, "compliant")


@pytest.mark.parametrize(
    ("day", "after", "hours"), [("2026-03-08", "2026-03-09", 23), ("2026-11-01", "2026-11-02", 25)]
)
def test_days_on_which_the_clocks_change(site, day, after, hours):
    night = steady(f"{day} 00:00", f"{day} 07:00", 50)
    windows = assessed(
        site, night, steady(f"{day} 07:00", f"{day} 22:00", 65), steady(f"{day} 22:00", f"{after} 00:00", 50)
    )
    assert [w.slot.minutes for w in windows if w.metric == "leq_1h"] == [60] * hours
    ldn = pick(windows, "ldn")
    assert (ldn.slot.minutes, ldn.coverage) == (hours * 60, 1)
    assert ldn.value == approx(10 * log10((15 * 10**6.5 + 9 * 10**6) / 24))
    assert pick(windows, "leq_24h").value == approx(energy_mean([65] * 15 + [50] * (hours - 15)))
    assert pick(windows, "leq_8h", at(f"{day} 05:00")).slot.minutes == (hours - 15) * 60


@pytest.mark.parametrize(
    ("zone", "day", "length", "expected"),
    [
        ("Asia/Kolkata", date(2026, 3, 2), 60, [60] * 24),
        ("America/Santiago", date(2026, 9, 6), 60, [60] * 23),
        ("America/Santiago", date(2026, 4, 4), 60, [60] * 25),
        ("Australia/Lord_Howe", date(2026, 10, 4), 60, [60, 60, 30] + [60] * 21),
        ("America/New_York", date(2026, 3, 8), 120, [120, 60] + [120] * 10),
    ],
)
def test_clock_windows_in_awkward_zones(zone, day, length, expected):
    calendar = Calendar(zone)
    assert [span.minutes for span in calendar.clock_spans(calendar.span(day), length)] == expected


def test_hours_that_end_in_the_skipped_hour_end_when_the_clocks_jump():
    assert Calendar("America/New_York").span(date(2026, 3, 8), Hours(60, 150)).minutes == 60


def test_ldn_has_no_value_without_any_night(site):
    ldn = pick(assessed(site, steady("2026-03-02 07:00", "2026-03-02 22:00", 60)), "ldn")
    assert (ldn.value, ldn.at_least) == (None, approx(60 + 10 * log10(15 / 24)))


def test_ldn_weights_day_and_night_whatever_each_covered(site):
    windows = assessed(site, steady("2026-03-02 06:00", "2026-03-02 22:00", 60))
    assert pick(windows, "ldn").value == approx(66.4, abs=0.02)


def test_thirty_day_mean_takes_exactly_the_trailing_days(site):
    daily = [85.0] + [60.0] * 31
    windows = assessed(site, series(at("2026-06-01 00:00"), np.repeat(daily, 24), step_s=3600))
    penalty = 10 * log10((15 + 90) / 24)
    first, full, after = (
        pick(windows, "ldn_30d", at(f"2026-{day} 12:00")) for day in ("06-01", "06-30", "07-01")
    )
    assert (first.coverage, first.verdict) == (approx(1 / 30), "exceeded")
    assert first.at_least == approx(85 + penalty - 10 * log10(30))
    assert (full.value, full.span.ns[0]) == (
        approx(energy_mean(daily[:30]) + penalty),
        at("2026-06-01 00:00"),
    )
    assert (after.value, after.verdict) == (approx(60 + penalty), "compliant")


def test_overload_counts_and_keeps_its_flag(site):
    hour = pick(assessed(site, series(at("2026-03-02 10:00"), [95] * 60, flags=Flag.OVERLOAD)), "leq_1h")
    assert (hour.verdict, hour.flags) == ("exceeded", Flag.OVERLOAD)


def test_time_given_twice_is_counted_once(site):
    first = series(at("2026-03-02 10:00"), [70] * 30)
    second = series(at("2026-03-02 10:00") + 30 * SECOND_NS, [80] * 59)
    hour = pick(assessed(site, first, second, first), "leq_1h")
    assert (hour.coverage, hour.value) == (approx(59.5 / 60), approx(energy_mean([70] * 60 + [80] * 59)))


def test_a_day_that_starts_mid_hour_gives_each_part_its_own_limit(tmp_path):
    site = make_site(tmp_path, site='day = "06:30-22:00"')
    windows = assessed(site, steady("2026-03-02 06:00", "2026-03-02 07:00", 85))
    limited = sorted(
        (w.slot.minutes, w.limit_value, w.verdict) for w in windows if w.metric == "leq_1h" and w.limit
    )
    assert limited == [(30, 80, "exceeded"), (30, 90, "compliant")]


def test_presets_are_the_manuals_tables():
    def rows(name):
        return csv.reader(shared(f"reference/{name}").read_text().splitlines()[1:])

    for use, day, night in rows("fta-7-2-general-criteria.csv"):
        limits = noise_preset("fta-general", LandUse(use))
        assert [(each.period, each.level) for each in limits] == [("day", int(day)), ("night", int(night))]
    for use, *levels, long_term in rows("fta-7-3-detailed-criteria.csv"):
        limits = noise_preset("fta-detailed", LandUse(use))
        assert [each.level for each in limits] == list(map(int, levels))
        assert limits[2].metric == ("ldn_30d" if "Ldn" in long_term else "leq_24h_30d")


@pytest.mark.parametrize(
    ("use", "ambient", "limit"), [("residential", 68, 78), ("residential", 62, 75), ("commercial", 75, 80)]
)
def test_ambient_allowance(use, ambient, limit):
    assert noise_preset("fta-detailed", LandUse(use), ambient)[2].level == limit


@pytest.mark.parametrize("flag", [Flag.DRIFT, Flag.STUCK, Flag.DOUBTFUL_TIME])
def test_doubtful_time_proves_no_more_than_a_gap_would(site, flag):
    doubtful = steady("2026-03-02 07:00", "2026-03-02 08:00", 60, flags=flag)
    windows = assessed(site, doubtful, steady("2026-03-02 08:00", "2026-03-02 22:00", 60))
    assert (pick(windows, "leq_1h").verdict, pick(windows, "leq_8h").verdict) == (
        "insufficient_data",
        "compliant",
    )


@pytest.mark.parametrize("levels", [[80], [80] * 7, [np.nan]])
def test_an_overload_leaves_an_leq_with_no_upper_bound(site, levels):
    overloaded = series(at("2026-03-02 10:00"), levels, flags=Flag.OVERLOAD)
    hour = pick(assessed(site, overloaded, steady("2026-03-02 10:00", "2026-03-02 11:00", 60)), "leq_1h")
    assert (hour.verdict, hour.at_most) == ("insufficient_data", None)
    assert "overloaded at 10:00" in hour.reason
