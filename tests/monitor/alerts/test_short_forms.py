"""Every kind of level alert as an SMS."""

import pytest

from drivers.readings import MINUTE_NS, Flag
from monitor.alerts import composing
from tests.support.levels import at, series, shaking
from tests.support.sites import Replay, make_site

START = at("2026-03-02 10:00")
MAXIMUM = 'limits = [{ metric = "lmax_15min", limit = 85, warning = 80, stop_work = 95 }]'
PPV = 'limits = [{ metric = "ppv", limit = "5 mm/s" }]'
LONG_NAME = 'name = "North-east corner of the hoarding, opposite the school, mast 12"'
SHOWN = "North-east corner ..l, mast 12"
PREDICTED = '[[phase]]\nname = "a"\nequipment = [{ name = "Pump", lmax = 60, usage = 1, distance = "50 ft" }]'


def maxima(*levels):
    return series(START, [60] * len(levels), step_s=900, lafmax=list(levels))


@pytest.mark.parametrize(
    ("kind", "receptor", "levels", "words"),
    [
        ("warning", MAXIMUM, maxima(81), "near limit: LAFmax 81.0 dBA, limit 85 dBA, 10:00-10:15 2 Mar."),
        ("exceedance", MAXIMUM, maxima(96), "over: LAFmax 96.0 dBA, limit 85 dBA, 10:00-10:15 2 Mar."),
        (
            "back_under",
            MAXIMUM,
            maxima(86, 70),
            "back under: LAFmax 70.0 dBA, limit 85 dBA, 10:15-10:30 2 Mar.",
        ),
        (
            "budget",
            'limits = [{ metric = "leq_1h", limit = 80 }]',
            series(START, [82] * 35),
            "heading over: Leq(1h) 82.0 dBA, limit 80 dBA, 10:00-11:00 2 Mar.",
        ),
        (
            "warning",
            'limits = [{ metric = "leq_10h", limit = 70, hours = "10:00-20:00", broken_on = "2 days in any 5" }]',
            series(START, [99]),
            "had a day over: Leq(10h) 99.0 dBA, limit 70 dBA, 10:00-20:00 2 Mar.",
        ),
        (
            "exceedance",
            'limits = [{ metric = "leq_10h", limit = 70, hours = "10:00-20:00", broken_on = "2 days in any 5" }]',
            series(START, [80] * 26, step_s=3600),
            "over: Count of loud days by Leq(10h) 2 days, limit 1 days, 27 Feb-3 Mar.",
        ),
        ("episode", PPV, shaking(START, [6]), "over: PPV 6.000 mm/s, limit 5 mm/s, 10:00 2 Mar."),
        (
            "episode_end",
            PPV,
            shaking(START, [6, 7] + [0.1] * 1000),
            "was over: PPV 7.000 mm/s, limit 5 mm/s, 10:00 2 Mar.",
        ),
        (
            "overload",
            PPV,
            shaking(START, [4], flags=Flag.OVERLOAD),
            "overloaded, may be over: PPV 4.000 mm/s, limit 5 mm/s, 10:00-11:00 2 Mar.",
        ),
        (
            "advisory",
            'land_use = "residential"',
            series(START, [75] * 61),
            "75.0 dBA, predicted 60.0, limit 90, 10:00-11:00 2 Mar.",
        ),
    ],
)
def test_station_level_limit_and_time_are_in_the_first_160(tmp_path, store, kind, receptor, levels, words):
    site = make_site(tmp_path, receptor=receptor, station=LONG_NAME, rest=PREDICTED * (kind == "advisory"))
    replay = Replay(site, store, START)
    replay.feed(levels, rows=1 + len(levels) // 100 * 10)
    replay.tick(replay.now_ns + MINUTE_NS // 60)
    alert = next(each for each in replay.alerts() if each.kind == kind)
    alone = [composing.single(site, alert), composing.late(site, [alert])]
    for message in map(composing.escalated, [*alone, composing.late(site, [alert] * 999)]):
        assert SHOWN in message.short[:160]
        assert words in message.short[:160]
        assert message.short.isascii()
