"""HTTP and WebSocket for the simulated 2245, which must know where each connection begins and ends."""

import json
from http import HTTPStatus
from typing import Protocol

import h11
from wsproto import ConnectionType, WSConnection, events
from wsproto.utilities import ProtocolError


class Meter(Protocol):
    boots: int
    keeps_alive: bool

    def answer(self, method: str, target: str, body: bytes) -> tuple[int, object]:
        """The status and the JSON value, if any. 101 and a stream's id accept a WebSocket."""

    def take_messages(self, stream_id: str) -> list[bytes]: ...

    def remove_stream(self, stream_id: str) -> bool: ...


class WebConnection:
    """A `Connection` that answers requests until one of them opens a stream."""

    def __init__(self, meter: Meter) -> None:
        self._meter, self._boots = meter, meter.boots
        self._http = h11.Connection(h11.SERVER)
        self._request: h11.Request | None = None
        self._body = b""
        self._socket = WSConnection(ConnectionType.SERVER)
        self._stream_id = ""
        self._is_finished = False

    @property
    def is_open(self) -> bool:
        return self._boots == self._meter.boots and not self._is_finished

    def close(self) -> None:
        self._meter.remove_stream(self._stream_id)

    def exchange(self, received: bytes) -> bytes:
        if not self.is_open:
            return b""
        if self._stream_id:
            messages = self._meter.take_messages(self._stream_id)
            return b"".join(self._socket.send(events.BytesMessage(message)) for message in messages)
        try:
            return self._serve(received) if received else b""
        except (h11.ProtocolError, ProtocolError, ValueError):
            self._is_finished = True
            return b""

    def _serve(self, received: bytes) -> bytes:
        self._http.receive_data(received)
        while isinstance(event := self._http.next_event(), h11.Request | h11.Data):
            if isinstance(event, h11.Request):
                self._request, self._body = event, b""
            else:
                self._body += event.data
        if event is h11.NEED_DATA or self._request is None:
            return b""
        self._http = h11.Connection(h11.SERVER)
        return self._respond(self._request)

    def _respond(self, request: h11.Request) -> bytes:
        status, value = self._meter.answer(request.method.decode(), request.target.decode(), self._body)
        if status == HTTPStatus.SWITCHING_PROTOCOLS:
            self._stream_id = str(value)
            self._socket.initiate_upgrade_connection(list(request.headers), request.target)
            return self._socket.send(events.AcceptConnection())
        self._is_finished = not self._meter.keeps_alive
        body = b"" if value is None else json.dumps(value).encode()
        lines = [f"HTTP/1.1 {status} {HTTPStatus(status).phrase}", f"Content-Length: {len(body)}"]
        lines += ["Connection: close"] * self._is_finished
        return "\r\n".join([*lines, "", ""]).encode() + body
