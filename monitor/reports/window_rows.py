"""Windows as rows for a spreadsheet: the keys of their JSON, with velocities in the site's units."""

from datetime import datetime, timedelta

from monitor.compliance.verdicts import Window
from monitor.reports.words import Voice
from monitor.results import Document, window_document

COLUMNS = (
    *("station", "metric", "period", "start", "end", "utc_offset", "value", "unit", "coverage", "limit"),
    *("verdict", "criterion", "tier", "at_least", "measured", "predicted", "difference_db", "percent"),
    *("axis", "frequency_hz", "peak_time", "flags", "period_start", "period_end"),
    *("at_most", "figure", "reason"),
)


def window_row(station: str, window: Window, voice: Voice) -> Document:
    row = window_document(window, voice.calendar)
    if voice.unit(window.unit) != window.unit:
        names = ("value", "at_least", "at_most", "measured", "predicted")
        values = {name: getattr(window, name) for name in names}
        for name, mm_s in (values | {"limit": window.limit_value}).items():
            row[name] = mm_s and round(mm_s * voice.scale(window.unit), 5)
        level = voice.level(window)
        row["figure"] = level and str(level)
    return row | {
        "station": station,
        "unit": voice.unit(window.unit),
        "utc_offset": offset_hours(row["start"]),
    }


def offset_hours(iso_time: str) -> float:
    """A workbook's times have no zone, and the clocks' going back gives one hour twice."""
    return (datetime.fromisoformat(iso_time).utcoffset() or timedelta()) / timedelta(hours=1)
