"""`leqd predict`: construction noise and vibration by the FTA method."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from monitor.cli.arguments import CheckOption, open_site, parsed
from monitor.cli.output import Format, FormatOption, print_csv, print_json, say
from monitor.cli.prediction_tables import print_prediction
from monitor.cli.question import question_site
from monitor.cli.rail import rail

if TYPE_CHECKING:
    from monitor.planning.distances import Threshold
    from monitor.results import Document
    from monitor.settings.site import Site

_CSV_COLUMNS = (
    *("phase", "receptor", "metric", "period", "value", "unit", "limit", "verdict", "criterion", "method"),
    *("from", "to", "cut_db", "setback", "use_percent", "hours_of_use", "barrier_height", "barrier_distance"),
    *("length_unit", "tables", "note"),
)


def _text(metavar: str, words: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=metavar, help=words, show_default=False)
    return option


def predict(
    what: Annotated[
        list[str],
        typer.Argument(
            metavar="SITE | MACHINE...",
            help="A site file. Or, with --distance, machines by name, or like 'Haul truck=88' in dBA at 50 ft.",
        ),
    ],
    distance: Annotated[
        list[str] | None, _text("LENGTH", "From the machines, like 200ft. Repeatable.")
    ] = None,
    land_use: Annotated[
        str | None, _text("USE", "With --distance: residential, commercial or industrial.")
    ] = None,
    building: Annotated[
        str | None, _text("CATEGORY", "With --distance: FTA damage category, I to IV.")
    ] = None,
    hours: Annotated[
        str | None, _text("SPAN", "With --distance: hours of work; 07:00-15:00 if not given.")
    ] = None,
    usage: Annotated[str | None, _text("SHARE", "With --distance: every machine's usage, like 0.4.")] = None,
    table: Annotated[str | None, _text("NAME", "With --distance: fta, fta-2006, rcnm or rcnm-spec.")] = None,
    ground: Annotated[str | None, _text("KIND", "With --distance: hard, soft or a ground factor.")] = None,
    shielding: Annotated[str | None, _text("DB", "With --distance: shielding in dB.")] = None,
    threshold: Annotated[
        list[str] | None,
        _text("LEVEL", "Give the distance to 70, 72VdB or 0.2in/s, and its contour. Repeatable."),
    ] = None,
    contours: Annotated[
        list[Path] | None, _text("FILE", "Write contours as .geojson, .png, .svg or .pdf. Repeatable.")
    ] = None,
    metric: Annotated[str | None, _text("NAME", "The contours' metric; leq_8h if not given.")] = None,
    phase: Annotated[str | None, _text("NAME", "The contours' phase; the worst of all if not given.")] = None,
    detail: Annotated[
        bool | None,
        typer.Option("--detail/--brief", help="Give each machine's share and path; all but a large site do."),
    ] = None,
    output: Annotated[
        list[Path] | None, _text("FILE", "Write the prediction appendix as .pdf, .html or .xlsx. Repeatable.")
    ] = None,
    check: CheckOption = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Predict levels and verdicts by phase and receptor."""
    from monitor.cli.prediction_files import appendix_maps, write_appendix, write_contours
    from monitor.planning.construction import predict_site

    thresholds = [parsed("--threshold", _threshold, text) for text in threshold or ()]
    options = {
        "land_use": land_use,
        "building": building,
        "hours": hours,
        "usage": usage,
        "table": table,
        "ground": ground,
        "shielding": shielding,
    }
    given = {key: value for key, value in options.items() if value is not None}
    site = question_site(what, distance, given) if distance else _named_site(what, given)
    if (metric or phase) and not (contours or output):
        raise InputError("--metric and --phase choose the contours, so they need --contours or --output")
    if output and site.tracks and not (site.plan.machines or contours):
        write_appendix(site, None, output, [])
        say("The site has no machines, so the appendix and these results are of its trains alone.")
        rail(Path(what[0]), output_format=output_format)
        return
    if site.plan.machines and not (site.receptors or thresholds or contours):
        raise InputError(
            f"{what[0]}: there is no [[receptor]]; add one, or ask for a --threshold or --contours"
        )
    # CSV has no place for the detail.
    document = predict_site(site, thresholds, False if output_format is Format.CSV and not output else detail)
    if contours:
        write_contours(site, contours, metric, phase, thresholds)
    if output:
        write_appendix(site, document, output, appendix_maps(site, metric, phase, thresholds))
    _print(document, output_format)
    if check and any(row["verdict"] == "exceeded" for row in document["predictions"]):
        raise typer.Exit(1)


def _print(document: "Document", output_format: Format) -> None:
    if output_format is Format.JSON:
        print_json(document)
    elif output_format is Format.CSV:
        unit = {"length_unit": document["units"]["length"]}
        print_csv(_CSV_COLUMNS, [row | (row["remedy"] or {}) | unit for row in document["predictions"]])
        for note in document["notes"]:
            say(note)
    else:
        print_prediction(document)


def _named_site(what: Sequence[str], given: dict[str, str]) -> "Site":
    path = Path(what[0])
    if len(what) > 1 or not (path.suffix or path.exists()):
        raise InputError(
            'give one site file, or machines with a distance: leqd predict dozer grader --distance "200 ft"'
        )
    if given:
        raise InputError(
            f"--{next(iter(given)).replace('_', '-')} goes with --distance; a site file has its own keys"
        )
    return open_site(path)


def _threshold(text: str) -> "Threshold":
    from drivers.units import velocity_mm_s
    from monitor.planning.distances import Threshold

    words = text.strip().lower()
    unit = "mm/s" if "/" in words or words.endswith("ips") else "VdB" if words.endswith("vdb") else "dBA"
    try:
        level = velocity_mm_s(text) if unit == "mm/s" else float(words.rstrip("vdba() "))
    except ValueError:
        level = 0
    if not (0.001 <= level <= 1000 if unit == "mm/s" else 10 <= level <= 194):
        raise ValueError(f'{text!r} is no level; write it like 70, "72 VdB" or "0.2 in/s"')
    return Threshold(level, unit)
