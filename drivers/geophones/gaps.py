"""Reports what is missing from a stream of blocks."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from drivers.driver import Host
from drivers.readings import SECOND_NS, Samples


class Gaps:
    """Tells the host of each gap between blocks, and once of each spell without an axis."""

    def __init__(self, host: Host, channels: tuple[str, ...]) -> None:
        self._host = host
        self._channels = channels
        self._end_ns: int | None = None
        self._absent: list[str] = []

    def reported(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        for block in blocks:
            if self._end_ns is not None and (gap_s := (block.start_ns - self._end_ns) / SECOND_NS) > 0:
                self._host.fault(f"a gap of {gap_s:.2f} s: samples were lost, or came too late")
            absent = list(compress(self._channels, np.isnan(block.data[0])))
            if set(absent) - set(self._absent):
                self._host.fault(f"nothing is arriving on {' and '.join(absent)}; check `channels`")
            self._end_ns, self._absent = block.end_ns, absent
            yield block
