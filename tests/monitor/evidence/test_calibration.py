import io
import json
import subprocess
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
from pytest import approx

from drivers.readings import MINUTE_NS, SECOND_NS, Flag
from monitor.compliance.periods import ALL_TIME
from monitor.daemon.clips import remove_old_clips
from monitor.evidence.calibration import Check, steady_tone_db
from monitor.evidence.verification import alterations
from monitor.store.database import UnavailableStoreError
from monitor.store.journal import Calibration
from monitor.store.lock import daemon_lock
from tests.support.in_process import leqd, refusal
from tests.support.levels import at, series
from tests.support.pulse import pulse_server
from tests.support.running import LEQD, wait_for
from tests.support.servers import http_server, smtp_server
from tests.support.sites import Replay, make_site, pick, running_daemon, write_site, xl2

START = at("2026-03-02 10:00")
LIMIT = 'limits = [{ metric = "leq_1h", limit = 70 }]'


@pytest.mark.parametrize(
    ("laeq", "others", "expected"),
    [
        ([60, 80] + [94.1, 94.2] * 3, {}, approx(94.16, abs=0.01)),
        ([94] * 4, {}, None),
        ([94, 94.5] * 3, {}, None),
        ([94] * 6, {"lceq": 96}, None),
        ([94] * 6, {"lafmax": 95}, None),
        ([94] * 6, {"flags": Flag.OVERLOAD}, None),
    ],
)
def test_what_is_a_steady_tone(laeq, others, expected):
    assert steady_tone_db(series(START, laeq, step_s=1, **others)) == expected


@pytest.mark.parametrize(
    ("tone_db", "verdict", "flags"), [(114.3, "compliant", 0), (112.9, "insufficient_data", Flag.DRIFT)]
)
def test_the_tone_is_kept_out_and_drift_flags_the_data_since_the_last_check(
    tmp_path, store, tone_db, verdict, flags
):
    site = make_site(tmp_path, receptor=LIMIT)
    replay = Replay(site, store, START)
    for level_db in (94, tone_db, 94):
        replay.feed(series(replay.now_ns, [60] * 150), rows=30)
        check = Check(store, site.stations[0], "technician")
        check.begin()
        replay.feed(series(replay.now_ns, [85, 100] + [level_db] * 8, step_s=1))
        assert check.look_for_tone().body.measured_db == level_db
        assert not check.is_tone_gone()
        replay.feed(series(replay.now_ns, [101] + [60] * 9, step_s=1))
        assert check.is_tone_gone()
        check.end()
    replay.feed(series(replay.now_ns, [60] * 120), rows=30)
    hours = [pick(replay.windows(), "leq_1h", START + hour * 60 * MINUTE_NS) for hour in (1, 3, 6, 8)]
    assert [(hour.verdict, hour.flags) for hour in hours] == [
        ("compliant", 0),
        (verdict, flags),
        (verdict, flags),
        ("compliant", 0),
    ]
    assert max(window.value or 0 for window in replay.windows() if window.metric == "leq_1h") == approx(60)
    assert (replay.alerts(), alterations(store)) == ([], [])


def test_a_check_with_no_tone_hides_nothing(tmp_path, store):
    site = make_site(tmp_path, receptor=LIMIT)
    replay = Replay(site, store, START)
    check = Check(store, site.stations[0], "technician")
    check.begin()
    replay.feed(series(START, [100, 103] * 30, step_s=1), rows=10)
    assert check.look_for_tone() is None
    check.abandon()
    replay.tick(replay.now_ns + SECOND_NS)
    assert pick(replay.windows(), "leq_1h").verdict == "exceeded"


def test_a_failed_check_is_never_logged_without_its_flags(tmp_path, store, monkeypatch):
    site = make_site(tmp_path, receptor=LIMIT)
    replay = Replay(site, store, START)
    replay.feed(series(START, [60] * 60), rows=60)
    check = Check(store, site.stations[0], "technician")
    check.begin()
    replay.feed(series(replay.now_ns, [92] * 8, step_s=1), rows=8)
    monkeypatch.setattr(store, "recount", Mock(side_effect=UnavailableStoreError("the disk is full")))
    with pytest.raises(UnavailableStoreError):
        check.look_for_tone()
    assert store.journal.latest(Calibration, "north") is None


@pytest.mark.parametrize("option", ["--level", "--wait"])
@pytest.mark.parametrize("value", ["nan", "1000"])
def test_a_bad_number_begins_no_check(tmp_path, store, monkeypatch, option, value):
    monkeypatch.setattr("monitor.cli.calibrate.stop_on_signals", lambda: Mock(wait=lambda _: True))
    site = write_site(tmp_path, station=xl2(tmp_path / "unplugged"))
    with daemon_lock(store.folder):
        assert option in refusal("calibrate", site, option, value)
    assert store.ledger.head() is None


def test_a_real_microphone_is_scaled_and_its_clip_comes_with_the_alert(tmp_path, store):
    """The tone is 9.03 dB under full scale, so a scale of 101.03 reads the 94 dB calibrator 2 dB low."""
    tone, site_noise = tmp_path / "tone.wav", tmp_path / "noise.wav"
    soundfile.write(tone, np.tile(0.5 * np.sin(2 * np.pi * np.arange(48) / 48), 1000 * 90), 48000)
    soundfile.write(site_noise, np.random.default_rng(1).normal(0, 1e-3, 8000 * 120), 8000)
    station = (
        'driver = "microphone"\ndevice = "pulse"\nfull_scale = 101.03\nclips = true\nclip_length = "3 s"'
    )
    with pulse_server() as pulse, smtp_server() as server, http_server() as heartbeat:
        rest = f'{server.route}tiers = ["exceeded"]\n[heartbeat]\nurl = "{heartbeat.url}"\ninterval = "2 s"'
        site = write_site(
            tmp_path, receptor='limits = [{ metric = "lmax", limit = 93 }]', station=station, rest=rest
        )
        pulse.play(site_noise)
        with running_daemon(site, env=pulse.env):
            wait_for(lambda: store.readings.extent("north"), 60)
            command = [*LEQD, "calibrate", site, "--format", "json"]
            with subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
            ) as guide:
                assert "Fit the calibrator" in guide.stderr.readline()
                calibrator = pulse.play(tone)
                assert "Take the calibrator off" in guide.stderr.readline()
                calibrator.kill()
                (check,) = json.load(guide.stdout)["calibrations"]
            assert (guide.returncode, server.mail) == (1, [])
            pulse.play(tone)
            (mail,) = wait_for(lambda: server.mail, 30)
    assert (check["drift_db"], check["full_scale"]) == (approx(-2, abs=0.1), approx(103.03, abs=0.1))
    (clip,) = mail.iter_attachments()
    audio, rate_hz = soundfile.read(io.BytesIO(clip.get_content()))
    assert (len(audio) / rate_hz, audio.max(), audio[:4800].max() < 0.01) == (
        approx(3.2, abs=0.4),
        approx(0.5, abs=0.02),
        True,
    )
    assert len(heartbeat.requests) > 2
    leqd("verify", site)
    remove_old_clips(store, ALL_TIME.ns[1])
    assert list(store.clips.iterdir()) == []
