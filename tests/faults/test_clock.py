import os
from pathlib import Path

import numpy as np
import pytest
import soundfile
from pytest import approx

from drivers.readings import SECOND_NS, Flag
from drivers.timeline import Timeline
from monitor.compliance.periods import ALL_TIME
from monitor.store.store import Store
from tests.support.in_process import leqd
from tests.support.needs import missing
from tests.support.pulse import pulse_server
from tests.support.running import wait_for
from tests.support.sites import running_daemon, stored, write_site


@pytest.fixture
def clock(tmp_path):
    """Writing an offset in seconds to `file` sets the wall clock of a process that has `env`."""
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None) or missing(
        "needs libfaketime (Debian package faketime)"
    )
    file = tmp_path / "offset"

    def set_offset(seconds, speed=1):
        file.with_suffix(".new").write_text(f"{seconds:+}" + (f" x{speed}" if speed != 1 else ""))
        file.with_suffix(".new").replace(file)

    set_offset(0)
    variables = {
        "LD_PRELOAD": str(library),
        "FAKETIME_TIMESTAMP_FILE": str(file),
        "FAKETIME_NO_CACHE": "1",
        "DONT_FAKE_MONOTONIC": "1",
    }
    return set_offset, os.environ | variables


def wait_for_more(rig, count=3):
    before = len(rig.readings())
    wait_for(lambda: len(rig.readings()) >= before + count, 40, "more readings")


def test_a_clock_that_starts_in_the_past_and_is_then_set(rig, clock):
    set_offset, env = clock
    set_offset(-20 * 365 * 86400)
    site = rig.site()
    with running_daemon(site, env=env):
        rig.wait_for_alert("has a clock that cannot be right")
        wait_for_more(rig)
        set_offset(0)
        rig.wait_for_alert("has had its clock set")
        rig.wait_for_reading()
        rig.level_db = 90
        rig.wait_for_alert("over the LAFmax limit")
    levels = rig.readings()
    is_early = levels.start_ns < levels.start_ns[-1] - 86400 * SECOND_NS
    assert ((levels.flags & Flag.DOUBTFUL_TIME > 0) == is_early).all()
    assert not any("silent" in title for title in rig.titles())
    leqd("verify", site)


@pytest.mark.parametrize("back_s", [6, 7200])
def test_a_clock_set_back_overwrites_nothing_counts_nothing_twice_and_still_alerts(rig, clock, back_s):
    set_offset, env = clock
    site = rig.site()
    with running_daemon(site, env=env):
        wait_for_more(rig, 7 if back_s < 60 else 2)
        before = rig.readings()
        set_offset(-back_s)
        rig.level_db = 90
        rig.wait_for_alert("over the LAFmax limit")
    with Store(rig.folder / "data") as store:
        measured = store.readings.measured.levels("north", ALL_TIME)
    kept = measured[np.isin(measured.start_ns, before.start_ns)]
    assert kept.values["laeq"].tolist() == before.values["laeq"].tolist()
    counted = rig.readings()
    assert (counted.start_ns[1:] >= counted.end_ns[:-1]).all()
    assert (counted.flags & Flag.DOUBTFUL_TIME).any()
    leqd("verify", site)


def test_a_sound_card_that_runs_slow_leaves_no_gap_or_overlap(tmp_path, clock):
    """By the daemon's clock, which runs 0.4 % fast."""
    set_offset, env = clock
    set_offset(0, speed=1.004)
    soundfile.write(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 0.01, 48000 * 60), 48000)
    site = write_site(tmp_path, station='driver = "microphone"\ndevice = "pulse"\nfull_scale = 100')
    with pulse_server() as pulse:
        pulse.play(tmp_path / "noise.wav")
        with running_daemon(site, env=env | pulse.variables):
            wait_for(lambda: len(stored(tmp_path, "north")) >= 8, 50)
    levels = stored(tmp_path, "north")[:8]
    assert (levels.start_ns[1:] == levels.end_ns[:-1]).all()
    assert levels.duration_s == approx(1, abs=0.005)
    assert not (levels.flags & Flag.DOUBTFUL_TIME).any()


@pytest.mark.parametrize("parts_per_million", [-3000, -100, 100, 3000])
def test_a_sound_cards_drift_leaves_no_gap_or_overlap_in_a_day(parts_per_million):
    timeline, jitter_ns = Timeline(), np.random.default_rng(0).integers(0, 50_000_000, 86_400).tolist()
    true_ns = [round((second + 1) * SECOND_NS * (1 + parts_per_million / 1e6)) for second in range(86_400)]
    start_ns, end_ns = np.array(
        [timeline.place(SECOND_NS, true + late) for true, late in zip(true_ns, jitter_ns, strict=True)]
    ).T
    assert (start_ns[1:] == end_ns[:-1]).all()
    assert end_ns == approx(true_ns, abs=0.25 * SECOND_NS)
