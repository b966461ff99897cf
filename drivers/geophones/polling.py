"""Reads a port that never stops sending, a block at a time, with as few wakings as is safe."""

import math
from contextlib import suppress

from drivers.transport import ReplyError, Transport

# A block costs much the same whatever its length, and delays an alert by as much.
_BLOCK_S = 0.2
# Reading each USB packet as it comes would wake the thread a thousand times a second.
_MOST_POLLS_IN_BLOCK = 10
# What Linux holds for a port before it makes the device wait. A poll leaves a third free, in case it is late.
_FULL_PORT_BYTES = 4000
_BYTES_IN_POLL = 2700
_MOST_READS = 256
_MOST_READS_OF_BURST = 16
_WITHIN_BURST_S = 0.01
# Until the rate has been measured over this long, slower polls would blur it.
_CLOSELY_TIMED_S = 10


class Poller:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._began_s = transport.now_s()
        self._polls = _MOST_POLLS_IN_BLOCK

    def next_block(self, silence_s: float) -> bytes:
        """The last of its bytes have only just come. Raises ReplyError after `silence_s` without any."""
        block = _gather(self._transport, silence_s, self._polls)
        if self._transport.now_s() - self._began_s > _CLOSELY_TIMED_S:
            self._polls = min(max(2, math.ceil(len(block) / _BYTES_IN_POLL)), _MOST_POLLS_IN_BLOCK)
        return block


def _gather(transport: Transport, silence_s: float, polls: int) -> bytes:
    pieces: list[bytes] = []
    # By the clock, since a sender that comes in bursts makes each poll wait.
    last_poll_s = transport.now_s() + _BLOCK_S * (1 - 0.5 / polls)
    while transport.now_s() < last_poll_s:
        transport.pause(_BLOCK_S / polls)
        pieces.append(transport.read_some(silence_s))
        while len(pieces[-1]) >= _FULL_PORT_BYTES and len(pieces) < _MOST_READS:
            pieces.append(transport.read_some(silence_s))
    if transport.now_s() > last_poll_s + _BLOCK_S / polls:
        # The last poll waited for a burst, whose start alone would make the stream seem to be behind.
        with suppress(ReplyError):
            for _ in range(_MOST_READS_OF_BURST):
                pieces.append(transport.read_some(_WITHIN_BURST_S))
    return b"".join(pieces)
