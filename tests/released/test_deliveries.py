"""Upgrading a store of format 1 keeps what was waiting, and sends nothing again."""

import gzip
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

from drivers.readings import MINUTE_NS
from monitor.alerts.routing import post
from monitor.compliance.limits import Tier
from monitor.reports.mailing import ReportMailer
from monitor.store.outbox import WITHDRAWAL, Alert
from monitor.store.store import FILE_NAME, Store
from tests.released.make_store import START
from tests.support.delivery import FakeDelivery
from tests.support.sites import make_site

FOLDER = Path(__file__).parent / "format-1"


def test_what_was_sent_stays_sent_and_can_be_withdrawn(tmp_path):
    (tmp_path / FILE_NAME).write_bytes(gzip.decompress((FOLDER / "leqd.sqlite.gz").read_bytes()))
    # What the released daemon wrote when it sent an alert and a report, and failed to send another alert.
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as released, released:
        sent, *waiting = (each for (each,) in released.execute("SELECT id FROM alerts ORDER BY rowid"))
        released.execute("UPDATE deliveries SET done_ns = ? WHERE alert_id = ?", (START, sent))
        released.execute("UPDATE deliveries SET remark = 'failure' WHERE alert_id = ?", waiting[:1])
        released.execute("INSERT INTO mailings VALUES ('daily 1', '2026-03-02')")
    schedule = '[[report.schedule]]\nperiod = "daily"\nurl = "json://127.0.0.1:9"'
    site = make_site(tmp_path, (FOLDER / "site.toml").read_text() + schedule)
    with Store(tmp_path) as store:
        store.now_ns = lambda: START + 1440 * MINUTE_NS
        for station in site.stations:
            store.windows.set_judged_until(station.id, store.now_ns() // MINUTE_NS)
        delivery = FakeDelivery(site, store)
        ReportMailer(site, store, threading.Event()).post_due()
        delivery.deliver()
        (digest,) = delivery.tries
        assert (sorted(digest.ids), store.outbox.sent_to(sent)) == (sorted(waiting), ["notify 1"])
        withdrawal = Alert("w", store.now_ns(), "north", WITHDRAWAL, Tier.EXCEEDED, "", "", withdraws=(sent,))
        post(site, store, withdrawal)
        delivery.deliver()
        assert [each.ids for each in delivery.tries[1:]] == [["w"]]
