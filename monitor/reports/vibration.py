"""A vibration station's peaks against frequency, its events, and their worst waveforms."""

from collections.abc import Iterator

from drivers.readings import MINUTE_NS, Flag
from monitor.compliance.events import Event
from monitor.compliance.verdicts import Verdict
from monitor.reports.document import (
    Block,
    Cell,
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
from monitor.reports.outcomes import (
    Standing,
)
from monitor.reports.words import Voice, counted, flag_names, status
from monitor.signal.waveform_analysis import AxisPeaks
from monitor.store.store import Store
from monitor.wording import time_words

_MOST_WAVEFORMS = 3
_STANDINGS = {Verdict.EXCEEDED: Standing.OVER, Verdict.COMPLIANT: Standing.COMPLIED}


def frequency_plot(findings: Findings, voice: Voice) -> Iterator[Block]:
    from monitor.reports import plots

    events = [each.event for each in findings.events if not each.event.flags & Flag.EXCLUDED]
    windows = [w for w in (*findings.windows, *(w for e in events for w in e.windows)) if w.unit == "mm/s"]
    peaks = {(w.peak.frequency_hz, w.peak.value, w.peak.axis) for w in windows if w.peak}
    for event in events:
        gain = 10 ** (findings.rulebook_at(event.trigger_ns // MINUTE_NS).correction_db / 20)
        peaks |= {(p.frequency_hz, (p.ppv_mm_s or 0) * gain, axis) for axis, p in event.summary.axes.items()}
    points = sorted(plots.Point(hz, mm_s, axis) for hz, mm_s, axis in peaks if hz and mm_s and axis)
    if not points:
        yield Paragraph("No peak has a frequency, so PPV cannot be drawn against it.")
        return
    # A log scale would otherwise be spent on the sensor's own noise.
    floor_mm_s = max(point.mm_s for point in points) / 100
    limits = list(dict.fromkeys(w.limit for w in windows if w.limit and w.metric == "ppv"))
    caption = f"{findings.name}: PPV against zero-crossing frequency, for each event's axes and each window's worst."
    if min(point.mm_s for point in points) < floor_mm_s:
        caption += " Peaks under a hundredth of the highest are left out."
    if unplaced := sum(1 for hz, mm_s, axis in peaks if mm_s and axis and not hz):
        caption += f" Left out for lack of a frequency: {counted(unplaced, 'peak')}."
    yield plots.frequency_chart(
        [point for point in points if point.mm_s >= floor_mm_s], limits, voice, caption
    )


def waveforms(store: Store, findings: Findings, voice: Voice) -> Iterator[Block]:
    from monitor.reports import plots

    counting = (each for each in findings.events if not each.event.flags & Flag.EXCLUDED)
    worst = sorted(counting, key=lambda each: -_rank(each.event))[:_MOST_WAVEFORMS]
    pictures = [
        plots.waveform_chart(waveform, voice, _caption(each.event, voice))
        for each in worst
        if (waveform := store.events.waveform(each.id)) and len(waveform.velocity_mm_s)
    ]
    if pictures:
        yield Heading("Worst waveforms, as measured")
        yield from pictures


def events(findings: Findings, voice: Voice) -> Iterator[Block]:
    if findings.events:
        yield Heading("Events")
        unit, every = voice.units.velocity, [each.event for each in findings.events]
        headings = ("Time", f"PPV measured, {unit}", "Axis", "Hz", f"Vector sum, {unit}", "Nearest limit")
        table = Table((*headings, "% of it", "Result", "Flags"), [_row(event, voice) for event in every])
        yield listing(f"Events {findings.name}", table, list(map(_rank, every)), "worst", most=15)


def _rank(event: Event) -> float:
    """Those over any limit come first, then those nearest a PPV limit."""
    return 1e9 * (event.verdict is Verdict.EXCEEDED) + (event.worst.percent or event.worst.value or 0)


def _row(event: Event, voice: Voice) -> Row:
    axis, worst = event.highest_axis, event.worst
    peaks = event.summary.axes[axis] if axis else AxisPeaks()
    result: Cell = "Excluded" if event.flags & Flag.EXCLUDED else "No limit"
    if event.verdict:
        result = status(_STANDINGS.get(event.verdict, Standing.UNDECIDED))
    if event.verdict is Verdict.EXCEEDED and worst.verdict is not Verdict.EXCEEDED:
        result = Status("Over in VdB", Tone.BAD)
    return (
        voice.second(event.trigger_ns),
        voice.number(peaks.ppv_mm_s, "mm/s"),
        axis,
        voice.number(peaks.frequency_hz, "Hz"),
        voice.number(event.summary.pvs_mm_s, "mm/s"),
        worst.criterion,
        None if worst.percent is None else Number(round(worst.percent, 1)),
        result,
        flag_names(event.flags),
    )


def _caption(event: Event, voice: Voice) -> str:
    worst, words = event.worst, time_words(voice.calendar, event.trigger_ns)
    if worst.peak:
        words += f": {voice.number(worst.measured, 'mm/s')} {voice.units.velocity} {worst.peak.axis or 'vector sum'}"
        words += f" at {worst.peak.frequency_hz:.1f} Hz" if worst.peak.frequency_hz else ""
    if worst.value != worst.measured:
        words += f", or {voice.level(worst)} {voice.units.velocity} at the receptor"
    if worst.percent is not None:
        words += f", which is {worst.percent:.1f} % of the {worst.criterion} limit"
    return words + (f" ({flag_names(event.flags)})." if event.flags else ".")
