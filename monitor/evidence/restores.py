"""Compares the chain with the heads that were published, and puts a restore from a backup on record."""

from dataclasses import dataclass

from monitor.store.health import WHOLE_SITE
from monitor.store.identity import identity_of
from monitor.store.journal import Entry, Restore
from monitor.store.ledger import PublishedHead
from monitor.store.store import Store


@dataclass(frozen=True)
class Comparison:
    """`disowned` are the heads that the chain should hold and does not, less those of accepted restores."""

    own: list[PublishedHead]
    others: list[PublishedHead]
    disowned: list[PublishedHead]


def compare(store: Store, heads: list[PublishedHead]) -> Comparison:
    """`heads` run from the earliest."""
    others = _of_other_computers(store, heads)
    own = [head for head in heads if head not in others]
    lost = [(each.start_ns, each.end_ns) for each in accepted_restores(store)]
    disowned = [
        head
        for head in own
        if not _holds(store, head) and not any(start_ns <= head.at_ns < end_ns for start_ns, end_ns in lost)
    ]
    return Comparison(own, sorted(others), disowned)


def _of_other_computers(store: Store, heads: list[PublishedHead]) -> set[PublishedHead]:
    """Another identity is not enough, since a record that is made afresh has one too. It must have written
    while this store did."""
    own = identity_of(store.database)
    first_ns = next((head.at_ns for head in heads if head.store_id == own.id), None)
    if first_ns is None:
        return set()
    later = {head for head in heads if head.store_id != own.id and head.at_ns > max(first_ns, own.since_ns)}
    # Heads of format 1 name no store, so the earlier of those may be this one's.
    named = {head.store_id for head in later} - {""}
    return later | {head for head in heads if head.store_id in named}


def _holds(store: Store, head: PublishedHead) -> bool:
    link = store.ledger.at(head.seq)
    return link is not None and link.link.hex() == head.link


def accepted_restores(store: Store) -> list[Entry[Restore]]:
    """Empty if one of them was altered so that it cannot be read, which the chain shows."""
    try:
        return store.journal.during(Restore, WHOLE_SITE)
    except ValueError:
        return []


def accept_restore(store: Store, disowned: list[PublishedHead], author: str, reason: str) -> None:
    """The lost span runs from the last entry that was kept to the last head that was not."""
    first, last = disowned[0], disowned[-1]
    start_ns = store.ledger.last_before_ns(first.at_ns) or first.at_ns
    body = Restore(reason, len(disowned), last.seq, last.link)
    # Just after the entry that was kept, whose own head must still hold.
    store.journal.add(WHOLE_SITE, min(start_ns + 1, first.at_ns), last.at_ns + 1, author, body)
