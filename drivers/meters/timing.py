"""When to ask a meter for its next interval, and whether the length that it states can be right."""

from dataclasses import dataclass

from drivers.transport import Transport

_SHORTEST_S = 0.001


class Schedule:
    """Due every `interval_s` from when it is made."""

    def __init__(self, transport: Transport, interval_s: float) -> None:
        self._transport, self._interval_s = transport, interval_s
        self._due_s = transport.now_s()

    def wait(self) -> None:
        # After a delay, carry on from now: hurrying to catch up would only give slivers.
        now_s = self._transport.now_s()
        self._due_s = max(self._due_s + self._interval_s, now_s + self._interval_s / 2)
        self._transport.pause(self._due_s - now_s)


@dataclass(frozen=True, slots=True)
class Moment:
    """When the meter ended an interval. The computer knows only that it was between these times."""

    earliest_s: float
    latest_s: float

    @property
    def doubt_s(self) -> float:
        return self.latest_s - self.earliest_s


def could_have_lasted(duration_s: float, began: Moment, ended: Moment, tolerance_s: float) -> bool:
    shortest_s = max(ended.earliest_s - began.latest_s - tolerance_s, _SHORTEST_S)
    longest_s = ended.latest_s - began.earliest_s + tolerance_s
    return shortest_s <= duration_s <= longest_s
