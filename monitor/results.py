"""Results as the JSON that users' programs read. A key, once released, stays."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from drivers.readings import SECOND_NS, Flag
from monitor.compliance.budget import Budget
from monitor.compliance.periods import Calendar
from monitor.compliance.verdicts import RULES, Verdict, Window

if TYPE_CHECKING:
    from monitor.compliance.events import Event

Document = dict[str, Any]
# In CSV these follow the columns of the first release, which keep their places.
NEWER_WINDOW_KEYS = ("at_most", "figure", "reason")


def rounded(value: float | None, decimals: int = 2) -> float | None:
    """A number fit for JSON: NaN and infinity are "no value"."""
    return round(float(value), decimals) if value is not None and math.isfinite(value) else None


def iso_time(calendar: Calendar, time_ns: int | None) -> str | None:
    if time_ns is None:
        return None
    moment = calendar.moment_ns(time_ns)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")


def budget_document(budget: Budget, calendar: Calendar) -> Document:
    return {
        "used": rounded(budget.used, 4),
        "recent": rounded(budget.recent_db),
        "reached_at": iso_time(calendar, budget.reached_s and budget.reached_s * SECOND_NS),
        "hold": budget.hold_db,
        "hold_until": iso_time(calendar, budget.hold_until_s * SECOND_NS),
        "warning": budget.warning,
    }


def figure_text(window: Window) -> str | None:
    return None if (shown := window.shown) is None else str(shown)


def reason_text(window: Window) -> str | None:
    if window.verdict is not Verdict.INSUFFICIENT_DATA:
        return None
    if window.rules < RULES:
        return "Judged by an earlier version, which kept no reason; `leqd rejudge` gives one"
    return window.reason


def window_document(window: Window, calendar: Calendar) -> Document:
    start, end = (calendar.moment(minute).isoformat() for minute in window.span)
    period = (
        (start, end) if window.slot == window.span else [calendar.moment(m).isoformat() for m in window.slot]
    )
    decimals, peak = 3 if window.unit == "mm/s" else 2, window.peak
    return {
        "metric": window.metric,
        "period": window.period,
        "start": start,
        "end": end,
        "value": rounded(window.value, decimals),
        "unit": window.unit,
        "coverage": rounded(window.coverage, 4),
        "limit": window.limit_value,
        "verdict": window.verdict and window.verdict.value,
        "criterion": window.criterion or None,
        "tier": window.tier.name.lower() if window.tier else None,
        "at_least": rounded(window.at_least, decimals),
        "measured": rounded(window.measured, decimals),
        "predicted": rounded(window.predicted, decimals),
        "difference_db": rounded(window.difference_db),
        "advisory": window.advisory,
        "percent": rounded(window.percent, 1),
        "axis": peak and peak.axis,
        "frequency_hz": peak and rounded(peak.frequency_hz, 1),
        "peak_time": peak and iso_time(calendar, peak.time_ns),
        "flags": Flag.names(window.flags) if window.flags else [],
        "period_start": period[0],
        "period_end": period[1],
        "budget": window.budget and budget_document(window.budget, calendar),
        "at_most": rounded(window.at_most, decimals),
        "figure": figure_text(window),
        "reason": reason_text(window),
    }


def event_windows(event: "Event", calendar: Calendar) -> list[Document]:
    start, end = iso_time(calendar, event.start_ns), iso_time(calendar, event.end_ns)
    times = {"start": start, "end": end, "period_start": start, "period_end": end}
    return [window_document(window, calendar) | times for window in event.windows]


def event_document(event: "Event", calendar: Calendar) -> Document:
    summary, worst = event.summary, event.worst
    top = event.highest_axis
    return {
        "time": iso_time(calendar, event.trigger_ns),
        "ppv_mm_s": top and rounded(summary.axes[top].ppv_mm_s, 3),
        "frequency_hz": top and rounded(summary.axes[top].frequency_hz, 1),
        "pvs_mm_s": rounded(summary.pvs_mm_s, 3),
        "percent": rounded(worst.percent, 1),
        "criterion": worst.criterion or None,
        "verdict": event.verdict and event.verdict.value,
        "flags": Flag.names(event.flags),
        "axes": {
            axis: {name: rounded(value, 4) for name, value in asdict(peaks).items()}
            for axis, peaks in summary.axes.items()
        },
        "windows": event_windows(event, calendar),
    }
