"""A fault that comes and goes."""

import pytest

from drivers.readings import MINUTE_NS
from monitor.alerts.conditions import SILENT, Conditions
from monitor.store import standby
from tests.support.levels import at
from tests.support.sites import make_site

START = at("2026-03-02 10:00")


@pytest.fixture
def watch(tmp_path, store):
    """Goes through minutes in which the instrument is silent (x) or heard (.), and returns the alerts."""
    site = make_site(tmp_path)

    def run(minutes):
        for minute, mark in enumerate(minutes):
            Conditions(site, store).set(
                "north", SILENT, "Unplugged." if mark == "x" else None, START + minute * MINUTE_NS
            )
        return store.outbox.recent(99)

    return run


def titles(alerts):
    return [alert.title.removeprefix("Harbor Street: north ") for alert in alerts]


def test_twenty_dropouts_are_one_fault_with_a_count(watch, store):
    alerts = watch("xx........" * 20 + "." * 360)
    assert titles(alerts) == ["has gone silent", "is back", "keeps dropping out", "has stopped dropping out"]
    assert "20 times since 10:00:00 on Mon 2 Mar 2026, for 40 min in all" in alerts[-1].body
    assert store.health.conditions() == {}


def test_the_count_shows_in_the_status_and_survives_the_standby_store(watch, store):
    watch("x." * 5)
    assert store.health.condition("north", "silent_recurring").detail.startswith("That is 5 times")
    with standby.standby_for(store.folder, store) as in_memory:
        store.health.end_recurrence("north", SILENT)
        standby.restore(in_memory, store)
    assert store.health.recurrence("north", SILENT).count == 5


def test_a_dropout_that_lasts_is_announced_all_the_same(watch):
    alerts = watch("x.x." + "x" * 600 + ".")
    assert titles(alerts)[2:] == ["keeps dropping out", "has gone silent", "is back"]
    assert alerts[3].at_ns == START + 64 * MINUTE_NS


def test_dropouts_far_apart_are_faults_of_their_own(watch):
    assert titles(watch(("x" + "." * 400) * 2)) == ["has gone silent", "is back"] * 2
