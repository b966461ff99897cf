"""A station that is moved to another receptor, on the made-up clock. Each place has its own steady level."""

import pytest
from pytest import approx

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.periods import ALL_TIME
from monitor.daemon.pipeline import judge_backlog
from monitor.evidence.exclusions import exclude
from monitor.evidence.rejudging import Correction, rejudge
from monitor.evidence.unexcluded import stored_windows
from monitor.evidence.verification import alterations
from monitor.store import standby
from monitor.store.journal import Exclusion
from tests.support.in_process import leqd, refusal
from tests.support.levels import at, bursts, energy_mean, series, shaking, steady
from tests.support.reports import Read
from tests.support.sites import HEAD, Replay, make_site

LIMITS = """limits = [
  { metric = "leq_1h", limit = LEVEL }, { metric = "leq_8h", limit = LEVEL }, { metric = "ldn", limit = LEVEL },
  { metric = "ldn_30d", limit = LEVEL }, { metric = "leq_24h", limit = LEVEL, broken_on = "2 days in any 3" },
]"""
MOVE = "2026-03-04T10:30"
MOVE_MINUTE = at(MOVE) // MINUTE_NS


def site_at(folder, receptor, limits=LIMITS, elm=75, oak=75):
    places = "".join(
        f'[[receptor]]\nid = "{name}"\n{limits.replace("LEVEL", str(level))}\n'
        for name, level in (("elm", elm), ("oak", oak))
    )
    return make_site(folder, f'{HEAD}{places}[[station]]\nid = "north"\nreceptor = "{receptor}"\n')


@pytest.fixture
def moved(tmp_path, store):
    """90 dBA at elm from the day before, with an hour missing, then 50 dBA at oak."""
    replay = Replay(site_at(tmp_path, "elm"), store, at("2026-03-03"))
    replay.feed(steady("2026-03-03", "2026-03-04T08:00", 90, 1800), rows=32)
    replay.feed(steady("2026-03-04T09:00", MOVE, 90, 1800), rows=3)
    declared = [each.id for each in store.exceedances.during("north", ALL_TIME)]
    site = site_at(tmp_path, "oak")
    replay = Replay(site, store, at(MOVE))
    replay.feed(steady(MOVE, "2026-03-06T01:00", 50, 1800), rows=39)
    replay.declared, replay.site = declared, site
    return replay


def hours_at_the_move(replay):
    return [w for w in replay.windows() if w.metric == "leq_1h" and w.span.start == MOVE_MINUTE - 30]


def assert_each_has_its_own(replay, windows=None):
    windows = [w for w in windows or replay.windows() if w.limit and w.value is not None]
    at_oak = [w for w in windows if w.slot.start >= MOVE_MINUTE]
    at_elm = [w for w in windows if w.slot.end <= MOVE_MINUTE]
    assert len(at_oak) + len(at_elm) == len(windows)
    assert {w.metric for w in at_oak} == {"leq_1h", "leq_8h", "leq_24h", "ldn", "ldn_30d", "days_over"}
    # A night counts 10 dB more in Ldn.
    assert all(w.value == 0 if w.unit == "days" else 49.9 < w.value < 60.1 for w in at_oak)
    assert all(w.closed and (w.unit == "days" or w.value > 89.9) for w in at_elm)
    assert [(w.value, w.coverage, w.verdict) for w in hours_at_the_move(replay)] == [
        (approx(90), 0.5, "exceeded"),
        (approx(50), 0.5, "insufficient_data"),
    ]
    assert all(replay.store.exceedances.by_id(each).is_standing for each in replay.declared)
    assert alterations(replay.store) == []


def test_readings_count_only_where_they_were_taken_whatever_is_done_later(moved):
    store, site = moved.store, moved.site
    assert moved.declared
    assert_each_has_its_own(moved)
    assert "was moved" in hours_at_the_move(moved)[1].reason

    store.add("north", steady("2026-03-04T08:00", "2026-03-04T09:00", 90, 1800))
    judge_backlog(site, store, "north")
    assert_each_has_its_own(moved)

    for correction in (None, Correction.of(site, site.stations[0], at("2026-03-01") // MINUTE_NS, False)):
        rejudge(store, "north", correction, "consultant", "Check")
        judge_backlog(site, store, "north")
        assert_each_has_its_own(moved)

    exclude(store, "north", at("2026-03-04T12:00"), at("2026-03-04T12:30"), "consultant", Exclusion("Siren"))
    judge_backlog(site, store, "north")
    assert_each_has_its_own(moved, stored_windows(store, "north", ALL_TIME, exclusions=False))


def test_a_report_names_the_move_and_gives_each_receptor_its_own_days(moved):
    both = Read(moved.site, moved.store, "2026-03-04")
    assert "moved from elm to oak" in both.front
    assert "settings changed" not in both.front
    assert "No station measures" not in both.front
    assert both.banner.tone == "bad"
    later = Read(moved.site, moved.store, "2026-03-05")
    assert later.banner.tone != "bad"
    assert "90.0" not in later.text


def test_corrected_limits_go_to_the_time_at_their_own_receptor(moved, tmp_path):
    site = site_at(tmp_path, "oak", elm=95, oak=40)
    rejudge(moved.store, "north", Correction.of(site, site.stations[0], 0, False), "consultant", "Typo")
    judge_backlog(site, moved.store, "north")
    assert [(w.limit_value, w.verdict) for w in hours_at_the_move(moved)] == [
        (95, "insufficient_data"),
        (40, "exceeded"),
    ]


def test_a_move_that_was_entered_late_can_be_dated(moved):
    site, store = moved.site, moved.store
    rejudge(
        store, "north", Correction.of(site, site.stations[0], MOVE_MINUTE - 30, True), "consultant", "Late"
    )
    judge_backlog(site, store, "north")
    assert [w.value for w in hours_at_the_move(moved)] == [approx(energy_mean([90, 50]))]
    assert [(each.receptor, each.end_ns) for each in store.deployments.during("north")] == [
        ("elm", at("2026-03-04T10:00")),
        ("oak", None),
    ]
    assert alterations(store) == []
    assert "--from" in refusal("rejudge", site.path, "--moved", "--reason", "Late")


@pytest.mark.parametrize("start", ["2026-03-04T10:00", "2026-03-04T10:30", "2026-03-04T10:59"])
@pytest.mark.parametrize("in_memory", [False, True])
def test_the_minute_of_a_move_is_parted_to_the_second_and_both_alert(tmp_path, store, start, in_memory):
    limits, disk = 'limits = [{ metric = "lmax", limit = LEVEL }]', store
    Replay(site_at(tmp_path, "elm", limits), store, at(start)).feed(
        series(at(start), [80] * 20, 1, lafmax=99), 20
    )
    if in_memory:
        store = standby.standby_for(disk.folder, disk)
        for table in ("readings", "minutes", "windows", "exceedances"):
            standby._copy(disk.database.rows, store, table, "1")
    replay = Replay(site_at(tmp_path, "oak", limits), store, at(start) + 20 * SECOND_NS)
    replay.feed(series(replay.now_ns, [70] * 20, 1, lafmax=88), 10)
    told = sorted(
        (each.exceedance_id, "88" in each.body) for each in replay.alerts() if each.kind == "exceedance"
    )
    assert told[-1] == (2, True)
    assert in_memory or told == [(1, False), (2, True)]
    if in_memory:
        disk.now_ns = store.now_ns
        standby.restore(store, disk)
        judge_backlog(site_at(tmp_path, "oak", limits), disk, "north")
    found = disk.exceedances.during("north", ALL_TIME)
    assert [(each.window.value, each.is_standing) for each in found] == [(99, True), (88, True)]
    assert alterations(disk) == []


def test_a_row_across_the_move_counts_for_neither(tmp_path, store):
    Replay(site_at(tmp_path, "elm"), store, at("2026-03-04T10:00")).feed(
        steady("2026-03-04T10:00", "2026-03-04T10:20", 60, 1200)
    )
    replay = Replay(site_at(tmp_path, "oak"), store, at(MOVE))
    replay.feed(series(at("2026-03-04T10:20"), [100, 50], 1200))
    assert [w.value for w in hours_at_the_move(replay)] == approx([60, 50])


def test_a_move_is_dated_at_the_last_reading_by_an_import_or_an_unset_clock(tmp_path, store):
    site = site_at(tmp_path, "elm")
    Replay(site, store, at(MOVE)).feed(steady("2026-03-04T10:00", MOVE, 90, 1800))
    Replay(site_at(tmp_path, "oak"), store, 60 * SECOND_NS)
    assert store.rulebooks.stay("north").start_s == MOVE_MINUTE * 60
    Replay(site_at(tmp_path, "oak"), store, at(MOVE)).feed(steady(MOVE, "2026-03-04T11:00", 50, 1800))
    log = tmp_path / "card.csv"
    log.write_text("Start time,LAeq\n" + "".join(f"2026-03-04 12:{minute}0:00,80\n" for minute in range(6)))
    leqd("import", site_at(tmp_path, "elm").path, log)
    assert [(each.receptor, each.start_ns) for each in store.deployments.during("north")][1:] == [
        ("oak", at(MOVE)),
        ("elm", at("2026-03-04T11:00")),
    ]


def test_an_event_in_the_minute_of_a_move_is_judged_where_it_happened(tmp_path, store):
    limits = 'limits = [{ metric = "ppv", limit = "LEVEL mm/s" }]'
    Replay(site_at(tmp_path, "elm", limits, 5, 50), store, at(MOVE)).feed(
        shaking(at(MOVE) - MINUTE_NS, [0.1])
    )
    Replay(site_at(tmp_path, "oak", limits, 5, 50), store, at(MOVE) + 30 * SECOND_NS)
    for after_s in (10, 40):
        store.add_event("north", bursts(at(MOVE) + after_s * SECOND_NS, vertical=[(0.1, 20, 10)]))
    assert [each.event.verdict for each in store.events.during("north", ALL_TIME)] == [
        "exceeded",
        "compliant",
    ]


def test_a_move_is_dated_to_the_second(tmp_path, store):
    limits = 'limits = [{ metric = "lmax", limit = LEVEL }]'
    replay = Replay(site_at(tmp_path, "elm", limits), store, at(MOVE))
    replay.feed(series(at(MOVE), [80] * 40, 1, lafmax=90), 40)
    replay.feed(series(at(MOVE) + 40 * SECOND_NS, [50] * 80, 1, lafmax=55), 80)
    (declared,) = store.exceedances.during("north", ALL_TIME)
    site = site_at(tmp_path, "oak", limits, oak=100)
    leqd("rejudge", site.path, "--from", f"{MOVE}:45", "--moved", "--reason", "Late")
    assert store.rulebooks.stay("north").start_s == at(MOVE) // SECOND_NS + 45
    assert store.exceedances.by_id(declared.id).is_standing
    assert alterations(store) == []
