import csv
import io
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import fannie_row, findings, freddie_month

from mortgage_risk.errors import InputError
from mortgage_risk.files import delimited
from mortgage_risk.files.delimiters import field_counts
from mortgage_risk.sources import monthly_history
from mortgage_risk.sources.publishers import fannie_mae
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS, FILE_SNAPSHOTS

CELLS = st.text("ab ", max_size=70) | st.text('a|"', max_size=4)


@given(st.lists(st.lists(CELLS, min_size=2, max_size=9), min_size=1, max_size=20))
def test_fields_are_counted_as_they_were_written(rows):
    text = io.StringIO()
    csv.writer(text, delimiter="|", lineterminator="\n").writerows(rows)
    assert field_counts(text.getvalue().encode(), "|").tolist() == [len(row) for row in rows]


@given(
    statuses=st.lists(
        st.lists(st.sampled_from([0, 0, 0, 3, 6]), min_size=1, max_size=12), min_size=1, max_size=5
    ),
    random=st.randoms(),
    shuffled=st.booleans(),
    size=st.integers(200, 4000),
)
def test_runs_give_what_each_row_alone_would(tmp_path_factory, statuses, random, shuffled, size):
    months = [
        (f"F07Q1000000{loan}", date(2008, month, 1), late, 1000.5 * month + loan)
        for loan, own in enumerate(statuses)
        for month, late in enumerate(own, 1)
    ]
    lines = [
        freddie_month(name + random.choice(["", "", " "]), f"{day:%Y%m}", late, f3=balance)
        for name, day, late, balance in months
    ]
    if shuffled:
        random.shuffle(lines)
    lines.insert(random.randint(1, len(lines)), "|" * 31 + "\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BLOCK_BYTES", size)
        patch.setattr(monthly_history, "_MAX_PARTIAL_ROWS", 3)
        patch.setattr(monthly_history, "_SLICE_ROWS", 2)
        (found,) = findings(tmp_path_factory.getbasetemp(), "".join(lines))

    def days(name, least):
        return [day for other, day, late, _ in months if other == name and late >= least]

    tables = found.reading.tables
    columns = ("loan_id", "months", "last_month", "first_90", "first_180", "last_default")
    assert sorted(tables[FILE_HISTORIES].select(columns).rows()) == [
        (
            *(name, len(days(name, 0)), max(days(name, 0)), min(days(name, 3), default=None)),
            *(min(days(name, 6), default=None), max(days(name, 6), default=None)),
        )
        for name in sorted({row[0] for row in months})
    ]
    snapshots = tables[FILE_SNAPSHOTS].drop("stands_for").rows()
    assert sorted(snapshots) == [row for row in months if row[1].month % 3 == 1]


@pytest.mark.parametrize(
    "excluded", [{}, {"width": 112, **{f"f{n}": "N" for n in range(109, 113)}}]
)
def test_a_loan_takes_its_earliest_values_from_any_part_of_the_file(
    tmp_path, monkeypatch, excluded
):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(fannie_mae, "_MAX_TEXT_ROWS", 10)
    monkeypatch.setattr(monthly_history, "_SLICE_ROWS", 7)
    lines = [
        fannie_row(loan, month, f23=dti and dti + loan, **excluded)
        for month, dti in (("052007", 50), ("032007", ""), ("042007", 10))
        for loan in range(30)
    ]
    (found,) = findings(tmp_path, "".join(lines))
    assert found.reading.tables[FILE_LOANS].sort("loan_id")["dti"].to_list() == [*range(10, 40)]
    assert found.reading.tables[FILE_HISTORIES]["months"].to_list() == [3] * 30


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"month": 200813}, "not a date"),
        ({"month": ""}, "every row needs one"),
        ({"f3": "lots"}, "not a number"),
        ({"width": 31}, "has 31 fields where 32"),
    ],
)
def test_a_fault_inside_a_run_is_found_on_its_line(tmp_path, monkeypatch, change, cause):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 2000)
    lines = [freddie_month(month=f"{2001 + n // 12}{n % 12 + 1:02}") for n in range(120)]
    lines[75] = freddie_month(**{"month": 200704} | change)
    with pytest.raises(InputError, match=f"line 76: .*{cause}"):
        findings(tmp_path, "".join([*lines, "\0\n"]))
