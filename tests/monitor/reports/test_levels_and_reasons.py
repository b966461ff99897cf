"""The figures, bounds and reasons that a report gives, and the levels of time without a limit."""

from dataclasses import replace

import pytest
from pytest import approx

from monitor.compliance.limits import Tier
from monitor.compliance.periods import ALL_TIME
from monitor.compliance.verdicts import RULES, Verdict
from monitor.evidence.exclusions import exclude
from monitor.store.journal import Exclusion
from tests.support.levels import at, bursts
from tests.support.records import fill, judge, raised, without
from tests.support.reports import HOURLY, LATER, Read, day
from tests.support.sites import make_site

pytestmark = pytest.mark.usefixtures("undrawn")

UNDECIDED = {"verdict": Verdict.INSUFFICIENT_DATA, "tier": Tier.NONE}


def restate(store, hour, **fields):
    """Changes the stored windows with a limit that start at that hour of 3 March."""
    for stored in store.windows.during("north", ALL_TIME):
        if stored.window.limit and stored.window.slot.ns[0] == at(f"2026-03-03T{hour:02}:00"):
            store.windows.save("north", replace(stored.window, **fields), store.now_ns())


@pytest.fixture
def site(tmp_path, store):
    site = make_site(tmp_path, receptor=HOURLY)
    fill(site, store, LATER, north=day())
    return site


def test_an_undecided_window_has_its_bounds_and_reason(site, store):
    reason = "a row lies across 11:00; log shorter rows"
    restate(store, 10, value=89.2, at_least=85.04, at_most=91.26, reason=reason, **UNDECIDED)
    read = Read(site, store)
    assert "oo little usable data" not in read.front
    assert f"10:00-11:00 on Tue 3 Mar 2026. Reason: {reason}." in read.front
    assert f"89.2 dBA 85.0 91.3 90.0 100.0 % Undecided {reason}" in read.text


def test_a_window_that_is_mostly_gap_has_too_little_data(tmp_path, store):
    site = make_site(tmp_path, receptor=HOURLY)
    fill(site, store, LATER, north=without(day(), "2026-03-03T10:10", "2026-03-03T12:00"))
    read = Read(site, store)
    assert "1 could not be decided and 1 had no data" in read.front
    assert "Too little usable data to decide 1 window." in read.front
    assert len(read.log("Undecided log").table.rows) == 1


def test_verdicts_by_earlier_rules_are_pointed_out(site, store):
    for hour in range(24):
        restate(store, hour, rules=RULES)
    # The second day's windows were never stored, so no version judged them.
    assert "earlier version" not in Read(site, store, "2026-03-03", "2026-03-04").front
    restate(store, 10, rules=1)
    front = Read(site, store).front
    assert "An earlier version of leqd judged 1 window" in front
    assert "leqd rejudge" in front


def test_like_windows_do_not_flood_the_list(site, store):
    for hour in range(8, 20):
        restate(store, hour, value=60 + hour, reason=f"a row lies across {hour}:00", **UNDECIDED)
    restate(store, 20, reason="the meter was overloaded", **UNDECIDED)
    log = Read(site, store).log("Undecided log")
    assert len(log.table.rows) == 13
    assert [row[-1][-5:] for row in log.printed[-1].rows] == ["17:00", "18:00", "19:00", "oaded"]


def test_a_verdict_without_a_value_shows_its_bound(site, store):
    restate(store, 10, value=None, at_least=None, at_most=89.04)
    assert "was ≤ 89.0 dBA against 90 dBA" in Read(site, store).front
    restate(store, 11, value=None, at_least=93.26, verdict=Verdict.EXCEEDED, tier=Tier.EXCEEDED)
    read = Read(site, store)
    assert "once: ≥ 93.3 dBA against 90 dBA" in read.front
    assert "≥ 93.3 ▲" in read.text


def test_bounds_and_figures_are_in_the_sites_units(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "ppv", limit = "0.2 in/s" }]')
    fill(site, store, LATER, north=[bursts(at("2026-03-03T10:00"), vertical=[(1, 16, 2.54)])])
    restate(store, 10, at_most=3.81)
    (data,) = Read(site, store).report.data
    row = next(row for row in data.rows() if row["metric"] == "ppv" and row["value"])
    assert data.columns[-3:] == ("at_most", "figure", "reason")
    assert (row["at_most"], row["figure"]) == (approx(0.15), "0.1000")


def test_standing_exceedances_come_before_withdrawn_ones(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "leq_10min", limit = 70 }]')
    fill(site, store, LATER, north=raised(raised(day(), "2026-03-03", 300, 99), "2026-03-03T12:00", 390, 75))
    exclude(store, "north", at("2026-03-03"), at("2026-03-03T05:00"), "pat", Exclusion("Wind"))
    judge(store, "north")
    log = Read(site, store).log("Exceedance log")
    assert ["withdrawn" in row[-1] for row in log.table.rows] == [False] * 39 + [True] * 30
    assert ["withdrawn" in row[-1] for row in log.printed[-1].rows] == [False] * 39 + [True]


def test_a_peak_outside_the_hours_of_a_limit(tmp_path, store):
    limit = 'limits = [{ metric = "ppv", limit = "5 mm/s", hours = "08:00-18:00" }]'
    site = make_site(tmp_path, receptor=limit, site='units = "metric"')
    blasts = [
        bursts(at(f"2026-03-03T{time}"), vertical=[(1, 16, mm_s)])
        for time, mm_s in (("10:00", 2), ("19:30", 9))
    ]
    fill(site, store, LATER, north=blasts)
    assert "north: 3 s; highest PPV 9.000 mm/s, 19:00-20:00 on Tue 3 Mar 2026." in Read(site, store).front


def test_the_end_of_the_night_before_had_a_limit(tmp_path, store):
    limit = 'limits = [{ metric = "leq_8h", limit = 70, hours = "23:00-07:00" }]'
    site = make_site(tmp_path, receptor=limit)
    fill(site, store, LATER, north=raised(day(50, "2026-03-02", "2026-03-05"), "2026-03-03", 420, 65))
    assert "no limit applied: 16 h at north (loudest hour 50.0 dBA)" in Read(site, store).banner.text
