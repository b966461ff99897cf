"""Opening and reading the data files that a command is given."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from drivers.files.options import LogOptions
from monitor.cli.output import progress_bar, say

if TYPE_CHECKING:
    from drivers.vibration import Waveform
    from monitor.compliance.assessment import Assessment
    from monitor.compliance.limits import Rulebook
    from monitor.intake import Captured, DataFile
    from monitor.settings.site import Site
    from monitor.settings.stations import Station

SensitivityOption = Annotated[
    float | None, typer.Option(metavar="COUNTS", help="Counts per mm/s, for raw counts in miniSEED.")
]


def open_files(
    paths: Sequence[Path],
    options: LogOptions,
    sensitivity: float | None,
    usual_sensitivity: float | None = None,
) -> list["DataFile"]:
    from monitor.compliance.limits import Medium
    from monitor.intake import DataFile

    files = [
        DataFile(path, options, usual_sensitivity if sensitivity is None else sensitivity) for path in paths
    ]
    for file in files:
        if file.medium is not files[0].medium:
            raise InputError(
                f"{file.path} holds {file.medium} and {files[0].path} {files[0].medium}; give them apart"
            )
    if sensitivity is not None and all(file.medium is Medium.NOISE or file.waveform for file in files):
        raise InputError(
            f"{files[0].path}: --sensitivity is for miniSEED of raw counts, and this file is not"
        )
    return files


def open_for_station(
    paths: Sequence[Path], options: LogOptions, sensitivity: float | None, site: "Site", station: "Station"
) -> list["DataFile"]:
    """The station's `logs` stand in for options that were not given. A file from another unit is named as such."""
    from monitor.daemon.importing import another_unit_words

    usual = station.logs.options(site.calendar.zone)
    files = open_files(paths, options.over(usual), sensitivity, station.logs.sensitivity)
    for file in files:
        for words in another_unit_words(file, station):
            say(f"{file.path}: {words}")
    return files


def own_timezone(files: Sequence["DataFile"], options: LogOptions) -> str:
    """The zone whose days and hours count when there is no site to say."""
    return str(options.timezone or next((file.timezone for file in files if file.timezone), "UTC"))


def read_aloud(
    file: "DataFile", rulebook: "Rulebook", trigger_mm_s: float | None = None
) -> Iterator["Captured"]:
    """With a progress bar, and afterwards a word on how the file was read."""
    with progress_bar(file.path.name, file.size) as progress:
        yield from file.read(rulebook, progress, trigger_mm_s)
    say("\n  ".join([f"{file.path}:", *file.notes()]))


def assessment_of(
    files: Sequence["DataFile"],
    rulebook: "Rulebook",
    on_waveform: Callable[["Waveform"], None] = lambda _: None,
) -> "Assessment":
    from drivers.readings import Levels
    from monitor.compliance.assessment import Assessment
    from monitor.compliance.limits import Medium

    assessment = Assessment(rulebook)
    for file in files:
        for item in read_aloud(file, rulebook):
            if isinstance(item, Levels):
                assessment.add(item)
            else:
                on_waveform(item)
    if not len(assessment.covered.start_ns):
        raise InputError(f"{files[0].path}: there is too little in it to measure")
    if assessment.repeated_s:
        if len(files) > 1 and rulebook.medium is Medium.NOISE:
            from monitor.cli.contradictions import refuse_contradictions

            refuse_contradictions(files, rulebook, assessment.repeated)
        say(f"{assessment.repeated_s:g} s were covered twice, and counted once, from the first file or row.")
    return assessment
