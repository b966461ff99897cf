"""Rollups agree with sums made reading by reading."""

from collections import defaultdict

import numpy as np
import pytest

from drivers.readings import SECOND_NS, Levels
from monitor.compliance.rollup import merge, roll_up


@pytest.mark.parametrize("step_s", [1, 7, 100])
@pytest.mark.parametrize("length", [1, 15])
@pytest.mark.parametrize("cuts", [[], [50, 51, 700]])
def test_parts_in_any_order_merge_into_the_minutes_of_the_whole(step_s, length, cuts):
    second = 1_800_000_013 + step_s * np.delete(np.arange(1200), slice(300, 500))
    level = np.random.default_rng(1).uniform(40, 90, len(second)).round(1)
    levels = Levels(
        second * SECOND_NS, (second + 1) * SECOND_NS, {"laeq": level, "lafmax": level}, 0 * second
    )
    expected = defaultdict(list)
    for time_s, level_db in zip(second.tolist(), level.tolist(), strict=True):
        expected[time_s // 60 // length * length].append(level_db)

    parts = [roll_up(levels[rows]) for rows in np.split(np.arange(len(levels)), cuts)]
    minutes = merge(reversed(parts)).in_steps(length)

    assert minutes.minute.tolist() == list(expected)
    assert minutes["seconds"].tolist() == [len(each) for each in expected.values()]
    assert minutes["lafmax"].tolist() == [max(each) for each in expected.values()]
    assert minutes["exposure"] == pytest.approx(
        [sum(10 ** (db / 10) for db in each) for each in expected.values()]
    )
