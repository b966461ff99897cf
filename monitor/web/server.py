"""Holds the page's port from the start, and loads Flask and Waitress only when somebody first connects."""

import logging
import os
import selectors
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from ipaddress import ip_address

from monitor.settings.site import Site
from monitor.settings.web import Address

log = logging.getLogger(__name__)


@contextmanager
def serving(
    site: Site, is_making_progress: Callable[[], bool], now_ns: Callable[[], int] = time.time_ns
) -> Iterator[str | None]:
    """Yields the page's address, or None where there is no page. Monitoring never depends on it."""
    listener = _listen(site.web.listen) if site.web.enabled else None
    if listener is None:
        yield None
        return

    def start_answering() -> None:
        try:
            from monitor.web.answering import answering

            started.enter_context(answering(listener, site, is_making_progress, now_ns))
        except Exception:
            log.exception("there is no page: it failed to start. Monitoring goes on")
            listener.close()

    address = _page_address(Address(*listener.getsockname()[:2]))
    with listener, ExitStack() as started, _on_first_connection(listener, start_answering):
        log.info("the page is at %s", address)
        yield address


@contextmanager
def _on_first_connection(listener: socket.socket, act: Callable[[], None]) -> Iterator[None]:
    """The connection is left waiting to be accepted. On leaving, `act` has either ended or will never begin."""
    leaving, left = socket.socketpair()

    def wait() -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(listener, selectors.EVENT_READ)
            selector.register(left, selectors.EVENT_READ)
            ready = [key.fileobj for key, _ in selector.select()]
        if left not in ready:
            act()

    thread = threading.Thread(target=wait, name="page", daemon=True)
    thread.start()
    try:
        yield
    finally:
        leaving.close()
        thread.join()
        left.close()


def _listen(address: Address) -> socket.socket | None:
    try:
        return socket.create_server(
            address, family=socket.AF_INET6 if ":" in address.host else socket.AF_INET
        )
    except OSError as error:
        log.error(
            "there is no page: cannot listen on %s (%s). Monitoring goes on; set another 'listen' under [web]",
            address,
            os.strerror(error.errno or 0).lower(),
        )
        return None


def _page_address(bound: Address) -> str:
    is_everywhere = ip_address(bound.host).is_unspecified
    return f"http://localhost:{bound.port}/" if is_everywhere else f"http://{bound}/"
