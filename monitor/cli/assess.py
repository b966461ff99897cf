"""`leqd assess`: verdicts for logged data."""

from collections import Counter
from typing import TYPE_CHECKING, Any

from drivers.errors import InputError
from drivers.files.options import LogOptions
from monitor.cli import arguments as args
from monitor.cli import criteria as chosen
from monitor.cli.data_files import (
    SensitivityOption,
    assessment_of,
    open_files,
    open_for_station,
    own_timezone,
)
from monitor.cli.log_options import with_log_options
from monitor.cli.output import Format, FormatOption, print_json, print_rows, say, shown, shown_coverage
from monitor.cli.window_output import exit_if_exceeded, flattened, loud_day_lines, print_windows

if TYPE_CHECKING:
    from drivers.vibration import Waveform
    from monitor.compliance.assessment import Assessment
    from monitor.compliance.events import Event
    from monitor.compliance.limits import Rulebook
    from monitor.intake import DataFile
    from monitor.settings.site import Site
    from monitor.settings.stations import Station


@with_log_options()
def assess(
    files: args.FilesArgument,
    land_use: chosen.LandUseOption = None,
    ambient_ldn: chosen.AmbientOption = None,
    shift: chosen.ShiftOption = None,
    building: chosen.BuildingOption = None,
    criteria: chosen.CriteriaOption = None,
    site: chosen.SiteOption = None,
    station: args.StationOption = None,
    *,
    options: LogOptions,
    sensitivity: SensitivityOption = None,
    check: args.CheckOption = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Judge logged noise or vibration against limits. Stores nothing."""
    presets = chosen.Criteria(land_use, ambient_ldn, shift, building, criteria)
    if site:
        loaded = args.open_site(site)
        presets.refuse_beside_site()
        opened = open_for_station(files, options, sensitivity, loaded, loaded.station(station))
        rulebook = _site_rulebook(loaded, loaded.station(station), opened[0])
    elif station is not None:
        raise InputError("--station needs --site")
    else:
        opened = open_files(files, options, sensitivity)
        rulebook = presets.rulebook(opened[0].medium, own_timezone(opened, options))
    result = _assess(opened, rulebook)
    _print(result, rulebook, output_format)
    if check:
        exit_if_exceeded(result["windows"])


def _site_rulebook(site: "Site", station: "Station", file: "DataFile") -> "Rulebook":
    # Nothing is stored, so the files can be of either kind, whatever the station's own instrument is.
    rulebook = site.rulebook(station.model_copy(update={"driver": None, "measures": file.medium}))
    if not rulebook.limits:
        say(f"No {file.medium} limits apply at station {station.id!r}, so there are no verdicts.")
    return rulebook


def _assess(files: list["DataFile"], rulebook: "Rulebook") -> dict[str, Any]:
    from monitor.results import event_document, event_windows, window_document

    events: list[Event] = []
    assessment = assessment_of(files, rulebook, lambda waveform: _add_event(events, waveform, rulebook))
    calendar = rulebook.calendar
    if all(file.waveform for file in files):
        # A triggered record says nothing about the hour around it, so each is a window of its own.
        windows = [window for event in events for window in event_windows(event, calendar)]
    else:
        ordered = sorted(
            assessment.windows(), key=lambda each: (each.slot.minutes > 60, each.metric, each.slot)
        )
        windows = [window_document(window, calendar) for window in ordered]
    return {
        "summary": _summary(assessment, Counter(window["verdict"] for window in windows)),
        "windows": windows,
        "events": [event_document(event, calendar) for event in events],
    }


def _add_event(events: list["Event"], waveform: "Waveform", rulebook: "Rulebook") -> None:
    """One event given twice counts once, and a whole copy takes the place of one cut short."""
    from drivers.readings import Flag
    from monitor.compliance.events import judge_event

    event = judge_event(waveform, rulebook)
    twin = next((index for index, each in enumerate(events) if each.is_same_as(event)), None)
    if twin is None:
        events.append(event)
    elif events[twin].flags & Flag.CUT_SHORT:
        events[twin] = event


def _summary(assessment: "Assessment", verdicts: Counter[str]) -> dict[str, Any]:
    from drivers.readings import SECOND_NS
    from monitor.compliance.limits import Medium
    from monitor.compliance.rollup import roll_up
    from monitor.results import iso_time, rounded

    calendar, span = assessment.rulebook.calendar, assessment.span
    is_noise = assessment.rulebook.medium is Medium.NOISE
    # A row can have a time and no level, as a bare overload has.
    measured_s = assessment.minutes(span).total("seconds" if is_noise else "ppv_seconds")
    # From the readings, since only they have a higher peak that a later file gave for the same time.
    ppv_mm_s = None if is_noise else roll_up(assessment.levels(span)).highest("ppv")
    return {
        "start": iso_time(calendar, assessment.start_ns),
        "end": iso_time(calendar, assessment.end_ns),
        "laeq": rounded(assessment.laeq_db),
        "ppv_mm_s": rounded(ppv_mm_s, 3),
        "coverage": rounded(min(measured_s * SECOND_NS / (assessment.end_ns - assessment.start_ns), 1), 4),
        "timezone": calendar.timezone,
        "verdicts": {name: verdicts[name] for name in ("exceeded", "compliant", "insufficient_data")},
    }


def _print(result: dict[str, Any], rulebook: "Rulebook", output_format: Format) -> None:
    summary, windows = result["summary"], result["windows"]
    if output_format is Format.JSON:
        print_json(result)
    elif output_format is Format.CSV:
        print_rows("windows", list(map(flattened, windows)), output_format)
    else:
        print_windows(windows)
        print(f"\n{summary['start']} to {summary['end']} ({summary['timezone']})")
        level = f"LAeq {shown(summary['laeq'])} dBA"
        if summary["ppv_mm_s"] is not None:
            level = f"Highest PPV {shown(summary['ppv_mm_s'], 3)} mm/s"
        print(f"{level}, with {shown_coverage(summary['coverage'])} of that time covered.")
        if any(summary["verdicts"].values()):
            counts = {name.replace("_", " "): count for name, count in summary["verdicts"].items()}
            if allowed := sum(row["verdict"] == "exceeded" and row["tier"] == "warning" for row in windows):
                counts |= {
                    "exceeded": counts["exceeded"] - allowed,
                    "over on a day that the rule counts": allowed,
                }
            print(f"Windows with a limit: {', '.join(f'{count} {name}' for name, count in counts.items())}.")
        for line in loud_day_lines(windows, rulebook.limits):
            print(line)
