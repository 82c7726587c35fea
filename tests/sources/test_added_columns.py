"""Columns that a user added to a publisher's layout are mapped, or are named as unused."""

import io

import polars as pl
import pytest
from made_up import fannie_row, findings, freddie_month, freddie_row, line, loans_in
from noticed import noticed

from mortgage_risk.errors import InputError
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS

ACQUISITION = {1: 100000000001, 2: "C", 4: 6.25, 5: 128000, 6: 360, 7: "06/2007", 9: 54, 12: 58}
ACQUISITION |= {13: 651, 15: "R", 16: "CO", 17: 1, 18: "I", 19: "OR", 20: 974, 22: "FRM", 25: "N"}
LOAN_FILES = {
    "freddie_mac_origination_26": freddie_row("F107Q1000001", 26),
    "freddie_mac_origination_31": freddie_row(width=31),
    "freddie_mac_origination_32": freddie_row(f32="7"),
    "freddie_mac_origination_r47": freddie_row(width=31, f19="021", f30="N", f31=9999),
    "fannie_mae": fannie_row(),
    "fannie_mae_excluded": fannie_row(width=112, f109="Y", f110="N", f111="N", f112="N"),
    "fannie_mae_acquisition": line(25, ACQUISITION),
}
WORST = '[columns]\nworst_months_late = "Worst"'
FLAGS = ["defaulted_90", "defaulted_180"]


def with_added(rows, header=True, **columns):
    """The rows with more cells at their ends, under a header that names those."""
    rows = rows.splitlines()
    names = [f"name{n}" for n in range(rows[0].count("|") + 1)]
    cells = zip(rows, *columns.values(), strict=True)
    lines = [*[[*names, *columns]] * header, *cells]
    return "".join("|".join(map(str, cells)) + "\n" for cells in lines)


def notices_of(tmp_path, content, mapping=None):
    (found,) = findings(tmp_path, content, mapping=mapping)
    return noticed(found)


@pytest.mark.parametrize("layout", LOAN_FILES)
def test_an_added_column_is_taken_in_and_the_rest_are_named(tmp_path, layout):
    row = LOAN_FILES[layout]
    text = with_added(row, Worst=[4], Region=["East"])
    (found,) = findings(tmp_path, text, mapping=WORST)
    loans, changed = FILE_LOANS.conform(found.reading.tables[FILE_LOANS]), [*FLAGS, "lacks"]
    assert found.reading.layout_name == layout
    assert loans.select(FLAGS).rows() == [(True, False)]
    assert loans.drop(changed).equals(loans_in(tmp_path, row).drop(changed))
    assert noticed(found)["added_columns_not_mapped"]["columns"] == ("Region",)


@pytest.mark.parametrize("layout", LOAN_FILES)
@pytest.mark.parametrize("value", [4, 0, 712, "Y", "East"])
def test_an_added_column_without_a_map_is_named_and_changes_nothing(tmp_path, layout, value):
    row = LOAN_FILES[layout]
    text = with_added(row, Worst=[value])
    assert notices_of(tmp_path, text)["added_columns_not_mapped"]["columns"] == ("Worst",)
    assert loans_in(tmp_path, text).equals(loans_in(tmp_path, row))


@pytest.mark.parametrize("layout", LOAN_FILES)
def test_a_publishers_own_fields_are_never_called_added(tmp_path, layout):
    for text in (LOAN_FILES[layout], with_added(LOAN_FILES[layout])):
        assert "added_columns_not_mapped" not in notices_of(tmp_path, text)


def test_without_a_header_a_column_goes_by_its_position(tmp_path):
    text = with_added(freddie_row(f32="7"), header=False, worst=[6])
    assert notices_of(tmp_path, text)["added_columns_not_mapped"]["columns"] == ("field 33",)
    loans = loans_in(tmp_path, text, mapping=WORST.replace("Worst", "field 33"))
    assert loans.select(FLAGS).rows() == [(True, True)]


def test_a_column_added_in_front(tmp_path):
    header, row = with_added(freddie_row()).splitlines(keepends=True)
    text = f"Worst|{header}7|{row}"
    assert notices_of(tmp_path, text)["added_columns_not_mapped"]["columns"] == ("Worst",)
    loans = loans_in(tmp_path, text, mapping=WORST)
    assert loans.select("credit_score", *FLAGS).rows() == [(661, True, True)]


def test_a_parquet_file_with_typed_columns(tmp_path):
    rows = "".join(freddie_row(f"F07Q1000000{n}", 31) for n in range(4))
    text = with_added(rows, Worst=["0.0", "3.0", "6.0", ""], year=[2007] * 4)
    buffer = io.BytesIO()
    pl.read_csv(text.encode(), separator="|").write_parquet(buffer)
    loans = loans_in(tmp_path, buffer.getvalue(), "loans.parquet", WORST)
    assert loans.select(FLAGS).rows() == [(False, False), (True, False), (True, True), (None, None)]
    assert loans["zip"].to_list() == ["021"] * 4


def test_added_columns_follow_the_rules_of_a_tape(tmp_path):
    mapping = """
        [columns]
        documentation = "Docs"
        income = "Pay"
        dti = "Corrected"
        ltv = "Empty"
        [constants]
        subprime = true
        [values.documentation]
        SISA = "low"
        [scale]
        income = 1000
    """
    text = with_added(freddie_row(), Docs=["SISA"], Pay=[85], Corrected=[44], Empty=[""])
    names = ["documentation", "income", "dti", "ltv", "subprime"]
    loans = loans_in(tmp_path, text, mapping=mapping)
    assert loans.select(names).rows() == [("low", 85_000, 44, 70, True)]


def test_a_constant_does_not_overrule_the_publisher(tmp_path):
    mapping = '[constants]\nsegment = "pls"\npurpose = "cash_out"'
    loans = loans_in(tmp_path, freddie_row(), mapping=mapping)
    assert loans.select("segment", "purpose").rows() == [("enterprise", "purchase")]
    assert notices_of(tmp_path, freddie_row(), mapping)["constant_not_used"]["fields"] == (
        "segment",
        "purpose",
    )


def test_a_default_added_to_monthly_rows_counts_in_any_month(tmp_path):
    months = ("032007", "042007", "052007")
    rows = "".join(fannie_row(loan, month) for loan in (1, 2) for month in months)
    loans = loans_in(tmp_path, with_added(rows, Worst=[0, 6, 0, 0, 1, 2]), mapping=WORST)
    assert loans.sort("loan_id").select(FLAGS).rows() == [(True, True), (False, False)]


@pytest.mark.parametrize(
    "row",
    [freddie_month(status=3), line(31, {1: 100000000001, 2: "04/01/2007", 11: 3, 12: "N"})],
    ids=["freddie", "fannie"],
)
def test_a_monthly_history_takes_in_no_column(tmp_path, row):
    (found,) = findings(tmp_path, with_added(row, Worst=[9]), mapping=WORST)
    history = found.reading.tables[FILE_HISTORIES]
    assert (history["first_90"].count(), history["first_180"].count()) == (1, 0)
    assert noticed(found) == {
        "columns_not_used": {"columns": ("Worst",)},
        "map_not_used_in_history": {"map": "book.map.toml"},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_added(freddie_row(), Worse=[1]), "line 1: has no column 'Worst'.* mean 'Worse'"),
        (freddie_row(), 'no header, so give the column\'s position, like "field 33"'),
        (with_added(freddie_row() * 2, Worst=[1, "bad"]), "line 3: Worst .*'bad'.* not a number"),
    ],
    ids=["misspelt", "no header", "bad cell"],
)
def test_a_column_that_cannot_be_read_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, text, mapping=WORST)
