"""The report's stations, instruments and calibration checks."""

from collections.abc import Iterator, Sequence

from drivers.instrument import Instrument
from monitor.reports.document import (
    Block,
    Heading,
    Number,
    Paragraph,
    Row,
    Status,
    Table,
    Tone,
    listing,
)
from monitor.reports.findings import Findings
from monitor.reports.words import Voice, date_words, listed
from monitor.store.journal import Calibration, Entry
from monitor.store.store import Store


def instruments(store: Store, stations: Sequence[Findings], voice: Voice) -> Iterator[Block]:
    headings = ("Station", "Receptor", "Instrument", "Serial number", "Firmware", "Class", "Certificate due")
    rows = [row for each in stations for row in _instrument_rows(each)]
    yield Table(headings, rows).without_empty_columns()
    yield Heading("Calibration checks")
    checks = {each: _checks(store, each) for each in stations}
    entries = [(each.name, entry) for each, found in checks.items() for entry in found]
    if entries:
        headings = ("Station", "Time", "Nominal dB", "Measured dB", "Drift dB", "Allowed dB", "Result")
        table = Table((*headings, "Calibrator", "By"), [_check_row(*each, voice) for each in entries])
        drifts = [abs(entry.body.drift_db) for _, entry in entries]
        yield listing("Calibration checks", table, drifts, "with the most drift")
    if unchecked := [each.name for each, found in checks.items() if not found]:
        yield Paragraph(f"This report has no field check for {listed(unchecked, 20)}.")
    ends_ns = {each: found[-1].end_ns for each, found in checks.items() if found}
    if unclosed := [each.name for each, end_ns in ends_ns.items() if end_ns < each.span.ns[1]]:
        yield Paragraph(f"No check has yet been made after these dates at {listed(unclosed, 20)}.")


def _instrument_rows(findings: Findings) -> Iterator[Row]:
    """What an instrument says of itself comes before what the site file says of it."""
    plate = findings.station.instrument
    for found in findings.instruments or [Instrument("")]:
        model = found.model or plate.model or "Not stated"
        yield (
            findings.name,
            findings.receptor_name,
            f"{model} (simulated)" if found.simulated else model,
            found.serial_number or plate.serial_number or "Not stated",
            found.firmware,
            None if findings.is_vibration else str(findings.station.accuracy_class or "Not stated"),
            date_words(plate.certificate_due) if plate.certificate_due else None,
        )


def _checks(store: Store, findings: Findings) -> list[Entry[Calibration]]:
    """Those made on the report's days, and the nearest on either side."""
    every, (start_ns, end_ns) = store.journal.during(Calibration, findings.station.id), findings.span.ns
    before, until = (sum(entry.end_ns < edge_ns for entry in every) for edge_ns in (start_ns, end_ns))
    return every[max(0, before - 1) : until + 1]


def _check_row(name: str, entry: Entry[Calibration], voice: Voice) -> Row:
    check = entry.body
    return (
        name,
        voice.second(entry.end_ns).replace(second=0),
        *(Number(db, 2) for db in (check.nominal_db, check.measured_db, check.drift_db, check.allowed_db)),
        Status("Passed", Tone.GOOD) if check.passed else Status("Failed", Tone.BAD),
        check.calibrator,
        entry.author,
    )
