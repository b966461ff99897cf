"""The shared cases of a report that misled, run by the commands that a user would type."""

import shutil

import pytest

from tests.support.needs import shared
from tests.support.records import command, text_of

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def report(tmp_path, capsys):
    """Gives the headline and the rest of what the command prints, and the first page."""

    def run(site, *options):
        capsys.readouterr()
        command("report", site, *options, "--output", tmp_path / "r.html")
        headline, _, text = capsys.readouterr().out.partition("\n")
        return headline, text, text_of(tmp_path / "r.html").partition("About this report")[0]

    return run


def from_log(name):
    case = shared(f"cases/verdicts/{name}")
    return case / "site.toml", "--file", case / "log.csv"


def test_loud_days_that_do_not_yet_break_their_rule(report):
    headline, text, page = report(*from_log("broken-on-met-it"))
    assert headline == "Over the level on 5 days; the rule is not yet broken"
    assert "was over its level on 5 days. The rule, 10 days in any 15, is not yet broken." in text
    assert "80.0 dBA against 75 dBA" in page
    assert "met it" not in page
    assert "complied" not in page.lower()


def test_levels_are_shown_as_they_were_compared(report, tmp_path):
    _, _, page = report(*from_log("rounding"))
    assert "once: 76 dBA against 75 dBA, 09:00-10:00" in page
    assert "75.5" not in text_of(tmp_path / "r.html")
    # Without the hour at 75.50, the nearest is the hour at 75.46.
    site, _, log = from_log("rounding")
    (tmp_path / "log.csv").write_text(log.read_text().replace(",75.5\n", ",57.0\n"))
    _, _, page = report(site, "--file", tmp_path / "log.csv")
    assert "was 75 dBA against 75 dBA, 08:00-09:00" in page


def test_a_limit_that_was_corrected_after_the_import(report, tmp_path):
    case = shared("cases/verdicts/limit-corrected-report-stale")
    # The store is made beside the site file.
    loose, strict = (shutil.copy(case / name, tmp_path) for name in ("s80.toml", "s70.toml"))
    command("import", loose, case / "a.csv")
    dates = "--from=2026-03-02", "--to=2026-03-02"
    headline, text, page = report(strict, *dates)
    assert headline == "The site file's limits now differ, and would be exceeded"
    for words in (text, page):
        assert "would be exceeded: Leq(1h) was 75.0 dBA against 70 dBA, 10:00-11:00" in words
        assert "leqd rejudge" in words
    assert "Complied" not in page
    assert report(loose, *dates)[0].startswith("Complied")
    command("rejudge", strict, "--from=2026-03-02", "--reason=A typing mistake", "--by=pat")
    headline, text, _ = report(strict, *dates)
    assert (headline, "differ" in text) == ("Over the limit", False)


def test_loud_hours_that_had_no_limit(report):
    headline, text, page = report(*from_log("out-of-hours-complied"))
    assert headline == "Complied, where a limit applied"
    # Of 168 hours, four weekdays have a limit for 10 and Saturday for 5. That leaves 20 at 92 dB and 103 at 55.
    assert "no limit applied: 5 d 3 h at s (loudest hour 92.0 dBA)" in text
    assert "with an Leq of 84.1 dBA; loudest hour 92.0 dBA, 08:00-09:00 on Mon 4 May 2026" in page
    assert "20 hours, on Mon 4 May and Sun 10 May" in page


def test_a_night_belongs_to_one_report(report, tmp_path):
    original, _, log = from_log("night-in-two-reports")
    site = shutil.copy(original, tmp_path)
    command("import", site, log)
    assert report(site, "--from=2026-06-01", "--to=2026-06-07")[0] == "Over the limit"
    assert "1 exceedance." in text_of(tmp_path / "r.html")
    headline, text, page = report(site, "--from=2026-06-08", "--to=2026-06-14")
    assert headline == "Complied, where a limit applied"
    assert "(7 in all)" in text
    assert "over the limit" not in page
    assert "None was declared" in text_of(tmp_path / "r.html")


def test_a_perfect_first_week(report):
    headline, text, page = report(*from_log("perfect-week"))
    assert headline == "Complied"
    assert "Not yet due: the 30-day mean, the first night and the last night." in text
    assert "The 30-day mean is not yet due" in page
    assert "22:00 on Sun 7 Jun 2026 to 07:00 on Mon 8 Jun 2026, is still to be judged" in page
    assert "oo little usable data" not in page
