from types import SimpleNamespace

import pytest
from serial.urlhandler import protocol_socket


@pytest.fixture(autouse=True)
def sockets_close_at_once(monkeypatch):
    """pyserial sleeps for 0.3 s after it closes a TCP connection, which no simulator needs."""
    monkeypatch.setattr(protocol_socket, "time", SimpleNamespace(sleep=lambda _: None))
