"""The three writers, and the command, on real files."""

import json
import re
from collections import Counter

import pytest
from pypdf import PdfReader
from pytest import approx

from drivers.errors import InputError
from monitor.reports import document as model
from monitor.reports.formats import save
from tests.support.levels import at, bursts, steady
from tests.support.needs import ROOT, shared
from tests.support.records import command, fill, records_of, sheets_of, text_of
from tests.support.sites import make_site, site_text, write_site

ENDINGS = ("pdf", "html", "xlsx")
AWKWARD = ("=1+1", "<b>bold</b> & <img src='x'/>", "<r><t>rich</t></r>", "Łódź, Москва", "$\\frac{$")


def outputs(folder):
    paths = {ending: folder / f"out.{ending}" for ending in ENDINGS}
    return paths, [f"--output={path}" for path in paths.values()]


def json_of(capsys, *arguments):
    capsys.readouterr()
    command(*arguments, "--format=json")
    return json.loads(capsys.readouterr().out)


def test_the_real_log_has_the_figures_that_assess_gives(tmp_path, capsys):
    log = shared("samples/noisemonitor/test_data_laeq1m.csv")
    own = 'limits = [{ metric = "leq_1h", limit = 55, name = "own" }]'
    site = write_site(tmp_path, receptor=f'land_use = "residential"\n{own}')
    paths, options = outputs(tmp_path)
    command("report", site, "--file", log, *options)
    assessed = json_of(capsys, "assess", log, "--site", site)["windows"]
    assert not (tmp_path / "data").exists()

    def key(window):
        return window["metric"], window["criterion"], str(window["period_start"]).replace(" ", "T")[:19]

    sheets = sheets_of(paths["xlsx"])
    rows = {key(row): row for row in records_of(sheets["Windows"])}
    for window in assessed:
        row = rows.pop(key(window))
        assert [row[name] for name in ("value", "coverage", "limit", "verdict")] == [
            window[name] for name in ("value", "coverage", "limit", "verdict")
        ]
    # What is left is the rest of the last day, after the log ends.
    assert {(row["value"], row["verdict"]) for row in rows.values()} == {(None, "insufficient_data")}
    counts = Counter(window["verdict"] for window in assessed)
    assert len(sheets["Exceedance log"]) - 1 == counts["exceeded"] > 0
    daily = [row for row in sheets["Results north"] if row[0] == "Date" or hasattr(row[0], "day")]
    ldn = [window["value"] for window in assessed if window["metric"] == "ldn"]
    assert [row["Ldn\ndBA"] for row in records_of(daily)][1:] == approx(ldn, abs=0.056)
    for path in paths.values():
        assert f"{counts['exceeded']} went over, {counts['compliant']} met it" in text_of(path)
    for ending in ("pdf", "html"):
        text = re.sub(" [?▲†]", "", text_of(paths[ending]))
        for row in daily[2:]:
            figures = " ".join("\N{EN DASH}" if cell is None else f"{cell:.1f}" for cell in row[2:9])
            assert f"{row[0]:%a} {row[0].day} {row[0]:%b} {row[1]:.1f} % {figures}" in text
    # The Ldn of the last day is from 44 % of it.
    assert "56.2 †" in text_of(paths["pdf"])


@pytest.mark.parametrize("ending", ENDINGS)
def test_text_stays_text(tmp_path, ending):
    blocks = [
        block
        for words in AWKWARD
        for block in (
            model.Banner(words, words, model.Tone.BAD),
            model.Heading(words),
            model.Bullets([words]),
            model.Facts([("Label", words)]),
            model.listing("=a", model.Table(["Note"], [[words]]), [0], ""),
        )
    ]
    long_note = model.Table(["Note", "By"], [["word " * 4000 + "x" * 300 + "\x00\x1b end", "pat"]])
    sections = [model.Section("Summary", blocks), *[model.Section("a/b: [c]", [long_note])] * 2]
    path = tmp_path / f"a.{ending}"
    assert save(model.Report("Kind", "Title", "When", sections, False), path) == []
    text = text_of(path)
    assert [text.count(words) for words in AWKWARD] == [6] * len(AWKWARD)
    assert text.count("word") == 8000


def test_letters_that_the_font_lacks_are_not_lost_in_silence(tmp_path):
    report = model.Report("Kind", "北京 שלום", "When", [model.Section("Summary", [])], True)
    (warning,) = save(report, tmp_path / "a.pdf")
    assert "北京" in warning
    assert "[U+5317][U+4EAC]" in text_of(tmp_path / "a.pdf")
    assert save(report, tmp_path / "a.html") == []
    assert "北京 שלום" in text_of(tmp_path / "a.html")


def test_a_vibration_report_from_the_store(tmp_path, store, capsys):
    limit = r"""limits = [{ metric = "ppv", limit = "0.2 in/s", name = '_$\frac{$ 北' }]"""
    facts = '[report]\nprepared_by = "Acme Acoustics"\nfta_edition = "May 2006"\nfta_verified = 2026-02-01'
    site = make_site(tmp_path, receptor=f'criteria = ["usbm-plaster"]\n{limit}', rest=facts)
    fill(site, store, "2026-03-05", north=[bursts(at("2026-03-03T10:00"), vertical=[(1, 16, 7.62)])])
    paths, options = outputs(tmp_path)
    command("report", site.path, "--from=2026-03-03", "--to=2026-03-03", *options)
    printed = capsys.readouterr()
    assert printed.out.startswith("Over the limit\n")
    assert "lacks some letters of a name in a picture" in printed.err
    for path in paths.values():
        text = text_of(path)
        assert re.search(r"0\.3000 in/s vertical at \S+ Hz, which is 150\.0 %", text)
        assert "May 2006. The figures that leqd supplies are those of the 2018 edition" in text
        assert "Edition verified 1 February 2026" in text
        assert store.ledger.head().link.hex() in text
    pages = PdfReader(paths["pdf"]).pages
    assert sum(len(page.images) for page in pages) == 3
    assert "Acme Acoustics" in pages[-1].extract_text()
    assert set(re.findall(r'(?:src|href)="(data:|.)', paths["html"].read_text())) == {"data:", "#"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--from=2026-03-03 --to=2026-03-03 --output=a.docx", "must end in .pdf, .html or .xlsx"),
        ("--from=2026-03-03 --output=a.pdf", "give the first and last days"),
        ("--from=2026-03-04 --to=2026-03-03 --output=a.pdf", "is not after"),
        ("--from=2026-03-03T10:00 --to=2026-03-04 --output=a.pdf", "whole days"),
        ("--from=1980-01-01 --to=2026-03-04 --output=a.pdf", "over five years"),
        ("--from=2026-03-03 --to=2026-03-03 --output=a.pdf --station=nort", "no station 'nort'"),
        ("--from=2026-03-03 --to=2026-03-03 --output=a.pdf --column=2", "need --file"),
        ("--from=2026-03-06 --to=2026-03-06 --output=no/a.xlsx", "cannot write it"),
        ("--file=a.xlsx --output=a.xlsx", "would be overwritten"),
    ],
)
def test_bad_input(tmp_path, store, monkeypatch, options, words):
    site = make_site(tmp_path)
    fill(site, store, "2026-03-09", north=steady("2026-03-03", "2026-03-03T00:05", 60))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        command("report", site.path, *options.split())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "site.toml"]


def test_the_prediction_appendix(tmp_path):
    machines = '{ name = "Breaker", lmax = 98, usage = 0.5, ppv = "0.8 in/s", x = "0 ft", y = "0 ft" }'
    phase = f'[[phase]]\nname = "=dig"\nhours = "07:00-15:00"\nequipment = [{machines}]'
    receptor = 'land_use = "residential"\nbuilding = "III"\nx = "100 ft"\ny = "0 ft"'
    paths, options = outputs(tmp_path)
    command("predict", write_site(tmp_path, site_text(receptor, rest=phase)), *options)
    rows = {row["Measure"]: row for row in records_of(sheets_of(paths["xlsx"])["Predictions"])}
    # 6.02 dB for twice the distance and 3.01 dB for half the time; PPV falls by 4 to the power 1.5.
    assert [rows[name]["Level"] for name in ("Leq(1h), day", "Leq(8h), day", "PPV")] == [91.98, 88.97, 0.1]
    for ending in ("pdf", "html"):
        text = text_of(paths[ending])
        assert "Predicted to go over a limit" in text
        assert "=dig elm Leq(8h), day 89.0 80.0 dBA Over fta-detailed" in text
        assert "Eq. 7-1" in text
    assert sum(len(page.images) for page in PdfReader(paths["pdf"]).pages) == 2


def test_an_appendix_says_what_it_could_not_predict(tmp_path):
    path = tmp_path / "a.html"
    command(
        "predict",
        "dozer",
        "Pump=70",
        "--distance=900ft",
        "--building=III",
        "--land-use=industrial",
        f"--output={path}",
    )
    text = text_of(path)
    assert "as far as can be told" in text
    assert "None are drawn: contours need coordinates" in text


def test_an_appendix_of_trains_alone(tmp_path, capsys):
    command("predict", ROOT / "config/rail.toml", "--output", tmp_path / "a.xlsx")
    assert "Ldn from trains" in capsys.readouterr().out
    rows = records_of(sheets_of(tmp_path / "a.xlsx")["Rail receptors"])
    expected = json_of(capsys, "rail", ROOT / "config/rail.toml")["receptors"]
    assert [row["Future Ldn"] for row in rows] == [row["future_ldn"] for row in expected]
