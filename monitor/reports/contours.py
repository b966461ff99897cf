"""A level map as a picture for a report."""

from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from drivers.readings import Floats
from monitor.planning.contours import LevelMap, markers
from monitor.planning.units import Units
from monitor.prediction.propagation import SOFT

# Marker, colour and legend entry.
_STYLES = {
    "machine": ("^", "black", "Machine"),
    "receptor": ("s", "#1f5fa8", "Receptor"),
    "station": ("o", "#1b7f4b", "Station"),
}
_LINE_COLOUR = "#6b3410"
_MOST_NAMES = 40
_NAME_OFFSETS_PT = ((6, 4), (6, -11), (-6, 4), (-6, -11))


def save_contours(level_map: LevelMap, path: Path) -> None:
    """PNG, SVG or PDF, by the file's ending."""
    contour_figure(level_map).savefig(path, dpi=200, bbox_inches="tight", pad_inches=0.15)


def contour_figure(level_map: LevelMap) -> Figure:
    site, units = level_map.site, Units(level_map.site.site.units)
    low, high = _frame_ft(level_map) * units.per_foot
    shape = np.clip((high - low)[1] / (high - low)[0], 0.45, 1.25)
    figure = Figure(figsize=(7.5, 5.9 * shape + 1.9), layout="compressed")
    axes = figure.add_subplot(aspect="equal")
    _draw_levels(figure, axes, level_map, units)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    origin = site.plan.grid.origin
    if origin and not (origin.x_ft or origin.y_ft):
        axes.set_xlabel(f"East of {origin.lat:.5f}, {origin.lon:.5f} ({units.length})")
        axes.set_ylabel(f"North ({units.length})")
    else:
        axes.set(xlabel=f"x ({units.length})", ylabel=f"y ({units.length})")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=7)
    axes.tick_params(labelsize=8)
    phases = level_map.phase or ("worst of all phases" if len(site.phases) > 1 else site.phases[0].name)
    title = f"{fill(site.name, 55)}\n{fill(f'Predicted {level_map.label}: {phases}', 55)}"
    axes.set_title(title, loc="left", fontsize=11, parse_math=False)
    figure.supxlabel(fill(_caption(level_map, units), 125), x=0.02, ha="left", fontsize=7.5, parse_math=False)
    _draw_places(figure, axes, level_map, units)
    return figure


def _frame_ft(level_map: LevelMap) -> Floats:
    """Two corners around every marker, and around the three highest levels' lines."""
    lines = [line for level in level_map.levels[-3:] for line in level_map.lines(level)]
    points = np.vstack([*(point for _, _, point in markers(level_map)), *lines])
    margin_ft = max(0.25 * np.ptp(points, axis=0).max(), 10)
    whole = np.column_stack([level_map.x_ft[[0, -1]], level_map.y_ft[[0, -1]]])
    if level_map.has_chosen_levels:
        return whole
    return np.asarray(np.clip([points.min(axis=0) - margin_ft, points.max(axis=0) + margin_ft], *whole))


def _caption(level_map: LevelMap, units: Units) -> str:
    place = level_map.site.plan.place()
    words = f"FTA 2018 method. Source levels: {level_map.tables}."
    if level_map.unit != "dBA":
        return (
            f"{words} Ground vibration from the strongest single machine, of those whose vibration is known."
        )
    has_ground = level_map.metric not in ("leq_1h", "lmax", "lmax_sum")
    factor = place.ground if has_ground else 0
    ground = "soft ground" if factor == SOFT else f"G = {factor:g}"
    return (
        f"{words} The louder of day and night, {units.of_feet(place.height_ft):g} {units.length} above level land, "
        f"{ground}. Shielding at the machines counts; shielding at a receptor does not."
    )


def _draw_levels(figure: Figure, axes: Axes, level_map: LevelMap, units: Units) -> None:
    levels, values = level_map.levels, level_map.values
    grid = level_map.x_ft * units.per_foot, level_map.y_ft * units.per_foot, values
    colours = colormaps["YlOrRd"](np.linspace(0.06, 0.72, len(levels)))
    top = max(values.max(), levels[-1]) + 1
    bands = axes.contourf(*grid, levels=[*levels, top], colors=colours)
    bar = figure.colorbar(bands, ticks=levels, format="%g", aspect=30, pad=0.02)
    bar.set_label(f"{level_map.label} ({level_map.unit}), at or above")
    bar.ax.tick_params(labelsize=8)
    for level in levels:
        for line in level_map.lines(level):
            axes.plot(*(line * units.per_foot).T, color=_LINE_COLOUR, linewidth=0.5)
    axes.grid(color="black", alpha=0.08, linewidth=0.5)


def _draw_places(figure: Figure, axes: Axes, level_map: LevelMap, units: Units) -> None:
    names: dict[tuple[float, float], list[str]] = {}
    for kind, (marker, colour, legend) in _STYLES.items():
        placed = [(name, point * units.per_foot) for each, name, point in markers(level_map) if each == kind]
        if placed:
            x, y = np.array([point for _, point in placed]).T
            size = 34 if len(placed) <= _MOST_NAMES else 10
            axes.scatter(
                x, y, size, colour, marker=marker, edgecolors="white", linewidths=0.6, label=legend, zorder=5
            )
        for name, point in placed if len(placed) <= _MOST_NAMES else ():
            names.setdefault((point[0], point[1]), []).append(name)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), fontsize=8, frameon=False, borderaxespad=0.1)
    figure.draw_without_rendering()
    _write_levels(axes, level_map, units, _write_names(axes, names))


def _write_names(axes: Axes, names: dict[tuple[float, float], list[str]]) -> list[Bbox]:
    """Each in the first corner of its marker that is free. A name with no room is left out. Returns what is taken."""
    taken = [
        Bbox([spot - 3, spot + 3]) for spot in axes.transData.transform(np.reshape(list(names), (-1, 2)))
    ]
    frame = axes.get_window_extent()
    for point, listed in reversed(names.items()):
        first, *others = dict.fromkeys(listed)
        words = f"{first[:30]} + {len(others)} more" if others else first[:30]
        for offset in _NAME_OFFSETS_PT:
            text = axes.annotate(
                words, point, offset, textcoords="offset points", ha="left" if offset[0] > 0 else "right"
            )
            text.set(fontsize=7.5, parse_math=False, in_layout=False, zorder=6)
            text.set_path_effects([withStroke(linewidth=2, foreground="white")])
            box = text.get_window_extent().padded(2)
            if not box.count_overlaps(taken) and frame.count_contains(box.corners()) == 4:
                taken.append(box)
                break
            text.remove()
    return taken


def _write_levels(axes: Axes, level_map: LevelMap, units: Units, taken: list[Bbox]) -> None:
    """Once for each level, at the first spot on its lines that has room."""
    frame, half = axes.get_window_extent(), np.array([16, 9])
    for level in level_map.levels:
        lines = sorted(level_map.lines(level), key=len, reverse=True)
        for point in (each * units.per_foot for line in lines for each in line[::8]):
            spot = axes.transData.transform(point)
            box = Bbox([spot - half, spot + half])
            if not box.count_overlaps(taken) and frame.count_contains(box.corners()) == 4:
                text = axes.text(
                    point[0], point[1], f"{level:g}", ha="center", va="center", color=_LINE_COLOUR
                )
                text.set(
                    fontsize=7.5,
                    fontstyle="italic",
                    path_effects=[withStroke(linewidth=2, foreground="white")],
                )
                taken.append(box)
                break
