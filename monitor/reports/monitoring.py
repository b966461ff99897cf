"""The monitoring report, put together from the record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from drivers.readings import MINUTE_NS
from monitor.compliance.periods import Span
from monitor.planning.units import Units
from monitor.reports import about, daily, vibration, window_rows
from monitor.reports.complaints import complaints
from monitor.reports.criteria import criteria
from monitor.reports.document import Block, Bullets, Data, Facts, Heading, Paragraph, Report, Section
from monitor.reports.exceedances import exceedances
from monitor.reports.exclusions import exclusions
from monitor.reports.findings import Findings
from monitor.reports.front_page import front_page
from monitor.reports.gaps import gaps
from monitor.reports.instruments import instruments
from monitor.reports.undecided import undecided
from monitor.reports.words import Voice
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.store.store import Store
from monitor.wording import span_words, time_words


@dataclass(frozen=True)
class SourceFile:
    """A log that a report is made from, in place of the site's record."""

    name: str
    sha256: str
    notes: Sequence[str]


def monitoring_report(
    site: Site, store: Store, stations: Sequence[Station], span: Span, files: Sequence[SourceFile] = ()
) -> Report:
    voice, now_ns = Voice(site.calendar, Units(site.site.units)), store.now_ns()
    with store.database.snapshot():
        found = [Findings(site, store, station, span, now_ns // MINUTE_NS) for station in stations]
        sections = [_summary(site, store, found, voice, now_ns), *_sections(site, store, found, voice, files)]
    windows = Data(
        "Windows",
        window_rows.COLUMNS,
        lambda: (window_rows.window_row(each.station.id, w, voice) for each in found for w in each.windows),
    )
    media = " and ".join(sorted({each.medium.value for each in found}))
    kind = f"Construction {media} monitoring report"
    return Report(
        kind, site.name, span_words(site.calendar, span), sections, site.site.units == "metric", [windows]
    )


def _summary(site: Site, store: Store, found: Sequence[Findings], voice: Voice, now_ns: int) -> Section:
    facts = [
        *about.project_facts(site.report),
        *about.edition_facts(site.report),
        ("Report made", f"{time_words(site.calendar, now_ns)}. All times are {site.site.timezone}"),
    ]
    return Section(
        "Summary", [*front_page(site, store, found, voice), Heading("About this report"), Facts(facts)]
    )


def _sections(
    site: Site, store: Store, found: Sequence[Findings], voice: Voice, files: Sequence[SourceFile]
) -> Iterator[Section]:
    yield Section("Stations and instruments", list(instruments(store, found, voice)), starts_page=True)
    yield Section("Criteria", list(criteria(site, store, found, voice)))
    for each in found:
        yield Section(
            f"Results: {each.name}", list(_results(store, each, voice)), starts_page=_has_results(each)
        )
    yield Section("Exceedances", list(exceedances(store, found, voice)))
    if blocks := list(undecided(found, voice)):
        yield Section("Undecided windows", blocks)
    if not files:
        yield Section("Complaints", list(complaints(site, store, found, voice)))
    yield Section("Gaps", list(gaps(store, found, voice)))
    if not files:
        yield Section("Exclusions", list(exclusions(store, found, voice)))
    source = _files(files) if files else _record(store)
    yield Section("Record and signature", [*source, about.signature(site.report)])


def _has_results(findings: Findings) -> bool:
    return bool(findings.events) or any(w.shown or w.measured is not None for w in findings.windows)


def _results(store: Store, findings: Findings, voice: Voice) -> Iterator[Block]:
    if not _has_results(findings):
        yield Paragraph("There are no results for these dates.")
        return
    yield from daily.history(findings, voice)
    if findings.is_vibration:
        yield from vibration.frequency_plot(findings, voice)
    yield from daily.tables(findings, voice)
    yield from vibration.events(findings, voice)
    yield from vibration.waveforms(store, findings, voice)


def _record(store: Store) -> Iterator[Block]:
    head, software = store.ledger.head(), ("Software", about.software())
    if head is None:
        yield Facts([("Record's hash", "The record is empty"), software])
        return
    yield Facts([("Record's hash", head.link.hex()), ("Entries", f"{head.seq:,}"), software])
    yield Paragraph(
        "Readings, verdicts, settings and log entries are sealed in a SHA-256 chain, which ended in this hash when"
        ' the report was made. "leqd verify SITE --head HASH" checks that the record still matches it.'
    )


def _files(files: Sequence[SourceFile]) -> Iterator[Block]:
    yield Paragraph(
        f"This report was made by {about.software()} straight from the files below, by the site file's settings."
        " The site's own record, with its calibrations, exclusions, causes and complaints, was not used."
    )
    for file in files:
        yield Facts([("File", file.name), ("SHA-256", file.sha256)])
        yield Bullets(file.notes)
