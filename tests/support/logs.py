"""Writing logs and reading them back."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from drivers.files.logs import Log, LogOptions, open_log
from drivers.readings import SECOND_NS, Flag, Levels

NOON = datetime(2026, 3, 17, 12)


@dataclass
class Read:
    log: Log
    levels: Levels

    @property
    def notes(self):
        return "\n".join(self.log.notes())

    @property
    def laeq(self):
        return self.levels.values["laeq"].tolist()

    @property
    def leq(self):
        energy = 10 ** (self.levels.values["laeq"] / 10)
        return 10 * np.log10(np.average(energy, weights=self.levels.duration_s))

    def spans(self, since=NOON):
        """Each row's start and end, in seconds since a moment in UTC."""
        zero_ns = int(since.replace(tzinfo=UTC).timestamp()) * SECOND_NS
        rows = zip(self.levels.start_ns.tolist(), self.levels.end_ns.tolist(), strict=True)
        return [((start - zero_ns) / SECOND_NS, (end - zero_ns) / SECOND_NS) for start, end in rows]


def saved(path, content):
    """As a new file, since some file systems wait for the disk when one is overwritten."""
    path.unlink(missing_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def damaged(content, edits):
    """Each edit is a position, how many bytes to take out there, and those to put in."""
    for position, length, piece in edits:
        position %= len(content) + 1
        content = content[:position] + piece + content[position + length :]
    return content


def read_log(path, **options):
    """All rows in time order, having checked what every chunk promises."""
    log = open_log(path, LogOptions(**options))
    chunks = list(log.read())
    for chunk in chunks:
        assert (chunk.end_ns > chunk.start_ns).all()
        assert (chunk.start_ns[1:] >= chunk.end_ns[:-1]).all()
        laeq = chunk.values["laeq"]
        assert (((laeq > 0) & (laeq <= 194)) | (np.isnan(laeq) & (chunk.flags & Flag.OVERLOAD != 0))).all()
    levels = Levels.join(chunks)
    return Read(log, levels[np.argsort(levels.start_ns, kind="stable")])


def csv_at(seconds, since=NOON):
    return "time,LAeq\n" + "".join(f"{since + timedelta(seconds=second)},60.5\n" for second in seconds)


def csv_of(titles, cells, step_s=3600):
    """A row for each of `cells`, after a time that starts at noon."""
    rows = (f"{NOON + timedelta(seconds=n * step_s)},{row}\n" for n, row in enumerate(cells))
    return f"{titles}\n{''.join(rows)}"
