"""Sets up a 2245 or 2255 and its stream, after HBK's "Open Interface for Sound Level Meter".

`Stop` is never sent, and nothing is changed on a running meter: either would end its own log.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from drivers.instrument import SIMULATED, Instrument
from drivers.meters.bk2245_link import Link, RefusedError
from drivers.meters.bk2245_messages import ticks_per_second
from drivers.transport import ReplyError, Transport

_SLM = "/WebXi/Applications/SLM"
_STREAMS = "/WebXi/Streams"
_STREAM_NAME = "leqd"
_START_TIMEOUT_S = 10.0
_STOPPED = ("activated", "resultmeasured")
# Without logging, LAeq is not that of an interval.
_NEEDED = {"ControlLoggingMode": 1, "BBFreqWeightA": True, "BBLAeq": True}
_OTHER_WEIGHTINGS = {f"BBFreqWeight{weighting}": False for weighting in "BCZ"}
_FREE_RUNNING = {"ControlMeasurementTimeControl": 0}
_ID = re.compile(r"[0-9]{1,5}")
_PATH = re.compile(r"/[!-~]{1,200}")
_DEEPEST_SEQUENCE = 8


@dataclass(frozen=True, slots=True)
class Sequence:
    id: int
    quality_id: int | None
    ticks_per_second: int


def identity(link: Link) -> Instrument:
    name = link.get("/WebXi/Device/Hostname")
    if not (isinstance(name, str) and name.isprintable() and len(name) < 256):
        raise ReplyError(f"its name came as {name!a:.60}")
    return Instrument(f"Bruel & Kjaer 2245/2255 ({name})", simulated=name == SIMULATED)


def start(link: Link, transport: Transport) -> None:
    """Start a stopped meter logging LAeq, or join a running one that already does."""
    try:
        state = _state(link)
    except RefusedError as error:
        raise transport.error(f"{error}; the meter needs licence BZ-7400, or 'password' is wrong") from None
    if state in _STOPPED:
        _set_up(link)
    elif state != "running":
        raise transport.error(f"the meter's state is {state!a:.40}; resume or stop it on its keypad")
    for node, wanted in _NEEDED.items():
        if (found := link.get(f"{_SLM}/Setup/{node}")) != wanted:
            advice = (
                "stop it on its keypad to have it set up" if state == "running" else "set that on the meter"
            )
            raise transport.error(f"the meter does not log LAeq ({node} is {found!a:.40}); {advice}")
    # A toggle: sent to a meter that someone has just started, it would pause it.
    if state != "running" and _state(link) in _STOPPED:
        link.request("PUT", f"{_SLM}?Action=StartPause")
        deadline_s = transport.now_s() + _START_TIMEOUT_S
        while _state(link) != "running":
            if transport.now_s() > deadline_s:
                raise transport.error("the meter did not start; look at its screen")
            transport.pause(0.2)


def _state(link: Link) -> str:
    return str(link.get(f"{_SLM}/State")).lower()


def _set_up(link: Link) -> None:
    # The maker's examples clear the other weightings before they turn A on.
    make_room = {} if link.get(f"{_SLM}/Setup/BBFreqWeightA") is True else _OTHER_WEIGHTINGS
    for node, wanted in (make_room | _FREE_RUNNING | _NEEDED).items():
        if link.get(f"{_SLM}/Setup/{node}") != wanted:
            link.request("PUT", f"{_SLM}/Setup/{node}", wanted)


def find_laeq(link: Link) -> Sequence:
    """By name, for ids are not fixed."""
    found = list(_named("LAeq", link.get("/WebXi/Sequences?recursive"), _DEEPEST_SEQUENCE))
    if len(found) != 1:
        raise ReplyError(f"it has {len(found)} sequences named LAeq, so the logged one cannot be told")
    sequence_id, about = found[0]
    if about.get("DataType") != "Int16":
        raise ReplyError(f"its LAeq is of type {about.get('DataType')!a:.40}, not Int16")
    family = about.get("TimeFamily") or link.get("/WebXi/Device/TimeFamily")
    if not (isinstance(family, int) and 0 <= family < 2**32):
        raise ReplyError(f"its time family came as {family!a:.40}")
    quality_id = about.get("QualityId")
    return Sequence(
        sequence_id, quality_id if isinstance(quality_id, int) else None, ticks_per_second(family)
    )


def _named(name: str, tree: Any, depth: int) -> Iterator[tuple[int, dict[str, Any]]]:
    if depth and isinstance(tree, dict):
        for key, branch in tree.items():
            if _ID.fullmatch(key) and isinstance(branch, dict) and branch.get("Name") == name:
                yield int(key), branch
            else:
                yield from _named(name, branch, depth - 1)


def open_stream(link: Link, sequence: Sequence) -> None:
    wish = {
        "ConnectionType": "WebSocket",
        "Name": _STREAM_NAME,
        "Sequences": [sequence.id],
        "MessageTypes": ["SequenceData", "DataQuality"],
    }
    try:
        stream = link.post(_STREAMS, wish)
    except RefusedError as error:
        if not _remove_own_streams(link):
            raise ReplyError(f"{error}; other programs may have too many streams open") from None
        stream = link.post(_STREAMS, wish)
    match stream:
        case {"URI": [str(path), *_]} if _PATH.fullmatch(path):
            link.open_stream(path)
        case _:
            raise ReplyError("it gave no path for the new stream")


def _remove_own_streams(link: Link) -> bool:
    """Those that a dropped link left behind. True if there were any."""
    left_behind = [stream_id for stream_id, _ in _named(_STREAM_NAME, link.get(f"{_STREAMS}?recursive"), 1)]
    for stream_id in left_behind:
        link.request("DELETE", f"{_STREAMS}/{stream_id}")
    return bool(left_behind)
