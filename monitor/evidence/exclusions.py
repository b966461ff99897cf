"""Leaving time out of the verdicts. Nothing is deleted, and every exclusion has its reason and its author."""

from drivers.errors import InputError
from monitor.compliance.periods import Calendar, Span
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
            }
        )
    return documents
