"""The word on a station's card. FTA limits for homes: 90 dBA in a daytime hour, and 80 dBA over 8 hours."""

import pytest

from drivers.readings import MINUTE_NS, SECOND_NS, Flag
from monitor.evidence.exclusions import exclude
from monitor.store.health import Condition, StationHealth
from monitor.store.journal import Calibration, Exclusion
from tests.support.levels import shaking, steady
from tests.support.page import GEOPHONE, METER, NOW_NS, client_for, judge
from tests.support.sites import make_site


def minutes_of(level, start="13:20", end="13:40", **others):
    return steady(f"2026-03-12 {start}", f"2026-03-12 {end}", level, **others)


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path, station=METER)


def card(site, **options):
    return client_for(site, **options).get("/api/status").json["stations"][0]


@pytest.mark.parametrize(
    ("levels", "standing", "note"),
    [
        (minutes_of(60), "fine", ""),
        (minutes_of(84, start="11:40"), "warning", ""),
        (minutes_of(82, start="13:35"), "warning", "above the limit so far: Leq(8h)."),
        (minutes_of(99), "over", ""),
        (minutes_of(99, end="13:35"), "over", "The last reading was 5 min ago"),
        (minutes_of(60, end="13:39"), "no_data", "silent"),
        (minutes_of(60, flags=Flag.STUCK), "no_data", "stuck"),
        (minutes_of(60, flags=Flag.OVERLOAD), "warning", "overloaded"),
    ],
)
def test_the_word_follows_the_readings(site, store, levels, standing, note):
    judge(site, store, north=levels)
    store.health.save("north", StationHealth(NOW_NS, "ok", NOW_NS, None, "", 0, 0, 0, 0))
    station = card(site)
    assert station["standing"] == standing
    assert note in " ".join(station["notes"])
    assert bool(note) == bool(station["notes"])


def test_a_card_says_when_its_figures_are_estimates(site, store):
    judge(site, store, north=minutes_of(60, end="13:30", flags=Flag.ESTIMATE))
    judge(site, store, north=minutes_of(60, start="13:30"))
    assert card(site)["caveats"] == ["estimate"]


def test_a_stalled_pipeline_is_not_fine(site, store):
    judge(site, store, north=minutes_of(60))
    assert card(site, is_making_progress=lambda: False)["standing"] == "no_data"


def test_excluded_time_is_not_fine(site, store):
    judge(site, store, north=minutes_of(60))
    exclude(store, "north", NOW_NS - MINUTE_NS, NOW_NS + MINUTE_NS, "Dana", Exclusion("calibrator"))
    assert card(site)["notes"] == ["This time is excluded from the verdicts."]
    assert card(site)["standing"] == "no_data"


def test_a_meter_that_failed_its_check_is_not_fine_until_it_passes_one(site, store):
    judge(site, store, north=minutes_of(60))
    store.journal.add("north", NOW_NS - 30 * MINUTE_NS, NOW_NS - 9 * MINUTE_NS, "", Calibration(94, 91, 0.5))
    assert card(site)["standing"] == "no_data"
    assert "failed its calibration check" in card(site)["notes"][0]
    store.journal.add("north", NOW_NS - 9 * MINUTE_NS, NOW_NS - SECOND_NS, "", Calibration(94, 94, 0.5))
    assert card(site)["standing"] == "fine"


def test_a_wrong_clock_is_not_fine(site, store):
    judge(site, store, north=minutes_of(60))
    store.health.begin(Condition("", "clock", NOW_NS, "It is 1970."))
    assert card(site)["standing"] == "no_data"


def test_readings_that_nothing_has_judged_are_not_fine(site, store):
    judge(site, store, NOW_NS - 10 * MINUTE_NS, north=minutes_of(60, end="13:30"))
    store.add("north", minutes_of(120, start="13:30"), is_live=True)
    assert card(site)["standing"] == "not_judged"


def test_a_station_without_a_limit_is_not_fine(tmp_path, store):
    receptor = 'limits = [{ metric = "leq_1h", limit = 70, hours = "18:00-22:00" }]'
    site = make_site(tmp_path, receptor=receptor, station=METER)
    judge(site, store, north=minutes_of(99))
    assert (card(site)["standing"], card(site)["notes"]) == (
        "not_judged",
        ["No limit applies here just now."],
    )


def test_a_short_window_leaves_its_count_until_it_is_acknowledged(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "leq_1min", limit = 85 }]', station=METER)
    judge(site, store, north=minutes_of(60, start="13:22"))
    judge(site, store, north=minutes_of(88, end="13:22"))
    assert (card(site)["standing"], card(site)["unacknowledged"]) == ("fine", 2)
    client_for(site).post("/api/exceedances/1/acknowledge", json={"by": "Dana"})
    assert card(site)["unacknowledged"] == 1


def test_a_peak_says_when_it_was_and_a_poor_sensor_says_so(tmp_path, store):
    site = make_site(tmp_path, receptor='building = "III"', station=GEOPHONE)
    flags = Flag.SCREENING_ONLY | Flag.INDICATIVE
    judge(site, store, north=shaking(NOW_NS - 120 * SECOND_NS, [6.0] + [0.1] * 119, flags))
    station = card(site)
    assert (station["standing"], station["notes"]) == ("over", ["PPV was over its limit at 13:38."])
    assert station["caveats"] == ["screening_only", "indicative"]
