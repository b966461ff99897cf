"""What simulated meters share: a clock, a keypad and a power switch."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers.simulators.sound import Played

# A nominal range.
TOP_DB, BOTTOM_DB = 135.0, 25.0
_KEPT_INTERVALS = 10_000
_LONGEST_COMMAND = 512


class Clocked:
    """Counts seconds from when it was made. `played` has the latest intervals measured, oldest first."""

    def __init__(self, clock_s: Callable[[], float]) -> None:
        self.played: deque[Played] = deque(maxlen=_KEPT_INTERVALS)
        self._clock_s, self._made_s = clock_s, clock_s()
        self._lock = threading.Lock()
        self._now_s = 0.0

    @contextmanager
    def _present(self) -> Iterator[None]:
        """Keys are pressed from one thread while another serves the port."""
        with self._lock:
            self._now_s = self._clock_s() - self._made_s
            yield


class SimulatedMeter(Clocked, ABC):
    """Measures `level_db`, the A-weighted level at so many seconds after the simulator was made.

    `weighting` and `detector` are its keypad.
    """

    def __init__(
        self, level_db: Callable[[float], float], clock_s: Callable[[], float], detector: str
    ) -> None:
        super().__init__(clock_s)
        self.weighting, self.detector = "A", detector
        self._level_db = level_db
        self._input = b""
        self._switch_on()

    @abstractmethod
    def _switch_on(self) -> None:
        """Set whatever does not survive a power cut."""

    @abstractmethod
    def _advance(self) -> bytes:
        """Follow the sound up to now, and give what the meter sends unprompted."""

    @abstractmethod
    def _obey(self) -> bytes:
        """Take the whole commands from the input, and give their replies."""

    def exchange(self, received: bytes) -> bytes:
        with self._present():
            self._input = self._input[-_LONGEST_COMMAND:] + received
            return self._advance() + self._obey()

    def restart(self) -> None:
        """Cut the power and restore it. The keypad's settings survive."""
        with self._present():
            self._input = b""
            self._switch_on()

    def _commands(self, end: bytes) -> list[str]:
        *commands, self._input = self._input.split(end)
        return [command.decode("ascii", "replace").strip() for command in commands if command.strip()]
