"""Puts off Ctrl-Z, since a process that stops while it reads makes the write-ahead log grow without end."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def pause_put_off() -> Iterator[None]:
    """A request to pause takes effect as the block ends. Only the main thread can arrange that."""
    if threading.current_thread() is not threading.main_thread() or not hasattr(signal, "SIGTSTP"):
        yield
        return
    requests: list[int] = []
    before = signal.signal(signal.SIGTSTP, lambda number, _: requests.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, before)
        if requests:
            signal.raise_signal(signal.SIGTSTP)
