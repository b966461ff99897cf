"""Stations are moved, renamed and removed under the real daemon."""

import shutil
import signal
import time

from drivers.simulators.serve import serve_pty
from drivers.simulators.xl2 import Xl2Simulator
from monitor.compliance.periods import ALL_TIME
from monitor.doctor.deployments import against_the_record
from monitor.settings.load import load_site
from monitor.store.store import Store
from tests.support.in_process import leqd, leqd_json
from tests.support.needs import shared
from tests.support.running import wait_for
from tests.support.sites import HEAD, running_daemon, write_site, xl2

RECEPTORS = "".join(
    f'[[receptor]]\nid = "{name}"\nlimits = [{{ metric = "lmax", limit = 85 }}]\n' for name in ("elm", "oak")
)


def station(name, keys, receptor="elm"):
    return f'[[station]]\nid = "{name}"\nreceptor = "{receptor}"\n{keys}\n'


def test_the_record_follows_the_site_file(rig):
    (rig.folder / "inbox").mkdir()
    shutil.copy(shared("samples/instantel/blastware_5m.TXT"), rig.folder / "inbox")
    watched = station(
        "ground", 'measures = "vibration"\nwatch = "inbox"\ninstrument = { serial_number = "UM6972" }'
    )
    meter = xl2(rig.port, "instrument = { class = 1, certificate_due = 2099-01-01 }")

    def site(*stations):
        return write_site(rig.folder, "".join([HEAD, RECEPTORS, watched, *stations, rig.hook.route]))

    def reload(*stations):
        count = path.with_suffix(".log").read_text().count("reloaded")
        site(*stations)
        daemon.send_signal(signal.SIGHUP)
        wait_for(lambda: path.with_suffix(".log").read_text().count("reloaded") > count, 40, "the reload")

    def wait_for_reading(name):
        since_ns = time.time_ns()
        wait_for(lambda: (store.readings.levels(name, ALL_TIME).start_ns > since_ns).any(), 40, "a reading")

    def windows(name):
        return [each.window for each in store.windows.during(name, ALL_TIME) if each.window.limit]

    rig.level_db = 95
    with serve_pty(Xl2Simulator(lambda _: 95)) as port, Store(rig.folder / "data", create=True) as store:
        gone = station("gone", xl2(rig.folder / "absent", 'silent_after = "2 s"'))
        path = site(station("north", meter), station("a", xl2(port)), gone)
        with running_daemon(path) as daemon:
            wait_for(lambda: all(store.exceedances.during(each, ALL_TIME) for each in ("north", "a")), 40)
            rig.wait_for_alert("gone has gone silent")
            rig.wait_for_alert("was sent a file that needs attention")
            assert any("UM16127, not from UM6972" in each["message"] for each in rig.hook.alerts())
            loud, renamed = (store.exceedances.during(each, ALL_TIME)[0] for each in ("north", "a"))
            rig.level_db = 60
            wait_for(lambda: store.readings.levels("north", ALL_TIME).values["lafmax"][-1] < 80)

            moved = station("north", meter, "oak")
            reload(moved, station("b", xl2(port)))
            wait_for_reading("b")
            wait_for(lambda: all(each.closed for each in windows("a") + windows("gone")))
            rig.wait_for_alert("gone has left the site file")
            wait_for(lambda: any(each.moved_s and each.value for each in windows("north")))
            assert all(each.value < 80 for each in windows("north") if each.moved_s and each.value)
            assert all(each.closed for each in windows("north") if not each.moved_s)
            assert {each.subject for each in against_the_record(load_site(path), store)} == {"a", "ground"}

            reload(moved, station("b", xl2(port, 'was = "a"')))
            wait_for_reading("b")
            reload(moved, station("c", xl2(port, 'was = "b"')))
            wait_for_reading("c")
            status = leqd_json("status", path)
            checks = leqd_json("doctor", path)["checks"]
        assert [store.exceedances.by_id(each.id).is_standing for each in (loud, renamed)] == [True, True]
        assert store.exceedances.by_id(renamed.id).station == "c"
        assert len({each.slot for each in windows("c")}) == len(windows("c"))
    assert not [each for each in status["conditions"] if each["station"] == "gone"]
    assert [each["subject"] for each in checks if each["check"] == "deployment"] == ["ground"]
    _, north, last = status["stations"]
    assert [
        (d["receptor"], d["serial_number"], d["certificate_due"], bool(d["until"]))
        for d in north["deployments"]
    ] == [
        ("elm", "SIMULATED", "2099-01-01", True),
        ("oak", "SIMULATED", "2099-01-01", False),
    ]
    assert len(last["deployments"]) == 1
    leqd("verify", path)
    assert "Traceback" not in path.with_suffix(".log").read_text()
