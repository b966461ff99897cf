"""`[[station]]`: an instrument at a place. Keys that are not the station's own belong to its driver."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from drivers.driver import AudioDriver, Driver, VibrationDriver
from drivers.registry import driver_class, driver_names
from drivers.vibration import PPV
from monitor.compliance.bounds import LONGEST_MOMENT_S
from monitor.compliance.deployments import Stated
from monitor.compliance.limits import Limit, Medium
from monitor.compliance.metrics import Kind, metric_named
from monitor.settings.fields import (
    Date,
    Decibels,
    Identifier,
    Name,
    Seconds,
    SitePath,
    Table,
    Velocity,
    one_of,
    refuse_unknown_keys,
)
from monitor.settings.log_keys import LogKeys
from monitor.settings.places import CarryOver, Listener
from monitor.settings.words import suggestion
from monitor.signal.curves import COMPONENTS


class Nameplate(Table):
    """For the report, and for whatever the instrument does not say of itself."""

    model: Name | None = None
    serial_number: Identifier | None = None
    accuracy_class: Literal[1, 2] | None = Field(None, alias="class")
    certificate_due: Date | None = None


class Station(Listener):
    id: Identifier
    was: Identifier | None = None
    name: Name | None = None
    receptor: Identifier | None = None
    driver: Driver | None = None
    silent_after: Annotated[Seconds, Field(ge=2)] = 30.0
    measures: Annotated[Medium, one_of(Medium)] | None = None
    carry_over: CarryOver | None = None
    watch: SitePath | None = None
    logs: LogKeys = Field(default_factory=LogKeys)
    trigger: Velocity | None = None
    pre_trigger: Annotated[Seconds, Field(ge=0, le=5)] = 0.5
    post_trigger: Annotated[Seconds, Field(ge=0.1, le=10)] = 2.0
    instrument: Nameplate = Field(default_factory=Nameplate)
    max_drift: Annotated[Decibels, Field(gt=0, le=5)] = 0.5
    check_every: Annotated[Seconds, Field(ge=3600)] | None = None
    clips: bool = False
    clip_length: Annotated[Seconds, Field(ge=1, le=60)] = 10.0

    @property
    def medium(self) -> Medium | None:
        """None where neither a driver nor `measures` says."""
        if self.driver:
            return Medium.VIBRATION if isinstance(self.driver, VibrationDriver) else Medium.NOISE
        return self.measures

    @property
    def accuracy_class(self) -> int | None:
        return self.instrument.accuracy_class or (
            self.driver.abilities().accuracy_class if self.driver else None
        )

    @property
    def stated(self) -> Stated:
        plate = self.instrument
        is_checkable = self.driver is None or self.driver.reports_serial_number or not plate.serial_number
        return Stated(
            plate.model, plate.serial_number, self.accuracy_class, plate.certificate_due, is_checkable
        )

    def cannot_measure(self, limit: Limit) -> str | None:
        """What the station's driver lacks for this limit, if anything."""
        if self.driver is None:
            return None
        metric, abilities = metric_named(limit.metric), self.driver.abilities()
        if metric.kind is Kind.PERCENTILE and abilities.interval_s > LONGEST_MOMENT_S:
            return f"its readings last {abilities.interval_s:g} s, too long for a percentile"
        needed = (
            {PPV[axis] for axis in COMPONENTS[limit.component]}
            if metric.unit == "mm/s"
            else {metric.quantity}
        )
        return (
            f"it does not measure {' or '.join(sorted(needed))}"
            if needed.isdisjoint(abilities.quantities)
            else None
        )

    @model_validator(mode="after")
    def _suits_its_driver(self) -> Self:
        if self.measures not in (None, self.medium):
            raise ValueError(f"its driver measures {self.medium}, not {self.measures}")
        if self.clips and not isinstance(self.driver, AudioDriver):
            raise ValueError("only a microphone station can keep 'clips'")
        if self.driver and (interval_s := self.driver.abilities().interval_s) >= self.silent_after:
            raise ValueError(
                f"its readings come every {interval_s:g} s, so it would seem silent between them;"
                f' set silent_after = "{3 * interval_s:g} s" or so'
            )
        if self.medium is Medium.NOISE and self.trigger:
            raise ValueError("'trigger' is for vibration stations")
        return self

    @property
    def title(self) -> str:
        return self.name or self.id

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            return data
        if "driver" not in data:
            if unknown := [key for key in data if key not in cls.model_fields]:
                hint = suggestion(unknown[0], cls.model_fields)
                raise ValueError(f"unknown key {unknown[0]!r} on a station with no 'driver'; {hint}")
            return data
        name = str(data["driver"]).strip().lower()
        if name not in driver_names():
            raise ValueError(f"there is no driver {data['driver']!r}; {suggestion(name, driver_names())}")
        kind = driver_class(name)
        refuse_unknown_keys(data, cls, kind)
        own = {key: value for key, value in data.items() if key in cls.model_fields}
        return own | {
            "driver": kind.model_validate(
                {key: data[key] for key in data.keys() - own.keys()}, context=info.context
            )
        }
