"""The report's exceedance log, with causes and actions."""

from collections import Counter
from collections.abc import Iterator, Sequence

from drivers.readings import Flag
from monitor.compliance.exceedances import Grounds
from monitor.compliance.limits import Tier
from monitor.compliance.verdicts import Window
from monitor.evidence.logbook import exceedance_document
from monitor.reports.document import (
    Block,
    Paragraph,
    Row,
    Table,
    Tone,
    listing,
)
from monitor.reports.findings import Findings
from monitor.reports.words import (
    MOSTLY_COVERED,
    Voice,
    counted,
    flag_names,
    measure_name,
    places,
    share,
    when_words,
)
from monitor.results import Document
from monitor.store.store import Store


def exceedances(store: Store, stations: Sequence[Findings], voice: Voice) -> Iterator[Block]:
    entries = [
        (each.name, stored.window, exceedance_document(store, stored, voice.calendar))
        for each in stations
        for stored in store.exceedances.during(each.station.id, each.span)
        if each.owns(stored.window.slot)
    ]
    if not entries:
        yield Paragraph("None was declared on these dates.")
        return
    entries.sort(key=lambda entry: (not entry[2]["standing"], entry[1].slot))
    causes = Counter(_cause(document) for _, _, document in entries if document["standing"])
    words = f"{counted(causes.total(), 'exceedance')}."
    if causes:
        words += (
            f" Cause: {', '.join(f'{name.lower()} ({count:,})' for name, count in causes.most_common())}."
        )
    if withdrawn := len(entries) - causes.total():
        words += (
            f" Declared and since withdrawn, after an exclusion, later data or new settings: {withdrawn:,}."
        )
    yield Paragraph(words)
    headings = ("No.", "Station", "From, to", "Measure", "Level", "Limit", "Cause", "Action", "Notes")
    table = Table(headings, [_exceedance_row(*entry, voice) for entry in entries])
    rank = _rank([(name, window, document["standing"]) for name, window, document in entries])
    yield listing("Exceedance log", table, rank, "worst, taking each limit in turn")


def _rank(entries: Sequence[tuple[str, Window, bool]]) -> list[int]:
    """Withdrawn ones last. Within each station's limit, so that one broken every hour does not crowd out the rest."""
    found = places(
        [window for _, window, _ in entries], [(name, w.limit, stands) for name, w, stands in entries]
    )
    return [
        -place - (0 if stands else len(entries)) for (*_, stands), place in zip(entries, found, strict=True)
    ]


def _cause(document: Document) -> str:
    return str(document["cause"] or "not stated").replace("-", " ").capitalize()


def _exceedance_row(name: str, window: Window, document: Document, voice: Voice) -> Row:
    unit = f" {voice.unit(window.unit)}"
    by = f" ({document['acknowledged_by']})" if document["acknowledged_by"] else ""
    return (
        document["id"],
        name,
        when_words(window, voice),
        f"{measure_name(window)}\n{window.criterion}",
        voice.level(window, unit, Tone.BAD if document["standing"] else Tone.PLAIN),
        voice.number(window.limit_value, window.unit),
        _cause(document),
        (document["action"] or ("Acknowledged" if by else "None recorded")) + by,
        "; ".join(_notes(window, document, voice)),
    )


def _notes(window: Window, document: Document, voice: Voice) -> Iterator[str]:
    if not document["standing"]:
        was = document["withdrawn_figure"]
        yield "withdrawn" + (f", from {was} {window.unit}" if was and was != document["figure"] else "")
        yield from [Grounds(document["withdrawn_for"]).words] if document["withdrawn_for"] else []
    if window.tier is Tier.STOP_WORK:
        yield "stop-work level"
    if not window.closed:
        yield "still open"
    if window.measured not in (None, window.value):
        yield f"{voice.number(window.measured, window.unit)} {voice.unit(window.unit)} at the station"
    if window.peak and window.peak.frequency_hz:
        yield f"{window.peak.frequency_hz:.1f} Hz"
    if document["blows"]:
        yield counted(document["blows"], "blow")
    if window.coverage < MOSTLY_COVERED:
        yield f"{share(window.coverage)} measured"
    if flags := window.flags & ~Flag.EXCLUDED.value:
        yield flag_names(flags)
