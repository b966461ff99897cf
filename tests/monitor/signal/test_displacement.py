import numpy as np
import pytest

from drivers.files.instantel import read_instantel
from monitor.signal.displacement import peak_displacement_mm
from tests.support import needs
from tests.support.ground import cycles, hiss, ring, times

RATE = 4096


@pytest.mark.parametrize("offset_mm_s", [-0.25, -0.07, 0, 0.07, 0.25])
@pytest.mark.parametrize("apart_s", [0.3, 2])
def test_an_offset_between_two_blows_is_no_displacement(offset_mm_s, apart_s):
    t = times(4, RATE)
    velocity = cycles(t, 0.5, 15.0, 30) + ring(t, 0.5 + apart_s, 8.0, 30, 0.05) + hiss(len(t), 1, 0.01)[:, 0]
    expected_mm = 15 / (2 * np.pi * 30)
    assert peak_displacement_mm(velocity + offset_mm_s, RATE) == pytest.approx(expected_mm, rel=0.03)


@pytest.mark.parametrize("hz", [1, 4])
def test_a_small_slow_wave_travels_further_than_a_large_fast_one(hz):
    t = times(5, RATE)
    velocity = cycles(t, 0.5, 0.8, hz) + cycles(t, 3, 10.0, 80) + 0.01
    assert peak_displacement_mm(velocity, RATE) == pytest.approx(0.8 / (2 * np.pi * hz), rel=0.03)


def test_a_real_blast_travels_furthest_in_the_blast_and_not_in_the_offset_after_it():
    blast = read_instantel(needs.shared("samples/instantel/blastware_5m.TXT"), None)
    transverse = blast.velocity_mm_s[:, 0]
    # The instrument states 0.198 mm: 1.7 s from one crossing to the next, at an offset of 0.24 mm/s.
    assert transverse[15117:22001].sum() / RATE / 2 == pytest.approx(0.198, abs=0.0005)
    longest_in_blast_mm = transverse[2165:2311].sum() / RATE / 2
    assert peak_displacement_mm(transverse, RATE) == pytest.approx(longest_in_blast_mm)
