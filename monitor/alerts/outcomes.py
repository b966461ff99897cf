"""What became of one try to send, and the service's reason.

Apprise returns only success or failure. The rest is read from its log while the send runs: it logs from inside its
`except` blocks, so the error itself is at hand, and urllib3 logs the status of every answer.
"""

import errno
import logging
import re
import smtplib
import socket
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from json import JSONDecodeError
from types import FrameType


class Outcome(StrEnum):
    """FAILED surely did not arrive, and may next time. REFUSED never will. UNKNOWN may have arrived."""

    DELIVERED = "delivered"
    FAILED = "failed"
    REFUSED = "refused"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Result:
    """The end of one try. With `lacks_files`, the words went without an attachment, and `reason` says why."""

    outcome: Outcome
    reason: str = ""
    lacks_files: bool = False


# These refuse the message or its recipient. 401, 403 and 404 mean wrong settings, which can be mended.
_HTTP_REFUSALS = {400, 410, 413, 414, 415, 422}
_GATEWAY_TIMEOUT = 504
_SMTP_TOO_LARGE = 552
# Not logged in, or no TLS: some servers say so only when they are given the recipient.
_SMTP_WRONG_SETTINGS = {530, 534, 535, 538}
_NO_CONNECTION = {errno.ECONNREFUSED, errno.ENETUNREACH, errno.ENETDOWN}
# Modules and functions in which the service cannot have the whole message yet.
_BEFORE_SENDING = {
    "socket": {"create_connection", "getaddrinfo"},
    "ssl": {"do_handshake"},
    "urllib3.util.connection": {"create_connection"},
    "urllib3.connection": {"connect"},
    "smtplib": {"connect", "ehlo", "helo", "starttls", "login", "mail", "rcpt"},
}
# An error while writing leaves the message without its end, so the service discards it.
_WRITING = {"http.client": {"send"}, "smtplib": {"send"}}
_DROPPED_FILE = re.compile(
    r"(?i)ignor\w+ unsupported .*attachment|not support attachments|skipping attachments"
)
_HTTP_STATUS = re.compile(r'" (\d{3}) \S+$')
_ANSWER = re.compile(r"""Response Details:\s*b?(['"]?)(.*)\1""", re.DOTALL)


@dataclass
class Transcript:
    """What was logged during one send. Its texts can hold secrets."""

    warnings: list[str] = field(default_factory=list)
    answer: str = ""
    status: int | None = None
    error: BaseException | None = None
    sent_something: bool = False
    dropped_a_file: bool = False

    def add(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.name.startswith("urllib3"):
            if status := _HTTP_STATUS.search(text):
                self.status, self.error = int(status[1]), None
            return
        self.error = sys.exception() or self.error
        if record.levelno >= logging.WARNING:
            self.warnings.append(text)
        if answer := _ANSWER.fullmatch(text):
            self.answer = answer[2]
        self.sent_something |= record.levelno == logging.INFO and text.startswith("Sent ")
        # Apprise also logs the payload, which has users' text.
        self.dropped_a_file |= "Payload" not in text and bool(_DROPPED_FILE.search(text))

    def failure(self) -> Result:
        """For a send that Apprise says has failed."""
        said = self.warnings[0].rstrip(".") if self.warnings else "it failed, and gave no reason"
        # requests has OSErrors for a bad status and for an answer that is no JSON, too.
        is_answered = getattr(self.error, "response", None) is not None or isinstance(
            self.error, JSONDecodeError
        )
        if isinstance(self.error, OSError) and not is_answered:
            outcome, cause = _from_error(self.error)
            return Result(outcome, f"{said}: {cause}")
        reason = f"{said}: {self.answer}" if self.answer else said
        if self.status in _HTTP_REFUSALS:
            return Result(Outcome.REFUSED, reason)
        # Accepted, but with an answer that Apprise could not read.
        is_unread = self.error is not None and self.status is not None and self.status < 300
        is_unknown = is_unread or self.status == _GATEWAY_TIMEOUT
        return Result(Outcome.UNKNOWN if is_unknown else Outcome.FAILED, reason)


def _from_error(error: OSError) -> tuple[Outcome, str]:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code, text = next(iter(error.recipients.values()))
        return _from_smtp_reply(code, text, is_about_message=True)
    if isinstance(error, smtplib.SMTPResponseException):
        is_about_message = isinstance(error, smtplib.SMTPDataError) or error.smtp_code == _SMTP_TOO_LARGE
        return _from_smtp_reply(error.smtp_code, error.smtp_error, is_about_message)
    chain: list[BaseException] = [error]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) and cause not in chain:
        chain.append(cause)
    frames = [frame for each in chain for frame, _ in traceback.walk_tb(each.__traceback__)]
    first = chain[-1]
    never_left = (
        _is_in(frames, _BEFORE_SENDING)
        or _is_in(frames, _WRITING)
        or isinstance(first, socket.gaierror)
        or getattr(first, "errno", None) in _NO_CONNECTION
    )
    # The first cause, since the errors wrapped round it quote the URL.
    words = getattr(first, "strerror", None) or str(first) or type(first).__name__
    return Outcome.FAILED if never_left else Outcome.UNKNOWN, words


def _from_smtp_reply(code: int, text: bytes | str, is_about_message: bool) -> tuple[Outcome, str]:
    is_final = code >= 500 and is_about_message and code not in _SMTP_WRONG_SETTINGS
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return Outcome.REFUSED if is_final else Outcome.FAILED, f"{code} {words}"


def _is_in(frames: Iterable[FrameType], functions: dict[str, set[str]]) -> bool:
    return any(
        each.f_code.co_name in functions.get(each.f_globals.get("__name__", ""), ()) for each in frames
    )


def is_still_connecting(thread: threading.Thread) -> bool:
    """Whether the send in `thread` has yet to begin on the message."""
    frame = sys._current_frames().get(thread.ident or 0)
    return frame is not None and _is_in((each for each, _ in traceback.walk_stack(frame)), _BEFORE_SENDING)


class _Listener(logging.Handler):
    """Gives each record to the transcript of the thread that logged it."""

    def __init__(self) -> None:
        super().__init__()
        self.transcripts: dict[int, Transcript] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if transcript := self.transcripts.get(threading.get_ident()):
            transcript.add(record)


_listener = _Listener()


@contextmanager
def transcribed() -> Iterator[Transcript]:
    """Collects what Apprise and urllib3 log in this thread. It holds secrets, so it reaches no other log."""
    for name in ("apprise", "urllib3.connectionpool"):
        logger = logging.getLogger(name)
        logger.propagate = False
        logger.setLevel(logging.DEBUG)
        logger.addHandler(_listener)
    transcript = _listener.transcripts[threading.get_ident()] = Transcript()
    try:
        yield transcript
    finally:
        del _listener.transcripts[threading.get_ident()]
