"""Logs that give different levels for the same time."""

from collections.abc import Sequence

from drivers.errors import InputError
from drivers.readings import MINUTE_NS, Levels
from monitor.compliance.conflicts import conflicting
from monitor.compliance.coverage import Covered, between
from monitor.compliance.limits import Rulebook
from monitor.compliance.rollup import SOUND_MAXIMA
from monitor.intake import DataFile
from monitor.wording import duration_words, time_words


def refuse_contradictions(logs: Sequence[DataFile], rulebook: Rulebook, repeated: Covered) -> None:
    """Reads noise logs again, for the time that was `repeated`. Else their order would decide the verdict."""
    # With a margin, since `conflicting` allows for clocks that differ a little.
    wanted = Covered.of(repeated.start_ns - MINUTE_NS, repeated.end_ns + MINUTE_NS)
    known, covered = Levels.join([]), Covered()
    for log in logs:
        parts, conflicts = [known], []
        for item in log.read(rulebook):
            if isinstance(item, Levels) and len(levels := wanted.inside(item.only({"laeq", *SOUND_MAXIMA}))):
                near = between(known, levels.start_ns[0] - MINUTE_NS, levels.end_ns[-1] + MINUTE_NS)
                conflicts.append(conflicting(near, levels))
                parts.append(covered.outside(levels))
                covered.add(levels.start_ns, levels.end_ns)
        if len(found := Levels.join(conflicts)):
            raise InputError(
                f"{log.path}: it conflicts with the files before it for"
                f" {duration_words(float(found.duration_s.sum()))}, first at"
                f" {time_words(rulebook.calendar, int(found.start_ns.min()))}. Check their clocks, time zones"
                " and stations, or assess them one at a time"
            )
        known = Levels.join(parts).in_time_order()
