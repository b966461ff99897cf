import numpy as np

from drivers.readings import Flag
from monitor.signal.over_range import OverRange
from tests.support.levels import series


def test_a_false_level_goes_with_what_it_leaves_in_the_detectors():
    """After 180 dB, Fast falls by 34.7 dB a second and Slow by 4.34 (IEC 61672-1)."""
    seconds = np.arange(40)
    lafmax, lasmax = (np.r_[60, 180, np.maximum(60, 180 - rate * seconds)] for rate in (34.7, 4.34))
    over_range = OverRange(160)
    kept = over_range.refuse(series(0, [60, 180] + [60] * 40, step_s=1, lafmax=lafmax, lasmax=lasmax))
    assert max(np.nanmax(column) for column in kept.values.values()) == 60
    assert (len(kept) > 30, kept.values["lasmax"][-1], over_range.level_db) == (True, 60, None)


def test_a_blast_within_the_range_stays_and_an_overload_beyond_it_keeps_its_mark():
    kept = OverRange(160).refuse(series(0, [150, 180], step_s=1, lcpeak=165, flags=Flag.OVERLOAD))
    np.testing.assert_equal(kept.values["laeq"], [150, np.nan])
    assert kept.flags.tolist() == [Flag.OVERLOAD] * 2
