"""InfluxDB, notifiers, drivers and audio misbehaving."""

import os
import signal
import threading
import time

import numpy as np
import soundfile

from drivers.readings import SECOND_NS
from tests.support.in_process import leqd
from tests.support.pulse import pulse_server
from tests.support.running import wait_for
from tests.support.servers import http_server
from tests.support.sites import running_daemon, stored, write_site


def test_influxdb_and_a_notifier_hang_and_fail_while_capture_goes_on(rig):
    released = threading.Event()
    answers = iter([401, 500, (429, {"Retry-After": "1"}), 413, 400, 422])

    def once_released(answer):
        return lambda request: released.wait(60) and answer()

    with (
        http_server(once_released(lambda: next(answers, 204))) as influx,
        http_server(once_released(lambda: 200)) as slow,
    ):
        table = (
            f'[influxdb]\nurl = "{influx.url}"\ndatabase = "d"\ninterval = "1'
            f' s"\nusername = "u"\npassword = "${{PASSWORD}}"\n'
        )
        (rig.folder / "secrets.env").write_text("PASSWORD='hunter22'\n")
        site = rig.site(rest=slow.route + table)
        with running_daemon(site):
            rig.wait_for_reading()
            rig.level_db, raised_ns = 90, time.time_ns()
            rig.wait_for_alert("over the LAFmax limit")
            rig.wait_for_reading(after_s=2)
            released.set()
            wait_for(slow.alerts)
            wait_for(lambda: any(request.status == 204 for request in influx.requests), 60)
            leqd("resend", site)
            expected = set(rig.readings().start_ns.tolist())

            def sent():
                lines = (
                    line for each in influx.requests if each.status == 204 for line in each.text.split("\n")
                )
                return {int(line.split()[-1]) for line in lines if line.startswith("noise")}

            wait_for(lambda: expected <= sent())
            shown = leqd("status", site).stdout
    assert rig.hook.alerts()[0]["at_ns"] - raised_ns < 3 * SECOND_NS
    assert rig.has_no_gap()
    assert "hunter22" not in shown + site.with_suffix(".log").read_text()


def test_audio_that_stalls_while_claiming_to_run_recovers(tmp_path):
    noise = tmp_path / "noise.wav"
    soundfile.write(noise, np.random.default_rng(0).normal(0, 0.01, 48000 * 90), 48000)
    with pulse_server() as pulse, http_server() as hook:
        station = 'driver = "microphone"\ndevice = "pulse"\nfull_scale = 100\nsilent_after = "6 s"'
        site = write_site(tmp_path, receptor="", station=station, rest=hook.route)
        pulse.play(noise)
        with running_daemon(site, env=pulse.env):
            wait_for(lambda: len(stored(tmp_path, "north")), 40)
            pulse.server.send_signal(signal.SIGSTOP)
            try:
                wait_for(lambda: hook.alerts() and "gone silent" in hook.alerts()[-1]["title"])
            finally:
                pulse.server.send_signal(signal.SIGCONT)
            wait_for(lambda: "is back" in hook.alerts()[-1]["title"], 60)
    assert stored(tmp_path, "north").values["laeq"].max() < 62


RAISING_DRIVER = """
from itertools import count
from drivers.driver import Driver
from drivers.readings import SECOND_NS, Levels

connections = count()

class Meter(Driver):
    def read(self, host):
        if next(connections) < 2:
            raise ZeroDivisionError("a bug in the driver")
        while not host.stop.wait(1):
            yield Levels.single(host.now_ns() - SECOND_NS, host.now_ns(), {"laeq": 55})
"""


def test_a_driver_that_raises_is_started_again_and_stops_no_other(rig):
    (info := rig.folder / "simulated-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: simulated\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[leqd.drivers]\nraising = raising_meter:Meter\n")
    (rig.folder / "raising_meter.py").write_text(RAISING_DRIVER)
    site = rig.site(rest='[[station]]\nid = "south"\ndriver = "raising"')
    with running_daemon(site, env=os.environ | {"PYTHONPATH": str(rig.folder)}):
        wait_for(lambda: len(stored(rig.folder, "south")), 40)
        rig.wait_for_reading()
    assert rig.has_no_gap()
    assert site.with_suffix(".log").read_text().count("ZeroDivisionError: a bug in the driver") == 1
