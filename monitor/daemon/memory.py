"""Keeps glibc's allocator from holding on to memory. With another C library, these do nothing."""

import ctypes
from contextlib import suppress

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Call it before any thread starts. Each would get a heap of its own, though Python runs one at a time."""
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def give_back_free_memory() -> None:
    """What a start, an import or a backlog needed for a moment."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
