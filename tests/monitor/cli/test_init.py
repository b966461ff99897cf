import re
import signal

import pytest

from drivers.errors import InputError
from monitor.cli.init import init
from monitor.settings.load import load_site
from tests.support.running import free_port, wait_for
from tests.support.sites import running_daemon
from tests.support.usb import UsbBus


@pytest.fixture(autouse=True)
def bus(monkeypatch):
    return UsbBus(monkeypatch)


def test_the_daemon_starts_on_it(tmp_path, monkeypatch):
    monkeypatch.setattr("tzlocal.get_localzone_name", lambda: "America/Denver")
    init(path := tmp_path / "site.toml")
    site = load_site(path)
    assert site.site.timezone == "America/Denver"
    assert (site.stations[0].driver, site.influxdb, len(site.routes)) == (None, None, 0)
    # Only so that the page's usual port need not be free.
    path.write_text(f'{path.read_text()}[web]\nlisten = "127.0.0.1:{free_port()}"\n')
    with running_daemon(path) as daemon:
        log = path.with_suffix(".log")
        wait_for(lambda: "monitoring My site" in log.read_text() or daemon.poll() is not None, 60)
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(30) == 0


def test_the_lines_that_are_commented_out_load_too(tmp_path):
    init(path := tmp_path / "site.toml")
    (tmp_path / "secrets.env").write_text("MAIL_PASSWORD=hunter22\nHEARTBEAT_URL=http://127.0.0.1:1/beat\n")
    path.write_text(re.sub(r"(?m)^# (?=\w+ = |\[|\]|  \{)", "", path.read_text()))
    site = load_site(path)
    assert site.stations[0].driver.port == "/dev/ttyACM0"
    assert site.influxdb.database == "leqd"
    assert len(site.routes) == len(site.receptors[0].limits) == 1


def test_recognised_meters_become_stations(tmp_path, bus):
    bus.plug("/dev/ttyACM0", "A2A-12345-E0", "1a2b:0004")
    bus.plug("/dev/ttyACM1", None, "1a2b:0004")
    bus.plug("/dev/ttyUSB0", "0001", "10c4:ea60")
    init(path := tmp_path / "site.toml")
    assert [station.driver.port for station in load_site(path).stations] == [
        "usb:A2A-12345-E0",
        "/dev/ttyACM1",
    ]


@pytest.mark.parametrize("zone", [None, "Mars/Olympus"])
def test_an_unknown_zone_is_said_to_be(tmp_path, monkeypatch, zone):
    monkeypatch.setattr("tzlocal.get_localzone_name", lambda: zone)
    init(path := tmp_path / "site.toml")
    assert load_site(path).site.timezone == "UTC"
    assert "is not known" in path.read_text()


def test_nothing_is_overwritten(tmp_path):
    (path := tmp_path / "site.toml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        init(path)
    assert path.read_text() == "mine"
    with pytest.raises(InputError, match="cannot write it: No such file"):
        init(tmp_path / "absent" / "site.toml")


@pytest.mark.parametrize(
    ("host", "pattern"),
    [
        ("Pier_5.example.org", "pier-5-1"),
        ("raspberrypi", "raspberrypi-[0-9a-f]{4}-1"),
        ("", r"station-\w{4}-1"),
    ],
)
def test_the_station_is_named_for_the_computer(tmp_path, monkeypatch, host, pattern):
    monkeypatch.setattr("socket.gethostname", lambda: host)
    init(path := tmp_path / "site.toml")
    assert re.fullmatch(pattern, load_site(path).stations[0].id)
