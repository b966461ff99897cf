import shutil
import subprocess
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from drivers.readings import MINUTE_NS
from monitor.settings.load import load_site
from monitor.store.store import FILE_NAME, Store
from tests.support.in_process import leqd, leqd_json
from tests.support.levels import series
from tests.support.running import wait_for
from tests.support.sites import Replay, running_daemon

HOUR_NS = 60 * MINUTE_NS


@contextmanager
def small_disk(folder):
    folder.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder], capture_output=True
    ).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    try:
        yield lambda mode: subprocess.run(["mount", "-o", f"remount,{mode}", folder], check=True)
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def assert_recovered(rig, site):
    rig.wait_for_alert("is writing its record again")
    rig.wait_for_reading()
    (exceedance, *_) = leqd_json("exceedances", site)["exceedances"]
    told = [alert["message"] for alert in rig.hook.alerts() if "over the" in alert["title"]]
    assert [f"Exceedance {exceedance['id']}." in message for message in told[:1]] == [True]
    assert len(told) == len(set(told))
    leqd("verify", site)


def test_a_full_disk_loses_no_reading_and_no_alert(rig):
    site, filler = rig.site(), rig.folder / "data" / "filler"
    with small_disk(rig.folder / "data"), running_daemon(site):
        rig.wait_for_reading()
        with suppress(OSError):
            filler.write_bytes(bytes(2**24))
        rig.wait_for_alert("cannot write its record")
        rig.level_db = 90
        rig.wait_for_alert("over the LAFmax limit")
        filler.unlink()
        assert_recovered(rig, site)
        assert rig.has_no_gap()


def test_a_disk_that_is_read_only_from_the_start(rig):
    site, rig.level_db = rig.site(), 90
    with small_disk(rig.folder / "data") as remount:
        Store(rig.folder / "data", create=True).close()
        remount("ro")
        with running_daemon(site):
            rig.wait_for_alert("over the LAFmax limit")
            remount("rw")
            assert_recovered(rig, site)


@pytest.mark.parametrize("spared_bytes", [0, 8192])
def test_a_corrupt_store_is_kept_aside_and_monitoring_goes_on(rig, spared_bytes):
    site, path, rig.level_db = rig.site(), rig.folder / "data" / FILE_NAME, 90
    Store(path.parent, create=True).close()
    damaged = path.read_bytes()[:spared_bytes].ljust(path.stat().st_size, b"\xa5")
    path.write_bytes(damaged)
    assert "damaged" in leqd("verify", site, status=1).stderr
    with running_daemon(site):
        rig.wait_for_alert("has started a new record")
        rig.wait_for_alert("over the LAFmax limit")
        rig.wait_for_reading()
    assert [each.read_bytes() for each in path.parent.glob("damaged-*.sqlite")] == [damaged]
    leqd("verify", site)


def test_a_backup_made_while_running_is_a_whole_store(rig):
    site, copy = rig.site(), rig.folder / "copy.sqlite"
    with running_daemon(site):
        rig.wait_for_reading()
        before = len(rig.readings())
        leqd("backup", site, "--output", copy)
        assert "overwrites nothing" in leqd("backup", site, "--output", copy, status=2).stderr
    shutil.rmtree(rig.folder / "data")
    (rig.folder / "data").mkdir()
    copy.rename(rig.folder / "data" / FILE_NAME)
    assert len(rig.readings()) >= before
    leqd("verify", site)


def test_a_store_that_another_program_keeps_locked_holds_up_no_alert_for_long(rig):
    site = rig.site()
    with running_daemon(site):
        rig.wait_for_reading()
        with Store(rig.folder / "data") as other, other.transaction():
            rig.level_db, locked_s = 90, time.monotonic()
            rig.wait_for_alert("over the LAFmax limit")
            # One job waits out the 10 s that SQLite is given. The others must not each do so in turn.
            assert time.monotonic() - locked_s < 19
        assert_recovered(rig, site)
        assert rig.has_no_gap()


def test_retention_thins_an_old_record_while_monitoring_goes_on(rig):
    site, start_ns = (
        rig.site(rest='[retention]\ndetail = "1 day"'),
        (time.time_ns() // HOUR_NS - 40) * HOUR_NS,
    )
    laeq = np.where(np.arange(39 * 180) == 200, 90, 60)
    with Store(rig.folder / "data", create=True) as store:
        Replay(load_site(site), store, start_ns).feed(
            series(start_ns, laeq, step_s=20, lafmax=laeq), len(laeq)
        )
    verdicts = leqd_json("exceedances", site)

    def count_in_hour(hour):
        return int(((rig.readings().start_ns - start_ns) // HOUR_NS == hour).sum())

    with running_daemon(site):
        wait_for(lambda: count_in_hour(10) == 60, 40)
        rig.wait_for_reading()
    assert (count_in_hour(1), count_in_hour(38)) == (180, 180)
    assert len(verdicts["exceedances"]) == 1
    assert leqd_json("exceedances", site) == verdicts
    leqd("verify", site)
