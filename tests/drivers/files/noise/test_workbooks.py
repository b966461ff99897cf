"""Logs in workbooks, and workbooks past the limits."""

import contextlib
import io
import zipfile
from datetime import timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.files.tables import text, workbooks
from tests.support.logs import NOON, read_log, saved

TIMES = [NOON + timedelta(hours=11, minutes=30 + 15 * n) for n in range(4)]
SPANS = [(41400 + 900 * n, 42300 + 900 * n) for n in range(4)]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def log(level=60.5, days=0, titles=("Time", "LAeq")):
    return [titles, *([time + timedelta(days), level] for time in TIMES)]


def archive(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, data in members.items():
            packed.writestr(name, data)
    return file.getvalue()


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


def with_sheet_xml(old, new):
    members = members_of(workbook(Log=log()))
    assert old in members[SHEET]
    return archive(members | {SHEET: members[SHEET].replace(old, new)})


def ods(rows_xml):
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="Log">'
        f"{rows_xml}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    return archive(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content}
    )


def serial(time):
    return 46098.5 + (time - NOON) / timedelta(days=1)


LAYOUTS = {
    "dates": log(),
    "date and time apart": [["Date", "Time", "Leq A"], *([t.date(), t.time(), 60.5] for t in TIMES)],
    "serial dates": [["Time", "LAeq"], *([serial(t), 60.5] for t in TIMES)],
    "all text": [["Time", "LAeq"], *([f"{t:%m/%d/%Y %I:%M %p}", "60,5"] for t in TIMES)],
    "durations": [["LAeq", "Duration", "Start"], *([60.5, timedelta(minutes=15), t] for t in TIMES)],
    "newest first": [["Time", "LAeq"], *log()[:0:-1]],
    "away from the corner": [[], [None, 'Pile 12", north'], [], *([None, None, *row] for row in log())],
    "notes": [["Time", "Note", "LAeq\n(dB)"], *([t, '"a\tb\nc', 60.5] for t in TIMES)],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_sheet_reads_like_a_text_file(read, layout):
    got = read(workbook(Notes=[["Calibrated", NOON, 94.0]], Log=LAYOUTS[layout], Empty=[]))
    assert (got.spans(), got.laeq) == (SPANS, [60.5] * 4)
    assert "the log is sheet 'Log'" in got.notes
    assert "no title names an Leq: 'Notes'" in got.notes
    assert "skipped none" in got.notes


def test_open_document(read):
    rows = "".join(
        f'<table:table-row><table:table-cell office:value-type="date" office:date-value="{time.isoformat()}"/>'
        '<table:table-cell office:value-type="float" office:value="60.5"/></table:table-row>'
        for time in TIMES
    )
    got = read(ods(rows))
    assert (got.spans(), got.laeq) == (SPANS, [60.5] * 4)


def test_sheets_of_different_times_are_one_log_and_skipped_rows_keep_their_numbers(read):
    second = [[], [], *log(70, days=1)]
    second[4][1] = "#DIV/0!"
    got = read(workbook(Tue=log(), Wed=second))
    assert got.laeq == [60.5] * 4 + [70] * 3
    assert "Read 7 rows and skipped 1" in got.notes
    assert "not a number in sheet 'Wed' (first at line 5)" in got.notes


def test_sheets_of_the_same_time_need_a_choice(read):
    content = workbook(North=log(), South=log(70))
    with pytest.raises(InputError, match="cover the same time; choose one with --sheet: 'North', 'South'"):
        read(content)
    assert read(content, sheet="south").laeq == [70] * 4
    with pytest.raises(InputError, match="--sheet 'East' does not name one sheet; give one of 'North'"):
        read(content, sheet="East")


def test_a_doubtful_sheet_is_never_passed_over(read):
    doubtful = [["Time", "LAeq"], ["04/03/2026 12:00", 90], ["04/03/2026 12:15", 90]]
    with pytest.raises(InputError, match=r"sheet 'Wed', line 2: .*--date-order"):
        read(workbook(Tue=log(), Wed=doubtful))


FAR_CELL = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
ODS_REPEATS = (
    '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
    'office:value="1" table:number-columns-repeated="90"/></table:table-row>'
)
USELESS = {
    "a cell in the far corner": (lambda: with_sheet_xml(b"</sheetData>", FAR_CELL), "too many rows and col"),
    "too much for the memory": (
        lambda: with_sheet_xml(b"</sheetData>", FAR_CELL.replace(b"XFD", b"Z")),
        "too many rows and col",
    ),
    "repeated cells": (lambda: ods(ODS_REPEATS), "too many rows and col"),
    "cut short": (lambda: workbook(Log=log())[:-200], "damaged or cut short"),
    "another archive": (lambda: archive({"log.csv": "1"}), "if it is an archive unpack it"),
    "not a workbook": (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be read"),
    "empty": (lambda: workbook(Log=[]), "the workbook is empty"),
    "no log": (lambda: workbook(Plant=[["Dozer", 85]]), "sheet 'Plant', line 1: found no row with a date"),
    "no LAeq": (lambda: workbook(Log=log(titles=["Time", "LCeq"])), "'LCeq' is not A-weighted"),
}


@pytest.mark.parametrize("case", USELESS)
def test_a_useless_workbook_is_one_error(read, case):
    make, message = USELESS[case]
    with pytest.raises(InputError, match=message):
        read(make())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'<dimension ref="A1:B5"', b'<dimension ref="A1:XFD1048576"'),
        (b"<sheetData>", b"<x>" * 100_000 + b"</x>" * 100_000 + b"<sheetData>"),
    ],
    ids=["declared size", "deep XML"],
)
def test_what_costs_nothing_to_pass_over(read, old, new):
    assert read(with_sheet_xml(old, new)).spans() == SPANS


def with_declared_size(size):
    """A workbook whose directory gives this size for its last member."""
    content = bytearray(workbook(Log=log()))
    field = content.rindex(b"PK\x01\x02") + 24
    content[field : field + 4] = size.to_bytes(4, "little")
    return bytes(content)


def test_the_unpacked_size_is_limited_and_has_to_be_true(read):
    with pytest.raises(InputError, match="unpacks to over 1 GB"):
        read(with_declared_size(workbooks.LARGEST_UNPACKED_BYTES))
    with pytest.raises(InputError, match="damaged"):
        read(with_declared_size(10))


@pytest.mark.parametrize(
    ("start", "size", "message"),
    [
        (b"PK\x03\x04", workbooks.LARGEST_WORKBOOK_BYTES, "over 200 MB"),
        (b"time,LAeq\n", text.LARGEST_TEXT_BYTES, "over 16 GB"),
    ],
)
def test_a_huge_file_is_refused_unread(tmp_path, start, size, message):
    with (path := tmp_path / "huge").open("wb") as file:
        file.write(start)
        file.truncate(size + 1)
    with pytest.raises(InputError, match=message):
        read_log(path)
    path.unlink()


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 900), st.text('019AZ<>/"=.-e', max_size=5)), max_size=3))
def test_any_sheet_gives_readings_or_an_input_error(tmp_path_factory, edits):
    members = members_of(workbook(Log=log()))
    for position, piece in edits:
        members[SHEET] = members[SHEET][:position] + piece.encode() + members[SHEET][position + 1 :]
    path = saved(tmp_path_factory.getbasetemp() / "any.xlsx", archive(members))
    with contextlib.suppress(InputError):
        assert len(read_log(path).levels)
