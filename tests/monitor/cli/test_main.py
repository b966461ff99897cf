import subprocess
import sys
import threading

from typer.main import get_command

from monitor.cli.main import build_app
from monitor.settings.web import Address
from tests.support.in_process import leqd
from tests.support.needs import ROOT


def commands(group=None, path=()):
    for name, command in (group or get_command(build_app())).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield (*path, name), command


def modules_after(*arguments):
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); import monitor.__main__"
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, cwd=ROOT
    )
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_every_command_and_option_has_help():
    for path, command in commands():
        assert command.help.split()[0] in leqd(*path, "--help").stdout
        assert [each.name for each in command.params if not each.help] == [], path


def test_every_command_is_in_the_manual():
    page = (ROOT / "docs" / "commands.md").read_text()
    assert [path for path, _ in commands() if f"`leqd {' '.join(path)}" not in page] == []


def test_the_daemon_carries_no_other_command():
    loaded = {name for name in modules_after("run", "--help") if name.startswith(("monitor.cli.", "rich"))}
    assert loaded == {f"monitor.cli.{name}" for name in ("main", "run", "arguments", "output")}


def test_the_demo_runs_where_the_computers_zone_is_not_known(monkeypatch):
    monkeypatch.setattr("tzlocal.get_localzone_name", lambda: "Mars/Olympus")
    monkeypatch.setattr("monitor.cli.demo.stop_on_signals", threading.Event)
    monkeypatch.setattr("monitor.daemon.logs.start_logging", lambda _: None)
    monkeypatch.setattr("monitor.demo.DEFAULT_ADDRESS", Address("127.0.0.1", 0))
    assert "SIMULATED" in leqd("demo", "--duration", 0).stderr
