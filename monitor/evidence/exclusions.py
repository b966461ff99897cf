"""Leaving time out of the verdicts. Nothing is deleted, and every exclusion has its reason and its author."""

from drivers.errors import InputError
from drivers.readings import SECOND_NS
from monitor.compliance.periods import Calendar, Span
from monitor.compliance.placement import Origin
from monitor.compliance.rollup import Minutes
from monitor.results import Document, iso_time
from monitor.store.journal import ClockStep, Entry, Exclusion, Withdrawal
from monitor.store.store import Store


def exclude(
    store: Store, station: str, start_ns: int, end_ns: int, author: str, why: Exclusion
) -> Entry[Exclusion]:
    if end_ns <= start_ns:
        raise InputError("an exclusion must end after it starts")
    if not why.reason.strip():
        raise InputError("an exclusion needs a reason")
    with store.transaction():
        entry = store.journal.add(station, start_ns, end_ns, author, why)
        store.recount(station, start_ns, end_ns)
    return entry


def withdraw(
    store: Store,
    entry: Entry[Exclusion] | Entry[ClockStep],
    author: str,
    reason: str,
    from_ns: int | None = None,
) -> None:
    """All of it, or the part after `from_ns`."""
    if not reason.strip():
        raise InputError("a withdrawal needs a reason")
    from_ns = entry.start_ns if from_ns is None else from_ns
    with store.transaction():
        store.journal.add(entry.station, from_ns, entry.end_ns, author, Withdrawal(reason), entry.id)
        store.recount(entry.station, from_ns, entry.end_ns)


def cut_reading_note(store: Store, entry: Entry[Exclusion], calendar: Calendar) -> str | None:
    """Where an exclusion takes only a part of a reading, which leaves the level of the rest unknown."""
    span = Span.around(entry.start_ns, entry.end_ns)
    reach = Minutes.join(store.readings.minutes(entry.station, Span(at, at).widened(1)) for at in span).reach
    is_cut = (reach.origin == Origin.REMNANT) & reach.overlaps(span)
    if not is_cut.any():
        return None
    readings = sorted(set(zip(reach.start_s[is_cut].tolist(), reach.end_s[is_cut].tolist(), strict=True)))
    times = " and ".join(
        "-".join(f"{calendar.moment_ns(at_s * SECOND_NS):%H:%M:%S}".removesuffix(":00") for at_s in reading)
        for reading in readings
    )
    what = (
        f"reading of {times} is longer than the exclusion"
        if len(readings) == 1
        else f"readings of {times} are only partly excluded"
    )
    return (
        f"The {what}, so the level of the rest is not known, and a window that turns on it is undecided."
        " Exclude whole readings to settle that."
    )


def exclusion_documents(store: Store, station: str, span: Span, calendar: Calendar) -> list[Document]:
    documents = []
    for entry in store.journal.during(Exclusion, station, span):
        end_ns = store.journal.as_it_stands(entry).end_ns
        is_withdrawn = end_ns <= entry.start_ns
        documents.append(
            {
                "id": entry.id,
                "station": station,
                "start": iso_time(calendar, entry.start_ns),
                "end": iso_time(calendar, entry.end_ns if is_withdrawn else end_ns),
                "source": entry.body.source,
                "reason": entry.body.reason,
                "by": entry.author,
                "made": iso_time(calendar, entry.at_ns),
                "withdrawn": is_withdrawn,
                "note": None if is_withdrawn else cut_reading_note(store, entry, calendar),
            }
        )
    return documents
