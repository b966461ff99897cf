"""A simulated Bruel & Kjaer 2245: the WebXi requests that the driver makes, and a stream of LAeq."""

import json
import math
import struct
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qs

from drivers.simulators.bk2245_server import WebConnection
from drivers.simulators.meter import Clocked
from drivers.simulators.sound import Cycles, Played
from drivers.toml_keys import toml_keys

_SLM = "/webxi/applications/slm"
_STREAMS = "/webxi/streams"
_TIME_FAMILY, _TICKS_PER_SECOND = 536_870_912, 2**32
_SEQUENCE_DATA, _DATA_QUALITY, _CLIPPED = 1, 2, 2
# These are the simulator's own, as are its HTTP statuses for refusals.
_MADE_AT_S = 1_700_000_000
_QUALITY_ID = 3
_MOST_STREAMS = 4
_CLIPS_AT_DB = 141.0


class Bk2245Simulator(Clocked):
    """Measures `level_db`, the A-weighted level at so many seconds after the simulator was made.

    It begins stopped with logging off, when its LAeq is the running total. `setup` is by node, in lower
    case.
    """

    def __init__(
        self,
        level_db: Callable[[float], float],
        clock_s: Callable[[], float] = time.monotonic,
        interval_s: float = 1.0,
        password: str | None = None,
    ) -> None:
        super().__init__(clock_s)
        self.state = "Activated"
        self.setup: dict[str, object] = {
            "controlloggingmode": 0,
            "controlmeasurementtimecontrol": 0,
            "bblaeq": True,
            **{f"bbfreqweight{weighting}": weighting == "a" for weighting in "abcz"},
        }
        self.streams: dict[str, dict[str, Any]] = {}
        self.is_licensed = self.keeps_alive = True
        self.boots = 0
        self._level_db, self._interval_s = level_db, interval_s
        self._password = password
        self._unsent: dict[str, list[bytes]] = {}
        self._qualities: dict[str, int] = {}
        self._laeq_id = 6
        self._streams_made = 0
        self._cycles = Cycles(level_db, 0.0, interval_s)
        self._run_energy, self._run_intervals = 0.0, 0

    def station_keys(self, port: str) -> str:
        return toml_keys(driver="bk-2245", port=port, interval=self._interval_s, password=self._password)

    def connect(self) -> WebConnection:
        return WebConnection(self)

    def restart(self) -> None:
        """It drops its connections, and comes back stopped, with no streams and another id for LAeq."""
        with self._present():
            self.state, self.streams, self._unsent = "Activated", {}, {}
            self.boots += 1
            self._laeq_id += 1

    def press_start_pause(self) -> None:
        with self._present():
            self._measure()
            self._toggle()

    def press_stop(self) -> None:
        with self._present():
            self._measure()
            self.state = "ResultMeasured"

    def take_messages(self, stream_id: str) -> list[bytes]:
        with self._present():
            self._measure()
            if messages := self._unsent.get(stream_id, []):
                self._unsent[stream_id] = []
            return messages

    def remove_stream(self, stream_id: str) -> bool:
        with self._present():
            self._unsent.pop(stream_id, None)
            self._qualities.pop(stream_id, None)
            return self.streams.pop(stream_id, None) is not None

    def answer(self, method: str, target: str, body: bytes) -> tuple[int, object]:
        path, _, query = target.partition("?")
        path, keywords = path.lower(), parse_qs(query)
        stream_id = path.removeprefix(f"{_STREAMS}/")
        if self._password and keywords.get("Password") != [self._password]:
            return 401, None
        if not (self.is_licensed or path.startswith("/webxi/device")):
            return 403, None
        if method == "DELETE":
            return 200 if self.remove_stream(stream_id) else 404, None
        with self._present():
            self._measure()
            if method == "GET" and stream_id in self.streams:
                self._unsent[stream_id] = []
                return 101, stream_id
            if method == "GET":
                value = self._nodes().get(path)
                return 404 if value is None else 200, value
            if method == "POST" and path == _STREAMS:
                return self._make_stream(json.loads(body))
            return self._put(path, keywords.get("Action"), body), None

    def _toggle(self) -> None:
        self.state = "Pause" if self.state == "Running" else "Running"
        self._cycles = Cycles(self._level_db, self._now_s, self._interval_s)
        self._run_energy, self._run_intervals = 0.0, 0

    def _measure(self) -> None:
        if self.state != "Running":
            return
        for played in self._cycles.finished_by(self._now_s):
            self.played.append(played)
            laeq = played.levels["laeq"]
            self._run_energy += 10 ** (laeq / 10)
            self._run_intervals += 1
            if not self.setup["controlloggingmode"]:
                laeq = 10 * math.log10(self._run_energy / self._run_intervals)
            for stream_id in self._unsent:
                self._report(stream_id, played, laeq)

    def _report(self, stream_id: str, played: Played, laeq: float) -> None:
        wish, unsent = self.streams[stream_id], self._unsent[stream_id]
        quality = _CLIPPED if played.levels["lafmax"] > _CLIPS_AT_DB else 0
        if quality != self._qualities.get(stream_id, 0) and "DataQuality" in wish.get("MessageTypes", ()):
            self._qualities[stream_id] = quality
            unsent.append(_message(_DATA_QUALITY, played, struct.pack("<H2xHH4x", 1, _QUALITY_ID, quality)))
        if self._laeq_id in wish.get("Sequences", ()):
            content = struct.pack("<HBxHIh", 1, 0, self._laeq_id, 2, round(min(laeq, _CLIPS_AT_DB) * 100))
            unsent.append(_message(_SEQUENCE_DATA, played, content))

    def _nodes(self) -> dict[str, object]:
        sequences: dict[str, object] = {"1": {"Name": "ElapsedTime", "DataType": "BKTimeSpan"}}
        if self.setup["bbfreqweighta"] and self.setup["bblaeq"]:
            sequences[str(self._laeq_id)] = {"Name": "LAeq", "DataType": "Int16", "QualityId": _QUALITY_ID}
        return {
            "/webxi/device/hostname": "SIMULATED",
            "/webxi/device/timefamily": _TIME_FAMILY,
            "/webxi/sequences": {"SLM": sequences},
            _STREAMS: dict(self.streams),
            f"{_SLM}/state": self.state,
            **{f"{_SLM}/setup/{node}": value for node, value in self.setup.items()},
        }

    def _make_stream(self, wish: object) -> tuple[int, object]:
        if not isinstance(wish, dict) or len(self.streams) >= _MOST_STREAMS:
            return 400, None
        self._streams_made += 1
        self.streams[str(self._streams_made)] = wish
        return 201, {"URI": [f"/WebXi/Streams/{self._streams_made}"]}

    def _put(self, path: str, action: list[str] | None, body: bytes) -> int:
        node = path.removeprefix(f"{_SLM}/setup/")
        if path == _SLM and action == ["StartPause"]:
            self._toggle()
        elif node in self.setup and self.state not in ("Running", "Pause"):
            self.setup[node] = json.loads(body)
        else:
            return 403
        return 200


def _message(kind: int, played: Played, content: bytes) -> bytes:
    ticks = _MADE_AT_S * _TICKS_PER_SECOND + round(played.end_s * _TICKS_PER_SECOND)
    return struct.pack("<2sHHHIQI", b"BK", 16, kind, 1, 0, ticks, len(content)) + content
