"""Which instrument measured when, and whose certificate and checks are whose."""

import gzip
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from drivers.instrument import Instrument
from drivers.readings import MINUTE_NS
from monitor.compliance.deployments import Stated
from monitor.compliance.stays import Stay
from monitor.daemon.importing import store_file
from monitor.evidence.verification import alterations
from monitor.settings.load import load_site
from monitor.settings.stations import Station
from monitor.store.documents import to_json
from monitor.store.health import StationHealth
from monitor.store.journal import Calibration
from monitor.store.store import FILE_NAME, Store
from tests.released import make_store
from tests.support.in_process import leqd, leqd_json
from tests.support.levels import at, steady
from tests.support.needs import shared
from tests.support.records import text_of
from tests.support.reports import HOURLY, Read
from tests.support.sites import Replay, make_site, write_site

MICROMATE = 'measures = "vibration"\ninstrument = { serial_number = "um 6972", certificate_due = 2037-01-01 }'
OTHER_UNIT, OWN_UNIT = "blastware_5m.TXT", "UM6972_20210905084605.IDFW.csv"


def heard(at_ns, serial_number):
    return StationHealth(at_ns, "ok", None, Instrument("XL2", serial_number), "", 0, 0, 0, 0)


def test_each_instrument_keeps_the_certificate_and_checks_of_its_time(tmp_path, store):
    for serial_number, due, start, end in (
        ("A-1", "2026-03-02", "2026-03-03T00:00", "2026-03-03T12:00"),
        ("B-2", "2027-05-05", "2026-03-03T12:00", "2026-03-05T00:00"),
    ):
        plate = f'instrument = {{ serial_number = "{serial_number}", class = 1, certificate_due = {due} }}'
        site = make_site(tmp_path, receptor=HOURLY, station=plate)
        replay = Replay(site, store, at(start))
        store.health.save("north", heard(at(start), serial_number))
        replay.feed(steady(start, end, 60, 3600), rows=36)
    store.journal.add(
        "north", at("2026-03-03"), at("2026-03-03T08:00"), "technician", Calibration(94, 94.1, 0.5)
    )
    assert [
        (each.unit.serial_number, each.unit.own.certificate_due, each.start_ns, each.end_ns)
        for each in store.deployments.during("north")
    ] == [
        ("A-1", date(2026, 3, 2), at("2026-03-03"), at("2026-03-03T12:00")),
        ("B-2", date(2027, 5, 5), at("2026-03-03T12:00"), None),
    ]
    both, later = (Read(site, store, day) for day in ("2026-03-03", "2026-03-04"))
    assert "certificate (A-1) ran out on 2 March 2026" in both.front
    assert [row[0] for row in both.log("Calibration checks").table.rows] == ["north (A-1)"]
    assert "no field check for north (B-2)" in both.text
    assert "no field check for north." in later.text
    assert "A-1" not in later.text


def test_a_file_from_another_unit_is_named_and_never_gets_the_certificate(tmp_path):
    site = write_site(tmp_path, receptor='building = "IV"', station=MICROMATE)
    other, own, report = (
        shared(f"samples/instantel/{OTHER_UNIT}"),
        shared(f"samples/instantel/{OWN_UNIT}"),
        tmp_path / "r.html",
    )
    named = "UM16127, not from um 6972"
    assert named in leqd("assess", other, "--site", site).stderr
    assert named in leqd("import", site, other).stderr
    assert "not from" not in leqd("import", site, own).stderr
    (station,) = leqd_json("status", site)["stations"]
    assert [(d["serial_number"], d["certificate_due"], d["instead_of"]) for d in station["deployments"]] == [
        ("UM6972", "2037-01-01", None),
        ("UM16127", None, "um 6972"),
    ]
    assert "UM16127, NOT the stated um 6972" in leqd("status", site).stdout
    for source in (("--file", other), ("--from", "2026-06-26", "--to", "2026-06-26")):
        leqd("report", site, *source, "--output", report)
        assert named in text_of(report)
        assert "January 2037" not in text_of(report)


def test_files_make_one_deployment_until_another_unit_comes_between(tmp_path, store):
    Replay(make_site(tmp_path), store, at("2026-04-01"))
    for serial_number, day in (("A-1", 1), ("A-1", 5), ("A-1", 6), ("B-2", 3)):
        levels = steady(f"2026-03-0{day}T10:00", f"2026-03-0{day}T11:00", 60, 600)
        store_file(store, "north", [levels], Instrument("XL2", serial_number))
    assert [
        (each.unit.serial_number, each.start_ns, each.end_ns) for each in store.deployments.during("north")
    ] == [
        ("A-1", at("2026-03-01T10:00"), at("2026-03-01T11:00")),
        ("B-2", at("2026-03-03T10:00"), at("2026-03-03T11:00")),
        ("A-1", at("2026-03-05T10:00"), at("2026-03-06T11:00")),
    ]


def test_a_driver_that_gives_only_an_address_keeps_the_certificate(store):
    source = {"host": "127.0.0.1", "network": "AM", "station_code": "R1234", "channels": ["EHZ"]}
    plate = {"serial_number": "77", "certificate_due": date(2037, 1, 1)}
    keys = {"id": "north", "driver": "seedlink", "sensitivity": 1000, "instrument": plate}
    stated = Station.model_validate(keys | source).stated
    store.deployments.state("north", stated, 0)
    store.add("north", steady("2026-03-01T10:00", "2026-03-01T11:00", 60, 600))
    store.deployments.note_live("north", Instrument("SeedLink", "AM.R1234"), at("2026-03-01T10:00"))
    store_file(
        store, "north", [steady("2026-03-02T10:00", "2026-03-02T11:00", 60, 600)], Instrument("", "78")
    )
    assert [each.unit.own.certificate_due for each in store.deployments.during("north")] == [
        date(2037, 1, 1),
        None,
    ]


@pytest.fixture
def released(tmp_path):
    folder = Path(make_store.__file__).with_name("format-1")
    (tmp_path / FILE_NAME).write_bytes(gzip.decompress((folder / "leqd.sqlite.gz").read_bytes()))
    return load_site(Path(shutil.copy(folder / "site.toml", tmp_path)))


def test_a_released_store_has_a_deployment_for_each_instrument_and_no_move(tmp_path, released):
    start_ns = make_store.START
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as old, old:
        for minute in range(60):
            health = heard(start_ns + minute * MINUTE_NS, "A-1" if minute < 40 else "B-2")
            old.execute(
                "REPLACE INTO health VALUES ('north', ?, ?)", (health.at_ns // MINUTE_NS, to_json(health))
            )
    with Store(tmp_path) as store:
        expected = [("A-1", start_ns), ("B-2", start_ns + 40 * MINUTE_NS)]
        assert [
            (each.unit.serial_number, each.start_ns) for each in store.deployments.during("north")
        ] == expected
        unseen = Stated(certificate_due=date(2027, 1, 1))
        assert [each.unit.own for each in store.deployments.during("north", stated=unseen)] == [
            Stated(),
            unseen,
        ]
        assert len(store.deployments.during("footing")) == 1
        Replay(released, store, start_ns + 63 * MINUTE_NS).tick(start_ns + 63 * MINUTE_NS)
        assert [each.stay for _, each in store.rulebooks.history("north")] == [Stay("elm")]
        assert [
            (each.unit.serial_number, each.start_ns) for each in store.deployments.during("north")
        ] == expected
        assert alterations(store) == []


def test_a_released_store_can_be_renamed(tmp_path, released):
    site = make_site(
        tmp_path, released.path.read_text().replace('id = "north"', 'id = "gate"\nwas = "north"')
    )
    with Store(tmp_path) as store:
        Replay(site, store, make_store.START + 63 * MINUTE_NS).tick(make_store.START + 63 * MINUTE_NS)
        assert store.readings.stations() == ["footing", "gate"]
        assert alterations(store) == []


def test_unnamed_readings_that_come_late_overlap_no_named_files(tmp_path, store):
    Replay(make_site(tmp_path, station='instrument = { serial_number = "A-1" }'), store, at("2026-04-01"))
    for serial_number, day in (("A-1", 2), ("B-2", 3), (None, 5), (None, 1)):
        levels = steady(f"2026-03-0{day}T10:00", f"2026-03-0{day}T11:00", 60, 600)
        store_file(store, "north", [levels], serial_number and Instrument("XL2", serial_number))
    assert [
        (each.unit.serial_number, each.start_ns, each.end_ns) for each in store.deployments.during("north")
    ] == [
        ("A-1", at("2026-03-01T10:00"), at("2026-03-02T10:00")),
        ("A-1", at("2026-03-02T10:00"), at("2026-03-02T11:00")),
        ("B-2", at("2026-03-03T10:00"), at("2026-03-03T11:00")),
        ("A-1", at("2026-03-03T11:00"), None),
    ]
