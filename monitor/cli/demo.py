"""`leqd demo`: the real daemon and drivers, on simulated instruments."""

import logging
import tempfile
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.cli.local_zone import local_zone
from monitor.cli.output import say, shown
from monitor.cli.run import stop_on_signals


def demo(
    duration: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", min=0, help="Stop after this long, instead of at Ctrl-C."),
    ] = None,
) -> None:
    """Watch the daemon at work on a simulated site."""
    stop = stop_on_signals()
    from monitor.daemon.daemon import Daemon
    from monitor.daemon.logs import start_logging
    from monitor.demo import simulated_site
    from monitor.settings.load import load_site
    from monitor.status import site_status

    start_logging(logging.WARNING)
    with (
        tempfile.TemporaryDirectory(prefix="leqd-demo-") as folder,
        simulated_site(Path(folder), local_zone() or "UTC", _show_alert) as path,
    ):
        site = load_site(path)
        with Daemon(site) as daemon:
            say("SIMULATED instruments: none of these levels is real.")
            say("A breaker and a pile driver start soon.")
            if daemon.page_address:
                say(f"Open the page at {daemon.page_address}")
            say(f"In another terminal, try: leqd status {path}")
            say("Ctrl-C stops the demo and removes its data.\n")
            began_s = time.monotonic()
            while not stop.wait(1) and (duration is None or time.monotonic() - began_s < duration):
                status = site_status(site, daemon.store, True, time.time_ns())
                print(status["time"][11:19], *map(_live, status["stations"]), "(simulated)", flush=True)


def _live(station: dict[str, Any]) -> str:
    from monitor.wording import reading_words

    reading = station["last_reading"]
    words = [reading_words(reading) if reading else station["state"]]
    for window in station["windows"]:
        if window["metric"] == "leq_1h" and window["value"]:
            words.append(f"Leq(1h) {shown(window['value'])}")
    if any(window["verdict"] == "exceeded" for window in station["windows"]):
        words.append("OVER")
    return f"{station['name']}: {', '.join(words)} |"


def _show_alert(title: str, body: str) -> None:
    print(f"\nALERT  {title}\n{body}\n", flush=True)
