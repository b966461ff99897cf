"""The APScheduler jobs for one version of the site file on one store. Capture goes on when they are replaced."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from functools import partial

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from monitor.alerts import heartbeat
from monitor.alerts.sender import AlertSender
from monitor.daemon.acquisition import Acquisition
from monitor.daemon.dispatcher import Dispatcher
from monitor.daemon.health import HealthWatch
from monitor.daemon.housekeeping import Retainer, keep_house
from monitor.daemon.making_room import RoomMaker
from monitor.daemon.memory import give_back_free_memory
from monitor.daemon.pipeline import Pipeline
from monitor.daemon.watch import FolderWatch
from monitor.settings.site import Site
from monitor.store.database import StoreError
from monitor.store.store import Store

log = logging.getLogger(__name__)
# A power cut may cost 2 s. A geophone's reading takes a second, a look ahead and a block, which leaves this.
_TICK_S = 0.45
_HEALTH_EVERY_S = 2
_STALLED_AFTER_S = 30

Job = tuple[Callable[[], object], float]


class _Every(BaseTrigger):  # type: ignore[misc]
    """APScheduler's own interval lists every run that it missed, which takes hours after a clock leaps years."""

    def __init__(self, seconds: float) -> None:
        self._interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self._interval


class Jobs:
    """The scheduler and its jobs. `store_error` is the first failure of the store that any job met.

    No job may call the scheduler: while it shuts down it holds its lock and waits for the jobs.
    """

    def __init__(
        self, site: Site, store: Store, acquisitions: Mapping[str, Acquisition], dispatcher: Dispatcher
    ) -> None:
        self._site, self._store, self._acquisitions = site, store, acquisitions
        self._stopping = threading.Event()
        self._recording = threading.Lock()
        self._judged_at_s = time.monotonic()
        self.store_error: StoreError | None = None
        self._pipeline = Pipeline(site, store, store.now_ns(), self._save_clip)
        self._dispatcher, self._sender = dispatcher, AlertSender(site, store)
        jobs = self._jobs()
        # A thread for every job, so that one that hangs holds up no other.
        self._scheduler = BackgroundScheduler(
            executors={"default": ThreadPoolExecutor(len(jobs))},
            job_defaults={"coalesce": True, "max_instances": 1, "misfire_grace_time": None},
            timezone=UTC,
        )
        for name, (job, every_s) in jobs.items():
            self._scheduler.add_job(self.run, _Every(every_s), (name, job), id=name)

    def _jobs(self) -> dict[str, Job]:
        site, store = self._site, self._store
        health, retainer = HealthWatch(site, store, self._acquisitions), Retainer(site, store, self._stopping)
        jobs: dict[str, Job] = {
            "verdicts": (self._record_and_judge, _TICK_S),
            "health": (lambda: health.check(store.now_ns()), _HEALTH_EVERY_S),
            "housekeeping": (lambda: keep_house(site, store, store.now_ns()), 60),
            "memory": (give_back_free_memory, 60),
            "retention": (retainer.run, 3600),
            "space": (RoomMaker(site, store, self._stopping).run, 5),
        }
        for station in site.stations:
            if station.watch:
                jobs[f"folder of {station.id}"] = (FolderWatch(site, store, station, station.watch).scan, 2)
        if site.heartbeat:
            beat = partial(heartbeat.beat, site.heartbeat.url.get_secret_value(), self.is_making_progress)
            jobs["heartbeat"] = (beat, site.heartbeat.interval)
        if site.influxdb:
            from monitor.daemon.influx_watch import InfluxWatch
            from monitor.influx.exporter import Exporter

            watch = InfluxWatch(site, site.influxdb, store)
            jobs["other computers"] = (watch.look_for_clash, watch.every_s)
            jobs["influxdb"] = (
                Exporter(site, site.influxdb, store, self._stopping, watch.tell_of_expiry).export,
                site.influxdb.interval,
            )
        if site.report.schedule and not store.is_standby:
            from monitor.reports.mailing import ReportMailer

            jobs["reports"] = (ReportMailer(site, store, self._stopping).post_due, 60)
        return jobs

    def start(self) -> None:
        self._dispatcher.attach(self._sender, self.run)
        self._scheduler.start()
        self.run_all_now()

    def run_all_now(self) -> None:
        """Also after the clock is set back, since APScheduler would wait for it to catch up."""
        for job in self._scheduler.get_jobs():
            job.modify(next_run_time=datetime.now(UTC))

    def stop(self, wait: bool) -> None:
        """Without `wait`, a job that hangs is left to time out by itself. Sends under way go on regardless."""
        self._dispatcher.detach()
        self._stopping.set()
        if self._scheduler.running:
            self._scheduler.shutdown(wait)
        with self._recording:
            pass

    def is_making_progress(self) -> bool:
        return time.monotonic() - self._judged_at_s < _STALLED_AFTER_S

    def run(self, name: str, job: Callable[[], object]) -> None:
        if self.store_error and not self._store.is_standby:
            # The store is about to be replaced, and each job would only wait out its own time limit on it.
            return
        try:
            job()
        except StoreError as error:
            self.store_error = self.store_error or error
        except Exception:
            # A job that outlives its store finds it closed.
            if not self._stopping.is_set():
                log.exception("%s: the job failed", name)

    def _save_clip(self, station: str, exceedance_id: int) -> str | None:
        acquisition = self._acquisitions.get(station)
        return (
            acquisition.clips.save(self._store, station, exceedance_id)
            if acquisition and acquisition.clips
            else None
        )

    def _record_and_judge(self) -> None:
        with self._recording:
            if self._stopping.is_set():
                return
            self.record_and_judge()
            self._pipeline.catch_up(self._store.now_ns(), for_s=_TICK_S / 2)

    def record_and_judge(self) -> None:
        """Readings leave their queue only once they are committed."""
        waiting = {each: len(each.queue) for each in list(self._acquisitions.values()) if each.queue}
        with self._store.transaction():
            for acquisition, count in waiting.items():
                self._record(acquisition, count)
            self._pipeline.judge(self._store.now_ns(), {acquisition.station.id for acquisition in waiting})
        for acquisition, count in waiting.items():
            for _ in range(count):
                acquisition.queue.popleft()
        self._judged_at_s = time.monotonic()
        if self._store.outbox.routes_due(self._store.now_ns()):
            self._dispatcher.wake()

    def _record(self, acquisition: Acquisition, count: int) -> None:
        for index in range(count):
            try:
                self._store.add_live(acquisition.station.id, acquisition.queue[index])
            except StoreError:
                raise
            except Exception:
                # One reading that cannot be stored must not hold up all that follow it.
                acquisition.lost_readings += 1
                log.exception("station %r: a reading could not be stored", acquisition.station.id)
