from datetime import date

import polars as pl
import pytest
from made_up import findings, table_in
from noticed import closest, noticed
from surveyed import answers

from mortgage_risk.errors import InputError
from mortgage_risk.sources.tables import FILE_NSMO


def read(folder, rows):
    return table_in(folder, rows.write_csv(), FILE_NSMO, "nsmo_v70_1324_puf.csv")


def test_a_plain_loan(tmp_path):
    loan = read(tmp_path, answers({})).row(0, named=True)
    expected = {"loan_id": "700001", "origination_date": date(2019, 5, 1), "weight": 1500.25}
    expected |= {"segment": "enterprise", "purpose": "purchase", "credit_score": 720, "dti": 36}
    expected |= {"term_months": 360, "occupancy": "owner", "race": "white", "state": None}
    assert {name: loan[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("changes", "column", "expected"),
    [
        ({"gse": 2}, "segment", "enterprise"),
        ({"gse": 3}, "segment", "portfolio"),
        ({"gse": -2}, "segment", "portfolio"),
        ({"loan_type": 2}, "segment", "fha"),
        ({"loan_type": 3, "gse": -2}, "segment", "va"),
        ({"loan_type": 4, "gse": -2}, "segment", "rural"),
        ({"x33": 2, "cashout": 2}, "purpose", "refinance"),
        ({"x33": 2, "cashout": 1}, "purpose", "cash_out"),
        ({"x33": 3}, "purpose", "refinance"),
        ({"x33": 4}, "purpose", None),
        ({"x33": 4}, "set_aside", "construction_loan"),
        ({"x33": 5}, "purpose", "cash_out"),
        ({"borrower_s": 1, "score_orig_s": 650}, "credit_score", 650),
        ({"borrower_s": 2, "score_orig_s": 650}, "credit_score", 720),
        ({"borrower_r": 2, "borrower_s": 1, "score_orig_s": 790}, "credit_score", 790),
        ({"score_orig_o2": 600}, "credit_score", 600),
        ({"score_orig_r": -4}, "credit_score", None),
        ({"dti": -4}, "dti", None),
        ({"x44": 1}, "rate_type", "adjustable"),
        ({"x44": -1}, "rate_type", "fixed"),
        ({"x46a": 1}, "prepayment_penalty", True),
        ({"x46a": 2}, "prepayment_penalty", False),
        ({"x46c": 1}, "balloon", True),
        ({"x46d": 1}, "interest_only", True),
        ({"x46d": -1}, "interest_only", False),
        ({"x60": 2}, "property_type", "manufactured"),
        ({"x60": 4, "x61": 1}, "units", 2),
        ({"x60": 4, "x61": 2}, "units", 1),
        ({"x60": 4, "x61": -3}, "units", None),
        ({"x60": 3, "x61": 1}, "units", 2),
        ({"x60": 5, "x61": -3}, "units", 1),
        ({"x60": 7}, "set_aside", "land_only"),
        ({"x60": -3}, "property_type", "single_family"),
        ({"x66": 2}, "occupancy", "owner"),
        ({"x66": 3}, "occupancy", "second_home"),
        ({"x66": 5}, "occupancy", "investor"),
        ({"x77r": 1}, "race", "hispanic"),
        ({"x77r": 1, "x78r": 2}, "race", "black"),
        ({"x78r": 3}, "race", "asian"),
        ({"x77r": -4}, "race", None),
        ({"term": 15}, "term_months", 180),
    ],
)
def test_each_code(tmp_path, changes, column, expected):
    assert read(tmp_path, answers(changes, {}))[column][0] == expected


def test_names_in_capitals_and_codes_saved_as_decimals(tmp_path):
    rows = answers({}, {"x33": 2, "gse": -2})
    saved = rows.cast({pl.Int64: pl.Float64}).rename(str.upper)
    assert read(tmp_path, saved).equals(read(tmp_path, rows))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nsmoid": 700001}, "line 3.*nsmoid.*as in an earlier row"),
        ({"analysis_weight": -4.0}, "line 3.*a weight must be above zero"),
        ({"open_month": 13}, "line 3.*not a month"),
        ({"open_year": 19}, "line 3.*no year of the survey"),
    ],
)
def test_a_fault_names_its_line(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, answers({}, changes))


def test_unknown_codes_are_refused_only_where_a_figure_would_hang_on_them(tmp_path):
    with pytest.raises(InputError, match="no known value for gse"):
        read(tmp_path, answers(*[{"gse": 0}] * 9))
    (found,) = findings(tmp_path, answers(*[{"x46a": 3}] * 9).write_csv())
    assert not found.reading.tables[FILE_NSMO]["prepayment_penalty"].any()
    assert [noticed(found)["unknown_values"][name] for name in ("field", "count")] == ["x46a", 9]


def test_an_extract_without_weights_says_what_it_lacks(tmp_path):
    (found,) = findings(tmp_path, answers({}).drop("analysis_weight").write_csv())
    assert "analysis_weight" in closest(found)[1]
