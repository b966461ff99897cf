"""A maximum whose reading straddles two windows, from files and as the readings arrive."""

import numpy as np
import pytest

from drivers.readings import SECOND_NS, Flag, Levels
from monitor.evidence.exclusions import exclude
from monitor.store.journal import Exclusion
from tests.support.levels import at, series, shaking
from tests.support.sites import Replay, assessed, make_site, pick

ALL_DAY = '{ metric = "lmax", limit = 85 }'
STRICTER_LATER = '{ metric = "lmax", limit = 95, hours = "07:00-11:00" },'
STRICTER_LATER += '{ metric = "lmax", limit = 85, hours = "11:00-15:00" }'


@pytest.fixture(params=["file", "live"])
def hours(request, tmp_path, store):
    """The windows from 10:00 and 11:00, of 10 minute rows from `start` with `loud` maxima by row."""

    def hours(limits, start, loud):
        site = make_site(tmp_path, receptor=f"limits = [{limits}]")
        levels = series(
            at(f"2026-03-02 {start}"), [60] * 14, 600, lafmax=[loud.get(n, 70) for n in range(14)]
        )
        windows = assessed(site, levels)
        if request.param == "live":
            replay = Replay(site, store, int(levels.start_ns[0]))
            replay.feed(levels)
            windows = replay.windows()
        starts = at("2026-03-02 10:00"), at("2026-03-02 11:00")
        return [(w.value, w.verdict.value[0]) for w in windows if w.limit and w.slot.ns[0] in starts]

    return hours


# Row 6 lies across 11:00. Its middle is before that from 09:53, and after it from 09:57.
@pytest.mark.parametrize(
    ("limits", "start", "loud", "expected"),
    [
        (ALL_DAY, "09:53", {6: 90}, [(90, "e"), (70, "i")]),
        (ALL_DAY, "09:57", {6: 90}, [(70, "i"), (90, "e")]),
        (ALL_DAY, "09:53", {6: 90, 9: 87}, [(70, "i"), (90, "e")]),
        (ALL_DAY, "09:57", {6: 90, 3: 87}, [(90, "e"), (70, "i")]),
        (ALL_DAY, "09:53", {6: 90, 3: 86, 9: 87}, [(90, "e"), (87, "e")]),
        (ALL_DAY, "09:53", {6: 90, 12: 89}, [(70, "i"), (90, "e")]),
        (ALL_DAY, "09:53", {6: 84}, [(84, "c"), (70, "c")]),
        (STRICTER_LATER, "09:57", {6: 90}, [(70, "c"), (90, "i")]),
        (STRICTER_LATER, "09:57", {6: 96}, [(70, "i"), (96, "e")]),
        ('{ metric = "lmax", limit = 85, hours = "07:00-11:00" }', "09:53", {6: 99}, [(99, "i")]),
    ],
)
def test_one_maximum_is_one_exceedance(hours, limits, start, loud, expected):
    assert hours(limits, start, loud) == expected


@pytest.mark.parametrize(
    ("late_s", "verdicts"), [(0.4, ["exceeded", "compliant"]), (0.6, ["compliant", "exceeded"])]
)
def test_a_second_of_vibration_goes_to_the_hour_that_holds_its_middle(tmp_path, late_s, verdicts):
    ppv_mm_s = np.full(7200, 0.1)
    ppv_mm_s[3599] = 9
    site = make_site(tmp_path, receptor='building = "III"', station='measures = "vibration"')
    windows = assessed(site, shaking(at("2026-03-02 10:00") + round(late_s * SECOND_NS), ppv_mm_s))
    assert [w.verdict for w in windows if w.limit][:2] == verdicts
    assert sum(len(w.episodes) for w in windows) == 1


def test_a_moment_under_the_range_proves_no_exceedance(tmp_path):
    site = make_site(tmp_path, receptor='limits = [{ metric = "leq_1h", limit = 55 }]')
    floor = series(at("2026-03-02 02:00"), [60] * 3600, 1, flags=Flag.UNDER_RANGE)
    passing = series(at("2026-03-02 03:00"), [60] * 6, 600, flags=Flag.UNDER_RANGE)
    first, second = (w for w in assessed(site, Levels.join([floor, passing])) if w.limit)
    assert (first.verdict, first.at_least, second.verdict) == ("insufficient_data", None, "exceeded")
    assert "under the instrument's range" in first.reason


def test_an_exceedance_is_not_given_at_a_maximum_that_may_have_been_excluded(tmp_path, store):
    replay = Replay(make_site(tmp_path, receptor=f"limits = [{ALL_DAY}]"), store, at("2026-03-02 10:00"))
    replay.feed(series(replay.now_ns, [60] * 4, 900, lafmax=[70, 105, 88, 70]))
    exclude(store, "north", at("2026-03-02 10:20"), at("2026-03-02 10:24"), "consultant", Exclusion("Siren"))
    replay.tick(replay.now_ns)
    hour = pick(replay.windows(), "lmax", at("2026-03-02 10:00"))
    assert (hour.verdict, hour.value, hour.at_most) == ("exceeded", 88, 105)


@pytest.mark.parametrize(("loud_db", "verdicts"), [(90, "cicc"), (96, "eicc")])
def test_hourly_rows_carry_no_maximum_across_a_change_of_limit(tmp_path, loud_db, verdicts):
    site = make_site(tmp_path, receptor=f"limits = [{STRICTER_LATER}]")
    levels = series(at("2026-03-02 09:20"), [60] * 6, 3600, lafmax=[70, loud_db, 70, 70, 70, 70])
    windows = sorted((w for w in assessed(site, levels) if w.limit), key=lambda w: w.slot)
    assert "".join(w.verdict.value[0] for w in windows[1:5]) == verdicts
