"""A report as one HTML file that asks for nothing else."""

from base64 import b64encode
from typing import BinaryIO

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor.reports import document
from monitor.reports.document import Report

_TEMPLATES = Environment(
    loader=PackageLoader("monitor.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "text": document.cell_text,
    "tone": document.cell_tone,
    "kind": lambda block: type(block).__name__,
    "base64": lambda png: b64encode(png).decode(),
}


def write(report: Report, file: BinaryIO) -> list[str]:
    page = _TEMPLATES.get_template("report.html").render(report=report, look=document)
    file.write(page.encode(errors="replace"))
    return []
