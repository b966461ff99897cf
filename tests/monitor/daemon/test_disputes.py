"""A file that is louder than the record leaves the record's level, but may leave no "compliant"."""

import numpy as np
import pytest
from pytest import approx

from drivers.readings import MINUTE_NS, SECOND_NS, Flag, Levels
from monitor.compliance.conflicts import conflicting
from monitor.compliance.periods import Span
from monitor.evidence.exclusions import exclude
from monitor.evidence.verification import alterations
from monitor.store import standby
from monitor.store.journal import Exclusion
from monitor.store.store import Store
from tests.support.levels import at, series, steady
from tests.support.sites import Replay, make_site, pick

HOUR = at("2026-03-02 10:00")
LIMITS = """limits = [
  { metric = "leq_1h", limit = 70 }, { metric = "ldn", limit = 70 },
  { metric = "lmax", limit = 85 }, { metric = "l10_1h", limit = 70 },
]"""


@pytest.fixture
def replay(tmp_path, store):
    """A day at 60 dB, whose Ldn is 66.4."""
    replay = Replay(make_site(tmp_path, receptor=LIMITS), store, at("2026-03-02"))
    parts = [
        steady("2026-03-02", "2026-03-02 10:00", 60, step_s=3600),
        series(HOUR, [60] * 360, step_s=10, lafmax=65),
        steady("2026-03-02 11:00", "2026-03-03", 60, step_s=3600),
    ]
    replay.feed(Levels.join(parts), rows=999)
    return replay


def undecided_after(replay, *files):
    for levels in files:
        replay.store.add("north", levels)
    replay.tick(at("2026-03-03 00:01"))
    assert alterations(replay.store) == []
    windows = [pick(replay.windows(), metric, HOUR) for metric in ("leq_1h", "ldn", "lmax", "l10_1h")]
    assert windows[0].value == approx(60)
    assert {window.verdict for window in windows} <= {"compliant", "insufficient_data"}
    return {window.metric for window in windows if window.verdict != "compliant"}


def minute_at(level_db):
    return series(HOUR, [level_db] * 6, step_s=10)


# The hour reaches 70.05 dB with one minute at 87.4, and the day with one at 99.2.
@pytest.mark.parametrize(
    ("level_db", "undecided"),
    [
        (50, set()),
        (87.3, {"lmax"}),
        (87.5, {"lmax", "leq_1h"}),
        (99.1, {"lmax", "leq_1h"}),
        (99.3, {"lmax", "leq_1h", "ldn"}),
    ],
)
def test_an_leq_complies_only_if_it_would_with_the_files_energy(replay, level_db, undecided):
    assert undecided_after(replay, minute_at(level_db)) == undecided


@pytest.mark.parametrize(("minutes", "is_undecided"), [(5, False), (7, True)])
def test_an_l10_is_undecided_once_a_tenth_of_its_time_is_disputed(replay, minutes, is_undecided):
    louder = series(HOUR, [72] * 6 * minutes, step_s=10)
    assert ("l10_1h" in undecided_after(replay, louder)) == is_undecided


def test_a_quiet_file_does_not_hide_a_loud_one(replay):
    assert "leq_1h" in undecided_after(replay, minute_at(90), minute_at(40))


@pytest.mark.parametrize(("lafmax", "undecided"), [(65.9, set()), (95, {"lmax"})])
def test_a_higher_maximum_is_a_conflict_though_the_leq_agrees(replay, lafmax, undecided):
    assert (
        undecided_after(replay, series(HOUR, [60] * 6, step_s=10, lafmax=np.array([65] * 5 + [lafmax])))
        == undecided
    )


def test_excluding_the_time_ends_the_dispute(replay):
    undecided_after(replay, minute_at(100))
    assert pick(replay.windows(), "leq_1h", HOUR).flags & Flag.DISPUTED
    exclude(replay.store, "north", HOUR, at("2026-03-02 10:01"), "consultant", Exclusion("Wrong card"))
    assert undecided_after(replay) == set()


def test_an_overload_with_no_level_leaves_the_day_undecided_too(tmp_path, store):
    day = steady("2026-03-02", "2026-03-03", 60)
    day.values["laeq"][600], day.flags[600] = np.nan, Flag.OVERLOAD
    replay = Replay(make_site(tmp_path, receptor=LIMITS), store, at("2026-03-02"))
    replay.feed(day, rows=len(day))
    assert pick(replay.windows(), "ldn", HOUR).verdict == "insufficient_data"


def test_a_long_reading_that_fills_a_short_gap_puts_there_the_energy_that_the_record_lacks(tmp_path, store):
    """11 s at 108 dB are 100.6 dB for their minute and 82.9 for the hour. An even share would give 75.6."""
    replay = Replay(make_site(tmp_path, receptor='limits = [{ metric = "leq_1h", limit = 80 }]'), store, HOUR)
    replay.feed(series(HOUR, [60] * 3600, step_s=1)[np.r_[:620, 631:3600]], rows=3600)
    store.add("north", series(HOUR, [60] * 10 + [100.6] + [60] * 49))
    replay.tick(at("2026-03-02 11:01"))
    hour = pick(replay.windows(), "leq_1h", HOUR)
    assert (hour.value, hour.verdict) == (approx(82.85, abs=0.05), "exceeded")


@pytest.mark.parametrize(("late_s", "resumes"), [(420, 25), (0, 22)])
def test_a_card_whose_extra_energy_lies_in_a_gap_is_no_conflict(late_s, resumes):
    energies = np.full(3600, 1e6)
    energies[1200:1300] = 1e9
    record = logged(energies, 60)[np.r_[:20, resumes:60]]
    assert len(conflicting(record, logged(energies, 900, late_s))) == 0


def test_a_short_conflict_does_not_hide_a_long_one(replay):
    undecided_after(replay, series(HOUR, [90], step_s=3600), series(at("2026-03-02 10:05"), [95]))
    replay.store.recount("north", at("2026-03-02 10:20"), at("2026-03-02 11:00"))
    minutes = replay.store.readings.minutes("north", Span.around(HOUR, HOUR + 60 * MINUTE_NS))
    assert len(set(minutes.minute[minutes.flags & Flag.DISPUTED > 0])) == 60
    assert alterations(replay.store) == []


@pytest.mark.parametrize("carry", [standby.restore, standby.salvage])
def test_a_dispute_is_carried_into_another_store(tmp_path, replay, carry):
    undecided_after(replay, series(HOUR, [90] * 180, step_s=1))
    with Store(tmp_path / "fresh", create=True) as fresh:
        resumed = Replay(make_site(tmp_path, receptor=LIMITS), fresh, replay.now_ns)
        carry(replay.store, fresh)
        assert "leq_1h" in undecided_after(resumed)


def logged(energies, step_s, late_s=0):
    """The same sound, as a meter with readings of `step_s` would have it."""
    rows = (len(energies) - late_s) // step_s
    means = energies[late_s : late_s + rows * step_s].reshape(rows, step_s).mean(axis=1)
    return series(HOUR + late_s * SECOND_NS, 10 * np.log10(means), step_s)


@pytest.mark.parametrize(
    ("record_s", "card_s", "late_s"),
    [(900, 1, 0), (300, 60, 0), (1, 900, 0), (60, 1, 20), (60, 60, 20), (1, 1, 0)],
)
def test_the_same_sound_never_conflicts_and_a_louder_one_does(record_s, card_s, late_s):
    random = np.random.default_rng(0)
    energies = 10 ** ((np.repeat(random.normal(65, 6, 240), 30) + random.normal(0, 3, 7200)) / 10)
    record = logged(energies, record_s, late_s)
    assert len(conflicting(record, logged(energies, card_s))) == 0
    assert conflicting(record, logged(20 * energies, card_s)).duration_s.sum() > 3600


def test_a_long_reading_among_short_ones_is_disputed_too():
    later_ns = HOUR + 15 * MINUTE_NS
    record = Levels.join([series(HOUR, [60], step_s=900), series(later_ns, [60] * 900, step_s=1)])
    assert conflicting(record, series(HOUR, [63] * 900 + [60] * 900, step_s=1)).duration_s.sum() == 900
