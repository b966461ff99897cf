"""Runs each send in a thread of its own, so that a slow recipient holds up nobody else."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial

from monitor.alerts.outcomes import Outcome, Result, is_still_connecting
from monitor.alerts.recipients import Recipient
from monitor.alerts.sender import AlertSender, Send, Transport
from monitor.store.database import StoreError

log = logging.getLogger(__name__)
# Runs a named job, and deals with what it raises.
Runner = Callable[[str, Callable[[], object]], None]
# The verdict job wakes the dispatcher. This is for when that job is failing.
_UNWOKEN_EVERY_S = 10
_WAIT_AT_STOP_S = 5


class Dispatcher:
    """It lasts as long as the daemon, so it knows the sends under way across a reload or a change of store.

    A send's thread never touches the store. Its result is kept until the attached sender has recorded it.
    """

    def __init__(self) -> None:
        self._under_way: dict[tuple[str, str], tuple[Send, threading.Thread]] = {}
        self._finished: deque[tuple[Send, Result]] = deque()
        self._attached: tuple[AlertSender, Runner] | None = None
        self._lock, self._woken = threading.Lock(), threading.Event()
        self._is_stopping = False
        self._thread = threading.Thread(target=self._run, name="dispatcher", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def attach(self, sender: AlertSender, run: Runner) -> None:
        with self._lock:
            self._attached = sender, run
        self.wake()

    def detach(self) -> None:
        """Once this returns, the sender's store is not used again."""
        with self._lock:
            self._attached = None

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        """Begins no more sends, and gives those under way a moment. The rest stay of unknown outcome."""
        with self._lock:
            self._is_stopping = True
        self.wake()
        deadline_s = time.monotonic() + _WAIT_AT_STOP_S
        for _, thread in self._under_way.values():
            thread.join(max(0, deadline_s - time.monotonic()))
        for send, thread in self._under_way.values():
            if is_still_connecting(thread):
                self._finished.append(
                    (send, Result(Outcome.FAILED, "the daemon stopped while it was connecting"))
                )
        if self._attached:
            self._record(*self._attached)

    def _run(self) -> None:
        while True:
            self._woken.wait(_UNWOKEN_EVERY_S)
            self._woken.clear()
            with self._lock:
                if self._is_stopping:
                    return
                if self._attached:
                    sender, run = self._attached
                    self._record(sender, run)
                    run("delivery", partial(self._begin_all, sender, run))

    def _record(self, sender: AlertSender, run: Runner) -> None:
        for _ in range(len(self._finished)):
            send, result = self._finished.popleft()
            run(f"delivery to {send.recipient}", partial(self._finish, sender, send, result))
            if send.recipient.key in self._under_way:
                self._finished.append((send, result))

    def _finish(self, sender: AlertSender, send: Send, result: Result) -> None:
        """If the store fails, the send stays under way, for the next store to record."""
        if under_way := self._under_way.pop(send.recipient.key, None):
            try:
                sender.finish(send, result)
            except StoreError:
                self._under_way[send.recipient.key] = under_way
                raise

    def _begin_all(self, sender: AlertSender, run: Runner) -> None:
        for recipient in sender.recipients_due():
            if recipient.key not in self._under_way:
                run(f"delivery to {recipient}", partial(self._begin, sender, recipient))

    def _begin(self, sender: AlertSender, recipient: Recipient) -> None:
        if send := sender.begin(recipient):
            name = f"send to {recipient}"
            thread = threading.Thread(
                target=self._send, args=(sender.transport, send), name=name, daemon=True
            )
            thread.start()
            self._under_way[recipient.key] = send, thread

    def _send(self, transport: Transport, send: Send) -> None:
        try:
            result = transport(send.recipient, send.message)
        except Exception as error:
            # Apprise catches whatever goes wrong once it has the message, so this was before.
            log.exception("route %s: the message could not be prepared", send.recipient)
            result = Result(Outcome.FAILED, f"the message could not be prepared: {type(error).__name__}")
        self._finished.append((send, result))
        self.wake()
