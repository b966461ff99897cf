"""The site file changes, for better or worse, under a daemon that systemd runs."""

import os
import signal
import socket
import threading
import time

from tests.support.in_process import leqd_json
from tests.support.running import leqd, wait_for
from tests.support.servers import http_server
from tests.support.sites import running_daemon


def test_systemd_is_told_and_sighup_reloads_without_a_gap(rig):
    told = []

    def heard(word):
        try:
            told.extend(manager.recv(4096).decode().split("\n"))
        except TimeoutError:
            return False
        return word in told

    site = rig.site()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0leqd-test-{os.getpid()}")
        manager.settimeout(0.2)
        env = os.environ | {"NOTIFY_SOCKET": f"@leqd-test-{os.getpid()}", "JOURNAL_STREAM": "1:1"}
        with running_daemon(site, env=env) as daemon:
            wait_for(lambda: heard("WATCHDOG=1"), 40)
            assert told[0] == "READY=1"
            rig.wait_for_reading()
            rig.site('{ metric = "lmax", limt = 50 }')
            daemon.send_signal(signal.SIGHUP)
            rig.wait_for_alert("kept its old settings")
            rig.site('{ metric = "lmax", limit = 50 }')
            daemon.send_signal(signal.SIGHUP)
            rig.wait_for_alert("has loaded its site file again")
            rig.wait_for_alert("over the LAFmax limit")
            rig.wait_for_reading()
            assert leqd_json("status", site)["stations"][0]["reconnects"] == 0
            wait_for(lambda: heard("RELOADING=1"))
    assert rig.has_no_gap()
    assert "<3>the site file was not reloaded" in site.with_suffix(".log").read_text()


def test_a_reload_does_not_wait_for_a_server_that_hangs(rig):
    asked, released = threading.Event(), threading.Event()

    def hang(request):
        asked.set()
        released.wait(60)
        return 204

    with http_server(hang) as influx:
        table = f'[influxdb]\nurl = "{influx.url}"\ndatabase = "d"\ninterval = "1 s"\n'
        with running_daemon(rig.site(rest=table)) as daemon:
            wait_for(asked.is_set, 40)
            asked_s = time.monotonic()
            rig.site('{ metric = "lmax", limit = 50 }', rest=table)
            daemon.send_signal(signal.SIGHUP)
            rig.wait_for_alert("over the LAFmax limit")
            waited_s = time.monotonic() - asked_s
            released.set()
    # A write is given up after 10 s.
    assert waited_s < 9


def test_after_a_power_cut_a_mistake_leaves_the_last_settings_in_force(rig):
    site, env = rig.site(), os.environ | {"STATE_DIRECTORY": str(rig.folder)}
    with running_daemon(site, env=env) as daemon:
        rig.wait_for_reading()
        daemon.kill()
    rig.site('{ metric = "lmax", limt = 95 }')
    assert "limt" in leqd("run", site, status=2).stderr
    rig.level_db = 90
    with running_daemon(site, env=env):
        rig.wait_for_alert("kept its old settings")
        rig.wait_for_alert("over the LAFmax limit")
        assert "is running" in leqd("status", site, env=env).stdout
        # The daemon makes its reports with this command.
        output = rig.folder / "report.xlsx"
        said = leqd(
            "report", site, "--from", "2026-01-01", "--to", "2026-01-01", "--output", output, env=env
        ).stderr
    assert "last settings that ran" in said
    assert output.exists()
    assert "limt" in rig.hook.alerts()[0]["message"]
