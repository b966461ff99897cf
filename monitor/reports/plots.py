"""The monitoring report's pictures."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates, rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from PIL import Image

from drivers.readings import SECOND_NS
from drivers.vibration import AXES, Waveform
from monitor.compliance.limits import Limit
from monitor.compliance.periods import DAY_MINUTES, Span
from monitor.compliance.verdicts import Window
from monitor.reports.document import ACCENT, COLOURS, INK, MUTED, RULE, Picture, Tone
from monitor.reports.outcomes import (
    Standing,
    standing,
)
from monitor.reports.words import Voice, level_or_bound

_WIDTH_IN, _DPI = 7.1, 190
_RED, _PREDICTED = COLOURS[Tone.BAD][0], "#c77700"
_AXIS_STYLES = dict(zip(AXES, (("s", "#2a8a7a"), ("o", ACCENT), ("D", "#8a5fb0")), strict=True))
# For up to one day, and up to three.
_TIME_FORMS = ((1600, "%H:%M"), (5700, "%d %b\n%H:%M"))
_LOOK: dict[Any, object] = {
    "font.size": 7,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlepad": 3,
    "grid.color": RULE,
    "grid.linewidth": 0.4,
    "legend.frameon": False,
}


class Point(NamedTuple):
    hz: float
    mm_s: float
    axis: str


def picture(draw: Callable[[], Figure], caption: str) -> Picture:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = draw()
        figure.set_dpi(_DPI)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
    png = BytesIO()
    # A palette makes the file a third of the size, which matters to mail over a cellular link.
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
    image = image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # Averaging leaves the paper just short of white.
    image.putpalette([255 if part > 250 else part for part in image.getpalette() or ()])
    image.save(png, "png")
    return Picture(png.getvalue(), caption, any("Glyph" in str(each.message) for each in caught))


@rc_context(_LOOK)
def history(
    panels: Sequence[Sequence[Window]],
    span: Span,
    gaps: Sequence[Span],
    is_thin: Callable[[Window], bool],
    voice: Voice,
    caption: str,
) -> Picture:
    """Each panel has the windows of one metric."""

    def draw() -> Figure:
        figure = Figure(figsize=(_WIDTH_IN, 0.55 + 1.35 * len(panels)), layout="constrained")
        column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        legend: dict[str, Artist] = {}
        for axes, windows in zip(column, panels, strict=True):
            _draw_history(axes, windows, gaps, is_thin, voice)
            handles, labels = axes.get_legend_handles_labels()
            legend |= dict(zip(labels, handles, strict=True))
        locator = dates.AutoDateLocator(
            voice.calendar.zone, minticks=4, maxticks=12, interval_multiples=span.minutes < 7200
        )  # type: ignore[no-untyped-call]
        form = next((form for minutes, form in _TIME_FORMS if span.minutes < minutes), "%d %b")
        column[-1].xaxis.set_major_locator(locator)
        column[-1].xaxis.set_major_formatter(dates.DateFormatter(form, voice.calendar.zone))  # type: ignore[no-untyped-call]
        column[-1].set_xlim(span.start / DAY_MINUTES, span.end / DAY_MINUTES)
        figure.legend(
            legend.values(),
            legend.keys(),
            loc="outside lower center",
            ncols=6 if len(legend) <= 6 else 4,
            columnspacing=1.2,
        )
        return figure

    return picture(draw, caption)


def _draw_steps(axes: Axes, levels: Iterable[tuple[Span, float | None]], scale: float, **look: Any) -> None:
    """Level across each window, and joined only where one follows another."""
    x: list[float] = []
    y: list[float] = []
    for (start, end), level in sorted({(slot, level) for slot, level in levels if level is not None}):
        if x and x[-1] != start:
            x.append(np.nan)
            y.append(np.nan)
        x += [start, end]
        y += [level, level]
    if x:
        axes.plot(np.array(x) / DAY_MINUTES, np.array(y) * scale, **look)


def _draw_history(
    axes: Axes,
    windows: Sequence[Window],
    gaps: Sequence[Span],
    is_thin: Callable[[Window], bool],
    voice: Voice,
) -> None:
    unit, scale = windows[0].unit, voice.scale(windows[0].unit)
    steps = partial(_draw_steps, axes, scale=scale, linewidth=0.9)
    is_corrected = any(w.measured != w.value for w in windows)
    label = "As judged" if is_corrected else "Measured"
    steps(((w.slot, w.value) for w in windows), label=label, color=ACCENT, zorder=4)
    if is_corrected:
        steps(((w.slot, w.measured) for w in windows), label="At the station", color="#8fa9c2")
    predicted = ((w.slot, w.predicted) for w in windows)
    steps(predicted, label="Predicted at the station", color=_PREDICTED, dashes=(2, 0.8), zorder=4.5)
    for name in dict.fromkeys(w.criterion for w in windows if w.limit and not w.limit.curve):
        limits = ((w.slot, w.limit_value) for w in windows if w.criterion == name)
        steps(limits, label="Limit", color=_RED, alpha=0.75)
    valued = [w for w in windows if w.shown]
    # A triggered event's hour would be too short a line to see.
    brief = [w for w in valued if w.peak and w.coverage < 0.1]
    over = [w for w in valued if w.limit and standing(w) is Standing.OVER]
    thin = [w for w in valued if is_thin(w) and not w.peak]
    for chosen, marker, colour, name in (
        (brief, ".", ACCENT, ""),
        (thin, "x", COLOURS[Tone.DOUBT][0], "Too little data"),
        (over, "^", _RED, "Over the limit"),
    ):
        if chosen:
            x = [sum(w.slot) / 2 / DAY_MINUTES for w in chosen]
            y = [(level_or_bound(w) or 0) * scale for w in chosen]
            axes.plot(x, y, marker, color=colour, markersize=3.5, label=name, zorder=5)
    if gaps:
        bars = [(gap.start / DAY_MINUTES, gap.minutes / DAY_MINUTES) for gap in gaps]
        where = axes.get_xaxis_transform()
        axes.broken_barh(
            bars, (0, 1), transform=where, color="#e3e6ea", linewidth=0, label="No data", zorder=0
        )
    axes.set(title=windows[0].label, ylabel=voice.unit(unit))
    axes.margins(y=0.1)
    if unit == "mm/s":
        axes.set_ylim(bottom=0)


@rc_context(_LOOK)
def frequency_chart(points: Sequence[Point], limits: Sequence[Limit], voice: Voice, caption: str) -> Picture:
    def draw() -> Figure:
        figure = Figure(figsize=(_WIDTH_IN, 3.3), layout="constrained")
        axes, scale = figure.add_subplot(xscale="log", yscale="log"), voice.scale("mm/s")
        every_hz = [point.hz for point in points]
        hz = np.geomspace(min(1, *every_hz) * 0.98, max(100, 1.2 * max(every_hz)), 600)
        handles, labels = [], []
        for number, limit in enumerate(limits):
            mm_s = limit.curve.limit_mm_s(hz) if limit.curve else np.full_like(hz, limit.level)
            handles += axes.plot(
                hz, mm_s * scale, color=_RED, linewidth=1.1, linestyle=("-", "--", "-.", ":")[number % 4]
            )
            labels.append(limit.criterion[:28])
        for axis, (marker, colour) in _AXIS_STYLES.items():
            if own := [(point.hz, point.mm_s * scale) for point in points if point.axis == axis]:
                handles += axes.plot(
                    *np.array(own).T, marker, color=colour, markersize=3, alpha=0.65, markeredgewidth=0
                )
                labels.append(axis.capitalize())
        axes.set(xlabel="Frequency (Hz)", ylabel=f"PPV ({voice.units.velocity})", xlim=(hz[0], hz[-1]))
        for ruler in (axes.xaxis, axes.yaxis):
            ruler.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ruler.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            ruler.set_minor_formatter(NullFormatter())
        figure.legend(handles, labels, loc="outside right upper")
        return figure

    return picture(draw, caption)


@rc_context(_LOOK)
def waveform_chart(waveform: Waveform, voice: Voice, caption: str) -> Picture:
    def draw() -> Figure:
        figure = Figure(figsize=(_WIDTH_IN, 0.45 + 0.52 * len(waveform.axes)), layout="constrained")
        column = figure.subplots(len(waveform.axes), sharex=True, sharey=True, squeeze=False)[:, 0]
        velocity = waveform.velocity_mm_s * voice.scale("mm/s")
        time_s = (
            np.arange(len(velocity)) / waveform.rate_hz
            - (waveform.trigger_ns - waveform.start_ns) / SECOND_NS
        )
        for axes, axis, trace in zip(column, waveform.axes, velocity.T, strict=True):
            axes.plot(time_s, trace, color=_AXIS_STYLES[axis][1], linewidth=0.6)
            axes.text(1.01, 0.5, axis.capitalize(), transform=axes.transAxes, va="center", color=MUTED)
            axes.set(ylabel=voice.units.velocity, xmargin=0)
        reach = 1.1 * float(np.nanmax(np.abs(velocity))) or 1
        column[-1].set(xlabel="Seconds from the trigger", ylim=(-reach, reach))
        return figure

    return picture(draw, caption)
