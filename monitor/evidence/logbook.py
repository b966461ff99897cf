"""The exceedance log and the complaints log."""

from drivers.errors import InputError
from drivers.readings import MINUTE_NS
from monitor.compliance.exceedances import Exceedance, Withdrawn
from monitor.compliance.periods import Calendar, Span
from monitor.results import NEWER_WINDOW_KEYS, Document, iso_time, rounded, window_document
from monitor.settings.site import Site
from monitor.signal.decibels import leq
from monitor.store.exports import Kind
from monitor.store.health import WHOLE_SITE
from monitor.store.journal import Acknowledgement, Clip, Complaint, Entry
from monitor.store.store import Store

# People remember when a noise was to within about this.
_AROUND_A_COMPLAINT_MINUTES = 15


def acknowledge(store: Store, exceedance_id: int, author: str, note: Acknowledgement) -> Exceedance:
    """Can be done again, to add a cause or an action. The earlier entries stay."""
    exceedance = store.exceedances.by_id(exceedance_id)
    if exceedance is None:
        raise InputError(f"there is no exceedance {exceedance_id}; `leqd exceedances` lists them")
    with store.transaction():
        store.journal.add(exceedance.station, *exceedance.window.slot.ns, author, note, exceedance_id)
        store.exports.mark(exceedance.station, Kind.WINDOW, exceedance.window_id, store.now_ns() // MINUTE_NS)
    return exceedance


def exceedance_document(store: Store, exceedance: Exceedance, calendar: Calendar) -> Document:
    notes = store.journal.about(Acknowledgement, exceedance.id)
    clips = (each.body.file for each in store.journal.about(Clip, exceedance.id))
    withdrawn = exceedance.withdrawn or Withdrawn()
    # A released column keeps its place in CSV, so newer keys come last.
    window = window_document(exceedance.window, calendar)
    newer = {name: window.pop(name) for name in NEWER_WINDOW_KEYS}
    return {
        "id": exceedance.id,
        "station": exceedance.station,
        **window,
        "declared": iso_time(calendar, exceedance.declared_ns),
        "standing": exceedance.is_standing,
        "blows": sum(episode.blows for episode in exceedance.window.episodes) or None,
        "acknowledged_by": notes[0].author if notes else None,
        "acknowledged": iso_time(calendar, notes[0].at_ns) if notes else None,
        "cause": next((note.body.cause.value for note in reversed(notes) if note.body.cause), None),
        "action": "; ".join(note.body.action for note in notes if note.body.action) or None,
        "clips": [name for name in clips if (store.clips / name).exists()],
        **newer,
        "withdrawn": iso_time(calendar, withdrawn.at_ns),
        "withdrawn_for": withdrawn.grounds and withdrawn.grounds.value,
        "withdrawn_figure": withdrawn.figure,
        "withdrawn_limit": withdrawn.limit,
    }


def complaint_documents(site: Site, store: Store, span: Span) -> list[Document]:
    # With the stations that have since left the site file.
    places = dict.fromkeys(
        [WHOLE_SITE, *(station.id for station in site.stations), *store.readings.stations()]
    )
    entries = [entry for place in places for entry in store.journal.during(Complaint, place, span)]
    return [
        complaint_document(site, store, entry) for entry in sorted(entries, key=lambda entry: entry.start_ns)
    ]


def complaint_document(site: Site, store: Store, entry: Entry[Complaint]) -> Document:
    """With the levels from a quarter of an hour before it to as long after, at its station or at all."""
    start, end = Span.around(entry.start_ns, entry.end_ns)
    span = Span(start - _AROUND_A_COMPLAINT_MINUTES, end + _AROUND_A_COMPLAINT_MINUTES - 1)
    stations = [entry.station] if entry.station else [station.id for station in site.stations]
    return {
        "id": entry.id,
        "time": iso_time(site.calendar, entry.start_ns),
        "text": entry.body.text,
        "complainant": entry.body.complainant or None,
        "by": entry.author,
        "levels": [_levels_during(store, station, span) for station in stations],
    }


def _levels_during(store: Store, station: str, span: Span) -> Document:
    minutes = store.readings.minutes(station, span)
    windows = store.windows.during(station, span)
    return {
        "station": station,
        "laeq": rounded(leq(minutes.total("exposure"), minutes.total("seconds"))),
        "lafmax": rounded(minutes.highest("lafmax")),
        "ppv_mm_s": rounded(minutes.highest("ppv"), 3),
        "coverage": rounded(
            max(minutes.total("laeq_seconds"), minutes.total("ppv_seconds")) / (span.minutes * 60), 4
        ),
        "exceedances": [
            each.exceedance_id
            for each in windows
            if each.window.is_exceedance and each.window.span.overlaps(span)
        ],
    }
