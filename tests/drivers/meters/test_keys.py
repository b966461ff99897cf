import pytest

from tests.support.meters import driver_of, simulator_of


@pytest.mark.parametrize(
    ("name", "key", "typed", "meant"),
    [
        ("bswa", "model", "pce-430", "PCE-430"),
        ("cem-dt8852", "detector", "Fast", "fast"),
        ("modbus", "framing", "RTU", "rtu"),
        ("rion", "model", "nl-42", "NL-42"),
        ("rion", "weighting", "a", "A"),
        ("scpi", "weighting", " a", "A"),
        ("svantek", "model", 973, "973"),
        ("xl2", "range", "HIGH", "high"),
        ("xl2-vibration", "axis", "Transverse", "transverse"),
        ("xl2-vibration", "filter", "1-80hz", "1-80Hz"),
    ],
)
def test_a_word_is_taken_in_any_letter_case(name, key, typed, meant):
    assert getattr(driver_of(simulator_of(name), "/dev/ttyUSB0", **{key: typed}), key) == meant
