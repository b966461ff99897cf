"""`[[receptor]]`: a place to be protected, and the limits that hold there."""

from collections import Counter
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from monitor.compliance.limits import Limit, Rounding
from monitor.compliance.noise_presets import (
    NOISE_PRESETS,
    NSW_ICNG,
    NSW_ICNG_CAUTION,
    LandUse,
    noise_preset,
    nsw_icng,
)
from monitor.compliance.vibration_presets import UNCONFIRMED, VIBRATION_PRESETS, Exposure, vibration_preset
from monitor.settings.fields import Identifier, Level, Name, one_of
from monitor.settings.noise_limits import NoiseLimit
from monitor.settings.places import Listener
from monitor.settings.quantities import AlongTrack, Distance
from monitor.settings.vibration_limits import VIBRATION_METRICS, VibrationKeys, VibrationLimit


def _own_limit(data: Any) -> NoiseLimit | VibrationLimit:
    is_vibration = isinstance(data, dict) and str(data.get("metric")).strip().lower() in VIBRATION_METRICS
    return (VibrationLimit if is_vibration else NoiseLimit).model_validate(data)


class Receptor(VibrationKeys, Listener):
    id: Identifier
    name: Name | None = None
    land_use: Annotated[LandUse, one_of(LandUse)] | None = None
    criteria: tuple[Annotated[str, one_of([*NOISE_PRESETS, NSW_ICNG, *VIBRATION_PRESETS])], ...] | None = None
    ambient_ldn: Level | None = None
    rbl_day: Level | None = None
    rbl_evening: Level | None = None
    rbl_night: Level | None = None
    track: Identifier | None = None
    track_distance: Distance | None = None
    crossing_distance: AlongTrack | None = None
    limits: tuple[Annotated[NoiseLimit | VibrationLimit, PlainValidator(_own_limit)], ...] = ()

    @property
    def presets(self) -> tuple[str, ...]:
        """Unless the receptor names its criteria, each key that it has brings the preset that goes by it."""
        if self.criteria is not None:
            return tuple(dict.fromkeys(self.criteria))
        by_key = {
            NSW_ICNG: self.rbl_day or self.rbl_evening or self.rbl_night,
            "fta-damage": self.building,
            "fta-annoyance": self.use,
            "caltrans-damage": self.structure,
        }
        return (*(NOISE_PRESETS if self.land_use else ()), *(name for name, key in by_key.items() if key))

    @property
    def cautions(self) -> list[str]:
        unconfirmed = [
            f"{name} rests on unconfirmed figures: {UNCONFIRMED[name]}"
            for name in self.presets
            if name in UNCONFIRMED
        ]
        return unconfirmed + ([NSW_ICNG_CAUTION] if NSW_ICNG in self.presets else [])

    @model_validator(mode="after")
    def _criteria_complete(self) -> Self:
        for preset in self.presets:
            if preset in NOISE_PRESETS and self.land_use is None:
                raise ValueError(f"{preset} needs 'land_use': one of {', '.join(LandUse)}")
        published = {*self.presets, *(limit.criterion for limit in self._nsw_limits())}
        self.vibration_limits()  # Raises if a preset lacks its key.
        names = Counter((limit.metric, limit.criterion) for limit in self.limits)
        for (metric, criterion), count in names.items():
            if count > 1 or criterion in published:
                raise ValueError(f"two {metric} limits go by {criterion!r}; give each its own 'name'")
        return self

    def noise_limits(self, precision: float, rounding: Rounding) -> list[Limit]:
        presets = [
            limit
            for name in self.presets
            if name in NOISE_PRESETS and self.land_use
            for limit in noise_preset(name, self.land_use, self.ambient_ldn)
        ]
        return [
            *(replace(each, precision=precision, rounding=rounding) for each in presets + self._nsw_limits()),
            *(own.as_limit(precision, rounding) for own in self.limits if isinstance(own, NoiseLimit)),
        ]

    def _nsw_limits(self) -> list[Limit]:
        if NSW_ICNG not in self.presets:
            return []
        if self.land_use not in (None, LandUse.RESIDENTIAL):
            raise ValueError(f"{NSW_ICNG} is for residences; give other land its own 'limits'")
        if not (self.rbl_day and self.rbl_evening and self.rbl_night):
            raise ValueError(f"{NSW_ICNG} needs 'rbl_day', 'rbl_evening' and 'rbl_night'")
        return nsw_icng(self.rbl_day, self.rbl_evening, self.rbl_night)

    def vibration_limits(self) -> list[Limit]:
        use = self.use or ("residential" if self.land_use is LandUse.RESIDENTIAL else None)
        is_transient = self.vibration_source == "transient"
        exposure = Exposure(
            self.building, use, self.events_per_day, self.structure, self.perception, is_transient
        )
        presets = [vibration_preset(name, exposure) for name in self.presets if name in VIBRATION_PRESETS]
        own = [limit.as_limit() for limit in self.limits if isinstance(limit, VibrationLimit)]
        return [self.with_tiers(limit) for limit in (*presets, *own)]
