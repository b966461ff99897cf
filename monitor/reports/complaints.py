"""The report's complaint log, with the levels around each."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from monitor.evidence.logbook import complaint_documents
from monitor.reports.document import (
    Block,
    Paragraph,
    Row,
    Table,
    listing,
)
from monitor.reports.findings import Findings
from monitor.reports.words import (
    MOSTLY_COVERED,
    Voice,
    listed,
    share,
)
from monitor.results import Document
from monitor.settings.site import Site
from monitor.store.store import Store


def complaints(site: Site, store: Store, stations: Sequence[Findings], voice: Voice) -> Iterator[Block]:
    names = {each.station.id: each.name for each in stations}
    rows: list[Row] = []
    rank = []
    for document in complaint_documents(site, store, stations[0].span):
        if levels := [each for each in document["levels"] if each["station"] in names]:
            around = "\n".join(f"{names[each['station']]}: {_around(each, voice)}" for each in levels)
            time = datetime.fromisoformat(document["time"]).replace(second=0, microsecond=0)
            rows.append((time, document["complainant"], document["text"], around, document["by"]))
            rank.append(time.timestamp())
    headings = ("Time", "From", "Complaint", "Levels 15 min either side", "Logged by")
    yield (
        listing("Complaint log", Table(headings, rows), rank, "latest")
        if rows
        else Paragraph("None was logged.")
    )


def _around(levels: Document, voice: Voice) -> str:
    figures = (("LAeq", "laeq", "dBA"), ("LAFmax", "lafmax", "dBA"), ("PPV", "ppv_mm_s", "mm/s"))
    parts = [
        f"{label} {voice.number(levels[key], unit)} {voice.unit(unit)}"
        for label, key, unit in figures
        if levels[key] is not None
    ]
    if parts and levels["coverage"] < MOSTLY_COVERED:
        parts.append(f"{share(levels['coverage'])} measured")
    if levels["exceedances"]:
        parts.append(f"exceedance {listed(map(str, levels['exceedances']), 3)}")
    return ", ".join(parts) or "not measured"
