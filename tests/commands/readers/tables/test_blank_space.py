"""Blank lines and empty cells are not kept in memory, wherever they stand."""

import tracemalloc

import pytest

HEADER, ROW = "account;netting\n", "A;net\n"
MANY = 150_000


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("\n" * MANY + HEADER + ROW, MANY + 2),
        (HEADER + " \r\n" * MANY + ROW, MANY + 2),
        (HEADER + ";\n" * MANY + ROW, MANY + 2),
        (HEADER + ROW + '"";""\n' * MANY, 2),
    ],
    ids=["above the header", "between rows", "empty cells", "at the end"],
)
@pytest.mark.slow
def test_blank_lines_leave_nothing_behind(read, save, content, line):
    path = save(content, "blank.csv")
    read(HEADER + ROW)
    tracemalloc.start()
    try:
        reading = read(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (reading.column("account"), reading.lines) == (["A"], [line])
    # A set of their line numbers alone would take twice this.
    assert peak < 5_000_000
