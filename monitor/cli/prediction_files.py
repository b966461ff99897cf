"""A prediction as files: contours, and the appendix for a report."""

import json
from collections.abc import Sequence
from pathlib import Path

from drivers.errors import InputError
from monitor.cli.arguments import writing
from monitor.cli.output import say
from monitor.planning.contours import LevelMap, geojson, level_map
from monitor.planning.distances import Threshold
from monitor.planning.railway import predict_rail
from monitor.results import Document
from monitor.settings.site import Site

_PICTURES = (".png", ".svg", ".pdf")
_USUAL_METRIC = "leq_8h"


def write_contours(
    site: Site, paths: Sequence[Path], metric: str | None, phase: str | None, thresholds: Sequence[Threshold]
) -> None:
    for path in paths:
        if path.suffix.lower() not in (".geojson", *_PICTURES):
            raise InputError(f"--contours: {path} must end in .geojson, {', '.join(_PICTURES)}")
    levels = level_map(site, metric or _USUAL_METRIC, phase, thresholds)
    for path in paths:
        if path.suffix.lower() in _PICTURES:
            _write_picture(levels, path)
        else:
            _write_geojson(levels, path)


def _write_picture(levels: LevelMap, path: Path) -> None:
    from monitor.reports.contours import save_contours

    with writing(path) as draft:
        save_contours(levels, draft)


def _write_geojson(levels: LevelMap, path: Path) -> None:
    with writing(path) as draft:
        draft.write_text(json.dumps(geojson(levels), allow_nan=False))
    if levels.site.plan.grid.origin is None:
        say(f"{path} is in the site's own grid, not WGS 84; to put it on a map, give [site] an 'origin'.")


def appendix_maps(
    site: Site, metric: str | None, phase: str | None, thresholds: Sequence[Threshold]
) -> list[LevelMap | str]:
    """Those that were asked for; or else noise and vibration, or why there are none."""
    if metric or phase:
        return [level_map(site, metric or _USUAL_METRIC, phase, thresholds)]
    maps: list[LevelMap | str] = []
    reasons = []
    for usual in (_USUAL_METRIC, "ppv"):
        try:
            maps.append(level_map(site, usual, None, thresholds))
        except InputError as error:
            reasons.append(str(error))
    return maps or [reasons[0]]


def write_appendix(
    site: Site, works: Document | None, paths: Sequence[Path], maps: Sequence[LevelMap | str]
) -> None:
    from monitor.cli.report import save_report
    from monitor.reports.formats import format_of
    from monitor.reports.prediction import prediction_report

    for path in paths:
        format_of(path)
    save_report(prediction_report(site, works, predict_rail(site) if site.tracks else None, maps), paths)
