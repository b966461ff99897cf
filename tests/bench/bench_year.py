"""That the daemon and `leqd status` cost no more with a year in the store than with a day."""

import resource
import tempfile
import threading
import time
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.periods import DAY_MINUTES, Span
from monitor.daemon.housekeeping import Retainer, keep_house
from monitor.status import site_status
from monitor.store.store import Store
from tests.bench.figures import Figure, cpu_seconds
from tests.bench.station import FTA, Unattended, microphone_levels
from tests.support.page import METER, client_for
from tests.support.running import leqd, wait_for
from tests.support.sites import make_site, running_daemon

_DAY_S = 86400
# What is copied of each row, where `back` is in minutes. Old packs are never opened, so a stub does for them.
_COPIES = {
    "readings": "station, minute - back, x'00'",
    "health": "station, minute - back, health",
    "exports": "station, kind, key - back, minute - back, from_ns, state, reason",
    "ledger": "seq - back * 100, at_ns, station, kind, key - back, minute - back, digest, link",
}


def _record_a_day(site, store, now_ns):
    """With an hour far over the limit."""
    levels = microphone_levels(now_ns - _DAY_S * SECOND_NS, _DAY_S).only(["laeq", "lafmax"])
    levels.values["laeq"][3600:7200] += 35
    station = Unattended(site, store, int(levels.start_ns[0]))
    station.live(levels, rows=60)
    return station


def _copy_to_earlier_days(site, store, days):
    """Far quicker than living them, and every table gets as many rows."""
    database, now_ns = store.database, store.now_ns()
    now = now_ns // MINUTE_NS
    day = Span(now - DAY_MINUTES, now)
    rollup = [name for (name,) in database.rows("SELECT name FROM pragma_table_info('minutes')")]
    backs = range(days * DAY_MINUTES, 0, -DAY_MINUTES)
    closed = [each.window for each in store.windows.during("north", day) if each.window.closed]
    today = site.calendar.date_of(now)
    summary = store.windows.summaries("north", today - timedelta(1), today)[today - timedelta(1)]
    with store.transaction():
        for table, columns in {
            **_COPIES,
            "minutes": f"station, minute - back, {', '.join(rollup[2:])}",
        }.items():
            database.run(f"CREATE TEMP TABLE one_day AS SELECT * FROM {table}")
            for back in backs:
                database.run(
                    f"INSERT OR IGNORE INTO {table} SELECT {columns} FROM one_day, (SELECT ? AS back)", back
                )
            database.run("DROP TABLE one_day")
        for back in backs:
            store.windows.save_summary("north", site.calendar.date_of(day.start - back), summary)
            for window in closed:
                slot = Span(window.slot.start - back, window.slot.end - back)
                store.windows.save("north", replace(window, slot=slot, span=slot), now_ns - back * MINUTE_NS)


def _cycles(station):
    """Ten seconds at a time, so that each is judged in full."""
    return lambda: station.feed(microphone_levels(station.now_ns, 100).only(["laeq", "lafmax"]), rows=10)


def _start_and_stop(site):
    log = site.path.with_suffix(".log")
    log.write_text("")
    with running_daemon(site.path):
        wait_for(lambda: "monitoring" in log.read_text())
        # Every job runs once at the start.
        time.sleep(1)


def _child_s(command):
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command()
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s


def _child_ratio(command, day, year):
    times_s = [[_child_s(lambda site=site: command(site)) for site in (day, year)] for _ in range(4)]
    day_s, year_s = map(min, zip(*times_s, strict=True))
    return year_s / day_s


def run():
    # A little behind the real clock, so that the cycles below do not run into the future.
    now_ns = (time.time_ns() // MINUTE_NS - 13) * MINUTE_NS
    with ExitStack() as stack:
        folders = [Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in range(2)]
        sites = [make_site(folder, receptor=FTA, station=METER) for folder in folders]
        stores = [stack.enter_context(Store(site.site.data_dir, create=True)) for site in sites]
        both = list(zip(sites, stores, strict=True))
        stations = [_record_a_day(site, store, now_ns) for site, store in both]
        _copy_to_earlier_days(*both[1], days=364)

        def times_s(job):
            return cpu_seconds(*(lambda each=each: [job(*each) for _ in range(10)] for each in both))

        cycle_s = cpu_seconds(*map(_cycles, stations))
        house_s = times_s(lambda site, store: keep_house(site, store, store.now_ns()))
        status_s = times_s(lambda site, store: site_status(site, store, True, store.now_ns()))
        clients = [client_for(site, store.now_ns()) for site, store in both]
        page_s = cpu_seconds(
            *(lambda each=each: [each.get("/api/status") for _ in range(20)] for each in clients)
        )
        _, retention_s = times_s(lambda site, store: Retainer(site, store, threading.Event()).run())
        start = _child_ratio(_start_and_stop, *sites)
        status = _child_ratio(lambda site: leqd("status", site.path), *sites)
    yield Figure("A year stored, over a day: a verdict cycle", cycle_s[1] / cycle_s[0], at_most=1.2)
    yield Figure("A year stored, over a day: start-up", start, at_most=1.2)
    yield Figure("A year stored, over a day: the page's first view", page_s[1] / page_s[0], at_most=1.2)
    yield Figure("A year stored, over a day: housekeeping", house_s[1] / house_s[0], at_most=1.2)
    yield Figure("A year stored, over a day: leqd status", status, at_most=1.2)
    yield Figure("A year stored, over a day: its queries alone", status_s[1] / status_s[0])
    yield Figure("A year stored: CPU time of that cycle", 1000 * cycle_s[1] / 10, "ms")
    yield Figure("A year stored: CPU time of retention's hourly look", 1000 * retention_s / 10, "ms")
