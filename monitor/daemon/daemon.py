"""The running daemon. It keeps instruments, store, jobs and page going, and replaces any that must change."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Self

from drivers.errors import InputError
from monitor.alerts.conditions import Conditions
from monitor.compliance.periods import ALL_TIME
from monitor.daemon import systemd
from monitor.daemon.acquisition import Acquisition
from monitor.daemon.clock import ClockWatch, behind_the_record, impossible_time, record_step
from monitor.daemon.dispatcher import Dispatcher
from monitor.daemon.jobs import Jobs
from monitor.daemon.keeper import Keeper
from monitor.daemon.pipeline import follow_renames
from monitor.daemon.site_loading import load_to_run
from monitor.settings import last_good
from monitor.settings.site import Site
from monitor.store.database import StoreError
from monitor.store.health import WHOLE_SITE
from monitor.store.lock import daemon_lock
from monitor.store.store import Store
from monitor.web.server import serving

log = logging.getLogger(__name__)
_SUPERVISE_EVERY_S = 0.5
_TRY_THE_DISK_EVERY_S = 5


class Daemon:
    """Runs while it is entered. `mistake` is what is wrong with the site file, where `site` is an older one."""

    def __init__(self, site: Site, mistake: InputError | None = None) -> None:
        self.site, self._mistake = site, mistake
        self.page_address: str | None = None
        self._acquisitions: dict[str, Acquisition] = {}
        self._stopping, self._reload_wanted = threading.Event(), threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, name="supervisor")
        self._dispatcher = Dispatcher()
        self._page = ExitStack()
        self._disk_tried_s = -float(_TRY_THE_DISK_EVERY_S)

    @property
    def store(self) -> Store:
        return self._keeper.store

    def is_making_progress(self) -> bool:
        return self._jobs.is_making_progress()

    def reload_soon(self) -> None:
        self._reload_wanted.set()

    def __enter__(self) -> Self:
        site = self.site
        with ExitStack() as stack:
            stack.enter_context(daemon_lock(site.site.data_dir))
            self._keeper = Keeper(site.site.data_dir)
            stack.callback(self._keeper.close)
            self._clock = ClockWatch()
            if self._keeper.may_resume():
                self._keeper.resume()
            self._start_jobs(before=self._check_the_clock)
            self._match_instruments()
            self._serve_page()
            self._dispatcher.start()
            self._supervisor.start()
            self._close = stack.pop_all().close
        last_good.keep(site)
        log.info("monitoring %s; the store is in %s", site.name, site.site.data_dir)
        systemd.notify("READY=1")
        return self

    def __exit__(self, *_: object) -> None:
        systemd.notify("STOPPING=1")
        self._stopping.set()
        try:
            self._supervisor.join()
            self._page.close()
            self._dispatcher.stop()
            _stop(self._acquisitions.values())
            self._jobs.stop(wait=True)
            self._jobs.run("verdicts", self._jobs.record_and_judge)
            self._jobs.run("chain", lambda: self.store.ledger.seal_readings(ALL_TIME.end))
            if self._keeper.may_resume():
                self._keeper.resume()
            if trouble := self._keeper.trouble or self._jobs.store_error:
                log.error("the readings held in memory are lost: %s", trouble)
        finally:
            self._close()
        log.info("stopped")

    def _supervise(self) -> None:
        while not self._stopping.wait(_SUPERVISE_EVERY_S):
            try:
                self._look_after_the_store()
                if step := self._clock.step():
                    self._jobs.run_all_now()
                    self._jobs.run("clock", lambda: record_step(self.site, self.store, *step))
                if self._reload_wanted.is_set():
                    self._reload_wanted.clear()
                    self._reload()
            except Exception:
                log.exception("supervisor: failed")
            if self.is_making_progress():
                systemd.notify("WATCHDOG=1")

    def _start_jobs(self, before: Callable[[], None] = lambda: None) -> None:
        try:
            before()
            self._jobs = self._prepared_jobs()
        except StoreError as error:
            self._keeper.fall_back(error)
            self._jobs = self._prepared_jobs()
        self._jobs.start()

    def _prepared_jobs(self) -> Jobs:
        keeper, conditions, now_ns = self._keeper, Conditions(self.site, self.store), self.store.now_ns()
        held = (
            keeper.trouble and f"{keeper.trouble}. Alerts go on, and readings are held in memory meanwhile."
        )
        conditions.set(WHOLE_SITE, "store", held, now_ns)
        self._tell_of_any_mistake()
        if keeper.kept_aside:
            detail = (
                f"The damaged file is kept as {keeper.kept_aside}. Earlier data is there, and in any backup."
            )
            conditions.tell(
                WHOLE_SITE, "damaged", "has started a new record", detail, now_ns, keeper.kept_aside
            )
            keeper.kept_aside = None
        return Jobs(self.site, self.store, self._acquisitions, self._dispatcher)

    def _tell_of_any_mistake(self) -> None:
        detail = self._mistake and f"The site file has a mistake: {self._mistake}"
        Conditions(self.site, self.store).set(WHOLE_SITE, "site_file", detail or None, self.store.now_ns())

    def _check_the_clock(self) -> None:
        """Before anything is written, while the record's last entry still says when the daemon last ran."""
        now_ns = self.store.now_ns()
        if not impossible_time(self.site, now_ns) and (trouble := behind_the_record(self.store, now_ns)):
            Conditions(self.site, self.store).tell(
                WHOLE_SITE, "clock_behind", "has a clock that went back", trouble, now_ns, now_ns
            )

    def _look_after_the_store(self) -> None:
        error = self._jobs.store_error
        if error and not self.store.is_standby:
            self._jobs.stop(wait=False)
            self._keeper.fall_back(error)
            self._disk_tried_s = time.monotonic()
            self._start_jobs()
        elif self._keeper.trouble and time.monotonic() - self._disk_tried_s > _TRY_THE_DISK_EVERY_S:
            if self._keeper.may_resume():
                self._jobs.stop(wait=True)
                self._keeper.resume()
                self._start_jobs()
            self._disk_tried_s = time.monotonic()

    def _reload(self) -> None:
        systemd.notify_reloading()
        try:
            site = load_to_run(self.site.path)
            if site.site.data_dir != self.site.site.data_dir:
                raise InputError(f"{site.path}: a change of data_dir needs a restart")
        except InputError as mistake:
            log.error("the site file was not reloaded, and the old one stays in force: %s", mistake)
            self._mistake = mistake
            self._jobs.run("site file", self._tell_of_any_mistake)
        else:
            self._jobs.stop(wait=False)
            self.site, self._mistake = site, None
            self._match_instruments()
            self._start_jobs()
            self._serve_page()
            last_good.keep(site)
            log.info("reloaded %s", site.path)
        finally:
            systemd.notify("READY=1")

    def _match_instruments(self) -> None:
        """An instrument whose own settings are unchanged is never interrupted."""
        wanted = {station.id: station for station in self.site.stations if station.driver}
        leaving = [
            each
            for name, each in self._acquisitions.items()
            if name not in wanted or wanted[name].driver != each.station.driver
        ]
        if leaving:
            _stop(leaving)
            self._jobs.run("verdicts", self._jobs.record_and_judge)
        for acquisition in leaving:
            del self._acquisitions[acquisition.station.id]
        if leaving:
            # A renamed station's instrument starts from the calibration and the input that it had.
            self._jobs.run("renames", lambda: follow_renames(self.site, self.store, self.store.now_ns()))
        for name, station in wanted.items():
            if name in self._acquisitions:
                self._acquisitions[name].retune(station, self.site.rulebook(station))
            elif station.driver:
                acquisition = Acquisition(station, station.driver, self.site.rulebook(station))
                acquisition.resume_from(self.store)
                self._acquisitions[name] = acquisition
                acquisition.start()

    def _serve_page(self) -> None:
        self._page.close()
        self.page_address = self._page.enter_context(serving(self.site, self.is_making_progress))


def _stop(acquisitions: Iterable[Acquisition]) -> None:
    for acquisition in acquisitions:
        acquisition.stop.set()
    deadline_s = time.monotonic() + 3
    for acquisition in acquisitions:
        acquisition.join(max(0, deadline_s - time.monotonic()))
