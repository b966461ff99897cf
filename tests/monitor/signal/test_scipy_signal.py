import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from monitor.signal import filters, scipy_signal


@pytest.mark.parametrize("kernel", [scipy_signal.sosfilt_in_place, scipy_signal._public_kernel])
def test_a_filter_in_blocks_is_scipys_sosfilt_by_either_kernel(monkeypatch, kernel):
    monkeypatch.setattr(filters, "sosfilt_in_place", kernel)
    sections, samples = signal.butter(6, 0.1, output="sos"), np.random.default_rng(0).normal(size=(3, 500))
    at_rest = signal.sosfilt_zi(sections)[:, None] * samples[:, :1]
    in_blocks = filters.Filter(sections)
    filtered = np.hstack([in_blocks(block) for block in np.split(samples, [1, 70], axis=1)])
    assert np.array_equal(filtered, signal.sosfilt(sections, samples, zi=at_rest)[0])


def test_the_inner_loop_is_used_unless_it_is_missing_or_answers_otherwise(monkeypatch):
    assert scipy_signal._fastest_kernel() is not scipy_signal._public_kernel
    monkeypatch.setattr("scipy.signal._sosfilt._sosfilt", lambda *_: None)
    assert scipy_signal._fastest_kernel() is scipy_signal._public_kernel
    monkeypatch.delattr("scipy.signal._sosfilt._sosfilt")
    assert scipy_signal._fastest_kernel() is scipy_signal._public_kernel


def test_what_no_filter_needs_stays_unloaded_and_still_works_when_called():
    script = """
import sys
from monitor.signal.sound_meter import SoundMeter
SoundMeter(48000, 120, bands=True)
assert not {"scipy.stats", "scipy.optimize", "scipy.ndimage"} & sys.modules.keys()
from scipy import signal
# This one filters through scipy.ndimage.
assert signal.medfilt([1, 9, 1, 1], 3).tolist() == [1, 1, 1, 1]
import scipy.ndimage
assert isinstance(scipy.ndimage, type(sys))
"""
    subprocess.run([sys.executable, "-c", script], check=True)
