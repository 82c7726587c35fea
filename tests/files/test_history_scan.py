"""The compiled scan finds what the general parser finds, and leaves every fault to be reported."""

import gzip
import io
import random
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import fannie_row, freddie_month, line, write
from numba.core import caching

from mortgage_risk.arrays.compiling import compiled
from mortgage_risk.errors import InputError
from mortgage_risk.files import delimited, prefetching
from mortgage_risk.files.grid import Body
from mortgage_risk.files.history_scan import scanner
from mortgage_risk.files.repeated_rows import IrregularRowError
from mortgage_risk.files.text_blocks import Block
from mortgage_risk.sources import monthly_history
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.publishers import fannie_mae
from mortgage_risk.sources.settings import ReadingSettings
from mortgage_risk.sources.tables import FILE_SNAPSHOTS

# The lengths lie on both sides of a word of 8 bytes, and of a vector of 64.
MONTHS = ["", "1", "12345678", "123456789", "1234567é90", "1234567890123456", "1234567890123457"]
TEXTS = ["", "a", "b", " a", "ab", "é", *("x" * n + end for n in (61, 62, 63, 130) for end in "ab")]


def condensed(text, body, size=1 << 20):
    blocks = iter([Block(text.encode(), range(1, text.count("\n") + 1))])
    return list(scanner.scan_runs(blocks, "|", body, "month", "balance", size))


def random_rows(chance):
    """Rows that each differ a little from the one before, and where their fields are."""
    width = chance.choice([3, 4, 7, 40, 140])
    month, balance, *steady = chance.sample(range(width), chance.randint(3, min(width, 30)))
    places = {"month": month, "balance": balance} | {f"f{place}": place for place in steady}
    row, rows = [chance.choice(TEXTS[: chance.choice([1, 6, 14])]) for _ in range(width)], []
    for _ in range(chance.randint(1, 60)):
        place = chance.choice([month, balance, chance.choice(steady), chance.randrange(width)])
        if chance.random() < 0.3:  # the row keeps its length, and a delimiter moves
            row[place - 1], row[place] = row[place], row[place - 1]
        elif chance.random() < 0.5:
            row[place] = row[place][:-1] + chance.choice("ab")
        else:
            row[place] = chance.choice(MONTHS if place == month else TEXTS)
        if len(row[month].encode()) > 16:
            row[month] = chance.choice(MONTHS)
        rows.append(list(row))
    return rows, Body(1, width, places)


@settings(deadline=None, max_examples=300)
@given(st.integers(0, 1 << 32))
def test_the_scan_agrees_with_splitting_every_row(seed):
    chance = random.Random(seed)
    rows, body = random_rows(chance)
    lines = ["|".join(row) + "\n" for row in rows]
    ((runs, whole_heads),) = condensed("".join(lines), body)

    month, balance, *steady = body.columns.values()
    states = [[row[place] for place in steady] for row in rows]
    starts = [n for n in range(len(rows)) if not n or states[n] != states[n - 1]]
    assert runs.starts.tolist() == starts
    assert whole_heads.text.decode() == "".join(lines[n] for n in starts)
    assert runs.heads.rows() == [
        (n + 1, *(rows[n][place].strip() or None for place in body.columns.values()))
        for n in starts
    ]
    months = [row[month] for row in rows]
    assert runs.examples[runs.text_codes].tolist() == [months.index(text) for text in months]
    some = sorted(chance.sample(range(len(rows)), chance.randint(0, len(rows))))
    expected = [(n + 1, rows[n][month], rows[n][balance]) for n in some]
    assert runs.rest_of(np.array(some, np.int64)).rows() == expected


@settings(deadline=None, max_examples=300)
@given(st.integers(0, 1 << 32))
def test_one_wrong_byte_in_a_repeated_row_is_seen(seed):
    chance = random.Random(seed)
    rows, body = random_rows(chance)
    row = "|".join(cell or "c" for cell in rows[0]) + "\n"
    place = chance.randrange(1, len(row))
    wrong = row[:place] + chance.choice([c for c in 'c|\n"' if c != row[place]]) + row[place + 1 :]
    text = row + row + wrong + row
    filled = [text for text in text.splitlines() if text.strip("| ")]
    if '"' in text or any(text.count("|") != body.width - 1 for text in filled):
        with pytest.raises(IrregularRowError):
            condensed(text, body)


@pytest.mark.parametrize(
    "text",
    [
        "a|12345678901234567|1\n",
        f"a|1|{'1' * 20_000}\n",
        "".join(f"a|{n}|\n" for n in range(20_000)),
    ],
    ids=["a long month", "a long row", "many months"],
)
def test_what_the_scan_has_no_room_for_is_left_to_the_general_parser(text):
    with pytest.raises(IrregularRowError):
        condensed(text, Body(1, 3, {"loan_id": 0, "month": 1, "balance": 2}))


def legacy_row(loan, year, month, status, balance):
    fields = {1: 10**11 + loan, 2: f"{month:02}/01/{year}", 5: balance, 10: 14460, 11: status}
    return line(31, fields | {12: "N"})


LAYOUTS = {  # each with the place of its month, balance and status
    "freddie": (
        lambda loan, y, m, late, upb: freddie_month(f"F07Q1{loan:07}", 100 * y + m, late, f3=upb),
        (1, 2, 3),
    ),
    "fannie": (
        lambda loan, y, m, late, upb: fannie_row(loan, f"{m:02}{y}", f"{late:02}", f12=upb),
        (2, 11, 39),
    ),
    "legacy": (legacy_row, (1, 4, 10)),
}


def history(layout):
    row = LAYOUTS[layout][0]
    return [
        row(loan, 2008 + n // 12, n % 12 + 1, max(n - 18 - loan, 0), 100_020.5 - 3 * n)
        for loan in range(8)
        for n in range(30)
    ]


def with_cell(row, place, text):
    cells = row.split("|")
    return "|".join([*cells[:place], text, *cells[place + 1 :]])


# Each changes a row of October, inside a run. `at` has the places of LAYOUTS.
CHANGES = {
    "none": lambda row, at: row,
    "a bad month": lambda row, at: with_cell(row, at[0], "139999"),
    "no month": lambda row, at: with_cell(row, at[0], ""),
    "a padded month": lambda row, at: with_cell(row, at[0], row.split("|")[at[0]] + " " * 20),
    "a bad balance": lambda row, at: with_cell(row, at[1], "9999x.5"),
    "a spreadsheet's error": lambda row, at: with_cell(row, at[1], "#N/A"),
    "a bad status": lambda row, at: with_cell(row, at[2], "?"),
    "a gap": lambda row, at: "",
    "a repeated month": lambda row, at: row + with_cell(row, at[1], "5"),
    "a cut line": lambda row, at: row[:25] + "\n",
    "joined lines": lambda row, at: row.strip() + row,
    "blank lines": lambda row, at: row + "\n  \n",
    "empty cells": lambda row, at: row + "|" * row.count("|") + "\n",
    "a total": lambda row, at: row + with_cell("Total" + "|" * row.count("|"), at[1], "9") + "\n",
    "quotes": lambda row, at: with_cell(row, 6, '"a|\nb"'),
    "a stray quote": lambda row, at: with_cell(row, 6, '"a" b'),
    "a zero byte": lambda row, at: with_cell(row, 6, "\0"),
    "an accent": lambda row, at: with_cell(row, 6, "é"),
}


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("book.txt", content)
    return packed.getvalue()


def by_month(rows):
    return "".join(rows[30 * loan + n] for n in range(30) for loan in range(8)).encode()


FORMS = {
    "by month": by_month,
    "backwards": lambda rows: "".join(reversed(rows)).encode(),
    "CRLF": lambda rows: "".join(rows).replace("\n", "\r\n").encode(),
    "UTF-16": lambda rows: "".join(rows).encode("utf-16"),
    "Windows-1252": lambda rows: "".join(rows).encode("cp1252"),
    "tabs": lambda rows: "".join(rows).replace("|", "\t").encode(),
    "no last line feed": lambda rows: "".join(rows).encode()[:-1],
    "a cut end": lambda rows: "".join(rows).encode()[:-20],
    "zip": lambda rows: zipped("".join(rows)),
    "gzip": lambda rows: gzip.compress("".join(rows).encode(), 0),
}


def account(file):
    """The tables and notes, or the error."""
    try:
        (found,) = read_file(file, "book", settings=ReadingSettings(max_bad_row_share=0.1))
    except InputError as error:
        return str(error)
    tables = found.reading.tables.items()
    return found.reading.rows, found.notes, {t.name: t.conform(rows).rows() for t, rows in tables}


@pytest.fixture
def compare(tmp_path, monkeypatch):
    """Reads a file as a small one, and then as a large one, which must give the same."""

    def compare(content):
        file = write(tmp_path / "book", content)
        whole = account(file)
        batches, batch = [], scanner._Scanner.batch
        monkeypatch.setattr(delimited, "BLOCK_BYTES", len("".join(history("legacy"))) // 5)
        monkeypatch.setattr(scanner._Scanner, "batch", lambda *a: batches.append(1) or batch(*a))
        assert account(file) == whole
        assert batches
        return whole

    return compare


@pytest.mark.parametrize("layout", ["freddie", "fannie"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_row_inside_a_run_is_treated_as_in_a_small_file(compare, layout, change):
    rows = history(layout)
    rows[219] = CHANGES[change](rows[219], LAYOUTS[layout][1])
    compare("".join(rows).encode())


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_a_file_is_read_as_a_small_one_is(compare, form):
    rows = history("legacy")
    rows[219] = CHANGES["an accent"](rows[219], ())
    read = compare(FORMS[form](rows))
    assert "line 240" in read if form == "a cut end" else read[0] == 240


def test_a_large_file_samples_the_same_snapshots(compare, monkeypatch, tmp_path):
    monkeypatch.setattr(monthly_history, "MAX_SNAPSHOT_ROWS", 50)
    compare(
        "".join(freddie_month(f"F07Q1{n // 9:07}", 200801 + n % 9) for n in range(900)).encode()
    )
    snapshots = account(tmp_path / "book")[2][FILE_SNAPSHOTS.name]
    assert 0 < len(snapshots) == 3 * len({row[0] for row in snapshots}) < 50


def test_a_file_in_order_of_month_holds_few_versions_of_each_loan(compare, monkeypatch):
    held, by_loan = [], fannie_mae.by_loan
    monkeypatch.setattr(fannie_mae, "_MAX_TEXT_ROWS", 4)
    monkeypatch.setattr(fannie_mae, "_MAX_VERSIONS", 4)
    monkeypatch.setattr(
        fannie_mae, "by_loan", lambda rows, how: held.append(rows[0].height) or by_loan(rows, how)
    )
    rows = history("fannie")
    rows[10], rows[20] = with_cell(rows[10], 22, "11"), with_cell(rows[20], 22, "22")
    rows[:10] = (with_cell(row, 22, "") for row in rows[:10])
    assert compare(by_month(rows))[0] == 240
    assert max(held) < 60


@pytest.mark.parametrize("threads", [1, 2])
def test_items_made_ahead_keep_their_order_and_their_error(monkeypatch, threads):
    monkeypatch.setattr(prefetching.pl, "thread_pool_size", lambda: threads)
    items = prefetching.one_ahead(1 // number for number in (1, 2, -1, 0))
    assert [next(items) for _ in range(3)] == [1, 0, -1]
    with pytest.raises(ZeroDivisionError):
        next(items)


def test_a_small_file_does_not_load_numba(tmp_path):
    file = write(tmp_path / "book.txt", "".join(history("freddie")))
    code = (
        "import pathlib, sys; from mortgage_risk.sources.in_memory_reading import read_file;"
        f"(found,) = read_file(pathlib.Path({str(file)!r}), 'book');"
        "assert found.reading.rows == 240 and 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_code_is_compiled_even_if_there_is_nowhere_to_keep_it(monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert compiled(lambda number: number + 1)(1) == 2
