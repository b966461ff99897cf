"""The report's gap log, with the reason for each where the record has one."""

from collections.abc import Iterator, Sequence

from drivers.readings import MINUTE_NS, Flag
from monitor.compliance.periods import Span
from monitor.reports.document import (
    Block,
    Paragraph,
    Row,
    Table,
    listing,
)
from monitor.reports.findings import Findings
from monitor.reports.words import (
    LEAST_SHOWN_S,
    Voice,
    length_words,
    listed,
)
from monitor.store.store import Store


def gaps(store: Store, stations: Sequence[Findings], voice: Voice) -> Iterator[Block]:
    found = [(each, gap) for each in stations if not each.is_triggered for gap in each.gaps]
    if found:
        rows: list[Row] = [
            (
                each.name,
                *map(voice.calendar.moment, gap),
                length_words(gap.minutes * 60),
                _why(store, each, gap),
            )
            for each, gap in found
        ]
        table = Table(("Station", "From", "To", "Length", "Reason"), rows)
        yield listing("Gap log", table, [gap.minutes for _, gap in found], "longest")
    if triggered := [each.name for each in stations if each.is_triggered]:
        yield Paragraph(f"At {listed(triggered)}, all the time between triggered events is a gap.")
    if any(
        each.uncounted_s - each.excluded_s >= LEAST_SHOWN_S and not each.is_triggered for each in stations
    ):
        yield Paragraph(
            "Whole minutes without a reading are listed. Shorter gaps count in the totals too.", is_small=True
        )
    elif not triggered:
        yield Paragraph("There are none.")


def _why(store: Store, findings: Findings, gap: Span) -> str:
    if findings.extent is None:
        return "The station has never had a reading"
    if findings.minutes.during(gap).all_flags() & Flag.OVERLOAD:
        return "The instrument was overloaded, and gave no level"
    middle = sum(gap) // 2
    health = store.health.latest(findings.station.id, middle)
    heard = health.at_ns // MINUTE_NS if health else None
    if health and heard and heard >= gap.start and health.state != "ok":
        fault = f". Last fault: {health.last_fault}" if health.last_fault else ""
        return f"The instrument was not heard{fault}"
    if gap.end <= findings.extent.start:
        return "Before the first reading"
    # Health is noted every minute, but of old times only the note on the hour is kept.
    if heard and heard < gap.start and (heard % 60 or middle - heard > 60):
        return "The monitor was not running"
    return "After the last reading" if gap.start >= findings.extent.end else "Not recorded"
