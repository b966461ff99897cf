import csv
import json
import math
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from tests.support.in_process import leqd, leqd_json
from tests.support.needs import ROOT
from tests.support.plans import phase, plan_text, row_of, value_of
from tests.support.sites import write_site

CONFIG = ROOT / "config"


def test_a_one_line_question():
    document = leqd_json(
        "predict", "dozer", "grader", "Pump=70", "--distance", "200 ft", "--land-use", "residential"
    )
    assert value_of(document, "leq_1h") == approx(85 + 10 * math.log10(2 / 16), abs=0.005)
    assert (row_of(document, "leq_8h")["verdict"], document["equipment"][2]["noise"]["lmax"]) == (
        "compliant",
        70,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dozer --distance 200", "--distance: '200' has no unit"),
        ("dozer --distance 9m --usage 40", "--usage: 40 is over 1"),
        ("dozr --distance 9m", "did you mean 'Dozer'"),
        ("dozer grader", "--distance"),
        ("config/predict.toml --usage 0.4", "goes with --distance"),
        ("config/predict.toml --threshold loud", "--threshold: 'loud' is no level"),
        ("config/predict.toml --contours a.png", "contours need coordinates"),
        ("config/map.toml --contours a.dwg", "must end in"),
        ("config/rail.toml", "leqd rail"),
    ],
)
def test_bad_input_gets_one_message(arguments, message, monkeypatch):
    monkeypatch.chdir(ROOT)
    done = leqd("predict", *arguments.split(), status=2)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)


def test_the_table_the_csv_and_check():
    table = leqd("predict", CONFIG / "predict.toml", "--check", status=1).stdout
    for words in ("grading + piling", "FTA 2018 Table 7-1", "Safe distance", "move back ft", "quantitative"):
        assert words in table
    rows = list(
        csv.DictReader(leqd("predict", CONFIG / "predict.toml", "--format", "csv").stdout.splitlines())
    )
    assert {bool(row["cut_db"]) for row in rows if row["verdict"] == "exceeded"} == {True}


def contours(folder, site):
    path = write_site(
        folder,
        plan_text(phase('name = "Dozer", x = "0 m", y = "0 m"'), receptor='x = "9 m"\ny = "0 m"', site=site),
    )
    done = leqd("predict", path, "--contours", folder / "c.geojson", "--threshold", "65", "--threshold", "85")
    document = json.loads((folder / "c.geojson").read_text())
    lines = {
        each["properties"]["level"]: np.array(each["geometry"]["coordinates"][0])
        for each in document["features"]
        if each["properties"]["kind"] == "contour"
    }
    return document, lines, done.stderr


def test_contours_of_one_machine_are_closed_circles(tmp_path):
    document, lines, messages = contours(tmp_path, "")
    for level, radius_ft in ((85, 50), (65, 500)):
        assert np.hypot(*lines[level].T) == approx(radius_ft, rel=0.005)
        assert lines[level][0].tolist() == lines[level][-1].tolist()
    assert "not WGS 84" in messages
    assert "ft" in document["local_grid"]


def test_contours_on_the_globe(tmp_path):
    document, lines, messages = contours(tmp_path, "origin = { lat = 45, lon = 7 }")
    assert np.hypot(*((lines[65] - [7, 45]) * [78847, 111132]).T) == approx(152.4, rel=0.005)
    assert ("local_grid" in document, messages) == (False, "")


def test_a_picture_keeps_names_as_text(tmp_path):
    machine = phase(r"""name = '$\x{ <b>$', lmax = 85, x = "0 m", y = "0 m" """, name=r"$a^^b$")
    path = write_site(tmp_path, plan_text(machine, receptor='x = "90 m"\ny = "0 m"'))
    leqd("predict", path, "--contours", tmp_path / "c.png", "--contours", tmp_path / "c.svg")
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
    assert "Predicted Leq(8h): $a^^b$" in (tmp_path / "c.svg").read_text()


def test_searching_the_equipment():
    rows = leqd_json("equipment", "dozer")["equipment"]
    assert [(row["name"], row["lmax_50ft"], row["specified"], row["ppv_25ft_in_s"]) for row in rows] == [
        ("Dozer", 85, None, None),
        ("Dozer", 82, 85, None),
        ("Large bulldozer", None, None, 0.089),
        ("Small bulldozer", None, None, 0.003),
    ]
    assert "did you mean 'Excavator'" in leqd("equipment", "excavater").stderr
    assert "no machine" in leqd("equipment", "zzz", status=2).stderr


def test_the_rail_example():
    assert "Distance to Ldn 65" in leqd("rail", CONFIG / "rail.toml").stdout


def test_loading_a_site_with_lists_imports_nothing_heavy():
    script = (
        "import sys, pathlib, monitor.cli.main, monitor.settings.load as load\n"
        "site = load.load_site(pathlib.Path('config/map.toml'))\n"
        "assert site.rulebook(site.stations[0]).activities\n"
        "print({'scipy', 'matplotlib', 'contourpy', 'python_calamine'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "set()\n"
