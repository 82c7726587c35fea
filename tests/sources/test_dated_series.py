"""A file of dated series gives all that are used, and names the rest."""

import io
import zipfile
from datetime import date

import pytest
from made_up import CASES, findings, table_in
from noticed import noticed
from xlsxwriter import Workbook

from mortgage_risk.errors import InputError
from mortgage_risk.sources.tables import FILE_CPI, FILE_SERIES

README = [["FRED Graph Observations"], ["Federal Reserve Economic Data"], ["CPIAUCNS", "Prices"]]
MONTHLY = [["observation_date", "CPIAUCNS"], ["2020-01-01", "258"], ["2020-02-01", "259"]]
WEEKLY = [["observation_date", "MORTGAGE30US"], ["2020-01-02", "3.7"], ["2020-01-09", "3.6"]]
CPI = [(date(2020, 1, 1), 258), (date(2020, 2, 1), 259)]
RATES = [(date(2020, 1, 2), 3.7), (date(2020, 1, 9), 3.6)]


def as_csv(rows):
    return "".join(",".join(row) + "\n" for row in rows)


def as_workbook(tables):
    content = io.BytesIO()
    with Workbook(content) as book:
        for rows in tables:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def as_zip(tables):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, rows in zip(("README.txt", "monthly.csv", "weekly.csv"), tables, strict=True):
            archive.writestr(name, as_csv(rows))
    return content.getvalue()


def dated_values(found, table, columns):
    frames = [f.reading.tables[table] for f in found if table in f.reading.tables]
    return sorted(row for frame in frames for row in frame.select(columns).rows())


def test_freddie_macs_workbook(tmp_path):
    (found,) = findings(tmp_path, (CASES / "pmms_weekly.xlsx").read_bytes(), "rates.xlsx")
    rates = dated_values([found], FILE_SERIES, ["day", "value"])
    assert (len(rates), rates[0], rates[-1]) == (
        104,
        (date(2021, 1, 7), 3.96),
        (date(2022, 12, 29), 4.9),
    )
    assert sum(rate for _, rate in rates) / 104 == pytest.approx(4.555, abs=0.001)
    assert "U.S. 15 yr FRM" in found.notes[0]


def test_the_30_year_rate_is_found_by_name_in_a_header_of_several_rows(tmp_path):
    rows = [["", "U.S.", "U.S."], ["", "15 yr", "30 yr"], ["Week", "FRM", "FRM"]]
    rows += [[f"2020-01-{day:02}", "3.1", "3.7"] for day in (2, 9, 16, 23)]
    assert set(table_in(tmp_path, as_csv(rows), FILE_SERIES)["value"]) == {3.7}
    assert not findings(tmp_path, as_csv(row[:2] for row in rows))[0].reading.tables


def test_rates_by_month(tmp_path):
    rates = table_in(tmp_path, (CASES / "rate_month_header.csv").read_bytes(), FILE_SERIES)
    assert (rates.height, rates["value"].mean()) == (36, pytest.approx(4.896, abs=0.001))


def test_three_series_in_one_download(tmp_path):
    (found,) = findings(tmp_path, (CASES / "fredgraph_cpi_rate_caur.csv").read_bytes())
    series = found.reading.tables[FILE_SERIES]
    columns = (
        found.reading.tables[FILE_CPI]["cpi"],
        series.filter(series="mortgage_rate")["value"],
        series.filter(series="unemployment", area="CA")["value"],
    )
    assert [column.len() for column in columns] == [36] * 3
    assert [c.mean() for c in columns] == pytest.approx([207.415, 4.896, 6.061], abs=0.001)
    assert not found.notices


SEVERAL = {
    "mixed.csv": "DATE,CPIAUCNS,MORTGAGE30US\n"
    "2020-01-01,258,.\n2020-01-02,,3.7\n2020-01-09,,3.6\n2020-02-01,259,\n",
    "beside.csv": as_csv(left + right for left, right in zip(MONTHLY, WEEKLY, strict=True)),
    "long.csv": "symbol,date,price\nCPIAUCNS,2020-01-01,258\nCPIAUCNS,2020-02-01,259\n"
    "MORTGAGE30US,2020-01-02,3.7\nMORTGAGE30US,2020-01-09,3.6\n",
    "fredgraph.xlsx": as_workbook([README, MONTHLY, WEEKLY]),
    "older.xlsx": as_workbook([README + MONTHLY, README + WEEKLY]),
    "fredgraph.zip": as_zip([README, MONTHLY, WEEKLY]),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_series_of_two_frequencies(tmp_path, name):
    found = findings(tmp_path, SEVERAL[name], name)
    assert dated_values(found, FILE_CPI, ["month", "cpi"]) == CPI
    assert dated_values(found, FILE_SERIES, ["day", "value"]) == RATES
    assert "unrecognized" not in [f.reading.layout for f in found]


MONTHS = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,HALF1\n2020,258,259\n"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("cpi,month,year\n258,1,2020\n259,2,2020\n", "a.csv"),
        (",CPIAUCNS\n2020-01-01,258\n2020-02-01,259\n", "a.csv"),
        ("2020-01-01,258\n2020-02-01,259\n", "CPIAUCNS.csv"),
        ("DATE,CPIAUCSL,CPIAUCNS\n2020-01-01,260,258\n2020-02-01,261,259\n", "a.csv"),
        ("DATE,CPIAUCSL_20200301,CPIAUCSL_20210301\n2020-01,257,258\n2020-02,258,259\n", "a.csv"),
        ("Series Id:,CUUR0000SA0\n" + MONTHS, "a.csv"),
        (
            "Series ID,Year,Period,Value\nCUUR0000SA0,2020,M01,258\nCUUR0000SA0,2020,M02,259\n"
            "CUUR0000SA0,2020,M13,260\nCUUR0000SAF,2020,M01,250\n",
            "a.csv",
        ),
    ],
)
def test_the_cpi_in_other_shapes(tmp_path, text, name):
    assert dated_values(findings(tmp_path, text, name), FILE_CPI, ["month", "cpi"]) == CPI


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        ("DATE,CPIAUCSL_PC1\n2020-01-01,2.5\n", "CPIAUCSL.csv", "transformed"),
        ("DATE,MORTGAGE30US_PCH\n2020-01-02,2.5\n", "a.csv", "transformed"),
        ("DATE,CASTHPI_NBD20000101\n2020-01-01,250\n", "a.csv", "transformed"),
        ("DATE,CPI\n2020-01-01,2.5\n2020-02-01,2.3\n", "a.csv", "its values are changes"),
        ("date,value\n2020-01-01,266\n", "CPILFESL.csv", "nothing says which"),
        ("date,value\n2020-01-01,266\n", "core_cpi.csv", "nothing says which"),
        ("date,value\n2020-01-02,2.5\n", "MORTGAGE30US_PC1.csv", "nothing says which"),
        ("DATE,MORTGAGE15US\n2020-01-02,3.1\n", "MORTGAGE30US.csv", "not the 30-year rate"),
        ("DATE,CAUR\n2020-01-01,\n", "a.csv", "CAUR (it has no values)"),
        ("Series Id:,CUUR0000SAF\n" + MONTHS, "a.csv", "CUUR0000SA0"),
        ("Series Id:,CUUR0000SA0\n12-Month Percent Change\n" + MONTHS, "a.csv", "itself"),
    ],
)
def test_what_is_not_the_series_itself_is_not_used(tmp_path, text, name, words):
    (found,) = findings(tmp_path, text, name)
    assert not found.reading.tables
    assert words in " ".join(found.notes)


@pytest.mark.parametrize(
    ("text", "left"),
    [
        (
            "DATE,CAUR,PRUR,GDP\n2020-01-01,4.3,8.8,21000\n",
            {"series_not_used": {"series": ("PRUR", "GDP")}},
        ),
        (
            "date,FL893065105.Q,FL673065105.Q\n2020:Q1,11,1\n",
            {"series_not_used": {"series": ("FL673065105.Q",)}},
        ),
        (
            "Rate,Month,Year,State and area\n4.3,1,2020,California\n5,1,2020,Californa\n",
            {"areas_that_are_no_states": {"areas": ("Californa",)}},
        ),
        (
            "value,period,year,series_id\n4.3,M01,2020,LASST060000000000003\n"
            "8.8,M01,2020,LASST720000000000003\n",
            {"areas_that_are_no_states": {"areas": ("PR",)}},
        ),
    ],
)
def test_what_is_left_of_a_file_is_reported(tmp_path, text, left):
    (found,) = findings(tmp_path, text)
    assert found.reading.tables[FILE_SERIES].height == 1
    assert noticed(found) == left


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DATE,CAUR,CAUR\n2020-01-01,4.3,4.4\n", "two columns are named 'CAUR'"),
        ("DATE,CPIAUCNS,CAUR\n2020-01-01,258,0.043\n", "line 2: CAUR .* no rate in percent"),
        ("DATE,CAUR\n2020-01-01,4.3\n,4.4\n", "line 3: DATE is empty"),
        ("DATE,CASTHPI\n2020-01-01,650\n2020-02-01,651\n", "line 3: CASTHPI .* an earlier row"),
    ],
)
def test_a_damaged_series_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, text)
