import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from monitor.signal.percentiles import percentile_levels


def of(*levels):
    found = percentile_levels(np.array(levels), np.zeros(len(levels), np.int64), 1)
    return [found[name][0] for name in ("l10", "l50", "l90")]


@given(st.lists(st.floats(0, 140), min_size=1))
def test_l10_is_the_highest_level_that_is_reached_for_a_tenth_of_the_time(levels):
    def highest_reached(percent):
        return max(at for at in levels if 100 * sum(each >= at for each in levels) >= percent * len(levels))

    assert of(*levels, np.nan) == [highest_reached(10), highest_reached(50), highest_reached(90)]


def test_digital_silence_counts_as_time():
    assert of(*[60.0] * 3, *[-np.inf] * 7) == [60, -np.inf, -np.inf]


def test_no_samples_give_no_levels():
    assert np.isnan(of(np.nan)).all()
