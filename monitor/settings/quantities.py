"""The kinds of value that predictions take. Lengths are held in feet, the unit of the FTA's formulas."""

from typing import Annotated

from pydantic import AfterValidator, Field, PlainValidator

from drivers.units import METRES_PER_FOOT, length_m
from monitor.prediction.equipment import NOISE_TABLES
from monitor.prediction.propagation import HARD, SOFT
from monitor.prediction.tables import SOIL_EXPONENTS
from monitor.settings.fields import Decibels, one_of
from monitor.settings.words import choose

FARTHEST_FT = 100_000 / METRES_PER_FOOT


def _length_ft(text: object) -> float:
    return round(length_m(text) / METRES_PER_FOOT, 9)


def distance_ft(text: object) -> float:
    if (feet := _length_ft(text)) <= 0:
        raise ValueError(f"must be more than zero, not {text!r}")
    if not 0.1 <= feet <= FARTHEST_FT:
        raise ValueError(f"{text!r} is out of range; the method is for lengths of 0.1 ft to 100 km")
    return feet


def _along_track_ft(text: object) -> float:
    return 0.0 if _length_ft(text) == 0 else distance_ft(text)


def _height_ft(text: object) -> float:
    if not 0 <= (feet := _length_ft(text)) <= 2000:
        raise ValueError(f"{text!r} is no height above the ground; it must be from 0 to 2000 ft")
    return feet


def _number(value: object) -> float | None:
    try:
        return None if isinstance(value, bool) else float(str(value))
    except ValueError:
        return None


def _share(value: object) -> float:
    text = str(value).strip()
    number = _number(text.removesuffix("%"))
    if number is not None and text.endswith("%"):
        number /= 100
    elif number is not None and 1 < number <= 100:
        raise ValueError(f'{number:g} is over 1; for {number:g} % write {number / 100:g} or "{number:g} %"')
    if number is None or not 0 <= number <= 1:
        raise ValueError(f"{value!r} is not a share of the whole; write it like 0.4")
    return number


def _ground(value: object) -> float:
    if (factor := _number(value)) is None:
        return {"hard": HARD, "soft": SOFT}[choose(value, ["hard", "soft"])]
    if not 0 <= factor <= 0.66:
        raise ValueError(
            f'the FTA\'s ground factor is from 0 to 0.66, not {value!r}; or write "hard" or "soft"'
        )
    return factor


def _exponent(value: object) -> float | str:
    if (exponent := _number(value)) is None:
        return choose(value, SOIL_EXPONENTS)
    if not 0.3 <= exponent <= 3:
        raise ValueError(f"must be from 0.3 to 3, not {value!r}; the FTA uses 1.5 and Caltrans 1.1")
    return exponent


def exponent_of(*typed: float | str | None) -> float | None:
    """The first that is given, as a number or a soil class."""
    given = next((each for each in typed if each is not None), None)
    return SOIL_EXPONENTS[given] if isinstance(given, str) else given


def _coordinate_ft(feet: float) -> float:
    if abs(feet) > 1e9:
        raise ValueError("is too large for a coordinate")
    return feet


def _margin(value: object) -> float | None:
    if value is False or str(value).strip().lower() == "off":
        return None
    margin = _number(str(value).lower().removesuffix("db"))
    if margin is None or not 0 <= margin <= 40:
        raise ValueError(f'must be from 0 to 40 dB, or "off", not {value!r}')
    return margin


Coordinate = Annotated[float, PlainValidator(_length_ft), AfterValidator(_coordinate_ft)]
Distance = Annotated[float, PlainValidator(distance_ft)]
AlongTrack = Annotated[float, PlainValidator(_along_track_ft)]
Height = Annotated[float, PlainValidator(_height_ft)]
Share = Annotated[float, PlainValidator(_share)]
Ground = Annotated[float, PlainValidator(_ground)]
Exponent = Annotated[float | str, PlainValidator(_exponent)]
Loss = Annotated[Decibels, Field(ge=0, le=60)]
Margin = Annotated[float | None, PlainValidator(_margin)]
NoiseTable = Annotated[str, one_of(NOISE_TABLES)]
