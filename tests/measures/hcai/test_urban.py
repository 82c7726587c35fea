"""The Urban Institute's own series, as shipped and as downloaded."""

import io
from datetime import date

import polars as pl
import pytest
import xlsxwriter
from made_up import findings, table_in

from mortgage_risk.measures.hcai.published import urban_series
from mortgage_risk.measures.hcai.urban_institute import latest_series
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.tables import FILE_HCAI

BY_CHANNEL = 'Year,Quarter,"Total\nRisk","Borrower\nRisk"\n2021,1,2.6,2.5\n,2,2.7,2.6\n'


def test_a_workbook_has_a_sheet_for_each_channel_and_dates_for_years(tmp_path):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, risk in (("Whole Market", 5.0), ("GSE", 2.5), ("Gov't", 10.0), ("PP", 3.0)):
            sheet = book.add_worksheet(name)
            sheet.write(0, 0, "Default risk taken by the mortgage market")
            sheet.write_row(3, 0, ["Year", "Total\nRisk", "Borrower\nRisk"])
            for place, month in enumerate((1, 4), 4):
                sheet.write_row(place, 0, [date(2025, month, 1), risk, risk])
    found = findings(tmp_path, content.getvalue(), "hcai_charts_updated_to_2025q2.xlsx")
    rows = pl.concat(one.reading.tables[FILE_HCAI] for one in found)
    assert rows.filter(quarter="2025Q2").select("channel", "total_risk").rows() == [
        ("market", 0.05),
        ("gse", 0.025),
        ("fvr", 0.1),
        ("pp", 0.03),
    ]


def test_a_file_that_names_no_channel_is_not_guessed_at(tmp_path):
    (found,) = findings(tmp_path, BY_CHANNEL, "download.csv")
    assert (found.reading.tables, "does not say of which channel" in found.notes[0]) == ({}, True)


def test_an_export_of_our_own_table_is_not_taken_for_urbans(tmp_path):
    (found,) = findings(tmp_path, "year,channel,total_risk\n2019,gse,0.02\n", "gse.csv")
    assert found.reading.layout == "unrecognized"


def test_a_lenders_sheet_with_such_columns_is_not_either(tmp_path):
    (found,) = findings(
        tmp_path, "Loan Number,Year,FICO,Total Risk\n1,2019,700,3\n", "portfolio.csv"
    )
    assert found.reading.layout == "unrecognized"


@pytest.mark.parametrize(
    "text", ["Year,Total Risk\n2019,3\n", "Year,Quarter,Total Risk,Total Risk\n2019,1,3,4\n"]
)
def test_a_sheet_of_another_shape_stops_nothing(tmp_path, text):
    (found,) = findings(tmp_path, text, "GSE.csv")
    assert found.notes[0].startswith("Not used")


def test_a_newer_download_revises_and_extends_it_and_an_older_one_does_not(tmp_path):
    newer = table_in(tmp_path, BY_CHANNEL, FILE_HCAI, "HCAI_GSE.csv")
    older = table_in(tmp_path, BY_CHANNEL.replace("2021", "2019"), FILE_HCAI, "HCAI_PP.csv")
    (series,) = latest_series({"new": newer, "old": older})
    latest = series.frame.filter(channel="gse").sort("quarter").tail(3)
    assert latest["edition"].to_list() == ["shipped", "new", "new"]
    assert latest["total_risk"].to_list() == pytest.approx([0.02533, 0.026, 0.027])
    assert set(series.frame.filter(channel="pp")["edition"]) == {"shipped"}


@pytest.mark.parametrize(
    ("name", "channel"), {"GSE": "gse", "GOVT": "fvr", "PP": "pp", "all": "market"}.items()
)
def test_the_shipped_series_is_all_of_the_real_copies(real, name, channel):
    (found,) = read_file(real / f"benchmarks/HCAI_{name}.csv", f"HCAI_{name}.csv")
    assert found.reading.tables[FILE_HCAI].equals(urban_series().filter(channel=channel))
