"""The JSON API. docs/api.md describes it. Each request opens the store for itself."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from flask import Blueprint, Response, g, request, send_file, send_from_directory
from werkzeug.exceptions import Forbidden, NotFound

from drivers.readings import MINUTE_NS
from monitor.compliance.exceedances import Exceedance
from monitor.compliance.periods import DAY_MINUTES, Span
from monitor.evidence import exclusions, logbook
from monitor.results import Document, event_document
from monitor.settings.site import Site
from monitor.store.journal import Acknowledgement, Exclusion
from monitor.store.store import Store
from monitor.web import asking, series
from monitor.web.access import Role
from monitor.web.asking import body, query
from monitor.web.reporting import Reporter
from monitor.web.standing import page_status

api = Blueprint("api", __name__, url_prefix="/api")
_MONTH_MINUTES = 31 * DAY_MINUTES
_YEAR_MINUTES = 366 * DAY_MINUTES
_ID = f"int(max={2**62})"
# A new route is closed to the read-only secret until it is named here.
_OPEN_TO_NEIGHBOURS = (
    "status",
    "history",
    "hours",
    "spectrum",
    "events",
    "event",
    "exceedances",
    "exceedance",
    "excluded",
)
_PRIVATE_IN_EXCEEDANCES = ("acknowledged_by", "acknowledged", "cause", "action", "clips")
_PRIVATE_IN_EXCLUSIONS = ("reason", "by")
_MEDIA_TYPES = {
    "pdf": "application/pdf",
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@dataclass(frozen=True)
class Context:
    site: Site
    role: Role
    is_making_progress: Callable[[], bool]
    now_ns: Callable[[], int]
    reporter: Reporter


def _context() -> Context:
    context: Context = g.context
    return context


def _site() -> Site:
    return _context().site


def _store() -> Store:
    store = Store(_site().site.data_dir)
    store.now_ns = _context().now_ns
    return store


def _span(asked: asking.Period, usual_minutes: int, most_minutes: int) -> Span:
    return asked.span(_site().calendar, _context().now_ns() // MINUTE_NS, usual_minutes, most_minutes)


def _as_allowed(document: Document, private: Collection[str]) -> Document:
    hidden = () if _context().role is Role.FULL else private
    return {key: value for key, value in document.items() if key not in hidden}


@api.before_request
def _hold_neighbours_back() -> None:
    route = str(request.endpoint).removeprefix("api.")
    if _context().role is not Role.FULL and route not in _OPEN_TO_NEIGHBOURS:
        raise Forbidden("the read-only secret gives levels and verdicts alone")


@api.get("/status")
def status() -> Document:
    context = _context()
    with _store() as store, store.database.snapshot():
        return page_status(context.site, store, context.is_making_progress(), context.now_ns(), context.role)


@api.get("/history")
def history() -> Document:
    asked = query(asking.History)
    station, span = asked.chosen_station(_site()), _span(asked, DAY_MINUTES, _MONTH_MINUTES)
    with _store() as store:
        return series.history(store, _site().calendar, station.id, span, asked.metric)


@api.get("/hours")
def hours() -> Document:
    asked = query(asking.Period)
    station, span = asked.chosen_station(_site()), _span(asked, 6 * DAY_MINUTES, _MONTH_MINUTES)
    with _store() as store:
        return series.hours_by_day(store, _site().calendar, station.id, span)


@api.get("/spectrum")
def spectrum() -> Document:
    asked = query(asking.Period)
    station, span = asked.chosen_station(_site()), _span(asked, 2, 60)
    with _store() as store:
        return series.spectrum(store, _site().calendar, station.id, span)


@api.get("/events")
def events() -> Document:
    asked = query(asking.Listing)
    station, span = asked.chosen_station(_site()), _span(asked, _MONTH_MINUTES, _YEAR_MINUTES)
    with _store() as store:
        found = store.events.during(station.id, span, asked.most + 1)[::-1]
    rows = [{"id": each.id, **event_document(each.event, _site().calendar)} for each in found[: asked.most]]
    return {"events": rows, "more": len(found) > asked.most}


@api.get(f"/events/<{_ID}:event_id>")
def event(event_id: int) -> Document:
    with _store() as store:
        stored, waveform = store.events.by_id(event_id), store.events.waveform(event_id)
    if stored is None:
        raise NotFound(f"there is no event {event_id}")
    return {
        "id": stored.id,
        **event_document(stored.event, _site().calendar),
        "waveform": waveform and series.outline(waveform),
    }


@api.get("/exceedances")
def exceedances() -> Document:
    asked = query(asking.Listing)
    stations, span = asked.chosen_stations(_site()), _span(asked, _MONTH_MINUTES, _YEAR_MINUTES)
    with _store() as store:
        found = [each for station in stations for each in store.exceedances.during(station.id, span)]
        # An import declares old exceedances late, and they still belong at their own time.
        found.sort(key=lambda each: (min(each.declared_ns, each.window.slot.ns[1]), each.id), reverse=True)
        rows = [_exceedance(store, each) for each in found[: asked.most]]
    return {"exceedances": rows, "more": len(found) > asked.most}


def _exceedance(store: Store, stored: Exceedance) -> Document:
    document = logbook.exceedance_document(store, stored, _site().calendar)
    return _as_allowed(document | {"label": stored.window.label}, _PRIVATE_IN_EXCEEDANCES)


@api.get(f"/exceedances/<{_ID}:exceedance_id>")
def exceedance(exceedance_id: int) -> Document:
    with _store() as store:
        if (found := store.exceedances.by_id(exceedance_id)) is None:
            raise NotFound(f"there is no exceedance {exceedance_id}")
        return _exceedance(store, found)


@api.post(f"/exceedances/<{_ID}:exceedance_id>/acknowledge")
def acknowledge(exceedance_id: int) -> Document:
    asked = body(asking.Acknowledging)
    with _store() as store:
        if store.exceedances.by_id(exceedance_id) is None:
            raise NotFound(f"there is no exceedance {exceedance_id}")
        note = Acknowledgement(asked.cause, asked.action)
        return _exceedance(store, logbook.acknowledge(store, exceedance_id, asked.by, note))


@api.get("/clips/<name>")
def clip(name: str) -> Response:
    with _store() as store:
        return send_from_directory(store.clips, name, mimetype="audio/flac")


@api.get("/exclusions")
def excluded() -> Document:
    asked = query(asking.Period)
    stations, span = asked.chosen_stations(_site()), _span(asked, _MONTH_MINUTES, _YEAR_MINUTES)
    with _store() as store:
        rows = [
            _as_allowed(row, _PRIVATE_IN_EXCLUSIONS)
            for station in stations
            for row in exclusions.exclusion_documents(store, station.id, span, _site().calendar)
        ]
    return {"exclusions": sorted(rows, key=lambda row: -row["id"])}


@api.post("/exclusions")
def exclude() -> tuple[Document, int]:
    asked = body(asking.Excluding)
    # The daemon cannot write while the span is counted again, so a long one is for the command line.
    station, calendar = asked.chosen_station(_site()), _site().calendar
    _span(asked, 0, DAY_MINUTES)
    start_ns, end_ns = calendar.parse_ns(asked.first)[0], calendar.parse_ns(asked.last)[1]
    with _store() as store:
        entry = exclusions.exclude(store, station.id, start_ns, end_ns, asked.by, Exclusion(asked.reason))
    return {"id": entry.id}, 201


@api.post(f"/exclusions/<{_ID}:exclusion_id>/withdraw")
def withdraw(exclusion_id: int) -> Document:
    asked = body(asking.Reasoned)
    with _store() as store:
        entry = store.journal.by_id(Exclusion, exclusion_id)
        if entry is None:
            raise NotFound(f"there is no exclusion {exclusion_id}")
        if Span.around(entry.start_ns, entry.end_ns).minutes > asking.with_long_day(DAY_MINUTES):
            raise Forbidden("this exclusion is longer than a day; use `leqd exclusions withdraw`")
        exclusions.withdraw(store, entry, asked.by, asked.reason)
    return {"id": entry.id}


@api.post("/reports")
def report() -> Response:
    asked = body(asking.Reporting)
    return send_file(
        _context().reporter.make(asked.first, asked.last, asked.format),
        _MEDIA_TYPES[asked.format],
        as_attachment=True,
        download_name=f"report-{asked.first}-to-{asked.last}.{asked.format}",
    )
