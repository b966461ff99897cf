"""What a user can say about a log that the log does not say itself."""

from dataclasses import dataclass, fields, replace
from datetime import tzinfo
from typing import Literal

Stamp = Literal["start", "middle", "end"]
DateOrder = Literal["dmy", "mdy"]
TimeWeighting = Literal["fast", "slow"]

# How many halves of a row come before its time.
HALVES_BEFORE: dict[Stamp, int] = {"start": 0, "middle": 1, "end": 2}
SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.001, 86400


@dataclass(frozen=True, slots=True)
class LogOptions:
    """None means "work it out from the file". `timezone` applies only where the file states none."""

    timezone: tzinfo | None = None
    column: str | None = None
    stamp: Stamp | None = None
    date_order: DateOrder | None = None
    interval_s: float | None = None
    encoding: str | None = None
    sheet: str | None = None
    # The time weighting of a column titled only Lmax.
    lmax: TimeWeighting | None = None

    def over(self, defaults: "LogOptions") -> "LogOptions":
        """These options, with `defaults` for any that are not given."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(defaults, **{name: value for name, value in given.items() if value is not None})
