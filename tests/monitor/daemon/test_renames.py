"""A station that is renamed or removed, on the made-up clock."""

import pytest
from pytest import approx

from drivers.errors import InputError
from drivers.readings import MINUTE_NS
from monitor.compliance.periods import ALL_TIME
from monitor.doctor.deployments import against_the_record
from monitor.evidence.exclusions import exclude
from monitor.evidence.logbook import acknowledge, exceedance_document
from monitor.evidence.verification import alterations
from monitor.store.health import StationHealth
from monitor.store.journal import Acknowledgement, Cause, Exclusion
from tests.support.levels import at, bursts, energy_mean, series, shaking, steady
from tests.support.sites import HEAD, Replay, make_site, pick

LIMITS = 'limits = [{ metric = "leq_1h", limit = 75 }, { metric = "ldn_30d", limit = 99 }]'
# In the middle of a minute, which the two ids then share.
CHANGE = "2026-03-04T10:30:30"


def site_with(folder, name, keys="", receptor="elm", limits=LIMITS):
    places = "".join(f'[[receptor]]\nid = "{each}"\n{limits}\n' for each in ("elm", "oak"))
    return make_site(folder, f'{HEAD}{places}[[station]]\nid = "{name}"\nreceptor = "{receptor}"\n{keys}\n')


@pytest.fixture
def first(tmp_path, store):
    """A day at 60 dBA, then an hour that begins at 85 and has been answered for."""
    replay = Replay(site_with(tmp_path, "north"), store, at("2026-03-03T10:00"))
    replay.feed(steady("2026-03-03T10:00", "2026-03-04T10:00", 60, 3600), rows=24)
    replay.feed(steady("2026-03-04T10:00", CHANGE, 85, 30), rows=61)
    acknowledge(store, 1, "superintendent", Acknowledgement(Cause.SITE, "Moved the roller"))
    return replay


def run(site, store, start, end, level):
    replay = Replay(site, store, at(start))
    replay.tick(at(start))
    replay.feed(steady(start, end, level, 30), rows=60, station=site.stations[0].id)
    return replay


@pytest.mark.parametrize("level", [70, 88])
@pytest.mark.parametrize("added", [CHANGE, "2026-03-04T10:45", "2026-03-04T11:10"])
def test_was_carries_the_record_on_however_late_it_is_added(tmp_path, store, first, added, level):
    if added != CHANGE:
        run(site_with(tmp_path, "gate"), store, CHANGE, added, level)
    site = site_with(tmp_path, "gate", 'was = "north"')
    windows = run(site, store, added, "2026-03-04T11:30", level).windows("gate")
    hour, mean = (pick(windows, metric, at(CHANGE)) for metric in ("leq_1h", "ldn_30d"))
    assert (hour.value, hour.coverage) == approx((energy_mean([85] * 61 + [level] * 59), 1))
    assert mean.coverage == approx(25.5 / (30 * 24), rel=0.01)
    (standing,) = (each for each in store.exceedances.during("gate", hour.slot) if each.is_standing)
    assert (standing.id, exceedance_document(store, standing, site.calendar)["action"]) == (
        1,
        "Moved the roller",
    )
    assert len(store.outbox.about(1)) == 1
    assert store.readings.stations() == ["gate"]
    assert len(store.deployments.during("gate")) == 1
    assert alterations(store) == list(against_the_record(site, store)) == []


def test_an_alteration_is_still_found_after_renames_and_an_old_id_can_be_used_again(tmp_path, store, first):
    run(site_with(tmp_path, "gate", 'was = "north"'), store, CHANGE, "2026-03-04T10:35", 60)
    run(site_with(tmp_path, "north", 'was = "gate"'), store, "2026-03-04T10:35", "2026-03-04T10:40", 60)
    run(site_with(tmp_path, "gate"), store, "2026-03-04T10:40", "2026-03-04T10:45", 60)
    assert alterations(store) == []
    minute = at("2026-03-04T10:32") // MINUTE_NS
    store.database.run("DELETE FROM readings WHERE minute = ?", minute)
    store.database.run("UPDATE deployments SET end_ns = 5 WHERE station = 'north'")
    assert [(each.minute, each.what) for each in alterations(store)] == [
        (0, "a deployment: altered"),
        (minute, "readings: removed"),
    ]


def test_time_excluded_under_the_new_id_is_excluded_in_the_joined_record(tmp_path, store, first):
    run(site_with(tmp_path, "gate"), store, CHANGE, "2026-03-04T10:40", 60)
    exclude(store, "gate", at("2026-03-03T12:00"), at("2026-03-03T13:00"), "consultant", Exclusion("Rain"))
    replay = run(
        site_with(tmp_path, "gate", 'was = "north"'), store, "2026-03-04T10:40", "2026-03-04T10:45", 60
    )
    assert pick(replay.windows("gate"), "leq_1h", at("2026-03-03T12:00")).coverage == 0
    assert alterations(store) == []


@pytest.mark.parametrize("added", [CHANGE, "2026-03-04T10:45"])
def test_a_station_that_was_renamed_and_moved_keeps_its_places_apart(tmp_path, store, first, added):
    if added != CHANGE:
        run(site_with(tmp_path, "gate", receptor="oak"), store, CHANGE, added, 88)
    run(site_with(tmp_path, "gate", 'was = "north"', "oak"), store, added, "2026-03-04T11:00", 88)
    found = store.exceedances.during("gate", ALL_TIME)
    assert [(each.window.value, each.is_standing) for each in found] == [
        (approx(85), True),
        (approx(88), True),
    ]
    assert alterations(store) == []


def test_files_that_were_read_under_both_ids_count_once(tmp_path, store):
    limits = 'limits = [{ metric = "ppv", limit = "5 mm/s" }]'
    for name in ("north", "gate"):
        replay = Replay(site_with(tmp_path, name, limits=limits), store, at("2026-03-05"))
        store.add(name, shaking(at(CHANGE), [8, 1, 1]))
        store.add_event(name, bursts(at(CHANGE), vertical=[(0.1, 20, 8)]))
        replay.tick(at("2026-03-05"))
    Replay(site_with(tmp_path, "gate", 'was = "north"', limits=limits), store, replay.now_ns).tick(
        replay.now_ns
    )
    assert (len(store.events.during("gate", ALL_TIME)), len(store.readings.levels("gate", ALL_TIME))) == (
        1,
        3,
    )
    assert [each.is_standing for each in store.exceedances.during("gate", ALL_TIME)] == [True, False]
    assert alterations(store) == []


def test_a_removed_station_is_closed_and_goes_on_if_it_comes_back(tmp_path, store, first):
    site = site_with(tmp_path, "gate")
    Replay(site, store, at(CHANGE)).tick(at(CHANGE))
    assert all(each.closed for each in first.windows())
    assert store.exceedances.by_id(1).is_standing
    assert store.deployments.during("north")[0].end_ns == at(CHANGE)
    (finding,) = against_the_record(site, store)
    assert (finding.result, 'was = "north"' in finding.mend) == ("warning", True)
    back = run(site_with(tmp_path, "north"), store, CHANGE, "2026-03-04T11:00", 85)
    assert pick(back.windows(), "leq_1h", at(CHANGE)).coverage == approx(1)
    assert alterations(store) == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('was = "gate"', "still a station's id"),
        ('was = "north"\n[[station]]\nid = "north"', "still a station's id"),
        ('was = "north"\n[[station]]\nid = "south"\nwas = "north"', "2 .* the 'was' 'north'"),
    ],
)
def test_a_was_that_contradicts_the_site_file_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        site_with(tmp_path, "gate", keys)


@pytest.mark.parametrize(
    ("keys", "beside", "words"),
    [
        ('was = "nroth"', None, "no station 'nroth'"),
        ('was = "north"\nmeasures = "vibration"', None, "measured noise"),
        ('was = "north"', "readings", "different readings for the same time"),
        ('was = "north"', "health", "ran at the same time"),
    ],
)
def test_a_was_that_contradicts_the_record_is_announced_and_not_followed(
    tmp_path, store, first, keys, beside, words
):
    if beside == "readings":
        store.add("gate", series(at("2026-03-04T10:00"), [50] * 10))
    for minute in range(5 if beside == "health" else 0):
        for name in ("north", "gate"):
            store.health.save(
                name, StationHealth(at(CHANGE) - minute * MINUTE_NS, "ok", None, None, "", 0, 0, 0, 0)
            )
    site = site_with(tmp_path, "gate", keys)
    (alert,) = (each for each in Replay(site, store, at(CHANGE)).alerts() if each.kind == "was")
    assert words in alert.body
    assert [words in each.detail for each in against_the_record(site, store) if each.result == "failed"] == [
        True
    ]
    assert store.readings.stations() == ["gate", "north"]
