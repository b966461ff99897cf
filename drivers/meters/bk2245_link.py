"""HTTP requests and then a WebSocket over a Transport. h11 and wsproto do the framing."""

import json
import re
import threading
from contextlib import ExitStack, closing
from typing import Any
from urllib.parse import quote

import h11
from wsproto import events
from wsproto.connection import Connection, ConnectionType

from drivers.meters.asking import naming
from drivers.ports import open_port
from drivers.transport import ReplyError, Transport

_REPLY_TIMEOUT_S = 5.0
_LONGEST_BODY = 4_000_000
_ADDRESS = re.compile(r"socket://(.+):(\d+)|TCPIP\d*::(.+)::(\d+)::SOCKET")
_SWITCHING = 101
# The key only guards against caching proxies. It is fixed so that a traffic log can be replayed.
_UPGRADE = [
    ("Connection", "Upgrade"),
    ("Upgrade", "websocket"),
    ("Sec-WebSocket-Version", "13"),
    ("Sec-WebSocket-Key", "dGhlIHNhbXBsZSBub25jZQ=="),
]


class RefusedError(ReplyError):
    """The meter answered with an HTTP status other than success."""


class Link:
    """Keeps to one connection, unless the meter says that it will close it. Messages never give the password."""

    def __init__(self, transport: Transport, stop: threading.Event, password: str | None = None) -> None:
        self._transport, self._stop, self._password = transport, stop, password
        address = _ADDRESS.fullmatch(transport.port)
        self._host = ":".join(filter(None, address.groups())) if address else transport.port
        self._http = h11.Connection(h11.CLIENT)
        self._socket = Connection(ConnectionType.CLIENT)
        self._reopened = ExitStack()

    def close(self) -> None:
        self._reopened.close()

    def get(self, path: str) -> Any:
        return _json(path, self.request("GET", path))

    def post(self, path: str, value: object) -> Any:
        return _json(path, self.request("POST", path, value))

    def request(self, method: str, path: str, value: object = None) -> bytes:
        """Never repeated, since some requests are toggles."""
        body = b"" if value is None else json.dumps(value).encode()
        headers = [("Content-Type", "application/json"), ("Content-Length", str(len(body)))]
        status, reply = self._exchange(method, path, [] if method == "GET" else headers, body)
        if not 200 <= status < 300:
            raise RefusedError(f"{method} {path} gave HTTP status {status}")
        return reply

    def open_stream(self, path: str) -> None:
        """Closing the connection frees the stream on the meter."""
        if (status := self._exchange("GET", path, _UPGRADE, b"")[0]) != _SWITCHING:
            raise RefusedError(f"opening the stream gave HTTP status {status}")
        self._socket.receive_data(self._http.trailing_data[0])

    def read_stream(self, timeout_s: float) -> bytes:
        """The next binary data. No ping is sent, for the maker's client turns them off."""
        deadline_s = self._transport.now_s() + timeout_s
        while not (data := b"".join([self._payload(event) for event in self._socket.events()])):
            self._socket.receive_data(self._transport.read_some(deadline_s - self._transport.now_s()))
        return data

    def _payload(self, event: events.Event) -> bytes:
        if isinstance(event, events.CloseConnection):
            raise ReplyError(f"the stream was closed or garbled (WebSocket code {int(event.code)})")
        if isinstance(event, events.Ping):
            self._transport.write(self._socket.send(event.response()))
        return bytes(event.data) if isinstance(event, events.BytesMessage) else b""

    def _exchange(
        self, method: str, path: str, headers: list[tuple[str, str]], body: bytes
    ) -> tuple[int, bytes]:
        if self._http.their_state is h11.MUST_CLOSE:
            self._reopen()
        target = path
        if self._password:
            target += f"{'&' if '?' in path else '?'}Password={quote(self._password, safe='')}"
        self._http = http = h11.Connection(h11.CLIENT)
        head = h11.Request(method=method, target=target, headers=[("Host", self._host), *headers])
        self._transport.write(http.send(head) + http.send(h11.Data(body)) + http.send(h11.EndOfMessage()))
        with naming(f"{method} {path}"):
            try:
                return self._response()
            except h11.ProtocolError:
                raise ReplyError("the reply is not HTTP") from None

    def _reopen(self) -> None:
        self._reopened.close()
        transport = open_port(self._transport.port, 9600, self._stop)
        transport.traffic = self._transport.traffic
        self._transport = self._reopened.enter_context(closing(transport))

    def _response(self) -> tuple[int, bytes]:
        deadline_s = self._transport.now_s() + _REPLY_TIMEOUT_S
        status, body = 0, bytearray()
        while status != _SWITCHING and not isinstance(event := self._http.next_event(), h11.EndOfMessage):
            if isinstance(event, h11.Response | h11.InformationalResponse):
                status = event.status_code
            elif isinstance(event, h11.Data):
                body += event.data
                if len(body) > _LONGEST_BODY:
                    raise ReplyError(f"the reply is over {_LONGEST_BODY:,} bytes")
            else:
                self._http.receive_data(self._transport.read_some(deadline_s - self._transport.now_s()))
        return status, bytes(body)


def _json(path: str, body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise ReplyError(f"the reply about {path} is not JSON") from None
