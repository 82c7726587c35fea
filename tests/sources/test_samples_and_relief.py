"""Telling Freddie Mac's samples from its full files, and relief refinances from other loans."""

import polars as pl
import pytest
from made_up import TAPE, fannie_row, freddie_row, line, loans_in

from mortgage_risk.sources.identification import map_beside
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.tables import FILE_LOANS


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("sample_orig_2007.txt", "sample"),
        ("Freddie Sample 2007.csv", "sample"),
        ("historical_data_2007Q1.txt", "publisher"),
        ("sample.txt", "publisher"),
        ("sample_2007Q1.txt", "publisher"),
    ],
)
def test_a_sample_is_known_by_its_name(tmp_path, name, kind):
    assert loans_in(tmp_path, freddie_row(), name)["source_kind"].item() == kind


@pytest.mark.parametrize(
    ("counts", "kind"),
    [
        ({"06Q4": 12_500, "07Q1": 12_500}, "sample"),
        ({"07Q1": 12_499, "07Q2": 12_501, "07Q3": 12_500, "07Q4": 12_500}, "sample"),
        ({"07Q1": 12_500, "07Q2": 12_501}, "publisher"),
        ({"07Q1": 50_000}, "publisher"),
    ],
)
def test_a_renamed_sample_is_known_by_its_size(tmp_path, counts, kind):
    before, after = freddie_row("ID").split("ID")
    ids = (f"F{quarter}{n:07}" for quarter, count in counts.items() for n in range(count))
    text = "".join(before + loan_id + after for loan_id in ids)
    assert loans_in(tmp_path, text)["source_kind"].unique().to_list() == [kind]


RELEASE_47 = {"width": 31, "f19": "021", "f30": "N", "f31": 9999}
RELIEF_THEN_ORDINARY = {
    "Freddie Mac's flag": freddie_row(f29="Y") + freddie_row("F07Q10000002"),
    "Release 47": freddie_row(f28="Y", f29=2, **RELEASE_47)
    + freddie_row("F07Q10000002", f28="N", f29=2, **RELEASE_47),
    "an earlier id": freddie_row("F112Q1000001", 27, f27="F107Q1000009")
    + freddie_row("F112Q1000002", 27),
    "Fannie Mae's flag": fannie_row(1, f103="Y") + fannie_row(2, f103="N"),
    "a tape": "loan_id,origination_date,segment,relief_refinance\n"
    "1,2012-01,enterprise,yes\n2,2012-01,enterprise,no\n",
}


@pytest.mark.parametrize("form", RELIEF_THEN_ORDINARY)
def test_relief_refinances_are_marked(tmp_path, form):
    loans = loans_in(tmp_path, RELIEF_THEN_ORDINARY[form]).sort("loan_id")
    assert loans["relief_refinance"].to_list() == [True, False]


@pytest.mark.parametrize("text", [TAPE, fannie_row(), freddie_row("F107Q1000001", 26)])
def test_a_file_that_does_not_say_leaves_the_mark_unknown(tmp_path, text):
    assert loans_in(tmp_path, text)["relief_refinance"].count() == 0


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("harp_historical_data1.txt", freddie_row("F112Q1000001", 26)),
        ("HARPLPPub.csv", fannie_row(f103="N")),
        ("Acquisition_HARP.txt", line(25, {1: 100000000001, 7: "06/2012", 22: "FRM"})),
    ],
)
def test_a_file_of_harp_loans_is_known_by_its_name(tmp_path, name, text):
    assert loans_in(tmp_path, text, name)["relief_refinance"].item()
    assert not loans_in(tmp_path, text, f"without_{name}")["relief_refinance"].item()


@pytest.mark.parametrize(
    ("change", "marked"),
    [
        ({}, True),
        ({"f20": 105}, None),
        ({"f23": 39}, None),
        ({"f27": "P"}, None),
        ({"f14": "022009"}, None),
    ],
)
def test_a_renamed_file_of_harp_loans_is_known_by_its_loans(tmp_path, change, marked):
    refinance = {"month": "032012", "f14": "012012", "f21": "", "f23": "", "f27": "R"}
    text = fannie_row(1, **refinance | {"f20": 160} | change) + fannie_row(2, **refinance)
    assert loans_in(tmp_path, text)["relief_refinance"].to_list() == [marked] * 2


@pytest.mark.parametrize("year", [2007, 2012, 2022])
def test_real_samples_agree_with_their_own_columns(real, year):
    file = real / "history" / f"sample_{year}.parquet"
    (found,) = read_file(file, "renamed.parquet", map_beside(file))
    worst = pl.col("CurrentLoanDelinquincyStatus_fix")
    expected = pl.read_parquet(file).select(
        loan_id="LoanSeqNumber",
        defaulted_90=worst >= 3,
        defaulted_180=worst >= 6,
        relief_refinance=pl.col("HarpIndicator").cast(pl.String).eq_missing("Y"),
        source_kind=pl.lit("sample"),
    )
    assert found.reading.tables[FILE_LOANS].select(expected.columns).equals(expected)
