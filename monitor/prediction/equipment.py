"""A machine's noise and vibration at a reference distance, from a table by name or from the user."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache

from drivers.units import MM_PER_INCH
from monitor.prediction.tables import CALTRANS_VIBRATION, FTA_NOISE, FTA_VIBRATION, RCNM, RCNM_UNCONFIRMED
from monitor.prediction.vibration import (
    CALTRANS_EXPONENT,
    FTA_EXPONENT,
    VIBRATION_REFERENCE_FT,
    estimated_vdb,
)

NOISE_REFERENCE_FT = 50.0
NOISE_TABLES = ("fta", "fta-2006", "rcnm", "rcnm-spec")
# With no table chosen, RCNM supplies the machines that FTA Table 7-1 lacks.
USUAL_TABLES = ("fta", "rcnm")
OWN = "the project's own"
_RCNM_TITLE = "FHWA RCNM 2006 Table 1"

# The tables spell one machine in several ways. A name is looked up as it stands before these are tried.
_SAME_NOISE = (
    ("Dozer", "Bulldozer", "Large bulldozer", "Small bulldozer"),
    ("Roller", "Vibratory roller"),
    ("Truck", "Dump Truck", "Loaded trucks"),
    ("Air Compressor", "Compressor (air)", "Compressor"),
    ("Compactor", "Compactor (ground)"),
    ("Loader", "Front End Loader"),
    ("Crane, Mobile", "Mobile crane"),
    ("Crane, Derrick", "Derrick crane"),
    ("Mounted Impact Hammer (hoe ram)", "Hoe ram", "Hydraulic breaker"),
    ("Clam Shovel (dropping)", "Clam shovel drop (slurry wall)"),
    (
        "Pile-driver (Impact)",
        "Impact Pile Driver",
        "Pile driver (impact), upper range",
        "Pile driver (impact), typical",
        "Caltrans impact pile driver",
    ),
    (
        "Pile-driver (Sonic)",
        "Vibratory Pile Driver",
        "Pile driver (sonic), upper range",
        "Pile driver (sonic), typical",
        "Caltrans vibratory pile driver",
    ),
)
# Where a name fits two rows of Table 7-4, it takes the stronger.
_SAME_VIBRATION = (
    ("Large bulldozer", "Dozer", "Bulldozer"),
    ("Vibratory roller", "Roller"),
    ("Loaded trucks", "Truck", "Dump Truck"),
    ("Hoe ram", "Mounted Impact Hammer (hoe ram)"),
    ("Clam shovel drop (slurry wall)", "Clam Shovel (dropping)"),
    ("Hydromill (slurry wall), in rock", "Hydromill (slurry wall)", "Hydromill"),
    ("Pile driver (impact), upper range", "Pile-driver (Impact)", "Impact Pile Driver"),
    ("Pile driver (sonic), upper range", "Pile-driver (Sonic)", "Vibratory Pile Driver"),
)
_SCALED_BY_ENERGY = {
    "Pile driver (impact), upper range": "Caltrans impact pile driver",
    "Pile driver (impact), typical": "Caltrans impact pile driver",
    "Caltrans impact pile driver": "Caltrans impact pile driver",
    "Hoe ram": "Hydraulic breaker",
    "Hydraulic breaker": "Hydraulic breaker",
}


@dataclass(frozen=True)
class NoiseSource:
    """`usage` is None where the table gives none."""

    entry: str
    table: str
    lmax_db: float
    usage: float | None = None
    reference_ft: float = NOISE_REFERENCE_FT
    confirmed: bool = True

    @property
    def at_50_ft_db(self) -> float:
        return self.lmax_db + 20 * math.log10(self.reference_ft / NOISE_REFERENCE_FT)


@dataclass(frozen=True)
class VibrationSource:
    """`estimated` names the one of ppv and vdb that was worked out from the other."""

    entry: str
    table: str
    ppv_in_s: float
    vdb: float
    exponent: float = FTA_EXPONENT
    reference_ft: float = VIBRATION_REFERENCE_FT
    estimated: str | None = None

    @property
    def ppv_db(self) -> float:
        """Re 1 mm/s."""
        return 20 * math.log10(self.ppv_in_s * MM_PER_INCH)


@cache
def noise_table(table: str) -> dict[str, NoiseSource]:
    if table.startswith("fta"):
        is_old = table == "fta-2006"
        title = "FTA 2006 Table 12-1" if is_old else "FTA 2018 Table 7-1"
        return {name: NoiseSource(name, title, levels[is_old]) for name, levels in FTA_NOISE.items()}
    sources = {}
    for name, row in RCNM.items():
        measured_db = row.measured_db if table == "rcnm" else None
        sources[name] = NoiseSource(
            name,
            f"{_RCNM_TITLE}, {'measured' if measured_db else 'specified'} Lmax",
            measured_db or row.specified_db,
            row.usage_percent and row.usage_percent / 100,
            confirmed=name not in RCNM_UNCONFIRMED,
        )
    return sources


@cache
def vibration_table() -> dict[str, VibrationSource]:
    fta = [VibrationSource(name, "FTA 2018 Table 7-4", *levels) for name, levels in FTA_VIBRATION.items()]
    caltrans = [
        VibrationSource(
            name, "Caltrans 2013 chapter 7", in_s, estimated_vdb(in_s), CALTRANS_EXPONENT, estimated="vdb"
        )
        for name, (in_s, _) in CALTRANS_VIBRATION.items()
    ]
    return {source.entry: source for source in (*fta, *caltrans)}


@cache
def noise_source(name: str, table: str | None) -> NoiseSource | None:
    for each in [table] if table else USUAL_TABLES:
        if entry := _entry(name, noise_table(each), _SAME_NOISE):
            return noise_table(each)[entry]
    return None


@cache
def vibration_source(name: str) -> VibrationSource | None:
    entry = _entry(name, vibration_table(), _SAME_VIBRATION)
    return vibration_table()[entry] if entry else None


def scaled_by_energy(source: VibrationSource | None, energy_ft_lb: float) -> VibrationSource:
    """Caltrans: PPV goes with the square root of a hammer's rated energy."""
    entry = _SCALED_BY_ENERGY.get(source.entry if source else "", "")
    in_s, reference_ft_lb = CALTRANS_VIBRATION.get(entry, (0, None))
    if reference_ft_lb is None:
        raise ValueError(
            "'energy' scales only an impact pile driver or a hydraulic breaker; "
            'add vibration = "Impact pile driver" or "Hydraulic breaker"'
        )
    in_s *= math.sqrt(energy_ft_lb / reference_ft_lb)
    return replace(
        vibration_table()[entry],
        entry=f"{entry}, {energy_ft_lb:.0f} ft-lb",
        ppv_in_s=in_s,
        vdb=estimated_vdb(in_s),
    )


def matching(words: str, names: Iterable[str]) -> list[str]:
    """The names that hold every one of `words`."""
    return [name for name in names if all(_key(word) in _key(name) for word in words.split())]


def nearest(name: str, names: Iterable[str]) -> list[str]:
    """What a name that is in no table may have been meant for, the likeliest first."""
    by_key = {_key(each): each for each in reversed(list(names))}
    close = [by_key[key] for key in get_close_matches(_key(name), by_key, n=3, cutoff=0.7)]
    holding = matching(name, reversed(by_key.values()))
    words = set(re.findall(r"[a-z]{4,}", name.lower()))
    sharing = [
        each
        for each in reversed(by_key.values())
        if any(get_close_matches(word, re.findall("[a-z]+", each.lower()), cutoff=0.8) for word in words)
    ]
    return list(dict.fromkeys([*close, *holding, *sharing]))[:4]


@cache
def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower()).removesuffix("s")


def _entry(name: str, names: Iterable[str], same: Iterable[tuple[str, ...]]) -> str | None:
    by_key = {_key(each): each for each in names}
    others = (other for group in same if _key(name) in map(_key, group) for other in group)
    return next((by_key[_key(each)] for each in (name, *others) if _key(each) in by_key), None)
