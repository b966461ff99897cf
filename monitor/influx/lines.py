"""Rows of the store as InfluxDB line protocol. docs/influxdb.md lists every measurement and field."""

from drivers.readings import MINUTE_NS, SECOND_NS
from drivers.vibration import FREQUENCY, PPV
from monitor.compliance.budget_forecast import is_energy, share_used
from monitor.compliance.verdicts import Window
from monitor.influx.points import Fields, Points, flag_fields
from monitor.influx.reading_lines import MinuteLines, ReadingLines
from monitor.results import figure_text, reason_text, rounded
from monitor.store.events import StoredEvent
from monitor.store.exports import Kind, Pending
from monitor.store.health import StationHealth
from monitor.store.identity import identity_of
from monitor.store.journal import Acknowledgement
from monitor.store.store import Store
from monitor.store.windows import StoredWindow


class Lines(Points):
    def __init__(self, site_name: str, store: Store, resolution: str) -> None:
        super().__init__(site_name, store)
        self._readings = (ReadingLines if resolution == "full" else MinuteLines)(site_name, store)
        self._store_id = identity_of(store.database).id or None
        self._is_sparing = resolution != "full"

    def of(self, item: Pending) -> list[str]:
        match item.kind:
            case Kind.READINGS:
                return self._readings.of_minute(item.station, item.key, item.from_ns)
            case Kind.SPECTRUM:
                return self._readings.spectrum_of_minute(item.station, item.key)
            case Kind.CHAIN:
                link = self._store.ledger.at(item.key)
                fields: Fields = {
                    "seq": item.key,
                    "head": link.link.hex() if link else None,
                    "store": self._store_id,
                }
                return [self._line("chain", item.station or "none", link.at_ns, fields)] if link else []
            case Kind.EVENT:
                event = self._store.events.by_id(item.key)
                return [self._event(event)] if event else []
            case Kind.WINDOW | Kind.PROGRESS:
                stored = self._store.windows.by_id(item.key)
                return self._window(stored) if stored else []
            case Kind.HEALTH:
                health = self._store.health.latest(item.station, item.key)
                return [self._health(item.station, health)] if health else []

    def _event(self, stored: StoredEvent) -> str:
        event, worst = stored.event, stored.event.worst
        fields: dict[str, float | str | bool | None] = {
            "id": stored.id,
            "pvs": event.summary.pvs_mm_s,
            "percent": worst.percent,
            "limit": worst.limit_value,
            "limit_name": worst.criterion or None,
            "verdict": event.verdict or "none",
            "predicted": worst.predicted,
            "difference_db": worst.difference_db,
            **flag_fields(event.flags),
        }
        for axis, peaks in event.summary.axes.items():
            fields |= {PPV[axis]: peaks.ppv_mm_s, FREQUENCY[axis]: peaks.frequency_hz}
            if axis == event.highest_axis:
                fields |= {"ppv": peaks.ppv_mm_s, "hz": peaks.frequency_hz}
        return self._line("event", stored.station, event.trigger_ns, fields)

    def _window(self, stored: StoredWindow) -> list[str]:
        window = stored.window
        tags = {"metric": window.metric, "criterion": window.criterion or "none"}
        fields = _window_fields(window)
        budget = _budget_fields(
            window, self._store.rulebooks.at(stored.station, window.slot.end - 1).correction_db
        )
        lines = [
            self._line("window", stored.station, window.slot.start * MINUTE_NS, {**fields, **budget}, **tags)
        ]
        for turn, exceedance in enumerate(
            self._store.exceedances.of_window(stored.id) if stored.exceedance_id else ()
        ):
            notes = self._store.journal.about(Acknowledgement, exceedance.id)
            fields = _window_fields(exceedance.window) | {
                "id": exceedance.id,
                "standing": exceedance.is_standing,
                "acknowledged": bool(notes),
                "cause": next((n.body.cause for n in reversed(notes) if n.body.cause), None),
            }
            # A nanosecond apart, or two that were declared after the window's end would be one point.
            at_ns = min(exceedance.declared_ns, window.slot.end * MINUTE_NS) + turn
            lines.append(self._line("exceedance", stored.station, at_ns, fields, **tags))
        return lines

    def _health(self, station: str, health: StationHealth) -> str:
        # On a small data plan, only one of each half hour's points names the store.
        names_store = not self._is_sparing or health.at_ns // MINUTE_NS % 30 < 3
        fields: Fields = {
            "store": self._store_id if names_store else None,
            "state": health.state,
            "up": health.state in ("ok", "watching"),
            "last_reading_s": health.last_reading_ns and health.last_reading_ns // SECOND_NS,
            "simulated": health.instrument.simulated if health.instrument else None,
            "faults": health.faults,
            "overflows": health.overflows,
            "reconnects": health.reconnects,
            "lost_readings": health.lost_readings,
            "backlog": health.backlog,
            "backlog_s": health.backlog_s,
            "calibration_age_s": health.calibrated_ns and (health.at_ns - health.calibrated_ns) // SECOND_NS,
            "disk_free_mb": health.disk_free_mb,
        }
        return self._line("health", station, health.at_ns // MINUTE_NS * MINUTE_NS, fields)


def _budget_fields(window: Window, correction_db: float) -> Fields:
    """InfluxDB cannot forget a field, so 0 stands for no time and for no level."""
    if window.limit is None or not is_energy(window):
        return {}
    budget = window.budget
    return {
        "budget_used": rounded(share_used(window, correction_db), 4),
        "budget_hold": (budget and budget.hold_db) or 0,
        "budget_reached_s": (budget and budget.reached_s) or 0,
        "budget_warning": bool(budget and budget.warning),
    }


def _window_fields(window: Window) -> dict[str, float | str | bool | None]:
    decimals = 3 if window.unit == "mm/s" else 2
    return {
        "value": rounded(window.value, decimals),
        "measured": rounded(window.measured, decimals),
        # InfluxDB cannot forget a field, so 0 stands for no bound.
        "at_least": rounded(window.at_least, decimals) or 0,
        "at_most": rounded(window.at_most, decimals) or 0,
        "figure": (figure_text(window) or "") if window.criterion else None,
        "reason": (reason_text(window) or "") if window.criterion and window.closed else None,
        "predicted": rounded(window.predicted, decimals),
        "difference_db": rounded(window.difference_db),
        "advisory": window.advisory,
        "limit": window.limit_value,
        "percent": rounded(window.percent, 1),
        "hz": rounded(window.peak.frequency_hz, 1) if window.peak else None,
        "unit": window.unit,
        "verdict": window.verdict or "none",
        "has_value": window.value is not None and not window.superseded,
        "tier": window.tier.value,
        "period": window.period,
        "coverage": round(window.coverage, 4),
        "closed": window.closed,
        "start_s": window.span.start * 60,
        "end_s": window.span.end * 60,
        **flag_fields(window.flags),
    }
