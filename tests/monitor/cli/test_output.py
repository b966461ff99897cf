import json
import subprocess

import pytest

from monitor.cli.output import print_json, shown_coverage
from tests.support.running import LEQD


@pytest.mark.parametrize(
    "document", [{}, {"summary": {"name": 'two\nlines, "quoted"'}, "none": [], "rows": [{"a": [1]}, None]}]
)
def test_json_reads_back(capsys, document):
    print_json(document)
    assert json.loads(capsys.readouterr().out) == document


def test_json_has_a_line_for_each_row(capsys):
    print_json({"rows": [{"a": 1, "b": None}, {"a": 2, "b": "x"}]})
    assert capsys.readouterr().out.splitlines()[2:4] == ['    {"a": 1, "b": null},', '    {"a": 2, "b": "x"}']


@pytest.mark.parametrize("value", [float("nan"), [float("inf")]])
def test_json_refuses_what_is_not_a_number(value):
    with pytest.raises(ValueError, match="not JSON compliant"):
        print_json({"value": value})


@pytest.mark.parametrize(
    ("share", "words"), [(0.29, "29 %"), (0.8999, "89 %"), (0.9999, "99 %"), (1, "100 %")]
)
def test_coverage_is_never_rounded_up(share, words):
    assert shown_coverage(share) == words


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_is_not_taken_for_an_exceedance(monkeypatch, unbuffered):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    with subprocess.Popen(
        [*LEQD, "equipment", "dozer"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as command:
        command.stdout.close()
        assert (command.stderr.read(), command.wait()) == (b"", 141)
