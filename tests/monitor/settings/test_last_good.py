import errno
import json
import os
import stat
from pathlib import Path

import openpyxl
import pytest

from drivers.errors import InputError
from monitor.settings.last_good import keep, recall
from monitor.settings.load import load_site
from tests.support.sites import HEAD, make_site

HOOK = '[[notify]]\nurl = "json://u:${LEQD_HOOK}@127.0.0.1/"'


@pytest.fixture
def state(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("state")
    monkeypatch.setenv("STATE_DIRECTORY", str(folder))
    return folder


def only_file(folder):
    (path,) = folder.iterdir()
    return path


def named(folder, name):
    return make_site(folder, HEAD.replace("Harbor Street", name))


def test_what_was_loaded_is_recalled_though_every_file_changed_before_it_was_kept(tmp_path, state):
    (tmp_path / "homes.csv").write_text("id;land use;distance (ft)\nelm;residential;140,5\n")
    (tmp_path / "shops.csv").write_text("id,land use,distance\nbakery,commercial,90 ft\n")
    book = openpyxl.Workbook()
    book.active.append(["Name", "Count"])
    book.active.append(["Dozer", 2])
    book.save(tmp_path / "plant.xlsx")
    site = make_site(
        tmp_path,
        f'{HEAD}[[receptor]]\nfile = "homes.csv"\n[[receptor]]\nfile = "shops.csv"\n'
        '[[phase]]\nname = "work"\nequipment = "plant.xlsx"\n[[station]]\nid = "north"\nwatch = "inbox"',
    )
    site.path.write_text("[site")
    (tmp_path / "homes.csv").write_text("id,distance\noak,9 ft\n")
    (tmp_path / "shops.csv").unlink()
    (tmp_path / "plant.xlsx").unlink()
    keep(site)
    recalled = recall(site.path)
    assert [(each.id, each.distance) for each in recalled.receptors] == [("elm", 140.5), ("bakery", 90)]
    assert [(each.name, each.count) for each in recalled.phases[0].equipment] == [("Dozer", 2)]
    assert recalled.path == tmp_path / "site.toml"
    assert (recalled.site.data_dir, recalled.stations[0].watch) == (tmp_path / "data", tmp_path / "inbox")


def test_each_site_file_has_its_own_copy_of_the_latest(tmp_path, state, monkeypatch):
    for folder, name in (("a", "First"), ("b", "Other"), ("a", "Second")):
        (tmp_path / folder).mkdir(exist_ok=True)
        keep(named(tmp_path / folder, name))
        (tmp_path / folder / "site.toml").unlink()
    monkeypatch.chdir(tmp_path)
    assert [recall(Path(folder, "site.toml")).name for folder in "ab"] == ["Second", "Other"]
    assert recall(Path("site.toml")) is None


def test_a_link_that_now_leads_nowhere_gives_what_was_last_reloaded_through_it(tmp_path, state):
    (tmp_path / "real").mkdir()
    (tmp_path / "real/homes.csv").write_text("id\nelm\n")
    link = tmp_path / "site.toml"
    link.symlink_to(named(tmp_path / "real", "Started").path)
    keep(started := load_site(link))
    make_site(tmp_path / "real", f'{HEAD}[[receptor]]\nfile = "homes.csv"')
    keep(load_site(started.path))
    link.unlink()
    link.symlink_to("gone.toml")
    assert (recall(link).receptors[0].id, recall(link).site.data_dir) == ("elm", tmp_path / "real/data")


def test_variables_are_filled_in_afresh_and_never_stored(tmp_path, state, caplog):
    secrets = tmp_path / "secrets.env"
    secrets.write_text("LEQD_HOOK=hunter2\n")
    keep(site := make_site(tmp_path, rest=HOOK))
    assert "hunter2" not in only_file(state).read_text()
    secrets.write_text("LEQD_HOOK=changed\na slip of the hand\n")
    with pytest.raises(InputError, match="line 2"):
        load_site(site.path)
    assert recall(site.path).notify[0].url.get_secret_value() == "json://u:changed@127.0.0.1/"
    secrets.unlink()
    assert recall(site.path) is None
    assert "LEQD_HOOK is not set" in caplog.text


def test_the_copy_is_private_and_synced_even_after_a_write_that_was_cut_short(tmp_path, state, monkeypatch):
    keep(named(tmp_path, "First"))
    copy = only_file(state)
    copy.with_suffix(".new").write_text("{")
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, "Second" in copy.read_text()))
    )
    keep(named(tmp_path, "Second"))
    assert stat.S_IMODE(only_file(state).stat().st_mode) == 0o600
    assert synced == [(copy.stat().st_ino, False), (state.stat().st_ino, True)]


def test_unchanged_settings_are_not_written_again(tmp_path, state):
    keep(site := make_site(tmp_path))
    os.utime(only_file(state), (0, 0))
    keep(load_site(site.path))
    keep(recall(site.path))
    assert only_file(state).stat().st_mtime == 0


@pytest.mark.parametrize(("call", "code"), [("fsync", errno.ENOSPC), ("open", errno.EROFS)])
def test_a_failing_disk_is_logged_and_leaves_the_copy_before(
    tmp_path, state, monkeypatch, caplog, call, code
):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    keep(named(tmp_path, "First"))
    second = named(tmp_path, "Second")
    with monkeypatch.context() as patch:
        patch.setattr(os, call, fail)
        keep(second)
    assert os.strerror(code) in caplog.text
    assert (recall(second.path).name, only_file(state).suffix) == ("First", ".json")


@pytest.mark.parametrize(
    "unset",
    [lambda patch: patch.delenv("STATE_DIRECTORY"), lambda patch: patch.setenv("STATE_DIRECTORY", "")],
)
def test_without_a_state_directory_nothing_is_kept_or_recalled(tmp_path, state, monkeypatch, unset):
    keep(named(tmp_path, "First"))
    unset(monkeypatch)
    monkeypatch.chdir(state)
    keep(second := named(tmp_path, "Second"))
    assert recall(second.path) is None
    assert "First" in only_file(state).read_text()


def test_the_first_of_several_state_directories_is_used(tmp_path, state, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", f"{state}:{tmp_path}")
    keep(make_site(tmp_path))
    assert json.loads(only_file(state).read_text())["format"] == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "damaged"),
        (b"\xff\0", "damaged"),
        (b"[]", "damaged"),
        (b"{}", "damaged"),
        (b'{"format": 1, "text": "hunter2"}', "damaged"),
        (b'{"format": 2}', "another version"),
    ],
)
def test_a_copy_that_cannot_be_used_is_logged_and_later_replaced(tmp_path, state, caplog, content, cause):
    keep(site := make_site(tmp_path))
    only_file(state).write_bytes(content)
    assert recall(site.path) is None
    assert cause in caplog.text
    assert "hunter2" not in caplog.text
    keep(site)
    assert recall(site.path).name == site.name


def test_format_1_stays_readable(tmp_path, state):
    keep(site := make_site(tmp_path))
    homes = {"heading_row": 1, "headings": ["ID"], "rows": [[2, ["oak"]]], "delimiter": ","}
    text = f'{HEAD}[[receptor]]\nfile = "homes.csv"'
    stored = {"format": 1, "folder": str(tmp_path), "text": text, "lists": {"receptor.0": homes}}
    only_file(state).write_text(json.dumps(stored))
    assert recall(site.path).receptors[0].id == "oak"
