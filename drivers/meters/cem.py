"""The CEM DT-8852 and its rebrands. Nothing is ever sent: its commands are toggles, and one is power off."""

import math
from collections.abc import Iterator
from contextlib import suppress

from drivers.driver import Abilities, Host, Instrument
from drivers.meters.cem_stream import CemStream, Loss, Spot
from drivers.meters.keys import Detector
from drivers.meters.spot import SpotLeq, spot_quantities
from drivers.ports import PortDriver
from drivers.readings import Levels
from drivers.transport import ReplyError, Transport

# Its ranges end at 130 dB.
_HIGHEST_DB = 140.0
_INSTRUMENT = Instrument("CEM DT-8852")
_PERIOD_S = 0.05
_SILENCE_S = 2.0
_PATIENCE_S = 10.0
_PROBE_S = 1.0
_BETWEEN_FAULTS_S = 1.0
# Five time constants, after which the detector has forgotten the other weighting.
_SETTLING_S = {"fast": 0.625, "slow": 5.0}


class CemDt8852(PortDriver):
    detector: Detector | None = None

    def abilities(self) -> Abilities:
        return Abilities(spot_quantities(self.detector, _PERIOD_S), accuracy_class=2, highest_db=_HIGHEST_DB)

    @classmethod
    def probe(cls, transport: Transport) -> Instrument | None:
        stream, deadline_s = CemStream(), transport.now_s() + _PROBE_S
        with suppress(ReplyError):
            while not stream.settings.keys() >= {"range", "hold", "scale", "display", "weighting"}:
                list(stream.feed(transport.read_some(deadline_s - transport.now_s())))
            return _INSTRUMENT
        return None

    def converse(self, transport: Transport, host: Host) -> Iterator[Levels]:
        # What waited in a buffer is old, and has no time of its own.
        transport.drain(quiet_s=0.01, timeout_s=0.1)
        stream, listener = CemStream(), _Listener(self.detector, transport, host)
        while transport.now_s() - listener.used_s < _PATIENCE_S:
            try:
                data = transport.read_some(_SILENCE_S)
            except ReplyError:
                raise transport.error(
                    "the DT-8852 is silent; switch it on and press SETUP, which starts its stream"
                ) from None
            for heard in stream.feed(data):
                yield from listener.hear(heard)
            listener.note_battery(stream.settings.get("battery"))
        raise transport.error(f"no usable level for {_PATIENCE_S:g} s: {listener.last_loss}")


class _Listener:
    """Reports each trouble once for each spell, since the meter repeats it 20 times a second."""

    def __init__(self, detector: Detector | None, transport: Transport, host: Host) -> None:
        self._detector, self._transport, self._host = detector, transport, host
        self._spots = SpotLeq(host, _PERIOD_S, detector=detector)
        self._is_identified = False
        self._battery, self._reported = "good", ""
        self._changed_s = self._reported_s = -math.inf
        self.used_s = transport.now_s()
        self.last_loss = "this is not the stream of a DT-8852"

    def hear(self, heard: Spot | Loss) -> list[Levels]:
        if isinstance(heard, Loss):
            return self._lose(heard)
        if not self._is_identified:
            self._is_identified = True
            self._host.identify(_INSTRUMENT)
        if self._detector and heard.detector not in (None, self._detector):
            cause = f"the meter is on {heard.detector}, but 'detector' is {self._detector}; press FAST/SLOW"
            self._spots.interrupt()
            return self._lose(Loss(cause, changes_level=True))
        now_s = self._transport.now_s()
        is_settling = now_s - self._changed_s < _SETTLING_S[heard.detector or "slow"]
        if is_settling or (self._detector and heard.detector is None):
            return self._spots.interrupt()
        self.used_s = now_s
        return self._spots.add(heard.level_db, heard.flags)

    def note_battery(self, battery: str | None) -> None:
        if battery == "low" and self._battery != "low":
            self._host.fault("the meter's battery is low")
        self._battery = battery or self._battery

    def _lose(self, loss: Loss) -> list[Levels]:
        now_s = self._transport.now_s()
        is_new = self._reported_s < self.used_s or loss.cause != self._reported
        if is_new and now_s - self._reported_s >= _BETWEEN_FAULTS_S:
            self._reported_s, self._reported = now_s, loss.cause
            self._host.fault(loss.cause)
        if loss.changes_level:
            self._changed_s = now_s
        self.last_loss = loss.cause
        return self._spots.interrupt()
