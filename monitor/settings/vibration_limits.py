"""A project's own vibration limit, and the keys by which a receptor chooses among the presets."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.units import velocity_mm_s
from drivers.vibration import HIGHEST_VELOCITY_MM_S, PVS, VDB
from monitor.compliance.limits import Limit, curve_limit, flat_limit
from monitor.compliance.vibration_presets import BUILDINGS, PERCEPTIONS, STRUCTURES, USES
from monitor.settings.fields import Table, Velocity, one_of
from monitor.settings.noise_limits import OwnLimit
from monitor.signal.curves import COMPONENTS, Curve

VIBRATION_METRICS = ("ppv", PVS, VDB)


class VibrationKeys(Table):
    building: Annotated[str, one_of(BUILDINGS)] | None = None
    use: Annotated[str, one_of(USES)] | None = None
    events_per_day: Annotated[int, Field(ge=0)] | None = None
    structure: Annotated[str, one_of(STRUCTURES)] | None = None
    perception: Annotated[str, one_of(PERCEPTIONS)] = "distinctly"
    vibration_source: Annotated[str, one_of(["continuous", "transient"])] = "continuous"
    warning_percent: Annotated[float, Field(ge=10, le=100)] = 80
    stop_work_percent: Annotated[float, Field(ge=100)] | None = None

    def with_tiers(self, limit: Limit) -> Limit:
        """A PPV limit that has no warning or stop-work level of its own takes the receptor's."""
        if limit.metric == VDB:
            return limit
        warning = limit.level * self.warning_percent / 100 if self.warning_percent < 100 else None
        stop_work = self.stop_work_percent and limit.level * self.stop_work_percent / 100
        return replace(limit, warning=limit.warning or warning, stop_work=limit.stop_work or stop_work)


class VibrationLimit(OwnLimit):
    metric: Annotated[str, one_of(VIBRATION_METRICS)]
    limit: str | float | None = None
    curve: tuple[tuple[Annotated[float, Field(gt=0)], Velocity], ...] | None = None
    interpolation: Literal["log", "linear"] = "log"
    axis: Annotated[str, one_of([name for name in COMPONENTS if name != PVS])] | None = None
    warning: str | float | None = None
    stop_work: str | float | None = None

    @property
    def criterion(self) -> str:
        return self.name or " ".join(filter(None, [super().criterion, self.axis, "curve" * bool(self.curve)]))

    @model_validator(mode="after")
    def _makes_a_limit(self) -> Self:
        if (self.limit is None) == (self.curve is None):
            raise ValueError("give either 'limit' or 'curve'")
        if self.metric != "ppv" and self.axis:
            raise ValueError(f"{self.metric} takes no 'axis'")
        if self.curve is not None:
            frequencies = [hz for hz, _ in self.curve]
            if self.metric == VDB or len(frequencies) < 2 or frequencies != sorted(set(frequencies)):
                raise ValueError(
                    'a curve is of PPV, by rising frequency, like [[4, "15 mm/s"], [15, "20 mm/s"]]'
                )
        limit = self.as_limit()
        if limit.warning is not None and limit.warning >= limit.level:
            raise ValueError("'warning' must be below the limit")
        if limit.stop_work is not None and limit.stop_work < limit.level:
            raise ValueError("'stop_work' must not be below the limit")
        return self

    def as_limit(self) -> Limit:
        component = PVS if self.metric == PVS else self.axis or "any"
        if self.curve:
            limit = curve_limit(self.criterion, Curve(self.curve, self.interpolation == "log", component))
        elif self.metric == VDB:
            limit = Limit(self.criterion, VDB, self._level("limit", self.limit, None))
        else:
            limit = flat_limit(self.criterion, self._level("limit", self.limit, None), component)
        tiers = {"warning": self.warning, "stop_work": self.stop_work}
        warning, stop_work = (
            None if text is None else self._level(key, text, limit.level) for key, text in tiers.items()
        )
        return replace(
            limit, schedule=self.schedule, variance=self.variance, warning=warning, stop_work=stop_work
        )

    def _level(self, key: str, typed: str | float | None, whole: float | None) -> float:
        text = str(typed).strip().lower()
        try:
            if self.metric == VDB:
                level = _number(text, "vdb", "72")
            elif whole and text.endswith("%"):
                level = whole * _number(text, "%", '"80 %"') / 100
            elif self.curve:
                raise ValueError('on a curve it is a share of the limit, like "80 %"')
            else:
                level = velocity_mm_s(typed)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        if not 0 < level <= (200 if self.metric == VDB else HIGHEST_VELOCITY_MM_S):
            raise ValueError(f"{key}: {typed!r} is out of range")
        return level


def _number(text: str, unit: str, example: str) -> float:
    try:
        return float(text.removesuffix(unit))
    except ValueError:
        raise ValueError(f"{text!r} is not a number; write it like {example}") from None
