"""An exceedance from its declaration to its withdrawal, and what follows it in the same window."""

import pytest

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.periods import ALL_TIME
from monitor.evidence.exclusions import exclude
from monitor.evidence.logbook import acknowledge, exceedance_document
from monitor.influx.lines import Lines
from monitor.store import standby
from monitor.store.journal import Acknowledgement, Cause, Exclusion, Mute
from tests.support.delivery import FakeDelivery
from tests.support.levels import at, series
from tests.support.sites import Replay, make_site

START = at("2026-03-02 10:00")
ROUTE = '[[notify]]\nurl = "json://127.0.0.1:9"\ntiers = ["exceeded"]'


class Job:
    def __init__(self, folder, store, limit):
        self.folder, self.store = folder, store
        self.start(limit, START)

    def start(self, limit, now_ns):
        self.site = make_site(self.folder, receptor=f'limits = [{{ name = "own", {limit} }}]', rest=ROUTE)
        self.replay = Replay(self.site, self.store, now_ns)

    def hear(self, *levels):
        self.replay.feed(series(self.replay.now_ns, levels))

    def exclude(self, first_minute, minutes=1):
        start_ns = START + first_minute * MINUTE_NS
        exclude(
            self.store, "north", start_ns, start_ns + minutes * MINUTE_NS, "consultant", Exclusion("Siren")
        )
        self.replay.tick(self.replay.now_ns)

    def log(self, *keys):
        found = self.store.exceedances.during("north", ALL_TIME)
        return [
            tuple(exceedance_document(self.store, each, self.site.calendar)[key] for key in keys)
            for each in found
        ]

    def news(self):
        return [(each.kind, each.exceedance_id) for each in self.replay.alerts() if each.exceedance_id]


@pytest.fixture
def hourly(tmp_path, store):
    return Job(tmp_path, store, 'metric = "leq_1h", limit = 75, stop_work = 95')


AGAIN = [("exceedance", 1), ("withdrawal", 1), ("exceedance", 2)]


@pytest.mark.parametrize("is_excluded_first", [True, False])
def test_the_site_after_a_siren_is_an_exceedance_of_its_own(hourly, is_excluded_first):
    hourly.hear(60, 100, 60)
    acknowledge(hourly.store, 1, "superintendent", Acknowledgement(Cause.OTHER_SOURCE, "Fire engine"))
    steps = [lambda: hourly.exclude(1), lambda: hourly.hear(60, 111)]
    for step in steps if is_excluded_first else reversed(steps):
        step()
    assert hourly.news() == AGAIN
    assert hourly.log("standing", "cause", "withdrawn_for") == [
        (False, "other-source", "exclusion"),
        (True, None, None),
    ]
    points = [
        line
        for item in hourly.store.exports.take_newest(999)
        for line in Lines("s", hourly.store, "full").of(item)
    ]
    assert sorted("standing=true" in line for line in set(points) if line.startswith("exceedance")) == [
        False,
        True,
    ]


@pytest.mark.parametrize(("cause", "is_late"), [(None, False), (Cause.OTHER_SOURCE, True)])
def test_the_site_within_seconds_of_an_acknowledgement_is_not_the_siren(hourly, cause, is_late):
    for number, levels in enumerate([[109] * 2 + [60] * 8, [60] * 5 + [109] * 2]):
        hourly.replay.feed(series(hourly.replay.now_ns, levels, step_s=1))
        if number == is_late:
            acknowledge(hourly.store, 1, "superintendent", Acknowledgement(cause))
    exclude(hourly.store, "north", START, START + 3 * SECOND_NS, "consultant", Exclusion("Siren"))
    hourly.replay.tick(hourly.replay.now_ns)
    assert hourly.news() == AGAIN


def test_a_late_spell_says_how_long_it_went_on(tmp_path, store):
    job = Job(tmp_path, store, 'metric = "leq_15min", limit = 75')
    store.add("north", series(START, [80] * 24 + [60], step_s=900))
    job.replay.tick(START + 1440 * MINUTE_NS)
    (alert,) = (each for each in job.replay.alerts() if each.kind == "exceedance")
    assert "So were the next 23 windows, until 16:00." in alert.body


def test_a_late_exceedance_can_be_acknowledged_before_it_escalates(tmp_path, store):
    site = make_site(tmp_path, rest=f'{ROUTE}\nname = "manager"\nescalate_after = "15 min"')
    replay, delivery = Replay(site, store, START + 1440 * MINUTE_NS), FakeDelivery(site, store)
    store.add("north", series(START, [91] * 60))
    for minutes, count in ((0, 0), (14, 0), (2, 1)):
        replay.tick(replay.now_ns + minutes * MINUTE_NS)
        delivery.deliver()
        assert len(delivery.received("manager")) == count


def test_what_a_mute_held_does_not_follow_the_stop_work_alarm(hourly):
    delivery = FakeDelivery(hourly.site, hourly.store)
    hourly.store.journal.add("", START, START + 5 * MINUTE_NS, "technician", Mute())
    for level_db in (100, 115, 60, 60, 60, 60):
        hourly.hear(level_db)
        delivery.deliver()
    assert [alert.tier.name for each in delivery.tries for alert in each.message.alerts] == ["STOP_WORK"]


def test_an_exclusion_that_leaves_the_cause_standing_withdraws_nothing(hourly):
    hourly.hear(100, 100, 100)
    acknowledge(hourly.store, 1, "superintendent", Acknowledgement(Cause.SITE))
    hourly.exclude(0)
    assert (hourly.news(), hourly.log("standing")) == ([("exceedance", 1)], [(True,)])


def test_a_stop_work_level_that_is_passed_again_is_announced_again(hourly):
    hourly.hear(100, 115)
    hourly.exclude(1)
    hourly.hear(115)
    tiers = [
        (each.exceedance_id, each.tier.name) for each in hourly.replay.alerts() if each.kind == "exceedance"
    ]
    assert tiers == [(1, "EXCEEDED"), (1, "STOP_WORK"), (2, "EXCEEDED"), (2, "STOP_WORK")]


def test_breaking_a_limit_that_was_raised_meanwhile_is_news(hourly):
    hourly.hear(100, 60)
    hourly.start('metric = "leq_1h", limit = 90', hourly.replay.now_ns)
    hourly.hear(60)
    assert hourly.log("standing", "limit") == [(True, 75)]
    hourly.hear(111)
    assert (hourly.news(), hourly.log("standing", "limit")) == (AGAIN, [(False, 75), (True, 90)])


def test_a_spell_whose_first_exceedance_is_withdrawn_is_announced_by_the_next(tmp_path, store):
    job = Job(tmp_path, store, 'metric = "leq_5min", limit = 75')
    job.hear(*[80] * 15)
    assert job.news() == [("exceedance", 1)]
    job.exclude(0, 5)
    assert (job.news(), job.log("standing")) == (AGAIN, [(False,), (True,), (True,)])


def test_what_a_standby_withdrew_and_declared_keeps_its_numbers(hourly, store, monkeypatch):
    hourly.hear(100)
    monkeypatch.setattr("time.time_ns", store.now_ns)
    hourly.store = standby.standby_for(store.folder, store)
    hourly.start('metric = "leq_1h", limit = 90', hourly.replay.now_ns)
    hourly.hear(60, 111)
    standby.restore(hourly.store, store)
    hourly.store = store
    hourly.start('metric = "leq_1h", limit = 90', hourly.replay.now_ns)
    hourly.hear(60)
    assert (hourly.news(), hourly.log("id", "standing")) == (AGAIN, [(1, False), (2, True)])
