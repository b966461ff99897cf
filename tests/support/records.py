"""Stores filled with made-up days, and reports read back."""

import html
import io
import re
from dataclasses import replace
from functools import lru_cache

import numpy as np

from drivers.readings import SECOND_NS, Levels
from monitor.cli.main import build_app
from monitor.daemon.adopting import adopt_station
from monitor.daemon.judging import StationJudge
from monitor.signal.waveform_analysis import waveform_levels
from tests.support.levels import at


def fill(site, store, now, **by_station):
    """Stores each station's levels and waveforms, and judges them as at the local time `now`."""
    store.now_ns = lambda: at(now)
    for name, items in by_station.items():
        rulebook = site.rulebook(site.station(name))
        adopt_station(site, store, site.station(name), at(now))
        with store.transaction():
            for item in [items] if isinstance(items, Levels) else items:
                if not isinstance(item, Levels):
                    store.add_event(name, item)
                    item = waveform_levels(item, rulebook.curves)
                store.add(name, item)
        judge(store, name)


def judge(store, station):
    judging = StationJudge(store, station, lambda *_: None)
    while judging.judge_some_backlog(store.now_ns()):
        pass


def raised(levels, start, minutes, to, column="laeq"):
    inside = (levels.start_ns >= at(start)) & (levels.start_ns < at(start) + minutes * 60 * SECOND_NS)
    return replace(levels, values={**levels.values, column: np.where(inside, to, levels.values[column])})


def without(levels, start, end):
    return levels[(levels.start_ns < at(start)) | (levels.start_ns >= at(end))]


def command(*arguments):
    """Runs it in this process, where matplotlib is loaded once. Bad input raises InputError."""
    words = list(map(str, arguments))
    return build_app(words[0])(words, standalone_mode=False)


def text_of(path):
    """What a reader sees, with every run of space as one."""
    if path.suffix == ".pdf":
        from pypdf import PdfReader

        text = " ".join(page.extract_text() for page in PdfReader(path).pages)
    elif path.suffix == ".html":
        text = html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", path.read_text()))
    else:
        rows = (row for sheet in sheets_of(path).values() for row in sheet)
        text = " ".join(str(cell) for row in rows for cell in row if cell is not None)
    return " ".join(text.split())


def sheets_of(path):
    return _sheets(path.read_bytes())


@lru_cache(1)
def _sheets(content):
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content))
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book}


def records_of(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
