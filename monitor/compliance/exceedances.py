"""An exceedance and its life. It is declared when a window goes over its limit, and may then grow graver.

It ends with its window, or is withdrawn. Once withdrawn it never stands again: going over again is another.
"""

from dataclasses import dataclass
from enum import StrEnum

from drivers.readings import Flag
from monitor.compliance.verdicts import Window


class Grounds(StrEnum):
    """Why an exceedance was withdrawn. The words are stored, so they never change."""

    EXCLUSION = "exclusion"
    SETTINGS = "settings"
    JUDGED_AGAIN = "judged_again"

    @property
    def words(self) -> str:
        return {
            Grounds.EXCLUSION: "time in it was excluded",
            Grounds.SETTINGS: "its limit was changed",
            Grounds.JUDGED_AGAIN: "it was judged again, on later data or by other rules",
        }[self]


@dataclass(frozen=True)
class Withdrawn:
    """`figure` and `limit` are those with which it last stood. Format 1 kept none of these."""

    at_ns: int | None = None
    grounds: Grounds | None = None
    figure: str | None = None
    limit: float | None = None


@dataclass(frozen=True)
class Exceedance:
    """`window` is as it is now, or as it was just before another exceedance was declared in it."""

    id: int
    station: str
    window_id: int
    window: Window
    declared_ns: int
    withdrawn: Withdrawn | None = None

    @property
    def is_standing(self) -> bool:
        return self.withdrawn is None


def grounds_to_withdraw(before: Window, window: Window) -> Grounds | None:
    """For the exceedance that stood in `before`. If `window` is over its limit all the same, that is a new one.

    An exceedance never gets less grave, and one that is still running is not carried over to a higher limit. Either
    would leave unannounced a level that people have been told no longer holds.
    """
    is_raised = (
        not before.closed and window.limit and before.limit and window.limit.level > before.limit.level
    )
    if window.is_exceedance and window.tier >= before.tier and not is_raised:
        return None
    if window.superseded or window.limit != before.limit:
        return Grounds.SETTINGS
    is_newly_excluded = (
        not before.flags & Flag.EXCLUDED or window.coverage < before.coverage or not window.closed
    )
    return Grounds.EXCLUSION if window.flags & Flag.EXCLUDED and is_newly_excluded else Grounds.JUDGED_AGAIN
