"""A file that is louder than the record leaves the record's level, but may leave no "compliant"."""

import numpy as np
import pytest
from pytest import approx

from drivers.readings import Flag, Levels
from monitor.evidence.exclusions import exclude
from monitor.evidence.verification import alterations
from monitor.store.journal import Exclusion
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
        (87.3, {"lmax", "l10_1h"}),
        (87.5, {"lmax", "l10_1h", "leq_1h"}),
        (99.1, {"lmax", "l10_1h", "leq_1h"}),
        (99.3, {"lmax", "l10_1h", "leq_1h", "ldn"}),
    ],
)
def test_an_leq_complies_only_if_it_would_with_the_files_energy(replay, level_db, undecided):
    assert undecided_after(replay, minute_at(level_db)) == undecided


def test_a_quiet_file_does_not_hide_a_loud_one(replay):
    assert "leq_1h" in undecided_after(replay, minute_at(90), minute_at(40))


@pytest.mark.parametrize(("lafmax", "undecided"), [(65.9, set()), (95, {"lmax", "l10_1h"})])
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
