"""The budget's sums, against hand calculations and against the verdicts that follow from its advice."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from drivers.readings import MINUTE_NS, SECOND_NS, Levels
from monitor.compliance.assessment import Assessment
from monitor.compliance.budget_advice import budget_sentence, most_pressing_first
from monitor.compliance.budget_forecast import share_used
from monitor.compliance.engine import days_with_windows, judge_day
from monitor.compliance.limits import Cut, Limit, Rounding, Rulebook
from monitor.compliance.periods import Calendar, Hours, Schedule
from tests.support.levels import NEW_YORK, at, series, steady

CALENDAR = Calendar(NEW_YORK)
SHIFT = Limit("shift", "leq_8h", 80, Schedule(Hours(7 * 60, 15 * 60)))
HOURLY = Limit("hourly", "leq_1h", 75)


def judged(limits, chunks, now_ns=None, **rules):
    """The windows with a limit, as they stand at `now_ns`, or else at the end of the last reading."""
    assessment = Assessment(Rulebook(CALENDAR, tuple(limits), **rules))
    for levels in chunks:
        assessment.add(levels)
    # This sums up the earlier days, which the 30-day means need.
    assessment.windows()
    span, now = assessment.span, (now_ns or assessment.end_ns) // MINUTE_NS
    days = days_with_windows(span, assessment.rulebook)
    windows = (w for day in days for w in judge_day(day, assessment, assessment.rulebook, span, now)[0])
    return [w for w in windows if w.limit and w.slot.start < span.end]


def running(limit, *chunks, **more):
    (window,) = (w for w in judged([limit], chunks, **more) if not w.closed)
    return window


def on_monday(start, end, level, **more):
    return steady(f"2026-03-02 {start}", f"2026-03-02 {end}", level, **more)


def said(window):
    return budget_sentence("North fence", window, window.budget, CALENDAR)


@pytest.mark.parametrize(
    ("limit", "chunks", "sentence"),
    [
        # Of 480 minutes at 80 dB, 270 x 0.794 + 60 x 1.995 = 334.2 are gone. The other 145.8 last 73.1 minutes
        # at 83 dB, or all 150 at 79.9.
        (
            SHIFT,
            [("07:00", "11:30", 79), ("11:30", "12:30", 83)],
            "has used 70 % of today's 8-hour limit. At the present 83 dBA it is exceeded at 13:43."
            " Stay under 79 dBA until 15:00.",
        ),
        # 15 x 0.316 = 4.7 of 60 are gone, and 55.3 over 45 minutes is 0.9 dB above the limit.
        (
            HOURLY,
            [("10:00", "10:15", 70)],
            "has used 8 % of the current 1-hour limit. At the present 70 dBA it will not be exceeded."
            " Stay under 75 dBA until 11:00.",
        ),
        (
            HOURLY,
            [("10:00", "10:15", 85)],
            "is already over the current 1-hour limit. Quiet until 11:00 cannot undo that.",
        ),
        # The 40 minutes that were missed lend nothing: 10 x 3.16 is more than the 20 that will be measured.
        (
            HOURLY,
            [("10:40", "10:50", 80)],
            "has used all of the current 1-hour limit for the time that was measured."
            " Keep as quiet as possible until 11:00.",
        ),
        # Of 24 hours at 70 dB, the night took 7 x 10 x 0.1 and the day 13 x 0.1. The other 15.7 have to last 2 hours
        # and 2 that count tenfold: 68.5 dB. At 72 dB they are gone 12.5 / 15.85 hours after 22:00.
        (
            Limit("", "ldn", 70),
            [("00:00", "19:50", 60), ("19:50", "20:00", 72)],
            "has used 36 % of today's Ldn limit. At the present 72 dBA it is exceeded at 22:46."
            " Stay under 68 dBA until midnight.",
        ),
    ],
)
def test_what_the_budget_says(limit, chunks, sentence):
    assert said(running(limit, *(on_monday(*each) for each in chunks))) == f"North fence {sentence}"


def test_old_readings_are_not_the_present_level():
    window = running(HOURLY, on_monday("10:00", "10:05", 78), now_ns=at("2026-03-02 10:30"))
    assert (window.budget.recent_db, window.budget.reached_s, window.budget.warning) == (None, None, False)
    assert "There is no recent reading." in said(window)


def test_a_quiet_morning_lends_nothing_to_the_last_eight_hours():
    budget = running(Limit("", "leq_8h", 80, period="day"), on_monday("07:00", "13:00", 50)).budget
    assert (budget.hold_db, budget.hold_until_s * SECOND_NS) == (80, at("2026-03-02 22:00"))


def test_a_rolling_budget_sees_past_the_edge_of_its_slot():
    limit = replace(HOURLY, cut=Cut.ROLLING)
    budget = running(limit, on_monday("09:00", "10:45", 40), on_monday("10:45", "10:59", 78)).budget
    # 60 / 1.995 minutes from 10:45; and (60 - 14 x 1.995) / 46 is 1.57 dB under the limit.
    assert budget.reached_s == approx(at("2026-03-02 11:15:04") / SECOND_NS, abs=2)
    assert (budget.hold_db, budget.hold_until_s * SECOND_NS) == (73.43, at("2026-03-02 11:45"))
    assert budget.warning


def test_only_open_energy_windows_with_a_limit_have_a_budget():
    windows = judged([HOURLY, Limit("", "lmax", 90)], [on_monday("10:00", "11:30", 72, lafmax=80)])
    assert [(w.metric, w.slot.start * MINUTE_NS) for w in windows if w.budget] == [
        ("leq_1h", at("2026-03-02 11:00"))
    ]
    assert [share_used(w, 0) for w in windows if w.metric == "leq_1h"] == approx([0.501, 0.251], abs=0.001)


def test_what_can_be_avoided_comes_before_what_is_over():
    limits = [Limit(str(level), "leq_1h", level) for level in (90, 60, 76, 75, 85)]
    windows = judged(limits, [on_monday("10:00", "10:15", 78)])
    assert [window.criterion for window, _ in most_pressing_first(windows)] == ["75", "76", "60", "85", "90"]


# Each with the first minute of a window, and that window's length. The clocks go forward on 8 March.
KINDS = {
    "minute": (Limit("", "leq_1min", 70), "03-02 10:00", 1),
    "quarter": (Limit("", "leq_15min", 70), "03-02 10:15", 15),
    "night shift": (Limit("", "leq_10h", 70, Schedule(Hours(20 * 60, 30 * 60))), "03-07 20:00", 9 * 60),
    "sliding": (Limit("", "leq_8h", 70, period="day"), "03-02 07:00", 15 * 60),
    "rolling": (
        Limit("", "leq_1h", 70, Schedule(Hours(8 * 60, 11 * 60)), cut=Cut.ROLLING),
        "03-02 08:00",
        180,
    ),
    "day": (Limit("", "leq_24h", 70), "03-08 00:00", 23 * 60),
    "ldn": (Limit("", "ldn", 76), "03-08 00:00", 23 * 60),
    "cnel": (Limit("", "cnel", 76), "03-02 00:00", 24 * 60),
    "lden": (Limit("", "lden", 76), "03-02 00:00", 24 * 60),
    "ldn_30d": (Limit("", "ldn_30d", 76), "03-12 00:00", 24 * 60),
    "leq_24h_30d": (Limit("", "leq_24h_30d", 70), "03-12 00:00", 24 * 60),
}


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(
    seed=st.integers(0, 2**32),
    elapsed=st.floats(0.05, 0.95),
    has_gaps=st.booleans(),
    correction_db=st.sampled_from([0, -4.5, 3]),
    background_db=st.sampled_from([None, 64]),
)
def test_holding_the_advised_level_ends_on_the_limit(
    kind, seed, elapsed, has_gaps, correction_db, background_db
):
    limit, start, minutes = KINDS[kind]
    limit = replace(limit, background_db=background_db)
    random, start_ns = np.random.default_rng(seed), at(f"2026-{start}")
    steps = int(elapsed * minutes * 6) + 1
    levels = series(start_ns, random.normal(67 - correction_db, 3, steps), step_s=10)
    now_ns, end_ns = int(levels.end_ns[-1]), start_ns + minutes * MINUTE_NS
    assume(now_ns < end_ns)
    is_whole_minute = levels.end_ns <= now_ns // MINUTE_NS * MINUTE_NS
    past = [levels[~(is_whole_minute & (random.random(steps) < 0.05 * has_gaps))]]
    if kind.endswith("30d"):
        before = random.normal(68 - correction_db, 3, 28 * 24)
        past.append(series(start_ns - len(before) * 60 * MINUTE_NS, before, step_s=3600))
    open_now = [w for w in judged([limit], past, correction_db=correction_db) if not w.closed]
    assume(open_now and open_now[0].budget.hold_db)
    window, budget = open_now[0], open_now[0].budget
    if kind == "rolling":
        end_ns = min(end_ns, (window.slot.end + 59) * MINUTE_NS)

    def ending(level_db):
        edges_ns = np.unique([now_ns, *range(end_ns, now_ns, -MINUTE_NS)])
        count = len(edges_ns) - 1
        rest = Levels(edges_ns[:-1], edges_ns[1:], {"laeq": np.full(count, level_db)}, np.zeros(count, int))
        windows = judged([limit], [*past, rest], now_ns=2**62, correction_db=correction_db)
        return max(w.value for w in windows if w.slot.end >= window.slot.end)

    if has_gaps and kind in ("sliding", "rolling"):
        # The stretch with the most energy is judged, and with gaps that need not be the one with the highest level.
        assert limit.level - 0.3 < ending(budget.hold_db) <= limit.level + 1e-6
    else:
        assert ending(budget.hold_db) <= limit.level + 1e-6 < ending(budget.hold_db + 0.01) + 2e-6


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "minute"])
def test_the_limit_is_passed_at_the_time_foretold(kind):
    limit, start, minutes = KINDS[kind]
    limit, start_ns = replace(limit, rounding=Rounding.UP), at(f"2026-{start}")
    # Every hour of the 29 days before is measured, since `at_least` takes a gap for silence.
    before = [series(start_ns - 30 * 1440 * MINUTE_NS, [69] * 720, step_s=3600)] * kind.endswith("30d")

    def after(seconds):
        levels = series(start_ns, [80] * seconds, step_s=1)
        return [w for w in judged([limit], [*before, levels]) if w.slot.end * MINUTE_NS > start_ns][-1]

    seconds = after(minutes).budget.reached_s - start_ns // SECOND_NS
    assert [after(seconds + more).verdict for more in (-1, 2)] == ["open", "exceeded"]


@pytest.mark.parametrize(
    ("changes", "hold_db"),
    [
        # 72.37 would round to 72.4, which is over.
        ({"level": 72.37}, 72.34),
        ({"level": 72.37, "rounding": Rounding.UP}, 72.3),
        ({"level": 72, "precision": 1}, 72),
        # No background is taken out of a total so close to it.
        ({"level": 60, "background_db": 62}, 60),
    ],
)
def test_advice_allows_for_rounding_and_for_background_that_stays_in(changes, hold_db):
    limit = Limit("", "leq_8h", period="day", **changes)
    assert running(limit, on_monday("07:00", "07:10", 40)).budget.hold_db == hold_db
