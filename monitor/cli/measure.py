"""`leqd measure`: the levels of a recording, or the peaks of a waveform."""

import os
from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli.data_files import SensitivityOption
from monitor.cli.output import Format, FormatOption


def measure(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A WAV or FLAC recording, a Micromate export, miniSEED, or a waveform that leqd exported.",
        ),
    ],
    full_scale: Annotated[
        float | None,
        typer.Option(
            metavar="DB",
            help="Peak level of a full-scale sample, in dB re 20 uPa. An XL2 recording states its own.",
        ),
    ] = None,
    bands: Annotated[bool, typer.Option("--bands", help="Add third octaves, 20 Hz to 20 kHz.")] = False,
    channel: Annotated[
        int | None, typer.Option(metavar="N", help="The channel to measure. The first is 1, the default.")
    ] = None,
    sensitivity: SensitivityOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Print the sound levels of a recording, or the PPV of a waveform."""
    from drivers.files.vibration_files import open_vibration

    vibration = open_vibration(file, None, sensitivity)
    if vibration is None:
        from monitor.cli.measure_sound import measure_sound

        # A file that cannot be read has a better message coming.
        if sensitivity is not None and os.access(file, os.R_OK):
            raise InputError(f"{file}: --sensitivity is for miniSEED, and this file is not")
        measure_sound(file, full_scale, bands, channel, output_format)
    else:
        from monitor.cli.measure_vibration import measure_vibration

        if full_scale is not None or bands or channel is not None:
            raise InputError(f"{file}: this is vibration; --full-scale, --bands and --channel are for sound")
        measure_vibration(file, vibration, sensitivity, output_format)
