"""The report's exclusion log, and the verdicts that exclusions changed."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from monitor.compliance.periods import Span
from monitor.compliance.verdicts import Verdict, Window
from monitor.evidence.exclusions import exclusion_documents
from monitor.reports.document import (
    Block,
    Cell,
    Heading,
    Listing,
    Paragraph,
    Printed,
    Row,
    Table,
    listing,
)
from monitor.reports.findings import Change, Findings
from monitor.reports.outcomes import standing
from monitor.reports.words import (
    Voice,
    counted,
    length_words,
    measure_name,
    severity,
    status,
    when_words,
)
from monitor.store.store import Store


def exclusions(store: Store, stations: Sequence[Findings], voice: Voice) -> Iterator[Block]:
    rows: list[Row] = []
    lengths_s = []
    for each in stations:
        # Far enough on to take in the last night.
        reach = Span(
            min([each.span.start, *(w.slot.start for w in each.windows[:1])]),
            max([each.span.end, *(w.slot.end for w in each.windows)]),
        )
        for entry in exclusion_documents(store, each.station.id, reach, voice.calendar):
            start, end = (
                datetime.fromisoformat(entry[key]).replace(microsecond=0) for key in ("start", "end")
            )
            lengths_s.append(0 if entry["withdrawn"] else (end - start).total_seconds())
            length = "withdrawn" if entry["withdrawn"] else length_words(lengths_s[-1])
            rows.append((each.name, start, end, length, entry["reason"], entry["by"]))
    if rows:
        yield Paragraph("Excluded readings stay in the record, and count as a gap.")
        table = Table(("Station", "From", "To", "Length", "Reason", "By"), rows)
        yield listing("Exclusion log", table, lengths_s, "longest")
    else:
        yield Paragraph("No time was excluded on these dates.")
    if changes := [(each.name, change) for each in stations for change in each.changes]:
        yield from _changed_verdicts(changes, voice)
    elif rows:
        yield Paragraph("No verdict would differ without them. A calibrator's tone is left out either way.")


def _changed_verdicts(changes: Sequence[tuple[str, Change]], voice: Voice) -> Iterator[Block]:
    yield Heading("Verdicts that exclusions changed")
    headings = (
        "Station",
        "From, to",
        "Measure",
        "Limit",
        "Level with",
        "Result with",
        "Level without",
        "Result without",
    )
    rows = [
        (
            name,
            when_words(change.unexcluded, voice),
            f"{measure_name(change.counted)}\n{change.counted.criterion}",
            voice.number(change.unexcluded.limit_value, change.counted.unit),
            *_verdict(change.counted, voice),
            *_verdict(change.unexcluded, voice),
        )
        for name, change in changes
    ]
    telling = [
        n for n, (_, c) in enumerate(changes) if Verdict.EXCEEDED in (c.counted.verdict, c.unexcluded.verdict)
    ]
    printed: list[Printed] = []
    if telling:
        rank = [severity(changes[n][1].unexcluded) for n in telling]
        printed += listing("", Table(headings, [rows[n] for n in telling]), rank, "worst").printed
    if others := len(changes) - len(telling):
        words = f"{counted(others, 'window')} changed between complied and undecided, and would not be over either way."
        printed.append(Paragraph(f"{words} The XLSX form of this report lists each."))
    yield Listing("Changed verdicts", Table(headings, rows), printed)


def _verdict(window: Window, voice: Voice) -> tuple[Cell, Cell]:
    return voice.level(window, f" {voice.unit(window.unit)}"), status(standing(window))
