"""Puts a simulated instrument on a pseudo-terminal or a loopback TCP port."""

import os
import select
import socket
import threading
import tty
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Protocol, runtime_checkable

_LOOPBACK = "127.0.0.1"
_TICK_S = 0.02
_SEND_TIMEOUT_S = 5.0


class Simulator(Protocol):
    def exchange(self, received: bytes) -> bytes:
        """Take bytes from the host, split anywhere, and return those to send.

        It is also called with none about every 20 ms, so that an instrument can speak unprompted.
        """


class Connection(Simulator, Protocol):
    @property
    def is_open(self) -> bool:
        """False once the instrument has hung up."""

    def close(self) -> None: ...


@runtime_checkable
class Server(Protocol):
    """An instrument with a network of its own, which must know where each connection begins and ends."""

    def connect(self) -> Connection: ...


@contextmanager
def serve_pty(simulator: Simulator, link: Path | None = None) -> Iterator[str]:
    """Gives the `port` for a site file. With `link`, leaving and entering again is an unplug and replug."""
    with ExitStack() as stack:
        # The host's end stays open here too, or ours would fail whenever no driver had the port.
        ours, hosts = os.openpty()
        stack.callback(os.close, ours)
        stack.callback(os.close, hosts)
        tty.setraw(hosts)
        os.set_blocking(ours, False)
        port = os.ttyname(hosts)
        if link is not None:
            if link.is_symlink():
                link.unlink()
            link.symlink_to(port)
            stack.callback(link.unlink, missing_ok=True)
            port = str(link.absolute())
        stack.enter_context(_in_background(lambda stop: _relay(simulator, ours, stop)))
        yield port


@contextmanager
def serve_tcp(simulator: Simulator) -> Iterator[str]:
    """Gives the `port` for a site file. Like a serial server, it serves one connection at a time."""

    def talk(peer: socket.socket, stop: threading.Event) -> None:
        peer.setblocking(False)
        _relay(simulator, peer.fileno(), stop)

    with _listening(talk, idle=lambda: simulator.exchange(b"")) as number:
        yield socket_port(number)


@contextmanager
def serve_connections(server: Server) -> Iterator[int]:
    """Gives the number of the TCP port. It serves one connection at a time, and loses nothing."""

    def talk(peer: socket.socket, stop: threading.Event) -> None:
        peer.settimeout(_SEND_TIMEOUT_S)
        with closing(server.connect()) as connection:
            while connection.is_open and not stop.is_set():
                if (received := _receive(peer.fileno())) is None:
                    return
                peer.sendall(connection.exchange(received))

    with _listening(talk) as number:
        yield number


def socket_port(number: int) -> str:
    return f"socket://{_LOOPBACK}:{number}"


@contextmanager
def _listening(
    talk: Callable[[socket.socket, threading.Event], None], idle: Callable[[], object] = lambda: None
) -> Iterator[int]:
    def accept(stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                peer, _ = listener.accept()
            except TimeoutError:
                idle()
                continue
            with peer, suppress(ConnectionError, TimeoutError):
                talk(peer, stop)

    with socket.create_server((_LOOPBACK, 0)) as listener:
        listener.settimeout(_TICK_S)
        with _in_background(accept):
            yield listener.getsockname()[1]


def _receive(descriptor: int) -> bytes | None:
    """What arrives within a tick. None once the host has hung up."""
    if not select.select([descriptor], [], [], _TICK_S)[0]:
        return b""
    return os.read(descriptor, 4096) or None


def _relay(simulator: Simulator, descriptor: int, stop: threading.Event) -> None:
    while not stop.is_set() and (received := _receive(descriptor)) is not None:
        if reply := simulator.exchange(received):
            # As on a real line, what nobody reads in time is lost.
            with suppress(BlockingIOError):
                os.write(descriptor, reply)


@contextmanager
def _in_background(work: Callable[[threading.Event], None]) -> Iterator[None]:
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(stop,), name="simulator", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
