import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.units import duration_s, length_m, velocity_mm_s
from monitor.settings.load import load_site
from monitor.settings.secrets import read_secrets
from monitor.settings.words import parse_days, parse_hours
from tests.support.needs import ROOT
from tests.support.sites import HEAD, make_site, site_text

XL2 = 'driver = "xl2"\nport = "/dev/ttyACM0"\n'


def limit(keys):
    return site_text(receptor=f"limits = [{{ {keys} }}]")


def test_the_example_site_file_loads_as_it_stands(tmp_path):
    site = make_site(tmp_path, (ROOT / "config/site.toml").read_text())
    assert (site.site.data_dir, site.stations[0].driver.port) == (tmp_path / "data", "/dev/ttyACM0")
    assert {"fta-general", "fta-detailed"} < {
        each.criterion for each in site.rulebook(site.stations[0]).limits
    }


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.name)
def test_the_examples_load(path):
    assert load_site(path).name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "[site]: this is needed"),
        (HEAD + 'data_dri = "x"', "[site]: unknown key 'data_dri'; did you mean 'data_dir'?"),
        (HEAD + "[[stations]]", "unknown key 'stations'; did you mean 'station'?"),
        (HEAD + '[station]\nid = "a"', "double brackets"),
        (HEAD.replace("New_York", "New_Yrok"), "did you mean 'America/New_York'?"),
        (HEAD + "min_coverage = 90", "[site], min_coverage: must be less than or equal to 1, not 90"),
        (HEAD + "shift = 07:00-15:00", "line 4"),
        (HEAD + "day = \u201c07:00-19:00\u201d", "curly quotes"),
        (
            site_text(station='driver = "xl2"\nprot = "x"'),
            "'north': unknown key 'prot'; did you mean 'port'?",
        ),
        (site_text(station='driver = "xl2"'), "[[station]] 'north', port: this is needed"),
        (site_text(station='driver = "xl3"'), "did you mean 'xl2'?"),
        (site_text(station='port = "/dev/x"'), "no 'driver'"),
        (site_text(station=XL2 + "silent_after = 30"), "silent_after: 30 has no unit"),
        (site_text(rest='[[station]]\nid = "north"'), "2 [[station]] tables have the id 'north'"),
        (site_text(rest='[[station]]\nid = "b"\nreceptor = "elms"'), "did you mean 'elm'?"),
        (site_text(receptor='land_use = "residental"'), "did you mean 'residential'?"),
        (site_text(receptor='criteria = ["fta-general"]'), "needs 'land_use'"),
        (
            limit('metric = "leq_15m", limit = 75'),
            "[[receptor]] 'elm', limits 1, metric: 'leq_15m' is no metric",
        ),
        (limit('metric = "leq_1h"'), "give 'limit'"),
        (limit('metric = "leq_1h", limit = nan'), "finite"),
        (limit('metric = "leq_1h", limit = 750'), "not 750"),
        (limit('metric = "leq_1h", limit = 75, hours = "7-6"'), "not a span of hours"),
        (limit('metric = "leq_7h", limit = 75'), "does not divide a day"),
        (limit('metric = "leq_8h", limit = 75, hours = "07:00-09:00"'), "does not fit"),
        (limit('metric = "ldn", limit = 75, hours = "07:00-09:00"'), "whole days"),
        (limit('metric = "leq_1h", limit = 75, warning = 76'), "'warning' must be below"),
        (limit('metric = "leq_1h", limit = 75, variance = true'), "must end"),
        (limit('metric = "leq_1h", limit = 75 }, { metric = "leq_1h", limit = 70'), "its own 'name'"),
        (limit('metric = "vdb", limit = "0.2 in/s"'), "limit: '0.2 in/s' is not a number; write it like 72"),
        (HEAD + '[influxdb]\nurl = "http://127.0.0.1:8086"', "give 'database'"),
        (
            HEAD + '[[notify]]\nurl = "json://${LEQD_UNSET}"',
            "[[notify]] 1, url: the environment variable LEQD_UNSET",
        ),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, text, message):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        load_site(tmp_path / "site.toml")
    assert str(caught.value).startswith(str(tmp_path / "site.toml"))
    assert "\n" not in str(caught.value)


def test_variables_are_filled_in_and_secrets_are_not_shown(tmp_path, monkeypatch):
    monkeypatch.setenv("SECRET", 'hunter"2')
    site = make_site(tmp_path, rest='[[notify]]\nurl = "json://u:${SECRET}@127.0.0.1/$${KEPT}"')
    assert site.notify[0].url.get_secret_value() == 'json://u:hunter"2@127.0.0.1/${KEPT}'
    assert "hunter" not in repr(site)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    path = tmp_path / "site.toml"
    path.write_text(HEAD.replace("Harbor", "Straße"), encoding, newline="\r\n")
    assert load_site(path).name == "Straße Street"


def test_values_as_people_type_them():
    assert parse_hours("7am \u2013 6:30 PM") == (420, 1110)
    assert parse_hours("22:00-07:00") == (1320, 1860)
    assert parse_days("Friday to Mon, holidays") == {"fri", "sat", "sun", "mon", "holiday"}
    assert (length_m("1,000 ft"), velocity_mm_s("0.5 in/s"), duration_s("2min")) == (304.8, 12.7, 120)
    with pytest.raises(ValueError, match="decimal mark"):
        length_m("1,500 m")


@given(st.data())
def test_any_damage_gives_a_site_or_one_message(tmp_path_factory, data):
    text = (ROOT / "config" / "site.toml").read_text()
    value = data.draw(st.sampled_from(list(re.finditer(r'(?m)^[^#\n]*= ("[^"]*"|[\d.]+)', text))))
    wrong = data.draw(
        st.sampled_from(["[]", "{}", "true", "-1", '""', "1e999", "[[1]]", "2026-01-01", '"\\u0000"'])
    )
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text(text[: value.start(1)] + wrong + text[value.end(1) :])
    try:
        outcome = load_site(path).name
    except InputError as error:
        outcome = str(error)
    assert outcome


@pytest.mark.parametrize(
    "line",
    [
        'notify = ["mailto://me:hunter2@127.0.0.1"]',
        'heartbeat = "https://127.0.0.1/hunter2"',
        'report = { schedule = "mailto://me:hunter2@127.0.0.1" }',
        'influxdb = { url = "http://me:hunter2/x@127.0.0.1", database = "d" }',
        'influxdb = { url = "http://:hunter2@127.0.0.1", database = "d" }',
        'influxdb = { url = "http://me:hunter2", database = "d" }',
    ],
)
def test_a_secret_in_the_wrong_place_is_refused_without_being_quoted(tmp_path, line):
    with pytest.raises(InputError) as caught:
        make_site(tmp_path, f"{line}\n{HEAD}")
    assert "hunter2" not in str(caught.value)


def test_an_instruments_password_is_among_the_secrets(tmp_path):
    station = 'driver = "bk-2245"\nport = "socket://127.0.0.1:80"\npassword = "hunter2"'
    assert make_site(tmp_path, station=station).secrets == {"hunter2"}


def test_a_comment_after_a_secret_is_not_taken_for_part_of_it(tmp_path):
    (tmp_path / "secrets.env").write_text("# Mail\nA='a #1'\nB=b#2\n")
    assert read_secrets(tmp_path) == {"A": "a #1", "B": "b#2"}
    (tmp_path / "secrets.env").write_text("A=abc123  # checked\n")
    with pytest.raises(InputError, match="line 1: put the comment"):
        read_secrets(tmp_path)
