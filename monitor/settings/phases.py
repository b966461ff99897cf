"""`[[phase]]`: which machines work when, and where."""

from collections import Counter
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from drivers.units import MM_PER_INCH, parse_quantity
from monitor.compliance.periods import HOLIDAY, WEEKDAYS, Schedule
from monitor.prediction import equipment
from monitor.prediction.equipment import OWN, NoiseSource, VibrationSource
from monitor.prediction.propagation import SOURCE_HEIGHT_FT
from monitor.prediction.scene import Machine
from monitor.prediction.vibration import VIBRATION_REFERENCE_FT, estimated_ppv_in_s, estimated_vdb
from monitor.settings.fields import Level, Name, Scheduled, Velocity, gives_any, placed
from monitor.settings.places import Position, Shielded
from monitor.settings.quantities import (
    Distance,
    Exponent,
    Height,
    NoiseTable,
    Share,
    distance_ft,
    exponent_of,
)

_FT_LB = {
    **dict.fromkeys(("ft-lb", "ft-lbs", "ft-lbf", "ftlb"), 1.0),
    "kip-ft": 1000.0,
    "j": 0.737562,
    **dict.fromkeys(("kj", "knm"), 737.562),
}
_NO_VIBRATION = "none"


def _energy_ft_lb(text: object) -> float:
    # A comma in foot-pounds can only mark thousands.
    typed = str(text).replace(",", "") if "lb" in str(text).lower() else text
    energy = parse_quantity(typed, _FT_LB, '"80000 ft-lb" or "108 kJ"').value
    if not 100 <= energy <= 1e7:
        raise ValueError(f"{text!r} is not the rated energy of a hammer, which is 100 ft-lb to 10 million")
    return energy


def _works(usage: float) -> float:
    if usage == 0:
        raise ValueError("must be more than zero; leave out a machine that does not work")
    return usage


def _distances_ft(typed: Any) -> float | dict[str, float]:
    if not isinstance(typed, dict):
        return distance_ft(typed)
    distances = {}
    for place, text in typed.items():
        try:
            distances[place] = distance_ft(text)
        except ValueError as error:
            raise ValueError(f"to {place!r}: {error}") from None
    return distances


def _did_you_mean(name: str, names: list[str]) -> str:
    close = equipment.nearest(name, names)
    return f"did you mean {' or '.join(map(repr, close))}?" if close else "`leqd equipment` lists the names."


def _vibration_name(name: str) -> str:
    if name.lower() == _NO_VIBRATION:
        return _NO_VIBRATION
    if equipment.vibration_source(name) is None:
        raise ValueError(
            f"{name!r} is in no vibration table; {_did_you_mean(name, [*equipment.vibration_table()])}"
        )
    return name


class Sited(Scheduled, Position, Shielded):
    """What a phase can say for all its machines, and each machine for itself."""

    distance: Annotated[float | dict[str, float], PlainValidator(_distances_ft)] | None = None

    @property
    def is_sited(self) -> bool:
        return self.distance is not None or self.has_position


class Equipment(Sited):
    name: Name
    table: NoiseTable | None = None
    count: Annotated[int, Field(ge=1, le=1000)] = 1
    lmax: Level | None = None
    lmax_distance: Distance | None = None
    usage: Annotated[Share, AfterValidator(_works)] | None = None
    days_on_site: Annotated[int, Field(ge=1, le=100_000)] | None = None
    height: Height = SOURCE_HEIGHT_FT
    vibration: Annotated[Name, AfterValidator(_vibration_name)] | None = None
    ppv: Velocity | None = None
    vdb: Level | None = None
    vibration_distance: Distance | None = None
    energy: Annotated[float, PlainValidator(_energy_ft_lb)] | None = None
    vibration_exponent: Exponent | None = None

    @model_validator(mode="after")
    def _levels_agree(self) -> Self:
        has_own_vibration = self.ppv is not None or self.vdb is not None
        if self.lmax is None and self.lmax_distance:
            raise ValueError("'lmax_distance' is where 'lmax' was measured, so it needs 'lmax'")
        if self.lmax is not None and self.table:
            raise ValueError("give 'lmax' or 'table', but not both")
        if self.vibration_distance and not has_own_vibration:
            raise ValueError(
                "'vibration_distance' is where 'ppv' or 'vdb' was measured, so it needs one of them"
            )
        if has_own_vibration and (self.vibration or self.energy):
            raise ValueError("'vibration' and 'energy' use the tables, so they do not go with 'ppv' or 'vdb'")
        self.vibration_source()  # Raises if 'energy' cannot scale it.
        return self

    def noise_source(self, site_table: str | None) -> NoiseSource | None:
        """None for a source of vibration alone. Raises ValueError for a name that means nothing."""
        if self.lmax is not None:
            reference_ft = self.lmax_distance or equipment.NOISE_REFERENCE_FT
            return NoiseSource(self.name, OWN, self.lmax, reference_ft=reference_ft)
        table = self.table or site_table
        if source := equipment.noise_source(self.name, table):
            return source
        for other in equipment.USUAL_TABLES:
            if equipment.noise_source(self.name, other):
                raise ValueError(f'{self.name!r} is not in the table {table!r}; give it table = "{other}"')
        if self.vibration_source() and not gives_any(self, ["usage", "table"]):
            return None
        tables = [table] if table else equipment.USUAL_TABLES
        names = [name for each in tables for name in equipment.noise_table(each)]
        hint = _did_you_mean(self.name, names if self.usage else [*names, *equipment.vibration_table()])
        raise ValueError(f"{self.name!r} is in no noise table; {hint} A machine of your own needs 'lmax'")

    def vibration_source(self) -> VibrationSource | None:
        if self.ppv is None and self.vdb is None:
            source = equipment.vibration_source(self.vibration or self.name)
            return equipment.scaled_by_energy(source, self.energy) if self.energy else source
        in_s = self.ppv / MM_PER_INCH if self.ppv else estimated_ppv_in_s(self.vdb or 0)
        return VibrationSource(
            self.name,
            OWN,
            in_s,
            self.vdb or estimated_vdb(in_s),
            reference_ft=self.vibration_distance or VIBRATION_REFERENCE_FT,
            estimated="vdb" if self.vdb is None else "ppv" if self.ppv is None else None,
        )

    def usage_of(self, source: NoiseSource | None) -> tuple[float, str]:
        """The usage factor, and where it is from. FTA Table 7-1 has none, which leaves full power."""
        if self.usage:
            return self.usage, "given"
        if source and source.usage:
            return source.usage, "table"
        if source and source.entry == "Blasting" and source.table != OWN:
            raise ValueError("RCNM gives blasting no usage factor; give it a 'usage'")
        return 1.0, "assumed"


class Phase(Sited):
    name: Name
    equipment: tuple[Equipment, ...] = ()

    def machines(self, site_table: str | None) -> list[Machine]:
        """Machines that share a name are numbered. Raises PlacedError."""
        totals, seen = Counter(each.name for each in self.equipment), Counter[str]()
        machines = []
        for index, each in enumerate(self.equipment):
            seen[each.name] += 1
            with placed("equipment", index, "name"):
                noise = each.noise_source(site_table)
            with placed("equipment", index):
                usage, usage_from = each.usage_of(noise)
                schedule = self._schedule_of(each)
            machines.append(
                Machine(
                    self.name,
                    each.name if totals[each.name] == 1 else f"{each.name} #{seen[each.name]}",
                    schedule,
                    noise,
                    each.vibration_source(),
                    usage,
                    usage_from,
                    each.count,
                    each.days_on_site,
                    each.height,
                    (each if each.states_shielding else self).shield,
                    exponent_of(each.vibration_exponent),
                )
            )
        return machines

    def _schedule_of(self, machine: Equipment) -> Schedule:
        own = {
            key: getattr(machine, key) for key in machine.model_fields_set if key in Scheduled.model_fields
        }
        schedule = replace(self.schedule, **own)
        if not self.first <= schedule.first <= schedule.last <= self.last:
            raise ValueError("its 'from' and 'to' must lie within the phase's")
        if not schedule.days & _day_names_between(schedule):
            raise ValueError("it never works: none of its 'days' falls between 'from' and 'to'")
        return schedule


def _day_names_between(schedule: Schedule) -> set[str]:
    count = min((schedule.last - schedule.first).days + 1, len(WEEKDAYS))
    return {HOLIDAY, *(WEEKDAYS[(schedule.first.weekday() + step) % 7] for step in range(count))}
