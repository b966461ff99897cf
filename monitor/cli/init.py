"""`leqd init`: a first site file."""

import re
import secrets
import socket
from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError, InstrumentError
from monitor.cli.local_zone import local_zone
from monitor.cli.output import say

_SITE = """\
# A site for leqd. It runs as it is; change the names and limits to suit the project.
# Paths are relative to this file, and any text may hold ${{VARIABLE}} from the environment.

[site]
name = "My site"
# Days, nights and reports follow this zone, so it must be the site's. {zone_note}
timezone = "{zone}"
data_dir = "data"

# A place to protect.
[[receptor]]
id = "neighbour"
land_use = "residential"                    # or commercial, industrial
criteria = ["fta-general", "fta-detailed"]  # the FTA manual's noise limits; [] for none
# limits = [                                # the project's own, beside those
#   {{ metric = "leq_15min", limit = 75, hours = "07:00-18:00", days = "mon-fri" }},
# ]

{stations}
# Alerts, to any Apprise URL: e-mail, SMS, Slack, Teams, ntfy.
# [[notify]]
# url = "mailtos://USER:${{MAIL_PASSWORD}}@example.com"  # with MAIL_PASSWORD=... in secrets.env, beside this file

# A regular call to a service that raises the alarm when the calls stop, as they do if this computer dies.
# [heartbeat]
# url = "${{HEARTBEAT_URL}}"

# A copy of the record, for Grafana.
# [influxdb]
# url = "http://127.0.0.1:8086"
# database = "leqd"                         # for 2.x and 3: bucket, org and token
"""
_RECOGNISED = """\
# Recognised by its USB identity when this file was written.
[[station]]
id = "{computer}-{number}"
receptor = "neighbour"
{keys}"""
_PLACEHOLDER = """\
# No instrument was recognised, so this station measures nothing yet, and only takes `leqd import`.
# `leqd devices` prints the lines for a meter that is plugged in, and `leqd simulate xl2` for a simulated one.
[[station]]
id = "{computer}-1"
receptor = "neighbour"
# driver = "xl2"
# port = "/dev/ttyACM0"                     # or usb:SERIAL, or socket://HOST:PORT
"""
# Names that a system image gives to every computer.
_STOCK_NAMES = ("", "localhost", "raspberrypi", "debian", "ubuntu")


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The site file to write.")] = Path(
        "site.toml"
    ),
) -> None:
    """Write a commented site file to start from. An existing file is never replaced."""
    zone = local_zone()
    keys, computer = _recognised_keys(), _computer_name()
    stations = [
        _RECOGNISED.format(computer=computer, number=number, keys=each) for number, each in enumerate(keys, 1)
    ]
    stations = stations or [_PLACEHOLDER.format(computer=computer)]
    zone_note = "It is this computer's." if zone else "This computer's is not known."
    _write_new(
        file,
        _SITE.format(zone=zone or "UTC", zone_note=zone_note, stations="\n".join(stations)),
    )
    say(f"Wrote {file}. Its time zone is {zone or 'UTC'}: check that this is the site's.")
    if not keys:
        say("No instrument was recognised, so its station measures nothing yet; see `leqd devices`.")
    say(f"Start with: leqd run {file}")


def _computer_name() -> str:
    """For the stations' ids, which must differ between computers that share an InfluxDB."""
    name = "-".join(re.findall(r"[a-z0-9]+", socket.gethostname().partition(".")[0].lower()[:32]))
    return f"{name or 'station'}-{secrets.token_hex(2)}" if name in _STOCK_NAMES else name


def _recognised_keys() -> list[str]:
    from drivers.discovery import serial_devices

    try:
        return [device.station_keys() for device in serial_devices() if device.driver]
    except InstrumentError as error:
        say(str(error))
        return []


def _write_new(path: Path, text: str) -> None:
    try:
        file = path.open("x", encoding="utf-8")
    except FileExistsError:
        raise InputError(f"{path}: it exists already, and was left as it is; name another file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    try:
        with file:
            file.write(text)
    except OSError as error:
        path.unlink(missing_ok=True)
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
