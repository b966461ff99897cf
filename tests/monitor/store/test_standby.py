"""What the store in memory hands back to the one on disk."""

import pytest

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.periods import ALL_TIME
from monitor.daemon.clock import record_step
from monitor.evidence.verification import alterations
from monitor.store import standby
from monitor.store.store import Store
from tests.support.levels import at, series
from tests.support.sites import Replay, make_site, pick

START = at("2026-03-02 10:00")
HOUR_NS = 60 * MINUTE_NS


def limited(tmp_path, level):
    return make_site(tmp_path, receptor=f'limits = [{{ metric = "leq_1h", limit = {level} }}]')


def resumed(site, memory, disk):
    disk.now_ns = memory.now_ns
    standby.restore(memory, disk)
    replay = Replay(site, disk, memory.now_ns())
    replay.tick(replay.now_ns + MINUTE_NS)
    assert alterations(disk) == []
    return replay


@pytest.mark.parametrize("can_be_read", [True, False])
def test_starting_on_a_standby_keeps_past_settings_and_every_exceedance(tmp_path, store, can_be_read):
    Replay(limited(tmp_path, 75), store, START).feed(series(START, [80] * 60), rows=30)
    memory = standby.standby_for(store.folder, None) if can_be_read else Store(store.folder, in_memory=True)
    site = limited(tmp_path, 85)
    Replay(site, memory, START + 2 * HOUR_NS).feed(series(START + 2 * HOUR_NS, [90] * 60), rows=30)
    resumed(site, memory, store)
    assert [(each.id, each.window.limit_value) for each in store.exceedances.during("north", ALL_TIME)] == [
        (1, 75),
        (2, 85),
    ]
    assert store.rulebooks.at("north", START // MINUTE_NS).limits[0].level == 75


def test_a_clock_set_back_during_the_standby_loses_no_loud_reading(tmp_path, store):
    site = limited(tmp_path, 75)
    memory = Store(store.folder, in_memory=True)
    replay = Replay(site, memory, START)
    replay.feed(series(START, [60] * 60), rows=30)
    record_step(site, memory, START, START + HOUR_NS, -HOUR_NS)
    replay.feed(series(START + SECOND_NS, [95] * 5))
    replay.tick(START + 2 * HOUR_NS)
    assert pick(resumed(site, memory, store).windows(), "leq_1h", START).verdict == "exceeded"


def test_settings_adopted_while_the_clock_was_ahead_shut_out_no_later_edit(tmp_path, store):
    for level, now_ns in ((85, START), (90, START + 240 * HOUR_NS), (70, START + HOUR_NS)):
        if level == 90:
            store.add("north", series(now_ns - MINUTE_NS, [60]))
        replay = Replay(limited(tmp_path, level), store, now_ns)
        replay.feed(series(now_ns, [78] * 60), rows=60)
    assert pick(replay.windows(), "leq_1h", START + HOUR_NS).limit_value == 70
