import random
import time
from collections import Counter

import pytest

from drivers.readings import SECOND_NS
from monitor.evidence.verification import alterations
from monitor.store.store import Store
from tests.support.in_process import leqd
from tests.support.running import wait_for
from tests.support.sites import running_daemon


@pytest.mark.parametrize("kills", [4, pytest.param(100, marks=[pytest.mark.soak, pytest.mark.timeout(1800)])])
def test_kill_9_at_random_moments(rig, kills):
    """Each run has a limit of its own, which its first reading breaks, so that alerts are in flight too."""
    chance, lost_s = random.Random(9), []
    for run in range(kills):
        site = rig.site(f'{{ metric = "lmax", limit = 50, name = "run {run}" }}')
        with running_daemon(site) as daemon:
            is_measuring = run % 4 != 0
            if is_measuring:
                rig.wait_for_reading()
            time.sleep(
                chance.choice([0.03, 2.5]) * chance.random() if is_measuring else 1.5 * chance.random()
            )
            daemon.kill()
            killed_ns = time.time_ns()
        if is_measuring:
            lost_s.append((killed_ns - rig.readings().end_ns[-1]) / SECOND_NS)
        with Store(rig.folder / "data", create=True) as store:
            assert (alterations(store), store.database.value("PRAGMA integrity_check")) == ([], "ok")
    with running_daemon(site), Store(rig.folder / "data") as store:
        rig.wait_for_reading()
        wait_for(lambda: store.outbox.undelivered("notify 1")[0] == 0)
        alerts = store.outbox.recent(10_000)
        # A limit that is replaced within its first minute never counts, and its exceedance is withdrawn.
        posted = [alert for alert in alerts if alert.kind == "exceedance"]
        dropped = {each.id for each in posted if "withdrawn" in store.outbox.ended(each.id).values()}
        assert store.database.value("SELECT count(*) FROM exceedances") == len(posted) >= len(lost_s)
    received = Counter(alert["message"].rpartition("Ref. ")[2] for alert in rig.hook.alerts())
    print(
        f"most lost: {max(lost_s):.2f} s; {len(posted)} alerts, {received.total() - len(received)} repeated"
    )
    assert max(lost_s) <= 2
    assert {alert.id for alert in posted} - dropped <= received.keys() <= {alert.id for alert in alerts}
    assert max(received.values()) <= 3
    leqd("verify", site)
