"""What both reports say of themselves: whose they are, which manual they follow, and who signs."""

from importlib.metadata import version

from monitor.reports.document import (
    Signature,
)
from monitor.reports.words import date_words
from monitor.settings.reports import PRESET_EDITION, Report


def project_facts(settings: Report) -> list[tuple[str, str]]:
    facts = {"Project": settings.project, "Client": settings.client, "Prepared by": settings.prepared_by}
    return [(label, text) for label, text in facts.items() if text]


def edition_facts(settings: Report) -> list[tuple[str, str]]:
    edition = f"Transit Noise and Vibration Impact Assessment Manual, edition: {settings.fta_edition}"
    if PRESET_EDITION not in settings.fta_edition:
        edition += f". The figures that leqd supplies are those of the {PRESET_EDITION} edition"
    verified = date_words(settings.fta_verified) if settings.fta_verified else "Not verified"
    return [("FTA manual", edition), ("Edition verified", verified)]


def signature(settings: Report) -> Signature:
    return Signature([("Name", settings.prepared_by or ""), ("Signature", ""), ("Date", "")])


def software() -> str:
    return f"leqd {version('leqd')}"
