"""The driver against the simulator: over real ports in real time, and on the bench for long or bad runs."""

import math
import threading
from contextlib import closing, contextmanager, suppress
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.driver import Host
from drivers.errors import InstrumentError
from drivers.meters.xl2 import Xl2
from drivers.readings import SOUND_LEVELS, Flag, Levels, is_possible
from drivers.registry import driver_class
from drivers.simulators.serve import serve_pty, serve_tcp
from drivers.simulators.xl2 import Xl2Simulator
from tests.support.benched import Benched, gaps_s, leq, played_leq
from tests.support.meters import side_by_side


def wobble(seconds):
    return 70 + 15 * math.sin(7 * seconds)


def take(readings, count):
    return Levels.join(list(islice(readings, count)))


def assert_was_played(levels, played):
    for name in SOUND_LEVELS:
        assert levels.values[name].tolist() == pytest.approx(
            [part.levels[name] for part in played], abs=0.001
        )
    # Following the computer's clock may stretch a reading by 0.5 %.
    assert levels.duration_s.tolist() == pytest.approx(
        [part.end_s - part.start_s for part in played], rel=0.0051
    )


class Trickle:
    """Sends a simulator's replies a few bytes at a time."""

    def __init__(self, simulator):
        self.simulator, self.held = simulator, b""

    def exchange(self, received):
        self.held += self.simulator.exchange(received)
        sent, self.held = self.held[:17], self.held[17:]
        return sent


@contextmanager
def serve_visa(simulator):
    with serve_pty(simulator) as port:
        yield f"ASRL{port}::INSTR"


def check_the_leq(serve):
    simulator, host = Xl2Simulator(wobble), Host()
    with serve(simulator) as port:
        readings = driver_class("xl2")(port=port, interval=0.1).read(host)
        levels = take(readings, 5)
        host.stop.set()
        assert list(readings) == []
    played = list(simulator.played)[-5:]
    assert_was_played(levels, played)
    assert not gaps_s(levels)
    exact = played_leq(wobble, played[0].start_s, played[-1].end_s)
    assert leq(levels) == pytest.approx(exact, abs=0.02)
    assert host.instrument.simulated
    assert host.faults == 0


def test_the_leq_over_real_ports_is_that_of_the_sound():
    ways = [serve_pty, serve_visa, serve_tcp, lambda meter: serve_pty(Trickle(meter))]
    side_by_side(check_the_leq, [(serve,) for serve in ways])


@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_unplugging_and_plugging_in_again(tmp_path, form):
    simulator, link = Xl2Simulator(wobble), tmp_path / "xl2"
    driver = Xl2(port=form.format(link), interval=0.1)
    with serve_pty(simulator, link):
        readings = driver.read(Host())
        before = next(readings)
    with pytest.raises(InstrumentError, match="unplugged"):
        next(readings)
    with pytest.raises(InstrumentError, match="no such device"):
        next(driver.read(Host()))
    with serve_pty(simulator, link), closing(driver.read(Host())) as readings:
        after = next(readings)
    assert after.start_ns[0] > before.end_ns[0]
    assert_was_played(after, [simulator.played[-1]])


def test_the_port_is_free_again_after_an_error_or_a_stop():
    simulator, host = Xl2Simulator(wobble), Host()
    with serve_pty(simulator) as port:
        readings = Xl2(port=port, interval=0.1).read(host)
        next(readings)
        simulator.press_start_stop()
        with pytest.raises(InstrumentError, match="stopped measuring"):
            next(readings)
        threading.Timer(0.5, host.stop.set).start()
        assert list(Xl2(port=port, interval=10).read(host)) == []
        with closing(Xl2(port=port, interval=0.1).read(Host())) as readings:
            assert len(next(readings)) == 1


def on_the_bench(level_db=wobble, **keys):
    bench = Benched(Xl2Simulator, level_db, keys, tick_s=0.25)
    return bench, bench.simulator, bench.driver.converse(bench, bench.host)


def test_a_short_blow_between_polls_is_not_missed():
    _, _, readings = on_the_bench(lambda seconds: 100 if 33 <= seconds < 33.1 else 60, interval=10)
    levels = take(readings, 10)
    assert not gaps_s(levels)
    assert leq(levels) == pytest.approx(10 * math.log10((0.1 * 1e10 + 99.9 * 1e6) / 100), abs=0.02)


@pytest.mark.parametrize(
    ("input_range", "level_db", "flags"),
    [("low", 110, Flag.OVERLOAD), ("mid", 110, 0), ("high", 30, Flag.UNDER_RANGE), (None, 30, 0)],
)
def test_the_range_decides_the_flags(input_range, level_db, flags):
    _, _, readings = on_the_bench(lambda _: level_db, range=input_range)
    reading = next(readings)
    assert (reading.values["laeq"][0], reading.flags[0]) == (level_db, flags)


def test_a_stalled_computer_loses_nothing():
    bench, simulator, readings = on_the_bench()
    first = next(readings)
    bench.seconds += 7
    levels = Levels.join([first, take(readings, 2)])
    assert levels.duration_s == pytest.approx([1, 7.5, 1])
    assert not gaps_s(levels)
    assert_was_played(levels, list(simulator.played)[1:])


def test_a_latch_lost_on_the_line_counts_nothing_twice():
    bench, simulator, readings = on_the_bench()
    first = next(readings)
    lost = [b"MEAS:INIT\r\n"]
    bench.answer = lambda sent: simulator.exchange(lost.pop()[2:] if sent in lost else sent)
    levels = Levels.join([first, take(readings, 2)])
    assert levels.duration_s == pytest.approx([1, 2, 1])
    assert not gaps_s(levels)
    assert_was_played(levels, list(simulator.played)[1:])
    assert "MEAS:INIT had no effect" in bench.host.last_fault


@pytest.mark.parametrize(("key", "fault"), [("press_start_stop", "restarted"), ("press_pause", "MEAS:DTTI?")])
def test_an_interruption_between_two_polls_leaves_a_gap(key, fault):
    bench, simulator, readings = on_the_bench(interval=5)
    before = take(readings, 2)
    getattr(simulator, key)()
    bench.seconds += 2
    getattr(simulator, key)()
    after = next(readings)
    assert (after.start_ns[0] - before.end_ns[-1]) / 1e9 == pytest.approx(5)
    assert fault in bench.host.last_fault


def test_a_paused_meter_is_reported_and_left_paused():
    bench, simulator, readings = on_the_bench()
    next(readings)
    simulator.press_pause()
    for attempt in (readings, Xl2(port="/dev/ttyACM0").converse(bench, bench.host)):
        with pytest.raises(InstrumentError, match="paused"):
            next(attempt)
    assert simulator.exchange(b"INIT:STATE?\r\n") == b"PAUSED\r\n"


def test_a_meter_that_falls_silent_is_given_up_in_seconds():
    bench, _, readings = on_the_bench()
    next(readings)
    bench.answer, silent_s = lambda _: b"", bench.seconds
    with pytest.raises(InstrumentError, match=r"no longer answers \(MEAS:DTTI\?: no reply"):
        next(readings)
    assert bench.seconds - silent_s < 10


def test_a_meter_that_never_starts():
    bench, simulator, readings = on_the_bench()
    bench.answer = lambda sent: simulator.exchange(sent).replace(b"RUNNING", b"SETTLING")
    with pytest.raises(InstrumentError, match="still SETTLING after 30 s"):
        next(readings)


def spoil_replies(bench, simulator, spoil):
    """Passes each reply, with its number from 0, through `spoil`."""
    numbers = iter(range(10**6))
    bench.answer = lambda sent: (reply := simulator.exchange(sent)) and spoil(next(numbers), reply)


@given(
    st.dictionaries(
        st.integers(0, 20),
        st.tuples(st.sampled_from(["drop", "double", "late", "noise", "cut"]), st.integers(0, 6)),
        max_size=4,
    )
)
@settings(max_examples=200)
def test_lines_lost_doubled_or_late_never_move_a_value(mishaps):
    bench, simulator, readings = on_the_bench(interval=0.5)
    next(readings)
    held = []

    def spoil(number, reply):
        lines = reply.splitlines(keepends=True)
        mishap, at = mishaps.get(number, (None, 0))
        at %= len(lines)
        earlier, held[:] = list(held), lines[at:] if mishap == "late" else []
        rest = {
            "drop": lines[at + 1 :],
            "double": [lines[at], *lines[at:]],
            "late": [],
            "noise": [b"\xff\x00\n", *lines[at:]],
            "cut": [lines[at][:3], *lines[at + 1 :]],
        }.get(mishap, lines[at:])
        return b"".join([*earlier, *lines[:at], *rest])

    spoil_replies(bench, simulator, spoil)
    try:
        for reading in islice(readings, 5):
            assert_was_played(reading, [simulator.played[-1]])
    except InstrumentError:
        assert len(mishaps) >= 3, "fewer mishaps than tries must be survived"


LINES = st.builds(
    lambda number, unit, status: f"{number} {unit}, {status}\r\n".encode(),
    st.floats() | st.floats(-10, 200),
    st.sampled_from(["dB", "sec", "m/s"]),
    st.sampled_from(["OK", "LOW", "OVLD", "UNDEF"]),
)


@given(st.dictionaries(st.integers(0, 35), st.tuples(st.integers(0, 6), st.binary() | LINES), max_size=8))
@settings(max_examples=300)
def test_any_bytes_give_a_reading_a_fault_or_an_instrument_error(replacements):
    bench, simulator, readings = on_the_bench(interval=0.1)

    def spoil(number, reply):
        lines = reply.splitlines(keepends=True)
        if number in replacements:
            at, data = replacements[number]
            lines[at % len(lines)] = data
        return b"".join(lines)

    spoil_replies(bench, simulator, spoil)
    with suppress(InstrumentError):
        for reading in islice(readings, 6):
            assert 0 < reading.duration_s[0] <= bench.seconds
            assert is_possible(reading.values["laeq"][0])
            assert all(is_possible(level) or np.isnan(level) for (level,) in reading.values.values())
