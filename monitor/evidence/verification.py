"""Checks that the record is as leqd wrote it."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from drivers.readings import MINUTE_NS
from monitor.compliance.energy import part_totals
from monitor.compliance.metrics import metric_named
from monitor.compliance.periods import ALL_TIME, DAY_MINUTES, Span
from monitor.compliance.placement import MOST_DRIFT_MINUTES
from monitor.compliance.record import record_for
from monitor.compliance.rollup import Minutes
from monitor.store.journal import Clip
from monitor.store.ledger import ALTERED, SEALED, Link, PublishedHead
from monitor.store.store import StationRecord, Store

_NOUNS = {
    "readings": "readings",
    "conflicts": "conflicting readings",
    "event": "a vibration event",
    "waveform": "a waveform",
    "settings": "the settings",
    "window": "a verdict",
    "exceedance": "an exceedance",
    "entry": "a log entry",
    "deployment": "a deployment",
    "rename": "a change of a station's id",
}


@dataclass(frozen=True, order=True)
class Alteration:
    minute: int
    station: str
    what: str

    @property
    def span(self) -> Span:
        return Span(self.minute, self.minute + 1)


def alterations(store: Store, progress: Callable[[int], None] = lambda done: None) -> list[Alteration]:
    """Earliest first. The daemon may go on writing meanwhile."""
    with store.database.snapshot():
        found = list(_chain_breaks(store, progress))
        found += [
            Alteration(minute, station, f"{_NOUNS[kind]}: added outside leqd")
            for station, kind, minute in store.ledger.strangers()
        ]
        altered = {(each.station, each.minute) for each in found}
        for station in store.readings.stations():
            try:
                found += [
                    each for each in _wrong_rollups(store, station) if (station, each.minute) not in altered
                ]
                found += [*_wrong_summaries(store, station), *_altered_clips(store, station)]
            except ValueError:
                # These checks read entries and settings, which need no longer parse once they are altered.
                if not found:
                    raise
    return sorted(found)


def _chain_breaks(store: Store, progress: Callable[[int], None]) -> Iterator[Alteration]:
    previous: Link | None = None
    for link in store.ledger.links():
        kind = link.kind.removeprefix(ALTERED)
        seq_before, link_before = (previous.seq, previous.link) if previous else (0, b"")
        is_joined = link.seq == seq_before + 1 and link.link == link.expected_link(link_before)
        if kind not in SEALED or not is_joined:
            yield Alteration(link.minute, link.station, f"the chain itself: broken at entry {link.seq}")
        elif kind != link.kind:
            yield Alteration(link.minute, link.station, f"{_NOUNS[kind]}: found altered when next written")
        elif store.ledger.is_latest(link):
            station = store.ledger.station_now(link)
            _, digest = store.ledger.current(station, kind, link.key)
            if digest != link.digest:
                how = "altered" if digest else "removed"
                yield Alteration(link.minute, station, f"{_NOUNS[kind]}: {how}")
        previous = link
        progress(link.seq)


def _wrong_rollups(store: Store, station: str) -> Iterator[Alteration]:
    checked_to = ALL_TIME.start
    for stretch in [*store.readings.stretches(station), Span(ALL_TIME.end, ALL_TIME.end)]:
        # From the end of the last stretch, so that totals with no readings behind them are seen too.
        span = Span(checked_to, stretch.end)
        stored, expected = (
            store.readings.rollups.during(station, span),
            store.readings.rollup_of(station, span),
        )
        for minute in _differing(
            stored, expected, store.readings.is_outdated(station, span.widened(MOST_DRIFT_MINUTES))
        ):
            yield Alteration(minute, station, "the minute's totals: they do not follow from its readings")
        checked_to = stretch.end


def _differing(stored: Minutes, expected: Minutes, has_outdated: bool) -> list[int]:
    """Totals of format 1 are worked out afresh whenever they are used, so nothing rests on them."""
    if has_outdated:
        current = np.setdiff1d(stored.minute, stored.minute[np.isnan(stored["least_exposure"])])
        stored, expected = (each.rows(np.isin(each.minute, current)) for each in (stored, expected))
    here, there = (np.column_stack([each.minute, each.source, each.flags]) for each in (stored, expected))
    if not np.array_equal(here, there):
        lone = set(map(tuple, here.tolist())) ^ set(map(tuple, there.tolist()))
        uneven = sorted({key[0] for key in lone})
        stored, expected = (each.rows(~np.isin(each.minute, uneven)) for each in (stored, expected))
        return [*uneven, *_differing(stored, expected, False)]
    same = np.isclose(stored.table, expected.table, rtol=1e-6, atol=0, equal_nan=True).all(axis=1)
    return sorted(set(stored.minute[~same].tolist()))


def _wrong_summaries(store: Store, station: str) -> Iterator[Alteration]:
    """The 30-day means rest on each day's totals. A day that is still to be judged has none to check."""
    extent, ldn = store.readings.extent(station), metric_named("ldn")
    if extent is None or station in store.windows.stations_due():
        return
    judged = min(store.windows.judged_until(station) or ALL_TIME.end, store.now_ns() // MINUTE_NS)
    for force, rulebook in store.rulebooks.history(station):
        calendar, until = rulebook.calendar, min(force.end, judged)
        wanted = extent.clipped(Span(force.start - DAY_MINUTES, until))
        for day in calendar.dates(wanted) if wanted.minutes > 0 else ():
            span = calendar.span(day)
            if store.readings.is_outdated(station, span):
                continue
            minutes = record_for(rulebook, StationRecord(store, station)).minutes(span)
            if not (force.start < span.end <= until and minutes.total("seconds")):
                continue
            summary = store.windows.summaries(station, day, day).get(day)
            expected, _ = part_totals(ldn, day, calendar, minutes.during)
            if not summary or not np.allclose(summary.totals["ldn"], expected, rtol=1e-6, atol=1e-3):
                yield Alteration(
                    span.end - 1, station, "the day's totals: they do not follow from its minutes"
                )


def _altered_clips(store: Store, station: str) -> Iterator[Alteration]:
    for entry in store.journal.during(Clip, station):
        path = store.clips / entry.body.file
        try:
            trouble = "" if hashlib.sha256(path.read_bytes()).hexdigest() == entry.body.sha256 else "altered"
        except FileNotFoundError:
            # Clips have a retention of their own.
            continue
        except OSError as error:
            trouble = f"cannot be read: {error.strerror}"
        if trouble:
            yield Alteration(entry.start_ns // MINUTE_NS, station, f"the clip {path.name}: {trouble}")


def disowning(store: Store, head: PublishedHead) -> Alteration:
    """For a head that was published, and that this chain does not have."""
    what = "is not the one" if store.ledger.at(head.seq) else "is missing, though it was"
    return Alteration(head.at_ns // MINUTE_NS, "", f"the chain: entry {head.seq} {what} sent to InfluxDB")
