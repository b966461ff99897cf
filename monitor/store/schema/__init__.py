"""The store's tables, as SQL scripts with a folder for each format.

MIGRATIONS[n] takes format n to n + 1: it is the scripts in `format-{n + 1}`, in the order of their names. A released
folder is never edited. A `minute` counts from 1970 in UTC, and a name ending in `_ns` is nanoseconds since then.
"""

from pathlib import Path

APPLICATION_ID = int.from_bytes(b"leqd")
FORMAT = 2

MIGRATIONS: list[str] = [
    "".join(
        script.read_text(encoding="utf-8")
        for script in sorted(Path(__file__).parent.glob(f"format-{number}/*.sql"))
    )
    for number in range(1, FORMAT + 1)
]
