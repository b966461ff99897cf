from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.files.instantel import read_instantel
from drivers.files.signatures import is_instantel
from drivers.readings import SECOND_NS, Flag
from drivers.vibration import AXES, PVS, StatedPeak
from tests.support.logs import saved
from tests.support.needs import shared

FIELDS = {
    "EventType": "Full Waveform",
    "EventTime": "10:20:30",
    "EventDate": "2026-03-04",
    "SampleRate": "1024 sps",
    "Units": "mm/s",
    "Pre-triggerLength": "0.001953125 sec",
    "RecordTime": "0.001953125 sec",
    "GeoRange": "254.000 mm/s",
    "SerialNumber": "UM1",
    "TranPPV": "12.345 mm/s",
    "VertPPV": "<0.127 mm/s",
    "LongPPV": "3.500 mm/s",
    "PeakVectorSum": "12.400 mm/s",
    "VertTestResults": "Passed",
}
ROWS = [
    ["0.010", "0.020", "0.030"],
    ["1.500", "-0.100", "3.500"],
    ["-12.345", "0.050", "1.125"],
    ["0.250", "0.000", "-0.375"],
]
LAYOUTS = ("csv", "text", "xml")


def export(layout="csv", rows=ROWS, channels=("Tran", "Vert", "Long"), **changes):
    fields = {key: value for key, value in (FIELDS | changes).items() if value is not None}
    if layout == "csv":
        lines = [",".join(f'"{cell}"' for cell in row) for row in (*fields.items(), channels, *rows)]
    elif layout == "text":
        lines = [f'"{key} : {value}"' for key, value in fields.items()]
        lines += ["\t" + "\t".join(row) for row in (channels, *rows)]
    else:
        lines = ["<Event><Channels>", *(f"<Channel>{name}</Channel>" for name in channels), "</Channels>"]
        for key, value in fields.items():
            text = value.replace("<", "&amp;lt;")
            if value.endswith(" mm/s"):
                text = f"<Value>{text.split()[0]}</Value><Units>mm/s</Units>"
            lines.append(f"<{key}>{text}</{key}>")
        lines.append("<WaveformDataChannels><Data>")
        lines += ["<Row>" + "".join(f"<Cell>{cell}</Cell>" for cell in row) + "</Row>" for row in rows]
        lines.append("</Data></WaveformDataChannels></Event>")
    return "".join(line + "\r\n" for line in lines).encode()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("instantel") / "event"

    def save_and_read(content, timezone=None):
        return read_instantel(saved(path, content), timezone)

    return save_and_read


def utc_ns(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()) * SECOND_NS


@pytest.mark.parametrize(
    ("name", "trigger", "frames", "missing", "ppv", "pvs", "pvs_s"),
    [
        ("blastware_5m.TXT", "2026-06-26 15:41:05", 33493, 0, (10.27, 22.52, 22.21), 31.68, 0.030),
        ("*84605.IDFW.csv", "2021-09-05 08:46:05", 6656, 0, (0.441, None, 4.658), 4.667, 2.332),
        ("*.XML", "2021-09-05 08:46:05", 6656, 0, (0.441, None, 4.658), 4.667, 2.332),
        ("*.IDFW.txt", "2021-09-04 07:42:06", 6656, 0, (0.709, 0.772, 3.728), 3.777, 2.532),
        ("*180313.IDFW.csv", "2021-08-31 18:03:13", 6614, 42, (None, 2.365, 0.236), 2.369, 2.467),
    ],
)
def test_real_exports_hold_what_the_instrument_stated(name, trigger, frames, missing, ppv, pvs, pvs_s):
    [path] = shared("samples/instantel").glob(name)
    assert is_instantel(path)
    event = read_instantel(path, None)
    assert (event.trigger_ns, len(event.velocity_mm_s)) == (utc_ns(trigger), frames)
    assert (event.missing_frames, event.flags) == (missing, Flag.CUT_SHORT if missing else 0)
    assert tuple(event.stated[axis].ppv_mm_s for axis in AXES) == ppv
    for peak, stated in zip(np.abs(event.velocity_mm_s).max(axis=0), ppv, strict=True):
        assert peak == stated if stated else peak < 0.127
    lengths = np.linalg.norm(event.velocity_mm_s, axis=1)
    assert lengths.max() == pytest.approx(pvs, abs=0.0005)
    assert event.stated[PVS] == StatedPeak(pvs, None, pvs_s)
    peak_s = lengths.argmax() / event.rate_hz + (event.start_ns - event.trigger_ns) / SECOND_NS
    assert peak_s == pytest.approx(pvs_s, abs=0.001)


def test_no_other_sample_is_taken_for_an_export():
    samples = shared("samples")
    assert {path.parent.name for path in samples.rglob("*") if is_instantel(path)} == {"instantel"}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_cut_at_any_byte_keeps_whole_rows_and_stated_peaks(read, layout):
    content = export(layout).rstrip()
    whole = read(content)
    assert (whole.flags, whole.missing_frames) == (0, 0)
    assert whole.velocity_mm_s.tolist() == [list(map(float, row)) for row in ROWS]
    dated, peaked = (content.index(b"\r", content.index(text)) for text in (b"2026-03-04", b"12.345"))
    for length in range(dated, len(content)):
        event = read(content[:length])
        assert event.missing_frames > 0
        assert (event.flags, event.trigger_ns) == (Flag.CUT_SHORT, whole.trigger_ns)
        assert event.velocity_mm_s.tolist() == whole.velocity_mm_s[: len(event.velocity_mm_s)].tolist()
        assert all(peak == whole.stated[name] for name, peak in event.stated.items())
        assert length < peaked or event.stated["transverse"].ppv_mm_s == 12.345


@given(st.sampled_from(LAYOUTS), st.lists(st.tuples(st.integers(0, 900), st.binary(max_size=6))), st.binary())
def test_any_bytes_give_a_waveform_or_a_refusal(read, layout, edits, noise):
    content = export(layout)
    for place, new in edits[:4]:
        content = content[:place] + new + content[place + 2 :]
    for damaged in (content, noise, content + noise):
        try:
            event = read(damaged)
        except InputError:
            continue
        assert np.isfinite(event.velocity_mm_s).all()
        assert event.end_ns > event.start_ns


@pytest.mark.parametrize("layout", LAYOUTS)
def test_inches_are_converted_and_the_microphone_is_left_out(read, layout):
    rows = [["140.0", "0.500", "0.100", "0.200"]] * 4
    changes = {"Units": "in/s and dB(L)", "TranPPV": "0.500 in/s", "GeoRange": "10.0 in/s"}
    event = read(export(layout, rows, ("MicL", "Tran", "Long", "Vert"), LongPPV=None, **changes))
    assert event.velocity_mm_s[0] == pytest.approx([12.7, 5.08, 2.54])
    assert (event.stated["transverse"].ppv_mm_s, event.flags) == (12.7, 0)


@pytest.mark.parametrize(
    "encoded",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace('"', "").replace("\r\n", ",,\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(".", ",").replace('"', "").encode(),
    ],
)
def test_a_file_saved_again_reads_the_same(read, encoded):
    event = read(encoded(export().decode()))
    assert (event.velocity_mm_s[2, 0], event.stated["transverse"].ppv_mm_s) == (-12.345, 12.345)
    assert event.flags == 0


def test_the_clock_is_in_the_given_zone(read):
    assert read(export(), ZoneInfo("America/New_York")).trigger_ns == utc_ns("2026-03-04 15:20:30")


def test_the_events_name_settles_a_date_that_a_spreadsheet_rewrote(read):
    event = read(export(EventDate="04/03/2026", FileName="UM1_20260304102030.IDFW"))
    assert event.trigger_ns == utc_ns("2026-03-04 10:20:30")


@pytest.mark.parametrize("cell", ["-253.992", "OORANGE", ">254"])
def test_a_sample_at_the_range_is_an_overload(read, cell):
    event = read(export(rows=[*ROWS[:3], [cell, "0.000", "0.000"]]))
    assert event.flags == Flag.OVERLOAD
    assert abs(event.velocity_mm_s[3, 0]) == pytest.approx(254, abs=0.01)


@pytest.mark.parametrize("text", [">254 mm/s", "OORANGE mm/s", "254.0 mm/s"])
def test_a_stated_over_range_peak_is_a_lower_bound(read, text):
    event = read(export(rows=[], TranPPV=text))
    assert (event.stated["transverse"].ppv_mm_s, event.flags) == (254, Flag.OVERLOAD | Flag.CUT_SHORT)


@pytest.mark.parametrize("result", ["Check", "Failed", "Disabled"])
def test_an_axis_that_failed_its_check_is_flagged_and_keeps_its_peak(read, result):
    event = read(export(TranTestResults=result))
    assert (event.flags, event.velocity_mm_s[2, 0]) == (Flag.DEAD_AXIS, -12.345)


def test_a_stated_peak_that_the_samples_lack_means_that_some_are_lost(read):
    event = read(export(LongPPV="30.0 mm/s"))
    assert (event.flags, event.missing_frames) == (Flag.CUT_SHORT, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (export(EventType="Histogram"), "line 1: .*not histograms"),
        (export("xml", EventType="Histogram"), "not histograms"),
        (export(Units="g"), "line 5: Units is 'g', whose unit is not known"),
        (export(TranPPV="3 furlongs"), "unit is not known"),
        (export(EventDate="04/03/2026"), "one way only"),
        (export(EventDate=None), "no Event Date"),
        (export(SampleRate="1,024 sps"), "not a rate"),
        (export(SampleRate=None), "no Sample Rate"),
        (export(rows=[["1", "NaN", "2"]]), "line 16: the sample 'NaN'"),
        (export(rows=[["1", "2"], *ROWS]), "not a row of 3"),
        (export(channels=("Tran", "Vert", "Long", "Tran2")), "not one Tran, Vert and Long"),
        (export() * 2, "not a row of 3"),
        (b'<!DOCTYPE e [<!ENTITY a "aaaa">]><Event>&a;</Event>', "entities"),
        (b"<a>" * 1000, "nested over 16"),
        (b"<Event><a></b>", "XML is damaged"),
        (b"x" * 200_000 + b"\n", "over 100,000 bytes"),
        (b"a,b\n" * 3000, "over 2,000 fields"),
        (b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_huge_or_missing_file_is_refused_unread(tmp_path):
    path = tmp_path / "event"
    assert not is_instantel(path)
    with pytest.raises(InputError, match="No such file"):
        read_instantel(path, None)
    with path.open("wb") as file:
        file.truncate(65_000_000)
    with pytest.raises(InputError, match="over 64 MB"):
        read_instantel(path, None)
