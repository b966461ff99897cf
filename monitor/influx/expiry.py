"""What each version of InfluxDB says of points that are older than its retention."""

import re
from datetime import datetime

from drivers.readings import SECOND_NS

# 1.x and 2.x store the rest of the batch, and name any other fault in preference to this one.
_DROPPED = re.compile(
    r"partial write: (?:points beyond retention policy dropped=(\d+)"
    r"|dropped (\d+) points outside retention policy(?!.* [1-9]\d* points outside write window))"
)
# 3 may have stored none of it.
_OLDEST = re.compile(
    r"retention period.*?minimum acceptable timestamp is (\d{4}-[\d-]+T[\d:.]+(?:Z|[+-]\d\d:\d\d))"
)


def sort_out(answer: str, lines: list[str]) -> tuple[int, list[str]]:
    """How many of the lines the answer refuses for their age, and those that are still to be sent."""
    if dropped := _DROPPED.search(answer):
        return int(dropped[1] or dropped[2]), []
    if oldest := _OLDEST.search(answer):
        try:
            oldest_ns = round(datetime.fromisoformat(oldest[1]).timestamp() * SECOND_NS)
        except ValueError:
            return 0, lines
        rest = [line for line in lines if line.startswith("#") or int(line.rpartition(" ")[2]) >= oldest_ns]
        return len(lines) - len(rest), rest
    return 0, lines
