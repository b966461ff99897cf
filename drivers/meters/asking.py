"""What a driver does about replies that go wrong: how it reports them, and how long it bears with them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from drivers.driver import Host
from drivers.transport import ReplyError, Transport

_T = TypeVar("_T")

_TRIES = 3
# Reconnecting checks the meter's set-up again, and tells the user that something is wrong.
_MOST_LOST_IN_A_ROW = 5


@contextmanager
def naming(command: str) -> Iterator[None]:
    """Says which command a missing or broken reply was to."""
    try:
        yield
    except ReplyError as error:
        raise ReplyError(f"{command}: {error}") from None


def insist(attempt: Callable[[], _T], transport: Transport, host: Host, advice: str) -> _T:
    """Repeat a question that is safe to repeat. Each failure is a fault, and the last an InstrumentError."""
    tries = 0
    while True:
        try:
            return attempt()
        except ReplyError as error:
            if (tries := tries + 1) == _TRIES:
                raise transport.error(f"{error}; {advice}") from None
            host.fault(str(error))
            transport.drain()


class Losses:
    """Reports each lost reading as a fault, and gives up the connection after too many in a row."""

    def __init__(
        self, transport: Transport, host: Host, most: int = _MOST_LOST_IN_A_ROW, advice: str = ""
    ) -> None:
        self._transport, self._host, self._most, self._advice = transport, host, most, advice
        self._count = 0

    def add(self, cause: str) -> None:
        self._count += 1
        if self._count >= self._most:
            advice = f"; {self._advice}" if self._advice else ""
            raise self._transport.error(f"no usable level {self._count} times in a row ({cause}){advice}")
        self._host.fault(cause)

    def clear(self) -> None:
        self._count = 0


class MissingQuantities:
    """Reports each once for a spell: the readings are good, and a fault a second would bury any that matter."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._missing: set[str] = set()

    def note(self, causes: Mapping[str, str]) -> None:
        """Called for every reading, with the cause for each quantity that it lacks."""
        for name, cause in causes.items():
            if name not in self._missing:
                self._host.fault(cause)
        self._missing = set(causes)
