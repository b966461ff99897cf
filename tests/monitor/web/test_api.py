import numpy as np
import pytest

from drivers.readings import BANDS, MINUTE_NS, Flag, Levels
from monitor.compliance.periods import ALL_TIME
from tests.support.levels import at, bursts, energy_mean, series, steady
from tests.support.page import GEOPHONE, METER, NOW_NS, client_for, judge
from tests.support.sites import make_site

HAIL = {"from": "2026-03-12T13:00", "to": "2026-03-12T13:10", "by": "Dana", "reason": "hail"}


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path, station=METER)


def test_zooming_out_averages_energy_and_leaves_gaps(site, store):
    levels = [60, 60, 90] * 5
    judge(site, store, north=series(at("2026-03-12 12:00"), levels))
    history = client_for(site).get("/api/history?from=2026-03-03").json
    index = history["start"].index("2026-03-12T12:00:00-04:00")
    assert history["step_minutes"] == 15
    assert history["level"][index] == pytest.approx(energy_mean(levels), abs=0.005)
    assert [each for each in history["level"] if each is not None] == [history["level"][index]]
    assert history["coverage"][index : index + 2] == [1, 0]
    assert history["limit"][index : index + 4] == [90] * 4
    assert history["verdict"][index] == "insufficient_data"


def test_zooming_out_keeps_the_highest_maximum_and_the_worst_window(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "lmax_1min", limit = 85 }]', station=METER)
    judge(site, store, north=series(at("2026-03-12 13:30"), [60] * 5, lafmax=[70, 95, 88, 70, 70]))
    history = client_for(site).get("/api/history?from=2026-03-10").json
    index = history["start"].index("2026-03-12T13:30:00-04:00")
    assert (history["metric"], history["step_minutes"]) == ("lmax_1min", 5)
    assert [history[key][index] for key in ("level", "value", "limit", "verdict")] == [95, 95, 85, "exceeded"]


def test_zooming_out_does_not_hide_an_undecided_window_behind_one_that_complied(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "lmax_1min", limit = 85 }]', station=METER)
    levels = series(at("2026-03-12 13:25"), [60] * 10, lafmax=[70] * 5 + [80, 75, 70, 70, 70])
    levels.flags[6] = Flag.OVERLOAD
    judge(site, store, north=levels)
    history = client_for(site).get("/api/history?from=2026-03-10").json
    index = history["start"].index("2026-03-12T13:25:00-04:00")
    assert history["value"][index : index + 2] == [70, 80]
    assert history["verdict"][index : index + 2] == ["compliant", "insufficient_data"]


def test_the_heat_map_follows_the_clocks_as_they_change(site, store):
    fall = series(at("2025-11-02 01:00-04:00"), [60] * 60 + [85] * 60 + [50] * 30)
    judge(site, store, at("2025-11-02 03:00"), north=fall)
    client = client_for(site)
    hours = client.get("/api/hours?from=2025-11-02&to=2025-11-02").json["days"][0]["hours"]
    assert hours[1] == {"level": round(energy_mean([60, 85]), 2), "coverage": 1, "exceeded": True}
    assert hours[2] == {"level": 50, "coverage": 0.5, "exceeded": False}
    spring = client.get("/api/hours?from=2026-03-08&to=2026-03-08").json["days"][0]["hours"]
    assert [hour for hour, cell in enumerate(spring) if cell is None] == [2]


def test_the_spectrum_is_the_energy_mean_of_each_band(site, store):
    base = series(NOW_NS - MINUTE_NS, [70, 70], step_s=30)
    bands = np.array([[50.0] * 31, [70.0] * 30 + [np.nan]])
    judge(site, store, north=Levels(base.start_ns, base.end_ns, {**base.values, BANDS: bands}, base.flags))
    spectrum = client_for(site).get("/api/spectrum").json
    assert spectrum["lzeq"] == [round(energy_mean([50, 70]), 2)] * 30 + [50]
    assert spectrum["frequency_hz"][17] == 1000


def test_a_thinned_waveform_keeps_its_peaks(tmp_path, store):
    site = make_site(tmp_path, receptor='building = "III"', station=GEOPHONE)
    judge(site, store)
    for minutes_ago, mm_s in ((9, 2), (5, 7)):
        store.add_event("north", bursts(NOW_NS - minutes_ago * MINUTE_NS, vertical=[(1, 128, mm_s)]))
    client = client_for(site)
    listed = client.get("/api/events?most=1").json
    assert ([(each["ppv_mm_s"], each["verdict"]) for each in listed["events"]], listed["more"]) == (
        [(7, "exceeded")],
        True,
    )
    waveform = client.get(f"/api/events/{listed['events'][0]['id']}").json["waveform"]
    vertical = waveform["velocity_mm_s"]["vertical"]
    assert len(vertical) == len(waveform["time_s"]) <= 2000
    assert (min(vertical), max(vertical)) == (-7, 7)
    assert waveform["time_s"][np.argmax(vertical)] == pytest.approx(1, abs=0.02)


def test_excluding_and_withdrawing_change_the_verdict(site, store):
    replay = judge(site, store, north=steady("2026-03-12 13:00", "2026-03-12 13:05", 101))
    client = client_for(site)

    def standing():
        replay.tick(NOW_NS)
        return [each["standing"] for each in client.get("/api/exceedances").json["exceedances"]]

    assert standing() == [True, True]
    made = client.post("/api/exclusions", json=HAIL).json["id"]
    assert standing() == [False, False]
    client.post(f"/api/exclusions/{made}/withdraw", json={"by": "Lee", "reason": "no hail that day"})
    assert standing() == [True, True, False, False]
    (exclusion,) = client.get("/api/exclusions").json["exclusions"]
    assert (exclusion["reason"], exclusion["by"], exclusion["withdrawn"]) == ("hail", "Dana", True)


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("history?station=nort", None, 400, "station: the site has no station 'nort'"),
        ("history?from=yesterday", None, 400, "from: 'yesterday' is no date"),
        ("history?to=9999-01-01", None, 400, "to: "),
        ("history?from=2025-01-01", None, 400, "from: must be at most 31 days before"),
        ("history?from=2026-03-12&to=2026-03-10", None, 400, "to: must be after"),
        ("history?metric=leq_2h", None, 400, "metric: "),
        ("history?staton=north", None, 400, "unknown key 'staton'"),
        ("spectrum?from=2026-03-12", None, 400, "from: must be at most 60 min"),
        ("events?most=0", None, 400, "most: "),
        ("exceedances?most=many", None, 400, "most: must be a whole number"),
        ("events/7", None, 404, "no event 7"),
        (f"events/{10**30}", None, 404, "not found"),
        ("exceedances/7/acknowledge", {"by": "Dana"}, 404, "no exceedance 7"),
        ("exceedances/1/acknowledge", {}, 400, "by: this is needed"),
        ("exceedances/1/acknowledge", {"by": "Dana", "cause": "gremlins"}, 400, "cause: "),
        ("exceedances/1/acknowledge", {"by": "\ud800"}, 400, "must be a JSON object"),
        ("exceedances/1/acknowledge", [], 400, "must be a JSON object"),
        ("exclusions", HAIL | {"reason": " "}, 400, "reason: "),
        ("exclusions", HAIL | {"from": "2026-03-01"}, 400, "from: must be at most 24 h"),
        ("exclusions/7/withdraw", {"by": "Dana", "reason": "x"}, 404, "no exclusion 7"),
        ("reports", {"from": "2026-03-12", "to": "2026-03-01"}, 400, "to: "),
        ("reports", {"from": "2020-03-12", "to": "2026-03-01"}, 400, "at most 92 days"),
        ("reports", {"from": "--help", "to": "2026-03-01"}, 400, "from: "),
        ("reports", {"from": "2026-03-01", "to": "2026-03-01", "format": "exe"}, 400, "format: "),
    ],
)
def test_a_refusal_names_its_cause(site, store, path, body, status, words):
    reply = client_for(site).open(f"/api/{path}", method="GET" if body is None else "POST", json=body)
    assert reply.status_code == status
    assert words in reply.json["error"]
    assert not store.exceedances.during("north", ALL_TIME)


@pytest.mark.parametrize(
    "path", ["status", "history", "hours", "spectrum", "events", "exceedances", "exclusions"]
)
def test_an_empty_store_answers_and_a_damaged_one_is_a_503(tmp_path, site, store, path):
    assert client_for(site).get(f"/api/{path}").status_code == 200
    (tmp_path / "damaged").mkdir()
    (tmp_path / "damaged" / "leqd.sqlite").write_bytes(b"not a database" * 100)
    reply = client_for(make_site(tmp_path, site='data_dir = "damaged"')).get(f"/api/{path}")
    assert reply.status_code == 503
    assert "the store is damaged" in reply.json["error"]
