"""A station's results day by day, against limits and predictions."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import date

from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.verdicts import DAYS_OVER, Verdict, Window
from monitor.reports.document import Block, Cell, Heading, Paragraph, Status, Table, Tone, cell_text
from monitor.reports.findings import Findings
from monitor.reports.outcomes import (
    Outcome,
    Standing,
    outcome_of,
    standing,
)
from monitor.reports.words import Voice, measure_name, severity, share, status

_ALWAYS_SHOWN = ("leq_1h", "leq_8h", "ldn", "ppv", "vdb")
_MOST_COLUMNS, _MOST_PANELS = 9, 5
_OVER, _UNDECIDED = " \N{BLACK UP-POINTING TRIANGLE}", " ?"
_THIN = " \N{DAGGER}"

Column = tuple[str, list[Cell]]


def _shown(findings: Findings) -> list[Window]:
    return [w for w in findings.windows if w.limit or w.metric in _ALWAYS_SHOWN]


def tables(findings: Findings, voice: Voice) -> Iterator[Block]:
    shown = _shown(findings)
    days = sorted({*voice.calendar.dates(findings.span), *(_day_of(w, voice) for w in shown)})
    yield Heading("Day by day")
    coverage: Column = "Time measured", [_coverage(findings, day, voice) for day in days]
    by_day = zip(days, _by_day(shown, days, voice), strict=True)
    results: Column = "Result", [_result(findings, day, windows, voice) for day, windows in by_day]
    yield from _side_by_side(days, list(_judged_columns(findings, shown, days, voice)), [coverage], [results])
    yield Paragraph(
        f"Each figure is the worst of the windows that start on that date.{_OVER} Over the limit's level."
        f"{_UNDECIDED} At least one of them is undecided, open or without data."
        f"{_THIN}\N{NO-BREAK SPACE}From too little data: less of the window was measured than a verdict needs.",
        is_small=True,
    )
    if at_station := list(_station_columns(findings, shown, days, voice)):
        yield Heading("As measured at the station, and as predicted")
        yield from _side_by_side(days, at_station, [], [])
        yield Paragraph(
            "The day's highest, before any carry-over to the receptor or allowance for background."
            f" In brackets, any prediction, which is of the works alone.{_THIN} From too little data.",
            is_small=True,
        )


def _day_of(window: Window, voice: Voice) -> date:
    return voice.calendar.date_of(window.slot.start)


def _order(window: Window) -> tuple[bool, int, str, str]:
    if window.metric == DAYS_OVER:
        return True, 2**20, "", ""
    metric = metric_named(window.metric)
    return metric.kind is Kind.LONG_TERM, metric.minutes, metric.name, window.period or ""


def history(findings: Findings, voice: Voice) -> Iterator[Block]:
    from monitor.reports import plots

    windows = _shown(findings)
    by_metric = _grouped([w for w in windows if w.metric != DAYS_OVER], lambda w: w.metric)
    panels = [each for each in by_metric if any(w.shown for w in each)]
    gaps = [] if findings.is_triggered else findings.gaps
    caption = f"{findings.name}: each window's level, in local time."
    if any(w.limit and w.limit.curve for w in windows):
        caption += " Limits that depend on frequency are drawn in the next picture."
    for first in range(0, len(panels), _MOST_PANELS):
        yield plots.history(
            panels[first : first + _MOST_PANELS], findings.reach, gaps, findings.is_thin, voice, caption
        )


def _grouped(windows: Sequence[Window], key: Callable[[Window], object]) -> list[list[Window]]:
    """Shortest metric first."""
    groups: dict[object, list[Window]] = {}
    for window in sorted(windows, key=_order):
        groups.setdefault(key(window), []).append(window)
    return list(groups.values())


def _by_day(windows: Sequence[Window], days: Sequence[date], voice: Voice) -> list[list[Window]]:
    by_day: dict[date, list[Window]] = {day: [] for day in days}
    for window in windows:
        by_day[_day_of(window, voice)].append(window)
    return list(by_day.values())


def _plain_name(window: Window) -> str:
    return f"{window.label}, {window.period}" if window.metric in ("leq_1h", "leq_8h") else window.label


def _column_key(window: Window) -> object:
    """One level that applies at several times of the week is still one column."""
    if window.limit is None:
        return _plain_name(window)
    return measure_name(window), window.criterion, window.limit.level, window.limit.curve


def _judged_columns(
    findings: Findings, windows: Sequence[Window], days: Sequence[date], voice: Voice
) -> Iterator[Column]:
    """One for each limit, and one for the windows of each standard metric that have none."""
    for group in _grouped(windows, _column_key):
        window, limit = group[0], group[0].limit
        heading = f"{_plain_name(window)}\n{voice.unit(window.unit)}"
        if limit and limit.curve:
            heading = f"{measure_name(window)}\n% of {limit.criterion}"
        elif limit:
            heading = f"{measure_name(window)}\nlimit {voice.amount(window.limit_value or 0, window.unit)}"
        yield heading, [_judged(findings, each, voice) for each in _by_day(group, days, voice)]


def _judged(findings: Findings, windows: Sequence[Window], voice: Voice) -> Cell:
    if not windows:
        return None
    over = [w for w in windows if w.verdict is Verdict.EXCEEDED]
    worst = max(over or windows, key=severity)
    suffix, tone = "", Tone.PLAIN
    if over:
        suffix, tone = _OVER, Tone.BAD if standing(worst) is Standing.OVER else Tone.DOUBT
    elif findings.tally(windows).keys() - {Standing.COMPLIED, Standing.NOT_YET_DUE}:
        suffix, tone = _UNDECIDED, Tone.DOUBT
    if findings.is_thin(worst):
        suffix += _THIN
    if worst.limit and worst.limit.curve:
        return voice.number(worst.percent, "%", suffix, tone)
    return voice.level(worst, suffix, tone)


def _coverage(findings: Findings, day: date, voice: Voice) -> Cell:
    span = voice.calendar.span(day)
    return share(findings.trusted_s(span) / (span.minutes * 60)) if span.overlaps(findings.span) else None


def _result(findings: Findings, day: date, windows: Sequence[Window], voice: Voice) -> Cell:
    span, counts = voice.calendar.span(day), findings.tally(windows)
    if span.start >= findings.now:
        return "Still to come"
    if not span.overlaps(findings.span):
        return status(Outcome.OVER) if counts[Standing.OVER] else "Night before"
    is_settled = not findings.is_due and span.end <= findings.now
    outcome = outcome_of(counts, findings.measured_s(span), is_settled)
    if outcome is Outcome.NOT_SHOWN and is_settled and findings.lacks_only_long_term(windows):
        return Status("30-day undecided", Tone.DOUBT)
    if outcome is Outcome.NOT_SHOWN and counts.keys() == {Standing.NOT_YET_DUE}:
        return status(Standing.NOT_YET_DUE)
    if findings.is_triggered and outcome in (Outcome.NOT_SHOWN, Outcome.NOT_MEASURED):
        return Status("Events only" if findings.measured_s(span) else "No event", Tone.DOUBT)
    return status(outcome)


def _station_columns(
    findings: Findings, windows: Sequence[Window], days: Sequence[date], voice: Voice
) -> Iterator[Column]:
    for group in _grouped(windows, _plain_name):
        if any(w.predicted or w.measured != w.value for w in group):
            heading = f"{_plain_name(group[0])}\n{voice.unit(group[0].unit)}"
            yield heading, [_at_station(findings, each, voice) for each in _by_day(group, days, voice)]


def _at_station(findings: Findings, windows: Sequence[Window], voice: Voice) -> Cell:
    if not windows:
        return None
    highest = max(windows, key=lambda w: -math.inf if w.measured is None else w.measured)
    measured = voice.number(highest.measured, highest.unit, _THIN if findings.is_thin(highest) else "")
    predictions = (w.predicted for w in windows if w.predicted is not None)
    predicted = voice.number(max(predictions, default=None), highest.unit)
    return f"{cell_text(measured)} ({predicted})" if predicted else cell_text(measured)


def _side_by_side(
    days: Sequence[date], columns: list[Column], first: list[Column], last: list[Column]
) -> Iterator[Table]:
    """Columns that would not fit across a page go on in another table, between the same `first` and `last`."""
    tables = math.ceil(len(columns) / (_MOST_COLUMNS - max(1, len(first) + len(last))))
    most = math.ceil(len(columns) / tables) if tables else 1
    for start in range(0, len(columns) or 1, most):
        headings, cells = zip(*first, *columns[start : start + most], *last, strict=True)
        yield Table(["Date", *headings], list(zip(days, *cells, strict=True)))
