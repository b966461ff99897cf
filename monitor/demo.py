"""A simulated site: instruments that speak their wire protocols, and a receiver for its alerts."""

import json
import math
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np

from drivers.readings import Floats
from drivers.simulators.digitiser import DigitiserSimulator
from drivers.simulators.ground import pile_driver
from drivers.simulators.serve import serve_pty
from drivers.simulators.xl2 import Xl2Simulator
from monitor.settings.web import DEFAULT_ADDRESS, Address

_SITE = """\
[site]
name = "Simulated site"
timezone = "{timezone}"

[[receptor]]
id = "homes"
land_use = "residential"
building = "III"
limits = [{{ metric = "leq_1min", limit = 85 }}]

[[station]]
id = "north"
name = "North fence"
receptor = "homes"
driver = "xl2"
port = "{meter_port}"

[[station]]
id = "footing"
name = "Footing"
receptor = "homes"
{geophone_keys}

[[notify]]
url = "{alert_url}"

[web]
listen = "{listen}"
"""


def _fence_level_db(time_s: float) -> float:
    """Machines idling, with a breaker at work for 20 s in every 3 minutes."""
    return (96 if 8 <= time_s % 180 < 28 else 68) + 2 * math.sin(time_s * 1.3) + math.sin(time_s * 0.37)


def _footing_velocity_mm_s(time_s: Floats) -> Floats:
    """A pile that meets harder ground as it goes down, for 45 s in every 3 minutes."""
    driven_s = time_s % 180 - 15
    strength = np.where((driven_s >= 0) & (driven_s < 45), np.minimum(0.5 + driven_s / 40, 1), 0)
    return pile_driver(peak_mm_s=6.2)(time_s) * strength[:, None]


def _free_address() -> Address:
    """The usual one, unless a daemon or another demo has it."""
    try:
        with socket.create_server(DEFAULT_ADDRESS):
            return DEFAULT_ADDRESS
    except OSError:
        return DEFAULT_ADDRESS._replace(port=0)


@contextmanager
def simulated_site(folder: Path, timezone: str, on_alert: Callable[[str, str], None]) -> Iterator[Path]:
    """Yields the site file."""
    digitiser = DigitiserSimulator(_footing_velocity_mm_s)
    with (
        serve_pty(Xl2Simulator(_fence_level_db)) as meter_port,
        serve_pty(digitiser) as geophone_port,
        _receive_alerts(on_alert) as alert_url,
    ):
        path = folder / "site.toml"
        path.write_text(
            _SITE.format(
                timezone=timezone,
                meter_port=meter_port,
                geophone_keys=digitiser.station_keys(geophone_port),
                alert_url=alert_url,
                listen=_free_address(),
            )
        )
        yield path


@contextmanager
def _receive_alerts(on_alert: Callable[[str, str], None]) -> Iterator[str]:
    """A webhook on loopback. Yields its Apprise URL."""

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            on_alert(alert["title"], alert["message"])
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield f"json://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()
