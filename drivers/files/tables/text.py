"""Decoding: a text file, however it was saved, as blocks of whole UTF-8 lines that end in LF."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from drivers.files.file_errors import FileError, quoted
from drivers.readings import Bools, Ints

# Smaller blocks cost more in calls, and the arrays of larger ones outgrow what `_reuse_freed_memory` keeps.
BLOCK_BYTES = 3 << 19
LONGEST_LINE_BYTES = 100_000
LARGEST_TEXT_BYTES = 16_000_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_KINDS = (
    ((b"\x1f\x8b",), "compressed; unpack it first"),
    ((b"RIFF", b"RF64", b"fLaC"), "a recording; use `leqd measure`"),
)
# What word processors and spreadsheets put in place of plain characters.
_PLAIN = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u3000": " ", "\u2212": "-"}
_PLAIN |= {chr(ord(char) + 0xFEE0): char for char in "0123456789.:/-"}  # Full-width forms.


@dataclass(frozen=True)
class Block:
    data: bytes
    first_line: int
    bytes_read: int
    # The file stopped without a line end, so this block's last line may be incomplete.
    ends_abruptly: bool = False

    @cached_property
    def line_ends(self) -> Ints:
        return _positions(np.frombuffer(self.data, np.uint8) == ord("\n"))

    @cached_property
    def lines(self) -> range:
        return range(self.first_line, self.first_line + len(self.line_ends))


def _positions(is_set: Bools) -> Ints:
    """As `np.flatnonzero`, and twice as quick where no two are close, since it takes eight at a time."""
    packed = np.packbits(is_set, bitorder="little")
    positions = np.flatnonzero(packed != 0)
    bits = packed.take(positions)
    bits_below = bits - 1
    if (bits & bits_below).any():
        return np.flatnonzero(is_set)
    positions *= 8
    positions += np.bitwise_count(bits_below)
    return positions


def read_blocks(path: Path, encoding: str | None) -> Iterator[Block]:
    if path.stat().st_size > LARGEST_TEXT_BYTES:
        raise FileError(f"the file is over {LARGEST_TEXT_BYTES // 10**9} GB; split it")
    yield from _blocks(_pieces(path, encoding))


def blocks_of(data: bytes) -> Iterator[Block]:
    """For UTF-8 that is in memory already."""
    starts = range(0, len(data), BLOCK_BYTES)
    return _blocks(
        (data[start : start + BLOCK_BYTES], min(start + BLOCK_BYTES, len(data))) for start in starts
    )


def _blocks(pieces: Iterable[tuple[bytes, int]]) -> Iterator[Block]:
    _reuse_freed_memory()
    line, rest, bytes_read = 1, b"", 0
    for piece, bytes_read in pieces:
        cut = piece.rfind(b"\n") + 1
        # A CR at the very end may be half of a CRLF.
        cut = max(cut, piece.rfind(b"\r", cut, -1) + 1)
        if cut:
            data, rest = _plain(b"".join([rest, memoryview(piece)[:cut]])), b""
            _refuse_long_lines(data, line)
            yield (block := Block(data, line, bytes_read))
            line = block.lines.stop
        rest += piece[cut:]
        _refuse_long_lines(rest, line)
    if rest := rest.rstrip(b"\x1a"):
        yield Block(_plain(rest.rstrip(b"\r") + b"\n"), line, bytes_read, not rest.endswith(b"\r"))


def _refuse_long_lines(data: bytes, first_line: int) -> None:
    start = 0
    while len(data) - start > LONGEST_LINE_BYTES:
        if (end := data.rfind(b"\n", start, start + LONGEST_LINE_BYTES + 1)) < 0:
            line = first_line + data.count(b"\n", 0, start)
            raise FileError(f"the line is over {LONGEST_LINE_BYTES:,} bytes long, so this is not a log", line)
        start = end + 1


def _reuse_freed_memory() -> None:
    """glibc keeps up to twice the largest allocation it has seen freed, and hands back the rest.

    Without this one, which is never touched, each block's arrays would be paged in afresh. numpy also asks
    for huge pages for it, which those arrays inherit. glibc takes no notice of one over 32 MiB.
    """
    np.empty(30 << 20, np.uint8)


def _pieces(path: Path, encoding: str | None) -> Iterator[tuple[bytes, int]]:
    """The file in an encoding that extends ASCII, without the NULs that a power failure leaves."""
    with path.open("rb") as file:
        head = file.read(4096)
        file.seek(0)
        encoding = encoding or _wide_encoding(head)
        decoder = _decoder(encoding) if encoding else None
        if not encoding:
            _refuse_binary(head)
        while piece := file.read(BLOCK_BYTES):
            if decoder:
                try:
                    piece = decoder.decode(piece).encode(errors="replace")
                except UnicodeError:
                    raise FileError(f"the text is not {encoding}; check --encoding", 1) from None
            yield piece.replace(b"\0", b""), file.tell()


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        "".encode(encoding)
        return codecs.getincrementaldecoder(encoding)("replace")
    except (LookupError, ValueError):
        raise FileError(
            f"--encoding {quoted(encoding)} is not a text encoding; try cp1252 or utf-8"
        ) from None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(head: bytes) -> None:
    for marks, kind in _OTHER_KINDS:
        if head.startswith(marks):
            raise FileError(f"this is not a text log: it is {kind}")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise FileError("this is a binary file, not a text log; export the log as CSV")


def _with_line_feeds(data: bytes) -> bytes:
    chars = np.frombuffer(data, np.uint8)
    if data.endswith(b"\r") or ((chars[:-1] == ord("\r")) & (chars[1:] != ord("\n"))).any():
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Five times quicker than looking for the pair.
    return data.replace(b"\r", b"")


def _plain(data: bytes) -> bytes:
    if b"\r" in data:
        data = _with_line_feeds(data)
    # Three times quicker than `isascii`.
    if np.frombuffer(data, np.uint8).max(initial=0) < 128:
        return data
    try:
        text = data.decode()
    except UnicodeDecodeError:
        # Times and levels are ASCII in every code page, so a wrong guess can only garble a title.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    for fancy, plain in _PLAIN.items():
        text = text.replace(fancy, plain)
    return text.encode()
