"""Frequency by half-waves, against what instruments state and against pulses of known frequency."""

from dataclasses import replace
from datetime import UTC

import numpy as np
import pytest

from drivers.files.instantel import read_instantel
from drivers.files.waveform_csv import write_waveform_csv
from drivers.vibration import FREQUENCY, PPV, Waveform
from monitor.signal.curves import Curve
from monitor.signal.vibration_meter import VibrationMeter
from monitor.signal.waveform_analysis import summarize, waveform_levels
from tests.support import needs
from tests.support.ground import FLAT, START_NS, blocks, cycles, hiss, ring, run, times
from tests.support.in_process import leqd_json

RATE = 4096
# USBM RI 8507, figure B-1, for drywall.
DRYWALL = Curve(((1, 4.788), (3.979, 19.05), (14.92, 19.05), (39.79, 50.8), (100, 50.8)))
GEOPHONE = replace(FLAT, axes=("vertical",), mm_s_per_unit=(1.0,))


def vertical(velocity, rate_hz=RATE):
    return Waveform(START_NS, START_NS, rate_hz, ("vertical",), velocity[:, None])


def peaks(velocity, rate_hz=RATE):
    return summarize(vertical(velocity, rate_hz)).axes["vertical"]


def worst(levels):
    rows = levels.values[DRYWALL.column]
    return rows[np.argmax(rows[:, 0] / DRYWALL.limit_mm_s(rows[:, 1]))]


def frequencies(velocity):
    """Of the PPV in the summary, of the PPV in the readings, and of the worst half-wave."""
    levels = waveform_levels(vertical(velocity), [DRYWALL])
    row = levels.values[PPV["vertical"]].argmax()
    return [peaks(velocity).frequency_hz, levels.values[FREQUENCY["vertical"]][row], worst(levels)[1]]


def noise(frames, size):
    return hiss(frames, 1, size)[:, 0]


def blast():
    return read_instantel(needs.shared("samples/instantel/blastware_5m.TXT"), None)


@pytest.mark.parametrize(("scale", "percent", "verdict"), [(1, 117, "exceeded"), (0.4, 47, "compliant")])
def test_a_real_blast_is_judged_at_the_peak_that_the_instrument_states(tmp_path, scale, percent, verdict):
    path = needs.shared("samples/instantel/blastware_5m.TXT")
    if scale != 1:
        path, whole = tmp_path / "scaled.csv", blast()
        write_waveform_csv(replace(whole, velocity_mm_s=scale * whole.velocity_mm_s, stated={}), path, UTC)
    result = leqd_json("assess", path, "--criteria", "usbm-drywall")
    [window] = [each for each in result["windows"] if each["metric"] == "ppv"]
    # 22.21 mm/s at 13.0 Hz, where the limit is 0.75 in/s.
    assert (window["value"], window["frequency_hz"]) == pytest.approx((22.21 * scale, 13.0), rel=0.005)
    assert (round(window["percent"]), window["verdict"]) == (percent, verdict)


@pytest.mark.parametrize("dropped", [0, 1024, 1900, 2030])
@pytest.mark.parametrize("offset_mm_s", [-0.3, -0.07, 0, 0.3])
def test_a_real_blast_reads_the_same_with_another_offset_and_pre_trigger(dropped, offset_mm_s):
    whole = blast()
    changed = replace(whole, velocity_mm_s=whole.velocity_mm_s[dropped:] + offset_mm_s)
    assert worst(waveform_levels(changed, [DRYWALL])) == pytest.approx((22.21, 13.0, 2), rel=0.02)


def test_every_frequency_that_a_micromate_states_comes_out_of_its_samples():
    ratios = []
    for path in needs.shared("samples/instantel").iterdir():
        waveform = read_instantel(path, None)
        summary, levels = summarize(waveform), waveform_levels(waveform)
        for axis in waveform.axes:
            if stated_hz := waveform.stated[axis].frequency_hz:
                in_row_hz = levels.values[FREQUENCY[axis]][levels.values[PPV[axis]].argmax()]
                ratios += [summary.axes[axis].frequency_hz / stated_hz, in_row_hz / stated_hz]
    assert len(ratios) >= 20
    assert ratios == pytest.approx([1] * len(ratios), abs=0.036)


@pytest.mark.parametrize("count", [10, 11, 12, 15, 20, 30])
@pytest.mark.parametrize("before", [0.0, -0.008])
def test_a_half_wave_with_exact_zeros_at_its_ends_is_near_both_its_count_and_its_length(count, before):
    lobe = 0.3 * np.sin(np.pi * np.arange(1, count + 1) / (count + 1))
    velocity = np.concatenate([-lobe / 2, [before], lobe, [0.0], -lobe / 2])
    # A Micromate leaves zeros out: for 11 samples and a zero, at 2,048 a second, it states 93.1 Hz.
    assert peaks(velocity, 2048).frequency_hz == pytest.approx(1024 / count, rel=0.05)
    assert peaks(velocity, 2048).frequency_hz == pytest.approx(
        1024 / (count + 1), rel=0.056 if before else 0.05
    )


@pytest.mark.parametrize("seed", range(150))
def test_a_pulse_keeps_its_frequency_whatever_the_quiet_around_it(seed):
    random = np.random.default_rng(seed)
    hz, height = 2 * 40 ** random.random(), random.choice([-1, 1]) * 10 ** random.uniform(-1, 2)
    # Every third pulse lies across the end of a reading.
    at_s = 0.005 * 500 ** random.random() if seed % 3 else 1 - random.uniform(0, 0.5) / hz
    t = times(at_s + 0.5 / hz + 0.005 * 400 ** random.random(), RATE)
    quiet = random.uniform(-0.04, 0.04) + random.uniform(0, 0.01) * random.standard_normal(len(t))
    velocity = height * (cycles(t, at_s, 1.0, hz, count=0.5) + quiet)
    assert peaks(velocity).ppv_mm_s == np.abs(velocity).max()
    for found_hz in frequencies(velocity):
        # An end that falls between two samples is known only to within one.
        assert 0.95 * hz / (1 + 4 * hz / RATE) < found_hz < 1.05 * hz


@pytest.mark.parametrize("offset_mm_s", [0.02, 0.25, 1.0])
def test_pulses_that_an_offset_joins_are_judged_apart(offset_mm_s):
    t = times(3, RATE)
    velocity = cycles(t, 1.1, 20.0, 40, 0.5) + cycles(t, 1.7, 12.0, 10, 0.5) + noise(len(t), 0.005)
    assert frequencies(velocity + offset_mm_s) == pytest.approx([40, 40, 10], rel=0.05)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("at_s", [1.5, 1.99])
def test_live_blows_keep_their_frequency_on_the_tail_of_the_offset_filter(sign, at_s):
    t = times(6, RATE)
    # The filter answers the first blow with a slow tail of the sign of the second.
    data = sign * (ring(t, at_s, 15.0, 25, 0.04) - ring(t, at_s + 2, 20.0, 25, 0.04)) + noise(len(t), 0.002)
    whole, cut = (
        run(VibrationMeter(GEOPHONE, RATE, [DRYWALL]), blocks(data[:, None] + 7.0, RATE, sizes))
        for sizes in ([len(t)], [1, 333, 4097])
    )
    assert worst(whole) == pytest.approx((20, 25, 1), rel=0.05)
    for name, column in whole.values.items():
        np.testing.assert_array_equal(cut.values[name], column)


@pytest.mark.parametrize("hz", [1, 1.5, 2, 4])
@pytest.mark.parametrize("height_mm_s", [0.05, 30])
@pytest.mark.parametrize("offset", [-0.02, 0, 0.02])
@pytest.mark.parametrize("ripple", [0, 0.05])
def test_a_slow_wave_keeps_its_low_frequency(hz, height_mm_s, offset, ripple):
    t = times(4, RATE)
    wave = cycles(t, 1.1, 1.0, hz) + cycles(t, 1.1, ripple, 37 * hz, count=37) + noise(len(t), 0.002)
    assert frequencies(height_mm_s * (wave + offset)) == pytest.approx([hz] * 3, rel=0.05)


@pytest.mark.parametrize("seed", range(40))
def test_a_large_ripple_takes_from_a_slow_wave_only_the_time_in_which_it_crosses_zero(seed):
    random, t = np.random.default_rng(seed), times(4, RATE)
    hz, ripple = random.uniform(1, 4), random.uniform(0.05, 0.7)
    fast = ripple * np.sin(2 * np.pi * random.uniform(10, 80) * t)
    velocity = np.sin(np.pi * t / 4) ** 0.25 * (np.sin(2 * np.pi * hz * t) + fast)
    # The sum cannot reach zero while the slow wave is higher than the ripple.
    assert peaks(velocity).frequency_hz <= hz / (1 - 2 * np.arcsin(ripple) / np.pi)


@pytest.mark.parametrize("hz", [1, 2, 4])
@pytest.mark.parametrize("phase", [0.3, 0.5, 0.6, 0.75])
def test_a_slow_wave_is_not_taken_for_the_offset_of_a_pulse_that_rides_on_it(hz, phase):
    t = times(3, RATE)
    velocity = cycles(t, 1.0, 4.0, hz) + cycles(t, 1 + phase / 2 / hz, 16.0, 50, 0.5)
    assert frequencies(velocity) == pytest.approx([hz] * 3, rel=0.05)


def test_a_slow_wave_that_is_quiet_beside_a_pulse_is_still_judged():
    t = times(3, RATE)
    velocity = cycles(t, 1.0, 2.0, 1, 0.5) + cycles(t, 1.25, 100.0, 50, 0.5)
    steep = Curve(((2, 1), (40, 200)))
    levels = waveform_levels(vertical(velocity), [steep])
    assert levels.values[FREQUENCY["vertical"]][1] == pytest.approx(50, rel=0.06)
    assert levels.values[steep.column][1] == pytest.approx((2, 1, 1), rel=0.05)


@pytest.mark.parametrize("left", [0.3, 0.6, 0.9, 0.95, 0.99])
def test_a_slow_wave_that_the_record_cuts_off_is_as_long_as_its_neighbour(left):
    t = times(0.5 + left / 4, RATE)
    velocity = np.sin(4 * np.pi * t) * np.where(t < 0.5, 1, 5)
    assert [peaks(each).frequency_hz for each in (velocity, velocity[::-1])] == pytest.approx(
        [2, 2], rel=0.01
    )


@pytest.mark.parametrize("at_s", [0.01, 0.25, 2])
def test_displacement_leaves_out_the_quiet_beside_a_pulse(at_s):
    velocity = cycles(times(4, RATE), at_s, 10.0, 20, 0.5) + 0.1
    assert peaks(velocity).displacement_mm == pytest.approx(10 / (2 * np.pi * 20), rel=0.02)
