"""Whether an exceedance is still worth a route's attention. Delivery asks about exceedances nowhere else."""

from drivers.readings import MINUTE_NS
from monitor.compliance.periods import Span
from monitor.store.journal import Acknowledgement
from monitor.store.store import Store

_RECENT_MINUTES = 15


def why_not_escalated(store: Store, exceedance_id: int) -> str | None:
    """None if it is to be escalated, as is one that a standby store does not hold."""
    if store.journal.about(Acknowledgement, exceedance_id):
        return "acknowledged in time"
    return "withdrawn" if is_withdrawn(store, exceedance_id) else None


def is_withdrawn(store: Store, exceedance_id: int | None) -> bool:
    exceedance = store.exceedances.by_id(exceedance_id) if exceedance_id else None
    return exceedance is not None and not exceedance.is_standing


def is_still_over(store: Store, exceedance_id: int, now_ns: int) -> bool:
    """Whether its limit is being exceeded now, in the same window or a later one."""
    if (first := store.exceedances.by_id(exceedance_id)) is None:
        return False
    minute = now_ns // MINUTE_NS
    recent = store.windows.during(first.station, Span(minute - _RECENT_MINUTES, minute + 1))
    return any(each.window.is_exceedance and each.window.key[1:] == first.window.key[1:] for each in recent)
