"""The report's deployments and their calibration checks."""

from collections.abc import Iterator, Sequence

from monitor.compliance.deployments import Deployment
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
from monitor.wording import time_words


def instruments(store: Store, stations: Sequence[Findings], voice: Voice) -> Iterator[Block]:
    headings = ("Station", "Receptor", "Instrument", "Serial number", "Firmware", "Class", "Certificate due")
    rows = [_deployment_row(each, deployment, voice) for each in stations for deployment in each.deployments]
    yield Table((*headings, "From", "Until"), rows).without_empty_columns()
    yield Heading("Calibration checks")
    checks = {
        (each, deployment): _checks(store, each, deployment)
        for each in stations
        for deployment in each.deployments
    }
    entries = list(dict.fromkeys((_name(*key), entry) for key, found in checks.items() for entry in found))
    if entries:
        headings = ("Station", "Time", "Nominal dB", "Measured dB", "Drift dB", "Allowed dB", "Result")
        table = Table((*headings, "Calibrator", "By"), [_check_row(*each, voice) for each in entries])
        drifts = [abs(entry.body.drift_db) for _, entry in entries]
        yield listing("Calibration checks", table, drifts, "with the most drift")
    if unchecked := [_name(*key) for key, found in checks.items() if not found]:
        yield Paragraph(f"This report has no field check for {listed(unchecked, 20)}.")
    if unclosed := [
        _name(each, deployment)
        for (each, deployment), found in checks.items()
        if found and found[-1].end_ns < each.span.ns[1] <= (deployment.end_ns or each.span.ns[1])
    ]:
        yield Paragraph(f"No check has yet been made after these dates at {listed(unclosed, 20)}.")


def _name(findings: Findings, deployment: Deployment) -> str:
    """The station's, with what tells this deployment from its others."""
    if len(findings.deployments) == 1:
        return findings.name
    unit = deployment.unit
    parts = [
        unit.serial_number or unit.model,
        findings.name_of(deployment.receptor) if findings.stays[1:] else None,
    ]
    return f"{findings.name} ({', '.join(filter(None, parts)) or 'instrument not stated'})"


def _deployment_row(findings: Findings, deployment: Deployment, voice: Voice) -> Row:
    """What an instrument says of itself comes before what the site file said of it."""
    unit, (start_ns, end_ns) = deployment.unit, findings.span.ns
    model, serial_number = unit.model or "Not stated", unit.serial_number or "Not stated"
    until_ns = deployment.end_ns or end_ns
    is_one_of_several = len(findings.deployments) > 1
    return (
        findings.name,
        findings.name_of(deployment.receptor),
        f"{model} (simulated)" if unit.found and unit.found.simulated else model,
        f"{serial_number}, not the stated {unit.stated.serial_number}" if unit.is_another else serial_number,
        unit.found.firmware if unit.found else "",
        None if findings.is_vibration else str(unit.own.accuracy_class or "Not stated"),
        date_words(unit.own.certificate_due) if unit.own.certificate_due else None,
        time_words(voice.calendar, max(deployment.start_ns, start_ns)) if is_one_of_several else None,
        time_words(voice.calendar, until_ns) if is_one_of_several and until_ns < end_ns else None,
    )


def _checks(store: Store, findings: Findings, deployment: Deployment) -> list[Entry[Calibration]]:
    """The deployment's own: those made on the report's days, and the nearest on either side."""
    whole, (start_ns, end_ns) = (
        store.deployments.during(findings.station.id, stated=findings.station.stated),
        findings.span.ns,
    )
    every = [
        entry
        for entry in store.journal.during(Calibration, findings.station.id)
        if _is_of(entry, deployment, whole)
    ]
    before, until = (sum(entry.end_ns < edge_ns for entry in every) for edge_ns in (start_ns, end_ns))
    return every[max(0, before - 1) : until + 1]


def _is_of(check: Entry[Calibration], deployment: Deployment, deployments: Sequence[Deployment]) -> bool:
    """By the unit that the check names, or else by its time."""
    if check.body.serial_number and deployment.unit.checked_as:
        return check.body.bears_on(deployment.unit.checked_as)
    return not deployments or _checked(deployments, check.end_ns) == deployment


def _checked(deployments: Sequence[Deployment], time_ns: int) -> Deployment | None:
    """The one that a check at this time was made on. A check before the first reading is for the first."""
    own = [each for each in deployments if not each.is_from_files]
    if not any(each.unit.found for each in own):
        own = [each for each in deployments if not each.unit.is_another]
    return next((each for each in reversed(own) if each.start_ns <= time_ns), own[0] if own else None)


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
