"""`leqd exclusions weather`, from a file to the verdicts."""

import pytest

from tests.support.in_process import leqd, leqd_json, refusal
from tests.support.levels import at, series
from tests.support.sites import Replay, make_site, pick

START = at("2026-03-02 10:00")
OTHERS = '[[station]]\nid = "south"\n[[station]]\nid = "ground"\nmeasures = "vibration"\n'
# Each row ends at its time, from 10:10. 18 km/h is exactly 5 m/s.
ROWS = ["18,0", "10,0", "27,0", "20,0.6", "10,0.2", "10,0"]


@pytest.fixture
def replay(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "leq_1h", limit = 80 }]', rest=OTHERS)
    replay = Replay(site, store, START)
    replay.feed(series(START, [60] * 20 + [95] * 30 + [60] * 10), rows=60)
    return replay


@pytest.fixture
def site(tmp_path, replay):
    return tmp_path / "site.toml"


def mast(site, rows, year=2026):
    path = site.with_name("mast.csv")
    lines = (f"{year}-03-02 {10 + n // 6}:{n % 6}0,{row}\n" for n, row in enumerate(rows, 1))
    path.write_text("Time,Wind speed (km/h),Rain (mm)\n" + "".join(lines))
    return path


@pytest.fixture
def weather(site):
    def run(rows, *options, year=2026):
        made = leqd_json("exclusions", "weather", site, mast(site, rows, year), "--by", "test", *options)
        return [(e["station"], e["start"][11:16], e["end"][11:16], e["reason"]) for e in made["exclusions"]]

    return run


def test_a_storm_is_excluded_at_every_noise_station_once(weather, replay, site):
    reason = "wind up to 7.5 m/s (over 5 m/s) and 0.8 mm of rain, from mast.csv"
    spells = [(station, "10:20", "10:50", reason) for station in ("north", "south")]
    assert weather(ROWS, "--dry-run") == spells
    assert pick(replay.windows(), "leq_1h", START).verdict == "exceeded"
    assert weather(ROWS) == spells
    hour = pick(replay.windows(), "leq_1h", START)
    assert (round(hour.value, 2), hour.coverage, hour.verdict) == (60, 0.5, "insufficient_data")
    listed = leqd_json("exclusions", "list", site)
    assert [row["source"] for row in listed["exclusions"]] == ["weather"] * 2
    assert weather(ROWS) == []
    assert leqd_json("exclusions", "list", site) == listed


def test_a_longer_file_adds_only_what_is_new_and_a_withdrawal_stands(weather, replay, site):
    weather(ROWS[:3], "--station", "north")
    (made,) = leqd_json("exclusions", "list", site)["exclusions"]
    leqd("exclusions", "withdraw", site, made["id"], "--reason", "the microphone is sheltered")
    assert [spell[1:3] for spell in weather(ROWS, "--station", "north")] == [("10:30", "10:50")]
    assert pick(replay.windows(), "leq_1h", START).verdict == "exceeded"


def test_thresholds_and_forecasts(weather):
    options = ("--station", "north", "--max-wind", "20 mph", "--max-rain", "2 mm/h")
    assert weather(ROWS, year=2099) == []
    assert weather(ROWS, *options) == [
        ("north", "10:30", "10:40", "0.6 mm of rain (over 2 mm/h), from mast.csv")
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--max-wind", "5"], "has no unit"),
        (["--max-rain", "-1 mm/h"], "below zero"),
        (["--wind-unit", "bft"], "--wind-unit"),
        (["--station", "ground"], "measures vibration"),
    ],
)
def test_bad_options_are_refused(site, options, message):
    assert message in refusal("exclusions", "weather", site, mast(site, ROWS), *options)
