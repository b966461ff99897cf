"""Monitoring reports made from a store, and read as their reader would."""

from dataclasses import replace

from monitor.compliance.periods import Span
from monitor.reports.document import Listing
from monitor.reports.findings import stations_on_record
from monitor.reports.formats import save
from monitor.reports.monitoring import monitoring_report
from tests.support.levels import steady
from tests.support.records import text_of

HOURLY = 'land_use = "residential"\ncriteria = ["fta-general"]'
LATER = "2026-03-10T12:00"


def day(level=60, start="2026-03-03", end="2026-03-04", step_s=600):
    return steady(start, end, level, step_s)


class Read:
    def __init__(self, site, store, first="2026-03-03", last=None):
        span = Span(site.calendar.parse(first).start, site.calendar.parse(last or first).end)
        self.report = monitoring_report(site, store, stations_on_record(site, store, span), span)
        self.banner = self.report.sections[0].blocks[0]
        self.headline = self.banner.headline
        path = store.folder / "report.html"
        save(replace(self.report, sections=self.report.sections[:1]), path)
        self.front = text_of(path)
        save(self.report, path)
        self.text = text_of(path)

    def log(self, name):
        blocks = (block for section in self.report.sections for block in section.blocks)
        return next(block for block in blocks if isinstance(block, Listing) and block.name == name)
