import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.readings import SECOND_NS, Flag
from drivers.vibration import AXES, BLOWS, FREQUENCY, PPV, PVS, StatedPeak, Waveform
from monitor.signal.curves import COMPONENTS, Curve
from monitor.signal.waveform_analysis import AxisPeaks, summarize, waveform_levels
from tests.support.ground import START_NS, cycles, hiss, seconds, times

RATE = 2048
DWELLINGS = Curve(((1, 5), (10, 5), (50, 15), (100, 20)), log_log=False)
ON_THE_SUM = dataclasses.replace(DWELLINGS, component=PVS)


def waveform(velocity, rate_hz=RATE, **more):
    return Waveform(START_NS, START_NS + SECOND_NS // 4, rate_hz, AXES, velocity, **more)


def test_the_summary_of_a_sine_follows_from_its_formula():
    summary = summarize(waveform(np.outer(cycles(times(3, RATE), 0.5, 1.0, 16, count=32), (3, 4, 12))))
    omega = 2 * np.pi * 16
    vdb = 20 * np.log10(4 / 2**0.5 / 25.4e-6)
    expected = (4, 0.25 + 1 / 64, 16, 16, 4 * omega / 9806.65, 4 / omega, vdb)
    assert dataclasses.astuple(summary.axes["vertical"]) == pytest.approx(expected, rel=0.002)
    assert (summary.pvs_mm_s, summary.pvs_time_s) == pytest.approx((13, 0.25 + 1 / 64))
    assert {type(value) for value in dataclasses.astuple(summary.axes["vertical"])} == {float}


def test_rows_keep_the_offset_and_the_flags():
    velocity = np.outer(cycles(times(2.5, RATE), 1.2, 2.0, 32), (1, 1, 1)) + hiss(5120, size=1e-5) + 0.25
    levels = waveform_levels(waveform(velocity, flags=Flag.OVERLOAD))
    assert levels.values[PPV["vertical"]] == pytest.approx([0.25, 2.25, 0.25], abs=0.002)
    assert seconds(levels.end_ns).tolist() == [1, 2, 2.5]
    assert levels.values[BLOWS].tolist() == [0, 1, 0]
    assert set(levels.flags) == {Flag.OVERLOAD}


@given(
    st.integers(0, 1000),
    st.sampled_from([name for name in COMPONENTS if name != PVS]),
    st.sampled_from([20, 2]),
)
def test_the_worst_half_wave_is_found_among_known_ones(seed, component, last_mm_s):
    random, known, columns = np.random.default_rng(seed), [], []
    # Under 23 samples, a length between exact zeros is moved towards a seismograph's count.
    rate_hz = 3 * RATE
    for axis in AXES:
        lengths, heights = 6 * random.integers(4, 250, 14), random.uniform(1, 9, 14)
        parts = [
            h * (-1) ** i * np.sin(np.pi * np.arange(n) / n)
            for i, (n, h) in enumerate(zip(lengths, heights, strict=True))
        ]
        columns.append(np.pad(np.concatenate(parts), (9, 21300 - lengths.sum())))
        if axis in COMPONENTS[component]:
            known += [(h, rate_hz / 2 / n, AXES.index(axis)) for n, h in zip(lengths, heights, strict=True)]
    curve = Curve(((10, 5), (50, 15), (100, last_mm_s)), False, component)
    rows = waveform_levels(waveform(np.column_stack(columns), rate_hz), [curve]).values[curve.column]

    def ratio(wave):
        return wave[0] / np.interp(wave[1], (10, 50, 100), (5, 15, last_mm_s))

    assert max(rows, key=ratio) == pytest.approx(max(known, key=ratio))


def test_the_vector_sum_is_judged_at_the_frequency_of_the_largest_axis():
    t = times(1, RATE)
    # The crests of the two waves meet.
    slow, fast = cycles(t, 0.25, 4.0, 8), cycles(t, 0.25 + 1 / 32 - 1 / 256, 3.0, 64)
    velocity = np.column_stack([fast, cycles(t, 0.7, 9.0, 64), slow])
    [worst] = waveform_levels(waveform(velocity), [ON_THE_SUM]).values[ON_THE_SUM.column]
    assert worst == pytest.approx((5, 8, 2), rel=0.01)


def test_a_constant_axis_is_dead():
    velocity = hiss(RATE) * (1, 0, 1)
    levels = waveform_levels(waveform(velocity))
    assert levels.flags.tolist() == [Flag.DEAD_AXIS]
    assert np.isnan([levels.values[PPV["vertical"]], levels.values[PVS]]).all()
    summary = summarize(waveform(velocity, flags=Flag.DEAD_AXIS))
    assert (summary.axes["vertical"], summary.pvs_mm_s) == (AxisPeaks(), None)


@pytest.mark.parametrize("frames", [0, 1, 3000, 5000])
def test_stated_peaks_outlive_their_samples(frames):
    stated = {
        "vertical": StatedPeak(22.0, 12.5, 2.0),
        "transverse": StatedPeak(None, None, 0.1),
        "longitudinal": StatedPeak(9.0, 4.0, 2.0),
        PVS: StatedPeak(23.0, None, 2.001),
    }
    cut = waveform(hiss(frames), stated=stated, missing_frames=6656 - frames)
    levels = waveform_levels(cut, [DWELLINGS, ON_THE_SUM])
    row = np.nanargmax(levels.values[PPV["vertical"]])
    assert seconds(levels.start_ns[row]) <= 2.25 < seconds(levels.end_ns[row])
    assert [levels.values[column["vertical"]][row] for column in (PPV, FREQUENCY)] == [22, 12.5]
    assert levels.values[DWELLINGS.column][row].tolist() == [22, 12.5, 1]
    assert np.isnan(levels.values[ON_THE_SUM.column][row]).all()
    assert np.nanmax(levels.values[PVS]) == 23
    assert set(levels.flags) == {Flag.CUT_SHORT}
    assert (levels.start_ns[1:] >= levels.end_ns[:-1]).all()
    assert levels.duration_s.sum() == pytest.approx(frames / RATE, abs=0.001)
    summary = summarize(cut)
    assert (summary.axes["vertical"].ppv_mm_s, summary.axes["vertical"].time_s, summary.pvs_mm_s) == (
        22,
        2,
        23,
    )
    json.dumps(dataclasses.asdict(summary), allow_nan=False)


def test_a_stated_peak_without_time_or_frequency_leaves_the_curve_unknown():
    cut = waveform(hiss(100), stated={"vertical": StatedPeak(30.0)}, missing_frames=900)
    levels = waveform_levels(cut, [DWELLINGS])
    assert levels.values[PPV["vertical"]][1] == 30
    assert np.isnan(levels.values[DWELLINGS.column][1]).all()


def test_it_imports_without_scipy():
    code = "import sys, monitor.signal.waveform_analysis; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
