"""Waitress, answering on a socket that is already open."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from monitor.settings.site import Site
from monitor.web.app import create_app

# One may be busy with a report for minutes.
_THREADS = 4
_LARGEST_REQUEST_BYTES = 64 * 1024
_IDLE_S = 30


@contextmanager
def answering(
    listener: socket.socket, site: Site, is_making_progress: Callable[[], bool], now_ns: Callable[[], int]
) -> Iterator[None]:
    stopping = threading.Event()
    channels: dict[int, Any] = {}
    server: Any = create_server(
        create_app(site, is_making_progress, now_ns, stopping),
        channels,
        sockets=[listener],
        threads=_THREADS,
        ident="leqd",
        max_request_body_size=_LARGEST_REQUEST_BYTES,
        max_request_header_size=_LARGEST_REQUEST_BYTES,
        channel_timeout=_IDLE_S,
        clear_untrusted_proxy_headers=False,
    )
    thread = threading.Thread(target=_run, args=(server, channels), name="page", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        server.task_dispatcher.shutdown(timeout=2)
        # The loop closes its own sockets, and ends when it has none left.
        server.trigger.pull_trigger(lambda: wasyncore.close_all(channels, ignore_all=True))
        thread.join(2)


def _run(server: Any, channels: dict[int, Any]) -> None:
    """It wakes only to drop idle connections, so with none it sleeps until the next comes."""
    while channels:
        timeout_s: Any = _IDLE_S if server.active_channels else None
        wasyncore.loop(timeout_s, use_poll=True, map=channels, count=1)
