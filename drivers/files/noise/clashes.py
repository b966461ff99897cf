"""Rows that give one time two levels, as when a file holds a second meter's log after the first."""

from collections.abc import Iterable, Iterator

import numpy as np

from drivers.files.file_errors import FileError
from drivers.files.findings import Findings
from drivers.readings import Floats, Ints, Levels

CLASH = "an earlier row has the same time and another level"

# A clock that was set back repeats a few rows. Two meters repeat a good share of them.
_FEW_ROWS, _LARGEST_SHARE = 2, 0.05
_PROBES_PER_CHUNK = 64


def refusing_clashes(chunks: Iterable[Levels], findings: Findings) -> Iterator[Levels]:
    """Clashes within a chunk are in `findings`. Those between chunks are estimated from a few rows of each."""
    probes: list[tuple[Ints, Floats, int]] = []
    first_ns, last_ns, rows, between = np.inf, -np.inf, 0, 0
    for levels in filter(len, chunks):
        start_ns, laeq = levels.start_ns, levels.values["laeq"]
        if start_ns[0] <= last_ns and start_ns[-1] >= first_ns:
            between += sum(_count(levels, times, values) * stride for times, values, stride in probes)
        first_ns, last_ns = min(first_ns, start_ns[0]), max(last_ns, start_ns[-1])
        stride = len(levels) // _PROBES_PER_CHUNK + 1
        probes.append((start_ns[::stride].copy(), laeq[::stride].copy(), stride))
        rows += len(levels)
        yield levels
    within, line = findings.skipped.get(CLASH, (0, None))
    if within + between <= _FEW_ROWS:
        return
    cause = "rows have the time of an earlier row, with another level"
    advice = "If the file mixes several meters, save each as a file of its own; if clocks went back, give --timezone"
    if within + between > _LARGEST_SHARE * rows:
        raise FileError(f"many {cause}. {advice}", line)
    findings.doubt(f"Some {cause}. {advice}.")


def _count(levels: Levels, time_ns: Ints, laeq: Floats) -> int:
    if time_ns[0] > levels.start_ns[-1] or time_ns[-1] < levels.start_ns[0]:
        return 0
    rows = np.minimum(levels.start_ns.searchsorted(time_ns), len(levels) - 1)
    differs = np.abs(levels.values["laeq"][rows] - laeq) > 0
    return int(np.count_nonzero(differs & (levels.start_ns[rows] == time_ns)))
