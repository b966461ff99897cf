"""Places a Shake's packets in time: by its own stamps, shifted only when its clock is wrong."""

from collections import OrderedDict

from drivers.driver import Host, LastingFault
from drivers.geophones.shake_packets import Packet
from drivers.readings import SECOND_NS
from drivers.source_clock import wrong_clock_words

# A Shake's clock is believed while it is this near the computer's.
FAR_NS = 10 * SECOND_NS
# Stamps this near each other are in sequence, allowing for loss and disorder.
_NEAR_NS = 2 * SECOND_NS
# A shorter leap ahead is taken for lost packets.
_LONGEST_LOSS_NS = 60 * SECOND_NS
# How many stamps in a row prove a leap. Late packets also look like a leap back, so that needs more.
_PROOF_AHEAD, _PROOF_BACK = 2, 4
# An error that holds steady for this long is a clock's. A backlog or a fast replay is never steady.
_STEADY_S = 30.0
_REMEMBER_S = 60.0
_MOST_REMEMBERED = 50_000
_BREAK_NS = SECOND_NS // 20


class ShakeClock:
    def __init__(self, host: Host, rate_hz: float) -> None:
        self._host = host
        self._period_ns = SECOND_NS / rate_hz
        self._offset_ns = 0
        self._newest: Packet | None = None
        self._newest_at_s = 0.0
        self._doubtful: list[Packet] = []
        self._seen_at_s: OrderedDict[int, float] = OrderedDict()
        self._error_ns, self._error_since_s = 0, 0.0

    def place(self, packet: Packet, now_s: float) -> list[tuple[int, Packet]]:
        """The packets that can now be placed, each with the time of its first sample."""
        if self._is_repeat(packet, now_s):
            return []
        if self._newest is None:
            self._set_offset(packet)
            return self._accept([packet], now_s)
        leap_ns = packet.stamp_ns - self._newest.stamp_ns
        if -_NEAR_NS <= leap_ns <= _NEAR_NS + (now_s - self._newest_at_s) * SECOND_NS:
            self._follow_computer(packet, now_s)
            return self._accept([packet], now_s)
        near = [other for other in self._doubtful[-20:] if abs(other.stamp_ns - packet.stamp_ns) <= _NEAR_NS]
        self._doubtful = [*near, packet]
        stamps = {other.stamp_ns for other in self._doubtful}
        if len(stamps) < (_PROOF_AHEAD if leap_ns > 0 else _PROOF_BACK):
            return []
        if not 0 < leap_ns <= _LONGEST_LOSS_NS:
            earliest_ns = self._end_ns(self._newest) + self._offset_ns + _BREAK_NS
            self._set_offset(packet, least_ns=earliest_ns - min(stamps))
        self._newest = None
        return self._accept(self._doubtful, now_s)

    def _accept(self, packets: list[Packet], now_s: float) -> list[tuple[int, Packet]]:
        self._doubtful = []
        for packet in packets:
            if self._newest is None or packet.stamp_ns > self._newest.stamp_ns:
                self._newest, self._newest_at_s = packet, now_s
        return [(packet.stamp_ns + self._offset_ns, packet) for packet in packets]

    def _is_repeat(self, packet: Packet, now_s: float) -> bool:
        """Old packets sent again must not pass for a clock that was set back."""
        seen = self._seen_at_s
        while seen and (len(seen) > _MOST_REMEMBERED or next(iter(seen.values())) < now_s - _REMEMBER_S):
            seen.popitem(last=False)
        key = hash((packet.channel, packet.stamp_ns, packet.counts.tobytes()))
        is_repeat = key in seen
        seen.setdefault(key, now_s)
        return is_repeat

    def _end_ns(self, packet: Packet) -> int:
        return packet.stamp_ns + round(len(packet.counts) * self._period_ns)

    def _follow_computer(self, packet: Packet, now_s: float) -> None:
        """Either clock may drift, and the computer's may be set."""
        error_ns = self._host.now_ns() - self._end_ns(packet) - self._offset_ns
        if abs(error_ns) <= FAR_NS or abs(error_ns - self._error_ns) > _NEAR_NS:
            self._error_ns, self._error_since_s = error_ns, now_s
        elif now_s - self._error_since_s >= _STEADY_S:
            self._set_offset(packet)

    def _set_offset(self, packet: Packet, least_ns: int | None = None) -> None:
        """`least_ns` is the offset below which time would run backwards."""
        behind_ns = self._host.now_ns() - self._end_ns(packet)
        if abs(behind_ns) <= FAR_NS and (least_ns is None or least_ns <= FAR_NS):
            self._offset_ns = 0
        else:
            self._offset_ns = behind_ns if least_ns is None else max(behind_ns, least_ns)
        self._host.set_fault(
            LastingFault.CLOCK, wrong_clock_words(self._offset_ns) if self._offset_ns else None
        )
