"""Why a file cannot be read, and how that reaches the user."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from drivers.errors import InputError


class FileError(Exception):
    """A cause, and perhaps a line. `naming` adds the file's name and raises it as an InputError."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


@contextmanager
def naming(place: str) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        raise InputError(f"{place}{f', line {error.line}' if error.line else ''}: {error}") from None
    except OSError as error:
        raise InputError(f"{place}: {error.strerror or error}") from None


@contextmanager
def refusing(path: Path) -> Iterator[None]:
    """As `naming`, having first refused a folder, or a pipe that would never end."""
    with naming(str(path)):
        if path.exists() and not path.is_file():
            raise FileError("not an ordinary file")
        yield


def quoted(text: str) -> str:
    """Text from a file, made short and safe for a terminal."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
