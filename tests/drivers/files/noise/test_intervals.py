import random

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files.tables import text
from tests.support.logs import csv_at


@pytest.mark.parametrize(("stamp", "shift"), [("start", 0), ("middle", -30), ("end", -60)])
def test_no_row_is_stretched_over_a_gap(read, stamp, shift):
    seconds = [0, 60, 120, 240, 300, 380, 7200, 7260, 9000]
    assert read(csv_at(seconds), stamp=stamp).spans() == [(s + shift, s + shift + 60) for s in seconds]


def test_pairs_of_rows_between_long_gaps(read):
    seconds = [60, *(hour * 3600 + s for hour in range(1, 9) for s in (0, 60)), 9 * 3600]
    assert set(read(csv_at(seconds)).levels.duration_s) == {60}


@pytest.mark.parametrize(("step_s", "jitter_s"), [(1, 0.2), (0.1, 0.01), (60, 2)])
def test_jitter_makes_no_gaps(read, step_s, jitter_s):
    dice = random.Random(1)
    seconds = [n * step_s + dice.uniform(-jitter_s, jitter_s) for n in range(600) if n != 300]
    levels = read(csv_at(seconds)).levels
    assert np.flatnonzero(levels.start_ns[1:] != levels.end_ns[:-1]).tolist() == [299]
    assert levels.duration_s[299] == pytest.approx(step_s, rel=0.05)


@pytest.mark.parametrize("stamp", ["start", "middle", "end"])
@pytest.mark.parametrize("gap_s", [0, 30, 4000])
@pytest.mark.parametrize(("first_s", "then_s"), [(1, 60), (60, 1), (60, 900)])
def test_a_change_of_interval(read, first_s, then_s, gap_s, stamp):
    spans = [(n * first_s, (n + 1) * first_s) for n in range(20)]
    spans += [(20 * first_s + gap_s + n * then_s, 20 * first_s + gap_s + (n + 1) * then_s) for n in range(20)]
    seconds = [{"start": start, "middle": (start + end) / 2, "end": end}[stamp] for start, end in spans]
    got = read(csv_at(seconds), stamp=stamp)
    # A short gap just at the change could belong to either side, so the rows beside it may move.
    exact = slice(None) if gap_s != 30 else slice(22, None)
    assert got.spans()[exact] == spans[exact]
    assert got.spans()[:18] == spans[:18]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("block_bytes", [999, 30_011, 1 << 20])
def test_neither_chunks_nor_direction_change_the_intervals(read, monkeypatch, block_bytes, stamp, direction):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    spans = [(s, s + 1) for s in range(2500) if s % 97] + [(s, s + 10) for s in range(9000, 30_000, 10)]
    assert read(csv_at([span[stamp == "end"] for span in spans][::direction]), stamp=stamp).spans() == spans


def test_repeated_rows_count_once(read):
    got = read(csv_at([0, 1, 1, 2, 3, 4, 2, 3, 4, 5]) + "2026-03-17 12:00:00,99\n")
    assert (got.spans(), set(got.laeq)) == ([(s, s + 1) for s in range(6)], {60.5})
    assert "4 rows: it repeats an earlier row (first at line 4)" in got.notes
    assert "1 row: an earlier row has the same time and another level (first at line 12)" in got.notes


def test_a_stated_interval_keeps_spot_checks_short_and_never_overlaps(read):
    assert read(csv_at([0, 3600, 3660]), interval_s=900).spans() == [(0, 900), (3600, 3660), (3660, 4560)]


def test_an_hourly_log_from_half_past_is_not_taken_as_centred(read):
    assert read(csv_at([1800, 5400])).spans() == [(1800, 5400), (5400, 9000)]


def test_a_title_can_say_which_end_is_stamped(read):
    assert read(csv_at([60, 120]).replace("time", "End time")).spans() == [(0, 60), (60, 120)]


def test_rows_with_their_own_start_and_end(read):
    rows = ["23:00,00:30,66", "23:00,23:15,60", "23:10,23:30,61", "23:45,00:30,62", "22:00,,63"]
    got = read("Date,Start,End,LAeq\n" + "".join(f"2026-03-17,{row}\n" for row in rows))
    assert [(start / 60, end / 60) for start, end in got.spans()] == [(660, 675), (675, 690), (705, 750)]
    assert "total over other rows (first at line 2)" in got.notes


@pytest.mark.parametrize(("title", "duration"), [("Duration", "00:15:00"), ("Duration (min)", "15")])
def test_rows_with_their_own_duration(read, title, duration):
    got = read(f"Time,{title},LAeq\n2026-03-17 12:00,{duration},60\n2026-03-17 13:00,{duration},60\n")
    assert got.spans() == [(0, 900), (3600, 4500)]


@pytest.mark.parametrize("seconds", [[0], [0, 86400, 2 * 86400]])
def test_an_interval_that_cannot_be_known_is_asked_for(read, seconds):
    with pytest.raises(InputError, match="--interval"):
        read(csv_at(seconds))


def test_times_that_lost_their_seconds_are_refused(read):
    with pytest.raises(InputError, match=r"line 2: .*lost their seconds"):
        read("".join(f"2026-03-17 12:0{s // 60},{50 + s % 7}\n" for s in range(180)))


def test_shuffled_rows_are_sorted_or_refused(read, monkeypatch):
    content = csv_at(random.Random(1).sample(range(5000), 5000))
    assert read(content).spans() == [(s, s + 1) for s in range(5000)]
    monkeypatch.setattr(text, "BLOCK_BYTES", 50_000)
    with pytest.raises(InputError, match="not in order"):
        read(content)
