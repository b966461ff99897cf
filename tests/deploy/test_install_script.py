"""The installer itself only ever runs in a scratch Debian, never on the computer that runs the tests."""

import json
import os
import re
import shutil
import ssl
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.needs import ROOT, missing, program
from tests.support.sites import write_site

SCRIPT = ROOT / "deploy" / "install.sh"
INSTALL = "'/root/new leqd/deploy/install.sh'"
SITE = "/etc/leqd/site.toml"
CHECKOUT = (
    "monitor",
    "drivers",
    "deploy",
    "systemd",
    "pyproject.toml",
    "requirements.lock",
    "README.md",
    "LICENSE",
)
# A new network namespace starts with its loopback down.
LOOPBACK_UP = """/opt/leqd/current/bin/python -c '
import fcntl, socket, struct
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sh22x", b"lo", 1))'"""
MONITOR_A_SIMULATOR = f"""
{LOOPBACK_UP}
leqd simulate xl2 --level 70 >/tmp/block &
until grep -q port /tmp/block; do sleep 0.2; done
sed -i '/^id = "simulated/,$d' {SITE}
grep -q '^# added' {SITE} || printf '# added\\n[[station]]\\n' >>{SITE}
sed -n '/^id = /,$p' /tmp/block >>{SITE}
leqd run {SITE} & daemon=$!
for _ in $(seq 120); do leqd status {SITE} 2>&1 | grep 'XL2.*simulated' | grep -q ': ok' && break; sleep 0.5; done
stat -c %U /proc/$daemon >/tmp/user
leqd doctor {SITE} --format json >/tmp/doctor.json
leqd backup {SITE} --output /root/backup-$RANDOM.sqlite
kill $daemon
wait $daemon
leqd verify {SITE}
rm /tmp/block
"""


def test_the_scripts_pass_shellcheck():
    done = subprocess.run(
        [program("shellcheck", "shellcheck"), SCRIPT, ROOT / "deploy" / "leqd"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout


@pytest.fixture
def parse(tmp_path):
    """Runs the script's own reading of its arguments, and nothing after it."""
    *definitions, last = SCRIPT.read_text().splitlines()
    assert last == 'main "$@"'
    (tmp_path / "parse.sh").write_text("\n".join([*definitions, 'read_arguments "$@"; echo "$mode"']))
    return lambda *arguments: subprocess.run(
        ["bash", "parse.sh", *arguments], cwd=tmp_path, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--force"], "unknown argument '--force'"),
        ([""], "unknown argument ''"),
        (["--wheels"], "takes one folder"),
        (["--wheels", "a", "--save-wheels", "b"], "takes one folder"),
        (["--wheels", "absent"], "not filled by --save-wheels"),
        (["--wheels", "other"], "made for buster s390x"),
        (["--save-wheels", "other"], "not an empty folder"),
    ],
)
def test_bad_arguments(tmp_path, parse, arguments, words):
    program("dpkg", "dpkg")
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "made-for").write_text("buster s390x\n")
    done = parse(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


def test_good_arguments(parse):
    assert parse().stdout == "online\n"
    assert parse("--save-wheels", "new folder").stdout == "save\n"
    assert parse("--help").stdout.startswith("Usage:")


def test_the_python_in_the_script_fits_this_version(tmp_path, monkeypatch, capsys):
    """It names modules of leqd, which a move would break with only the soak to notice."""
    script = SCRIPT.read_text()
    (trial,) = re.findall(r"""(?s)python" - "\$SITE" <<'END'\n(.*?)\nEND""", script)
    (store_format,) = re.findall(r"""python" -c '(.*)'""", script)
    site = write_site(tmp_path, rest='[[notify]]\nurl = "json://127.0.0.1:1/"')
    monkeypatch.setattr("sys.argv", ["-", str(site)])
    exec(trial, {})
    exec(store_format, {})
    data_dir, version = capsys.readouterr().out.splitlines()
    assert (data_dir, version.isdigit()) == (str(tmp_path / "data"), True)
    assert not (tmp_path / "data").exists()


class Debian:
    """Each command has mounts and processes of its own, which end with it. Nothing of the host is mounted."""

    def __init__(self, root):
        self.root = root

    def __truediv__(self, path):
        return self.root / path.lstrip("/")

    def run(self, script, online=False, status=0):
        mounts = "mount -t proc proc /proc; mount -t devpts -o newinstance,ptmxmode=666 devpts /dev/pts"
        environment = {
            "PATH": "/usr/local/bin:/usr/sbin:/usr/bin",
            "HOME": "/root",
            "PIP_CERT": "/etc/host-ca.pem",
        }
        environment |= {
            key: value
            for key, value in os.environ.items()
            if key.lower().endswith(("_proxy", "pip_index_url"))
        }
        done = subprocess.run(
            [
                *("unshare", "--mount", "--pid", "--kill-child", "--uts", "--ipc", *["--net"] * (not online)),
                *("chroot", self.root, "bash", "-ec", f"{mounts}\n{script}"),
            ],
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    @property
    def release(self):
        return (self / "/opt/leqd/current").readlink().name

    @property
    def releases(self):
        return {each.name for each in (self / "/opt/leqd/releases").iterdir()}


@contextmanager
def scratch_folder(folder):
    folder.mkdir()
    try:
        yield folder
    finally:
        assert str(folder) not in Path("/proc/self/mountinfo").read_text()
        subprocess.run(["rm", "-rf", "--one-file-system", folder], check=True)


def fresh_debian(suite, root):
    subprocess.run(
        [
            *("unshare", "--mount", "--pid", "--kill-child", program("debootstrap", "debootstrap")),
            *("--variant=minbase", "--include=systemd,udev", suite, root),
        ],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    debian = Debian(root)
    shutil.copy(ssl.get_default_verify_paths().cafile, debian / "/etc/host-ca.pem")
    checkout = debian / "/root/new leqd"
    checkout.mkdir()
    subprocess.run(["cp", "-r", *CHECKOUT, checkout], cwd=ROOT, check=True)
    return debian


def assert_monitors(debian):
    debian.run(MONITOR_A_SIMULATOR)
    assert (debian / "/tmp/user").read_text() == "leqd\n"
    checks = json.loads((debian / "/tmp/doctor.json").read_text())["checks"]
    results = {(each["check"], each["subject"]): each for each in checks}
    assert "dBA" in results["instrument", "simulated-xl2"]["detail"]
    assert {results[name, None]["result"] for name in ("daemon", "store", "disk", "secrets", "page")} == {
        "ok"
    }
    assert debian.run("find /var/lib/leqd /var/cache/leqd ! -user leqd") == ""


def assert_installed(debian):
    assert debian.run("systemctl is-enabled leqd; systemd-analyze verify leqd.service") == "enabled\n"
    assert {"dialout", "audio"} <= set(debian.run("id -Gn leqd").split())
    assert debian.run("stat -c '%a %U %G' /etc/leqd/*") == "640 root leqd\n" * 2
    assert (debian / "/etc/udev/rules.d/70-leqd.rules").exists()
    debian.run("! udevadm verify --help >/dev/null 2>&1 || udevadm verify /etc/udev/rules.d/70-leqd.rules")
    installed = debian.run("/opt/leqd/current/bin/pip freeze").lower().replace("_", "-").splitlines()
    locked = {line.partition(" ;")[0] for line in (ROOT / "requirements.lock").read_text().splitlines()}
    assert [each.split()[0] for each in installed if each not in locked] == ["leqd"]
    assert not any(each.startswith(("pytest", "hatchling", "mypy")) for each in installed)
    debian.run("/opt/leqd/current/bin/python -c 'import sounddevice, soundfile'")


def assert_an_administrators_files_are_in_reach(debian):
    """The import comes before any daemon, so it makes the store."""
    rows = "".join(f"2026-03-02 10:{minute:02}:00,{60 + minute % 7}\n" for minute in range(60))
    (debian / "/root/log.csv").write_text(f"time,LAeq\n{rows}")
    debian.run(
        f"chmod 700 /root; chmod 600 /root/log.csv; cd /root; leqd import {SITE} log.csv\n"
        f"leqd report {SITE} --from 2026-03-02 --to 2026-03-02 --output report.pdf"
    )
    assert (debian / "/root/report.pdf").read_bytes().startswith(b"%PDF")


def assert_upgrades(debian, install, online):
    (debian / "/etc/leqd/secrets.env").write_text("TOKEN=keep-me\n")
    kept = [debian / each for each in (SITE, "/etc/leqd/secrets.env", "/var/lib/leqd/leqd.sqlite")]
    before, first = [each.read_bytes() for each in kept], debian.release
    debian.run("sed -i 's/^version = .*/version = \"99.0\"/' '/root/new leqd/pyproject.toml'")
    debian.run(install, online)
    assert debian.run("leqd --version") == "leqd 99.0\n"
    assert [each.read_bytes() for each in kept] == before
    second = debian.release
    assert debian.releases == {first, second}
    (debian / "/root/new leqd/monitor/daemon/daemon.py").write_text("raise SystemExit('a broken release')\n")
    said = debian.run(install, online, status=1)
    assert "a broken release" in said
    assert "earlier version stays" in said
    assert (debian.release, debian.releases) == (second, {first, second})


@pytest.mark.soak
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("suite", ["bookworm", "trixie"])
def test_fresh_debian_to_a_monitoring_daemon_online_and_from_wheels(tmp_path, suite):
    if os.geteuid() != 0:
        missing("needs root, for debootstrap and chroot")
    with scratch_folder(tmp_path / "scratch") as folder:
        online, offline = fresh_debian(suite, folder / "online"), Debian(folder / "offline")
        subprocess.run(["cp", "-a", online.root, offline.root], check=True)

        online.run(INSTALL, online=True)
        assert_installed(online)
        assert_monitors(online)
        online.run(f"{INSTALL} --save-wheels '/root/my wheels'", online=True)
        (online / "/root/my wheels").rename(offline / "/root/my wheels")
        assert_upgrades(online, INSTALL, online=True)

        from_wheels = f"{INSTALL} --wheels '/root/my wheels'"
        offline.run(from_wheels)
        assert_installed(offline)
        assert_an_administrators_files_are_in_reach(offline)
        assert_monitors(offline)
        assert_upgrades(offline, from_wheels, online=False)
        assert_monitors(offline)

        shutil.copy(ROOT / "monitor/daemon/daemon.py", offline / "/root/new leqd/monitor/daemon")
        offline.run(f"printf '[[notify]]\\nurl = \"nonsense\"\\n' >>{SITE}")
        assert "Apprise cannot use" in offline.run(from_wheels, status=1)
