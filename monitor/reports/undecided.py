"""The report's list of undecided windows, with their bounds and reasons."""

import re
from collections.abc import Hashable, Iterator, Sequence

from monitor.compliance.verdicts import Window
from monitor.reports.document import Block, Cell, Paragraph, Row, Table, listing
from monitor.reports.findings import Findings
from monitor.reports.outcomes import Standing, standing
from monitor.reports.words import Voice, measure_name, places, share, status, when_words

_MOST_ALIKE, _MOST_ROWS = 3, 40
_HEADINGS = (
    *("Station", "From, to", "Measure", "Level", "At least", "At most"),
    *("Limit", "Measured", "Result", "Reason"),
)


def undecided(stations: Sequence[Findings], voice: Voice) -> Iterator[Block]:
    """Nothing if there are none. Windows without any data are left to the gap log."""
    found = [
        (each, w) for each in stations for w in each.windows if w.limit and standing(w) is Standing.UNDECIDED
    ]
    if not found:
        return
    yield Paragraph(
        "These windows have readings, which prove neither that the limit was met nor that it was exceeded."
        " Over the time that the readings span, the true level lies between the bounds."
    )
    order = places([window for _, window in found], [_likeness(*each) for each in found])
    table = Table(_HEADINGS, [_row(*each, voice) for each in found])
    most = min(_MOST_ROWS, sum(place <= _MOST_ALIKE for place in order))
    which = f"highest, with at most {_MOST_ALIKE} for each limit and kind of reason"
    yield listing("Undecided log", table, [-place for place in order], which, most)


def _likeness(findings: Findings, window: Window) -> Hashable:
    """Reasons that differ only in their times and figures are of one kind."""
    reason = re.sub(r"\d+", "", window.reason or "")
    return findings.name, window.metric, window.limit, findings.standing(window), reason


def _row(findings: Findings, window: Window, voice: Voice) -> Row:
    return (
        findings.name,
        when_words(window, voice),
        f"{measure_name(window)}\n{window.criterion}",
        voice.level(window, f" {voice.unit(window.unit)}"),
        _bound(window, window.at_least, voice),
        _bound(window, window.at_most, voice),
        voice.number(window.limit_value, window.unit),
        share(window.coverage),
        status(findings.standing(window)),
        window.reason,
    )


def _bound(window: Window, level: float | None, voice: Voice) -> Cell:
    return None if level is None else voice.figure(window.as_compared(level), window.unit)
