"""`leqd devices`: what is plugged in, and the station block that reads it."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError, InstrumentError
from monitor.cli.arguments import choice, parsed
from monitor.cli.output import Format, FormatOption, print_rows, say

if TYPE_CHECKING:
    from drivers.discovery import Device


def devices(
    probe: Annotated[
        str | None,
        typer.Option(metavar="PORT", help="Write to this port, in each protocol, to ask what is on it."),
    ] = None,
    driver: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --probe, use only this driver's protocol.")
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List serial, VISA and audio devices, with a station block for each that is recognised."""
    from drivers.registry import plug_in_faults

    if driver is not None and probe is None:
        raise InputError("--driver goes with --probe PORT")
    for fault in plug_in_faults():
        say(fault)
    found = _listed() if probe is None else [_probed(probe, driver)]
    print_rows("devices", [asdict(device) for device in found], output_format)
    if output_format is Format.TABLE:
        for number, device in enumerate((each for each in found if each.driver), 1):
            print(f'\n[[station]]\nid = "station-{number}"\n{device.station_keys()}', end="")
        if any(device.kind == "serial" and not device.driver for device in found):
            say("\nTo ask a port what is on it: leqd devices --probe PORT")


def _listed() -> list["Device"]:
    from drivers.discovery import audio_devices, serial_devices

    found = []
    for list_devices in (serial_devices, audio_devices):
        try:
            found += list_devices()
        except InstrumentError as error:
            say(str(error))
    return found


def _probed(port: str, driver: str | None) -> "Device":
    from drivers.discovery import probe, probing_drivers
    from drivers.ports import check_port

    parsed("--probe", check_port, port)
    only = None if driver is None else choice("--driver", driver, probing_drivers())
    say(f"Asking {port}. Each protocol that goes unanswered takes a few seconds.")
    try:
        device = probe(port, only)
    except InstrumentError as error:
        raise InputError(str(error)) from None
    if device is None:
        raise InputError(
            f"{port}: no instrument that leqd knows answered; check that it is on, that remote control is "
            "enabled, and that its baud rate is the driver's default"
        )
    return device
