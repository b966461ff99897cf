"""The Convergence Instruments NSRT_mk3_Dev and NSRT_mk4_Dev."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from pydantic import Field

from drivers.driver import Abilities, Host, Instrument
from drivers.meters.asking import Losses
from drivers.meters.nsrt_protocol import NsrtProtocol
from drivers.meters.timing import Schedule
from drivers.ports import PortDriver
from drivers.readings import SECOND_NS, Levels, is_possible
from drivers.timeline import Timeline
from drivers.transport import ReplyError, Transport

_LONGEST_TIME_CONSTANT_S = 60.0
# How long the meter can integrate is not documented.
_LONGEST_LEQ_S = 60.0


class Nsrt(PortDriver):
    interval: float = Field(default=1.0, ge=0.1, le=10, strict=True)

    @cached_property
    def _written_to(self) -> set[Instrument]:
        """Outlives each connection, so that reconnecting for ever cannot wear out a meter's flash."""
        return set()

    def abilities(self) -> Abilities:
        return Abilities(interval_s=self.interval)

    @classmethod
    def probe(cls, transport: Transport) -> Instrument | None:
        transport.drain()
        with suppress(ReplyError):
            return NsrtProtocol(transport).identity()
        return None

    def converse(self, transport: Transport, host: Host) -> Iterator[Levels]:
        meter = NsrtProtocol(transport)
        transport.drain()
        try:
            instrument = meter.identity()
        except ReplyError as error:
            raise transport.error(
                f"no NSRT answers ({error}); only the _Dev variants have an open protocol"
            ) from None
        host.identify(instrument)
        try:
            if (weighting := meter.weighting()) != "A":
                self._set_a_weighting(meter, transport, instrument, weighting)
        except ReplyError as error:
            raise transport.error(f"the NSRT could not be set up: {error}") from None
        yield from _Intervals(meter, transport, host).readings(self.interval)

    def _set_a_weighting(
        self, meter: NsrtProtocol, transport: Transport, instrument: Instrument, weighting: str
    ) -> None:
        if instrument in self._written_to:
            raise transport.error(
                f"the NSRT is back on {weighting} weighting. To spare its flash memory it is set to A only "
                "once: find what changes it, then restart leqd"
            )
        if not 0 <= (time_constant_s := meter.time_constant_s()) <= _LONGEST_TIME_CONSTANT_S:
            raise ReplyError(f"its time constant came as {time_constant_s:g} s")
        self._written_to.add(instrument)
        meter.write_a_weighting()
        # The change causes a false spike, which must die away inside the first, discarded Leq.
        transport.pause(max(1.0, 10 * time_constant_s))


class _Intervals:
    """Times the meter's Leqs, which come with no duration."""

    def __init__(self, meter: NsrtProtocol, transport: Transport, host: Host) -> None:
        self._meter, self._transport, self._host = meter, transport, host
        self._timeline = Timeline()
        self._began_s: float | None = None

    def readings(self, interval_s: float) -> Iterator[Levels]:
        schedule, losses = Schedule(self._transport, interval_s), Losses(self._transport, self._host)
        while True:
            try:
                reading = self._take()
            except ReplyError as error:
                losses.add(f"a reading from the NSRT was lost: {error}")
                self._transport.drain()
            else:
                if reading is not None:
                    losses.clear()
                    yield reading
            schedule.wait()

    def _take(self) -> Levels | None:
        """None for an Leq that began nobody knows when: the first, and the one after a lost reply."""
        began_s, self._began_s = self._began_s, None
        ended_s, seen_end_ns = self._transport.now_s(), self._host.now_ns()
        leq_db = self._meter.take_leq_db()
        if (weighting := self._meter.weighting()) != "A":
            raise self._transport.error(f"the NSRT is on {weighting} weighting, not A")
        if began_s is None:
            self._began_s = ended_s
            self._timeline.interrupt()
            return None
        if not is_possible(leq_db):
            raise ReplyError(f"an Leq of {leq_db:g} dB is not a level")
        if ended_s - began_s > _LONGEST_LEQ_S:
            raise ReplyError(f"it was not asked for {ended_s - began_s:.0f} s")
        self._began_s = ended_s
        span_ns = self._timeline.place(round((ended_s - began_s) * SECOND_NS), seen_end_ns)
        return Levels.single(*span_ns, {"laeq": leq_db})
