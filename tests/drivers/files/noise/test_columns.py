import pytest

from drivers.errors import InputError


def table(*titles):
    """Column n after the time holds the level 50 + n."""
    levels = ",".join(f"{50 + n}.0" for n in range(1, len(titles) + 1))
    return f"time,{','.join(titles)}\n2026-03-17 12:00,{levels}\n2026-03-17 12:01,{levels}\n"


@pytest.mark.parametrize(
    "title",
    [
        *("LAeq", "laeq_db", "LAeq 1min", "LAeq_15min [dB]", '"LAeq,1s"', "LAeq1h", "Leq A", "Leq dB(A)"),
        *("LEQ dB -A", "Leq", "level", "dBA", "Noise level", "SPL", "P1 LAeq", "Leq (15 min)"),
    ],
)
def test_laeq_is_found_among_others(read, title):
    assert read(table("LCeq", "Lmax", title, "L90", "Leq 63", "Battery")).laeq == [53, 53]


@pytest.mark.parametrize(
    "title",
    [
        *("LCeq", "LZeq_dt", "lceq_1s", "Leq C", "Leq dB(C)", "LEQ dB -Z", "dBC", "level_dbz", "Leq (Lin)"),
        *("Lmax", "LAFmax", "LAmin", "max dBA", "L90", "LA90", "LAF10.0%", "LCpeak", "LApk", "SEL", "Ldn"),
        *("C-weighted level", "LCF", "LCeq1s", "LeqC", "1/3 LAeq 100", "Leq 1 kHz", "Running LAeq", "PPV"),
    ],
)
def test_other_quantities_never_pass_as_laeq(read, title):
    with pytest.raises(InputError, match="line 1: "):
        read(table(title))
    with pytest.raises(InputError, match="cannot be LAeq"):
        read(table("LAeq", title), column=title)


@pytest.mark.parametrize(
    "content",
    [
        "Frequency weighting,C\n" + table("Leq"),
        table("Leq").replace("Leq\n", "Leq\n,dB(C)\n"),
        table("LCeq", "Wind").replace("Wind\n", "Wind\nlocal,dB,m/s\n"),
        table("Value").replace("Value", "Value,Unit").replace(".0", ".0,dBC"),
    ],
)
def test_a_weighting_stated_elsewhere_is_heeded(read, content):
    with pytest.raises(InputError, match="not A-weighted"):
        read(content)


def test_two_candidates_need_the_option(read):
    content = table("LAeq north", "LAeq south")
    with pytest.raises(InputError, match=r"2 \('LAeq north'\), 3 \('LAeq south'\); choose one with --column"):
        read(content)
    assert read(content, column="laeq South").laeq == read(content, column="3").laeq == [52, 52]
    with pytest.raises(InputError, match="'east' does not name one column"):
        read(content, column="east")


def test_a_guess_is_owned_up_to(read):
    assert "'Pegel' is taken as LAeq, though the file does not say" in read(table("Pegel")).notes


def test_other_levels_come_along(read):
    values = read(table("LAeq", "LCpk", "LAFmax (dB)", "Lmax")).levels.values
    assert {name: column[0] for name, column in values.items()} == {"laeq": 51, "lcpeak": 52, "lafmax": 53}
