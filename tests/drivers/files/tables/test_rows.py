"""The numpy paths agree with the csv module and with float()."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.files.tables.rows import Rows, split_lines
from drivers.files.tables.text import Block


@given(
    table=st.lists(st.lists(st.text('ab1.,;" ', max_size=6), min_size=1, max_size=4), min_size=1, max_size=9),
    delimiter=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_both_ways_of_splitting_give_the_cells_that_were_written(table, delimiter, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(table)
    fast = Rows.split(Block(text.getvalue().encode(), 1, 0), delimiter)
    general = Rows.from_cells(list(split_lines(text.getvalue(), delimiter)))
    for rows in (fast, general):
        assert rows.lines.tolist() == list(range(1, len(table) + 1))
        for column in range(4):
            written = [" ".join([*row, "", "", ""][column].replace('"', " ").split()) for row in table]
            assert [rows.cells(column).text(row) for row in range(len(table))] == written


@given(
    lasts=st.lists(st.text("1.", max_size=7), min_size=12, max_size=20),
    odd=st.lists(st.text("7,", max_size=12), max_size=2),
)
def test_lines_whose_cells_line_up_do_not_hide_one_that_does_not(lasts, odd):
    lines = [f"{row:04},,ab,{last}" for row, last in enumerate(lasts)] + odd
    rows = Rows.split(Block("".join(f"{line}\n" for line in lines).encode(), 5, 0), ",")
    for chosen in (slice(None), np.arange(len(lines)) % 3 == 1):
        table = [line.split(",") for line in np.array(lines)[chosen].tolist()]
        assert rows[chosen].lines.tolist() == (5 + np.arange(len(lines)))[chosen].tolist()
        assert rows[chosen].cell_count.tolist() == list(map(len, table))
        for column in range(5):
            cells = rows[chosen].cells(column)
            assert [cells.text(row) for row in range(len(table))] == [
                [*row, *[""] * 4][column] for row in table
            ]


def test_a_delimiter_in_another_place_is_seen_though_the_count_is_right():
    rows = Rows.split(Block(b"10,1\n" * 20 + b"1,01\n", 1, 0), ",")
    assert (rows.cells(0).text(20), rows.cells(1).text(20)) == ("1", "01")


@given(st.lists(st.tuples(st.floats(-999, 999), st.sampled_from("fe"), st.integers(0, 17)), max_size=60))
def test_numbers_of_any_length_agree_with_float(numbers):
    texts = [f"{round(number, 20):.{decimals}{style}}" for number, style, decimals in numbers]
    cells = Rows.from_cells([(1, [text]) for text in texts]).cells(0)
    assert cells.numbers().tolist() == pytest.approx([float(text) for text in texts], abs=1e-9)


@given(st.lists(st.text("0123.", max_size=40), min_size=1, max_size=20), st.integers(0, 12))
def test_aligned_lines_of_any_length_are_read_to_the_end_of_the_block(levels, time_width):
    data = "".join(f"{'7' * time_width},{level}\n" for level in levels).encode()
    block = Block(data, 1, 0)
    assert block.line_ends.tolist() == [place for place, byte in enumerate(data) if byte == ord("\n")]
    cells = Rows.split(block, ",").cells(1)
    assert [cells.text(row) for row in range(len(cells))] == levels
