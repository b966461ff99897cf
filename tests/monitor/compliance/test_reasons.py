"""An undecided window says why, and what would settle it."""

import pytest

from drivers.readings import Flag
from monitor.evidence.exclusions import exclude
from monitor.store.journal import Exclusion
from tests.support.levels import at, series, steady
from tests.support.sites import Replay, assessed, make_site, pick

HOURLY = 'limits = [{ metric = "leq_1h", limit = 75 }, { metric = "lmax", limit = 85 }]'


def on_monday(start, end, level=60, **more):
    return steady(f"2026-03-02 {start}", f"2026-03-02 {end}", level, **more)


@pytest.mark.parametrize(
    ("receptor", "levels", "metric", "reason"),
    [
        (
            'land_use = "residential"',
            on_monday("07:00", "19:00"),
            "leq_8h",
            "19:00-22:00 was not measured; set `shift` if work ends earlier",
        ),
        (
            'land_use = "residential"',
            on_monday("07:00", "19:00"),
            "ldn_30d",
            "Not yet due: it looks back 30 days, and the readings began on 2 Mar 2026",
        ),
        (
            HOURLY,
            on_monday("10:00", "10:45"),
            "leq_1h",
            "10:45-11:00 was not measured, which leaves 75 % of the window where 90 % is needed; import",
        ),
        (HOURLY, on_monday("10:00", "11:00"), "lmax", "The readings have no LAFmax"),
        (
            HOURLY,
            on_monday("10:00", "11:00", flags=Flag.STUCK),
            "leq_1h",
            "The level was stuck for 10:00-11:00",
        ),
        (
            HOURLY,
            on_monday("10:00", "11:00", lafmax=70, flags=Flag.ESTIMATE),
            "lmax",
            "Spot readings can miss",
        ),
        # Three rows at 60 dB are 58.8 for the hour. With all of the two others they are 79.0.
        (
            HOURLY,
            series(at("2026-03-02 09:52"), [60, 60, 60, 60, 85], 900),
            "leq_1h",
            "The reading of 10:52-11:07 lies partly outside the window, so the level is between 58.8 and 79.0 dBA; log",
        ),
    ],
)
def test_reasons(tmp_path, receptor, levels, metric, reason):
    window = pick(assessed(make_site(tmp_path, receptor=receptor), levels), metric, at("2026-03-02 10:30"))
    assert window.reason.startswith(reason)


def test_an_undecided_window_that_is_likely_to_be_over_sends_a_warning(tmp_path, store):
    rest = '[[notify]]\nurl = "json://127.0.0.1:9/never-called"'
    replay = Replay(make_site(tmp_path, receptor=HOURLY, rest=rest), store, at("2026-03-02 09:52"))
    replay.feed(series(replay.now_ns, [60, 60, 60, 60, 85, 60, 60, 60, 60], 900, lafmax=85))
    alerts = [alert for alert in replay.alerts() if "may be over the Leq(1h) limit" in alert.title]
    assert "between 58.8 and 79.0 dBA" in alerts[0].body
    assert not any(window.is_exceedance for window in replay.windows())


def test_a_window_that_is_all_excluded_says_so(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "leq_1min", limit = 75 }]')
    replay = Replay(site, store, at("2026-03-02 10:00"))
    replay.feed(series(replay.now_ns + 300_000_000, [80] * 200, 1), rows=200)
    exclude(store, "north", at("2026-03-02 10:01"), at("2026-03-02 10:02"), "consultant", Exclusion("Siren"))
    replay.tick(replay.now_ns)
    assert pick(replay.windows(), "leq_1min", at("2026-03-02 10:01")).reason.startswith(
        "10:01-10:02 is excluded"
    )
