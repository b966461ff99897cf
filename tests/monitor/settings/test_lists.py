import re
from datetime import date

import openpyxl
import pytest
from pytest import approx

from drivers.errors import InputError
from tests.support.sites import HEAD, make_site

PLAIN = "Name,Usage,Distance (ft),Qty\nDozer,0.4,140.5,2\nGrader,,90,\n"


def with_list(folder, content, name="plant.csv", keys=""):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    text = f'{HEAD}[[receptor]]\nid = "elm"\n[[phase]]\nname = "work"\nequipment = [{{ file = "{name}" {keys} }}]'
    return make_site(folder, text)


def summary(site):
    return [(each.name, each.usage, approx(each.distance), each.count) for each in site.phases[0].equipment]


EXPECTED = [("Dozer", 0.4, 140.5, 2), ("Grader", None, 90, 1)]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("(ft)", "\uff08ft\uff09").replace("Grader,", "Grader,n/a") + "Total,,,2\n",
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        "sep=\t\nPlant list\n\n" + PLAIN.replace(",", "\t") + "\t\t\t\n",
        'equipment,usage %,distance_m,count,notes,# Owner\n Dozer ,40,42.8244,2,"big, yellow",A\nGrader,-,90 ft\n',
        "NAME,USAGE FACTOR,DISTANCE,COUNT\nDozer,40%,140.5 ft,2.0\nGrader,,90',\n",
    ],
)
def test_a_list_however_it_was_saved(tmp_path, content):
    assert summary(with_list(tmp_path, content)) == EXPECTED


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Plant"], [], ["Name", "Usage", "Distance (ft)", "Count", "From"]):
        book.active.append([None, *row])
    book.active.append([None, "Dozer", 0.4, 140.5, 2, date(2026, 3, 2)])
    book.active.append([None, "Grader", None, 90])
    book.save(tmp_path / "plant.xlsx")
    site = with_list(tmp_path, None, "plant.xlsx")
    assert (summary(site), site.phases[0].equipment[0].first) == (EXPECTED, date(2026, 3, 2))
    book.create_sheet("Other").append(["name"])
    book.active["C5"] = 40
    book.save(tmp_path / "plant.xlsx")
    with pytest.raises(InputError, match="say which sheet"):
        with_list(tmp_path, None, "plant.xlsx")
    with pytest.raises(InputError, match=r"plant\.xlsx, row 5, column 'Usage': 40 is over 1"):
        with_list(tmp_path, None, "plant.xlsx", ', sheet = "sheet"')


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("0.4", "40"), "plant.csv, row 2, column 'Usage': 40 is over 1"),
        (PLAIN.replace("90", "0"), "row 3, column 'Distance (ft)': must be more than zero"),
        (PLAIN.replace(" (ft)", ""), "row 2, column 'Distance': '140.5' has no unit"),
        (
            PLAIN.replace("Grader", "Gradr"),
            "row 3, column 'Name': 'Gradr' is in no noise table; did you mean 'Grader'",
        ),
        (PLAIN.replace("Grader", ""), "row 3, column 'Name': this is needed"),
        (PLAIN.replace("Usage", "Usge"), "row 1, column 'Usge': not known"),
        (PLAIN.replace("Usage", "Count"), "column 'Qty': an earlier column"),
        (
            PLAIN.replace("Usage", "Usage (%)"),
            "row 2, column 'Usage (%)': 0.4 could be a share or a percentage",
        ),
        (PLAIN.replace("0.4", "0,4"), "row 2, column 5: '2' is under no heading"),
        ("name;usage;distance (ft)\nDozer;0,4;1.200\n", "could mark thousands or decimals"),
        ("name,distance,from\nDozer,9 m,03/02/2026\n", "column 'from': '03/02/2026' is not a date"),
        (
            "phase,name,distance\nwrok,Dozer,9 m\n",
            "column 'phase': there is no phase 'wrok'; did you mean 'work'?",
        ),
        ("name,distance\n", "no rows"),
        ("", "no row of headings"),
        (b"PK\x03\x04 cut short", "the workbook cannot be read"),
        (bytes(range(256)), "neither a CSV file nor a workbook"),
        (None, "plant.csv: cannot read the list"),
    ],
)
def test_a_mistake_names_file_row_and_column(tmp_path, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        with_list(tmp_path, content)


@pytest.mark.parametrize("cell", ["#REF!", "=1+1"])
def test_a_workbook_cell_without_a_value_is_not_taken_as_empty(tmp_path, cell):
    book = openpyxl.Workbook()
    book.active.append(["Name", "Distance", "Count"])
    book.active.append(["Dozer", "9 m", cell])
    book.save(tmp_path / "plant.xlsx")
    with pytest.raises(InputError, match="row 2, column C: the cell holds an error"):
        with_list(tmp_path, None, "plant.xlsx")


def test_keys_beside_the_file_fill_its_empty_cells(tmp_path):
    (tmp_path / "homes.csv").write_text(
        "ID,Land use,Latitude,Longitude\n007,,40.675,-73.989\n2,commercial,40.676,-73.989\n"
    )
    text = f'{HEAD}[[receptor]]\nfile = "homes.csv"\nland_use = "residential"\n'
    found = [(each.id, each.land_use, each.lat) for each in make_site(tmp_path, text).receptors]
    assert found == [("007", "residential", 40.675), ("2", "commercial", 40.676)]
    with pytest.raises(InputError, match=r"site\.toml: \[\[receptor\]\] '007', land_use"):
        make_site(tmp_path, text.replace("residential", "homes"))


def test_a_row_is_not_lost_to_a_phase_that_does_not_take_its_list(tmp_path):
    (tmp_path / "plant.csv").write_text("phase,name\nDig,Dozer\npile,Impact pile driver\n")
    dig = f'{HEAD}[[phase]]\nname = "dig"\nequipment = "plant.csv"\n[[phase]]\nname = "pile"\n'
    with pytest.raises(InputError, match="row 3, column 'phase': phase 'pile' does not take this list"):
        make_site(tmp_path, dig + 'equipment = [{ name = "Pump" }]')
    site = make_site(tmp_path, dig + 'equipment = [{ name = "Pump" }, { file = "./plant.csv" }]')
    assert [each.name for each in site.plan.machines] == ["Dozer", "Pump", "Impact pile driver"]
