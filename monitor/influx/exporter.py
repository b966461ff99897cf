"""Sends the export queue to InfluxDB, newest first. An entry leaves the queue only when it is acknowledged."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from drivers.readings import MINUTE_NS
from monitor.backoff import Backoff
from monitor.influx.lines import Lines
from monitor.influx.writer import RefusedError, TooLargeError, UnavailableError, Writer
from monitor.settings.outputs import Influx
from monitor.settings.site import Site
from monitor.store.exports import Kind, Pending
from monitor.store.health import INFLUX_UNREACHABLE, WHOLE_SITE, Condition
from monitor.store.store import Store

log = logging.getLogger(__name__)
# An entry is at most a minute of readings, so this is under the 10,000 lines that InfluxDB takes best.
_ENTRIES_IN_BATCH = 160
_ENTRIES_IN_ROUND = 8 * _ENTRIES_IN_BATCH
# On a small data plan these go only every so many minutes, since together they compress far better.
# The dashboards take five minutes without health for silence.
_SPARING_MINUTES = {Kind.HEALTH: 3, Kind.PROGRESS: 30, Kind.SPECTRUM: 30, Kind.CHAIN: 30}
# Of these the newest is enough there: counts run on, and a head vouches for the whole chain before it.
_CUMULATIVE = (Kind.HEALTH, Kind.CHAIN)

Batch = list[tuple[Pending, list[str]]]


class Exporter:
    def __init__(
        self,
        site: Site,
        settings: Influx,
        store: Store,
        stopping: threading.Event,
        tell_of_expiry: Callable[[int], None] = lambda now_ns: None,
    ) -> None:
        self._store, self._stopping = store, stopping
        self._writer, self._tell_of_expiry = Writer(settings), tell_of_expiry
        self._lines = Lines(site.name, store, settings.resolution)
        self._backoff = Backoff(first_s=1, longest_s=30)
        self._is_sparing = settings.resolution != "full"
        self._emptied_minute: int | None = None

    def export(self) -> None:
        """Until the queue is empty. Each round is the newest there is, so current data hardly waits for old."""
        if self._backoff.is_pausing:
            return
        minute = self._store.now_ns() // MINUTE_NS
        held = self._held_back(minute)
        try:
            while not self._stopping.is_set():
                taken = self._store.exports.take_newest(_ENTRIES_IN_ROUND, held, minute if held else None)
                self._send_all(taken)
                self._backoff.reset()
                self._store.health.end(WHOLE_SITE, INFLUX_UNREACHABLE)
                if len(taken) < _ENTRIES_IN_ROUND:
                    self._emptied_minute = minute
                    return
        except UnavailableError as error:
            log.warning("influxdb: %s; the data is kept, and will be sent again", error)
            self._backoff.failed(error.retry_after_s)
            self._store.health.begin(
                Condition(WHOLE_SITE, INFLUX_UNREACHABLE, self._store.now_ns(), str(error))
            )

    def _held_back(self, minute: int) -> list[Kind]:
        """While any kind is, so is the minute that is still being measured."""
        if not self._is_sparing or self._emptied_minute is None:
            return []
        return [
            kind
            for kind, every in _SPARING_MINUTES.items()
            if minute // every == self._emptied_minute // every
        ]

    def _send_all(self, taken: list[Pending]) -> None:
        """The next batch is formatted while the server works on this one."""
        batch = self._formatted(taken[:_ENTRIES_IN_BATCH])
        with ThreadPoolExecutor(1, "influxdb lines") as formatter:
            for first in range(_ENTRIES_IN_BATCH, len(taken), _ENTRIES_IN_BATCH):
                following = formatter.submit(self._formatted, taken[first : first + _ENTRIES_IN_BATCH])
                self._send(batch)
                batch = following.result()
                if self._stopping.is_set():
                    return
        self._send(batch)

    def _formatted(self, taken: list[Pending]) -> Batch:
        if not self._is_sparing:
            return [(item, self._lines.of(item)) for item in taken]
        # Like lines compress best side by side.
        taken = sorted(taken, key=lambda item: (item.kind, item.key))
        newest = {(item.kind, item.station): item for item in taken}
        return [
            (item, self._lines.of(item))
            if item.kind not in _CUMULATIVE or item is newest[item.kind, item.station]
            else (item, [])
            for item in taken
        ]

    def _send(self, batch: Batch) -> None:
        """A refused batch is halved until the entries at fault are alone. Writing a point twice is harmless."""
        lines = [line for _, each in batch for line in each]
        try:
            if len(batch) == 1:
                self._write_in_pieces(lines)
            else:
                self._write(lines)
        except RefusedError as error:
            if len(batch) == 1:
                self._set_aside(batch[0][0], error)
            elif not self._stopping.is_set():
                self._send(batch[: len(batch) // 2])
                self._send(batch[len(batch) // 2 :])
        else:
            self._store.exports.acknowledge([item for item, _ in batch])

    def _write_in_pieces(self, lines: list[str]) -> None:
        try:
            self._write(lines)
        except TooLargeError:
            if len(lines) == 1:
                raise
            self._write_in_pieces(lines[: len(lines) // 2])
            self._write_in_pieces(lines[len(lines) // 2 :])

    def _write(self, lines: list[str]) -> None:
        """Points beyond retention are counted. That is said once, and again only after a week without any."""
        if not (expired := self._writer.write(lines)):
            return
        exports, now_ns = self._store.exports, self._store.now_ns()
        with self._store.transaction():
            if not exports.expired().is_recent(now_ns):
                self._tell_of_expiry(now_ns)
            exports.count_expired(expired, now_ns)

    def _set_aside(self, item: Pending, error: Exception) -> None:
        log.error("influxdb: set aside %s of station %r: %s", item.kind, item.station, error)
        self._store.exports.set_aside(item, str(error))
