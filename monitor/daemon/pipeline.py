"""From readings to stored verdicts and posted alerts. It has no thread and no clock, so a month replays in a test."""

import logging
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial

from drivers.errors import InputError
from drivers.readings import SECOND_NS
from monitor.alerts.announcer import Announcer
from monitor.alerts.conditions import Conditions
from monitor.daemon.adopting import adopt_station, carry_record_on, former_stations
from monitor.daemon.judging import StationJudge
from monitor.daemon.sharing import Turns
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.store.database import StoreError
from monitor.store.store import Store

log = logging.getLogger(__name__)
_SWEEP_EVERY_NS = 30 * SECOND_NS


def judge_backlog(site: Site, store: Store, station_id: str) -> None:
    """For a command that has changed the record, and should leave its windows up to date."""
    judge = StationJudge(store, station_id, Announcer(site, store, site.station(station_id)).window_changed)
    turns = Turns(store)
    while judge.judge_some_backlog(store.now_ns()):
        turns.give_way()


class Pipeline:
    """Evaluates each station's new readings and queues alerts. `save_clip` is given a station and an exceedance."""

    def __init__(
        self,
        site: Site,
        store: Store,
        now_ns: int,
        save_clip: Callable[[str, int], str | None] = lambda *_: None,
    ) -> None:
        self._store = store
        follow_renames(site, store, now_ns)
        for station in site.stations:
            adopt_station(site, store, station, now_ns, is_live=True)
        self._leaving: dict[str, StationJudge] = {}
        # A standby has only a part of the record. The disk's turn comes when it is back.
        for name in () if store.is_standby else former_stations(site, store):
            _end_watch(site, store, name, now_ns)
            self._leaving[name] = StationJudge(
                store, name, Announcer(site, store, Station(id=name)).window_changed
            )
        self._announcers = {
            each.id: Announcer(site, store, each, partial(save_clip, each.id)) for each in site.stations
        }
        self._judges = {
            name: StationJudge(store, name, each.window_changed) for name, each in self._announcers.items()
        }
        self._swept_ns = 0

    def judge(self, now_ns: int, with_news: Collection[str]) -> None:
        sweep = not 0 <= now_ns - self._swept_ns < _SWEEP_EVERY_NS
        with self._store.transaction():
            for station, judge in self._judges.items():
                with _contained(station):
                    judge.judge_current(now_ns, station in with_news)
                    if sweep:
                        self._announcers[station].sweep(now_ns)
        self._swept_ns = now_ns if sweep else self._swept_ns

    def catch_up(self, now_ns: int, for_s: float) -> None:
        """Works on old windows for about `for_s` seconds, so that current ones are never held up for long."""
        deadline = time.monotonic() + for_s
        for station in self._store.windows.stations_due() & self._judges.keys():
            with _contained(station):
                while time.monotonic() < deadline and self._judges[station].judge_some_backlog(now_ns):
                    pass
        for station, judge in list(self._leaving.items()):
            with _contained(station):
                while station in self._leaving and time.monotonic() < deadline:
                    if not judge.judge_some_backlog(now_ns):
                        self._leaving.pop(station).close_last_windows(now_ns)


def follow_renames(site: Site, store: Store, now_ns: int) -> None:
    """A mistake in `was` is announced, and stops no monitoring: the station has a record of its own meanwhile."""
    for station in () if store.is_standby else site.stations:
        try:
            carry_record_on(site, store, station)
        except StoreError:
            raise
        except InputError as mistake:
            log.error("%s", mistake)
            what = "cannot carry on its earlier record"
            Conditions(site, store).tell(station.id, "was", what, f"{mistake}.", now_ns, str(mistake))


def _end_watch(site: Site, store: Store, station: str, now_ns: int) -> None:
    """Ends the deployment and the faults of a station that has left the site file."""
    with store.transaction():
        store.deployments.end(station, now_ns)
        faults = [each for each in store.health.conditions().values() if each.station == station]
        for fault in faults:
            store.health.end(station, fault.kind)
            store.health.end_recurrence(station, fault.kind.removesuffix("_recurring"))
        if faults:
            detail = "Nothing is measured under that id any more, so its faults no longer stand."
            Conditions(site, store).tell(station, "removed", "has left the site file", detail, now_ns, now_ns)


@contextmanager
def _contained(station: str) -> Iterator[None]:
    """One failing station never stops another. A failing store is everyone's trouble, and passes through."""
    try:
        yield
    except StoreError:
        raise
    except Exception:
        log.exception("station %r: could not be judged", station)
