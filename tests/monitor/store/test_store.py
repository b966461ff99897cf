import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.readings import BANDS, SECOND_NS, Levels
from monitor.compliance.periods import ALL_TIME
from monitor.store import codec, schema
from monitor.store.database import StoreError
from monitor.store.lock import daemon_is_running, daemon_lock
from monitor.store.store import FILE_NAME, Store
from tests.support.levels import at, series

START = at("2026-03-02 10:00")


@given(st.integers(0, 2**32), st.integers(1, 70))
def test_packing_keeps_times_exactly_and_levels_to_a_hundredth(seed, rows):
    random = np.random.default_rng(seed)
    edges = START + np.cumsum(random.integers(1, 10**10, 2 * rows))
    values = {"laeq": random.uniform(0, 194, rows), BANDS: random.uniform(-99, 194, (rows, 31))}
    values[BANDS][random.random((rows, 31)) < 0.2] = np.nan
    packed, rounded = codec.pack(Levels(edges[::2], edges[1::2], values, np.arange(rows)))
    back = codec.unpack(packed)
    np.testing.assert_equal(rounded.values, back.values)
    assert [*back.start_ns, *back.end_ns, *back.flags] == [*edges[::2], *edges[1::2], *range(rows)]
    for name, column in values.items():
        np.testing.assert_allclose(back.values[name], column, atol=0.005001, rtol=0)


@given(
    st.lists(
        st.tuples(st.integers(0, 400), st.integers(1, 150), st.integers(1, 4), st.integers(40, 90)),
        max_size=8,
    )
)
def test_each_second_keeps_the_first_level_given_for_it(tmp_path_factory, runs):
    first_given = {}
    with Store(tmp_path_factory.mktemp("store"), create=True) as store:
        for offset_s, step_s, count, level in runs:
            store.add("north", series(START + offset_s * SECOND_NS, [level] * count, step_s))
            for second in range(offset_s, offset_s + step_s * count):
                first_given.setdefault(second, level)
        minutes, levels = store.readings.minutes("north", ALL_TIME), store.readings.levels("north", ALL_TIME)
    edges_s = zip((levels.start_ns - START) // SECOND_NS, (levels.end_ns - START) // SECOND_NS, strict=True)
    kept = [(s, db) for edges, db in zip(edges_s, levels.column("laeq"), strict=True) for s in range(*edges)]
    assert kept == sorted(first_given.items())
    assert minutes.total("exposure") == approx(sum(10 ** (db / 10) for db in first_given.values()))
    assert minutes.total("seconds") == approx(len(first_given))


def test_a_failed_transaction_leaves_nothing(store):
    def fail_midway():
        with store.transaction():
            store.add("north", series(START, [60]))
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        fail_midway()
    assert (len(store.readings.levels("north", ALL_TIME)), store.exports.backlog().waiting) == (0, 0)


def test_migrations_run_once_keep_the_data_and_are_all_or_nothing(tmp_path, monkeypatch):
    with Store(tmp_path, create=True) as store:
        store.add("north", series(START, [61.5]))
    released = schema.MIGRATIONS
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, "CREATE TABLE later (a);\nnonsense;\n"])
    with pytest.raises(StoreError):
        Store(tmp_path)
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, "CREATE TABLE later (a);\n"])
    for _ in range(2):
        with Store(tmp_path) as store:
            assert store.readings.levels("north", ALL_TIME).values["laeq"].tolist() == [61.5]
    monkeypatch.setattr(schema, "MIGRATIONS", released)
    with pytest.raises(StoreError, match="newer leqd"):
        Store(tmp_path)


def test_a_file_that_is_not_ours_is_left_alone(tmp_path):
    path = tmp_path / FILE_NAME
    with closing(sqlite3.connect(path)) as other:
        other.execute("CREATE TABLE accounts (a)")
    before = path.read_bytes()
    with pytest.raises(StoreError, match="not written by leqd"):
        Store(tmp_path, create=True)
    assert path.read_bytes() == before


def test_one_daemon_to_a_store(tmp_path):
    with daemon_lock(tmp_path):
        assert daemon_is_running(tmp_path)
        with pytest.raises(StoreError, match="already running"), daemon_lock(tmp_path):
            pass
    assert not daemon_is_running(tmp_path)
