import io
from datetime import date

import pandas as pd
import polars as pl
import pytest
from made_up import findings, table_in
from noticed import closest, noticed

from mortgage_risk.demo.scf_files import extract
from mortgage_risk.errors import InputError
from mortgage_risk.sources.tables import (
    FILE_CPI,
    FILE_DELINEATIONS,
    FILE_HOUSE_PRICES,
    FILE_LIMITS,
    FILE_SERIES,
    FILE_SURVEY,
    FILE_TOTALS,
)

PRICES = """\
HPI for Core Based Statistical Areas
"Last updated: March 31, 2026."
CBSA,Name,Year,Annual Change (%),HPI
01,Alabama (non CBSA areas),1990,.,100
10180,"Abilene, TX",1990,.,100.00
10180,"Abilene, TX",1991,.,.
10180,"Abilene, TX",1992,2.5,"1,102.50"
"""
CPI = "observation_date,CPIAUCNS\n2025-09-01,324.8\n2025-10-01,\n2025-11-01,324.122\n"


def test_house_prices(tmp_path):
    prices = table_in(tmp_path, PRICES, FILE_HOUSE_PRICES)
    assert prices.select("area", "year", "index").rows() == [
        ("10180", 1990, 100),
        ("10180", 1991, None),
        ("10180", 1992, 1102.5),
    ]
    assert prices["released"][0] == date(2026, 3, 31)


@pytest.mark.parametrize(
    "text",
    [
        CPI,
        CPI.replace("observation_date", "DATE").replace("01,\n", "01,.\n"),
        "DATE;CPIAUCNS\n01.09.2025;324,8\n01.11.2025;324,122\n",
        CPI + "Source: FRED,\n",
    ],
)
def test_cpi(tmp_path, text):
    assert table_in(tmp_path, text, FILE_CPI).rows() == [
        (date(2025, 9, 1), 324.8, True),
        (date(2025, 11, 1), 324.122, True),
    ]


def test_an_unnamed_series_is_the_cpi_only_by_its_files_name(tmp_path):
    text = CPI.replace("observation_date,CPIAUCNS", "date,value")
    assert findings(tmp_path, text, "rates.csv")[0].reading.layout == "unrecognized"
    assert findings(tmp_path, text, "cpi.csv")[0].reading.layout == "cpi"


def test_delineations_with_footnotes(tmp_path):
    text = (
        "List 1\nCBSA Code,Metropolitan Division Code,FIPS State Code,FIPS County Code\n"
        "31080,31084,6,37\n10100,,46,013\n\nNote: these are the areas of July 2023\n"
    )
    assert table_in(tmp_path, text, FILE_DELINEATIONS).drop("name").rows() == [
        ("06037", "31080", "31084"),
        ("46013", "10100", None),
    ]


def test_control_totals(tmp_path):
    text = 'year,quarter,channel,total_loans\n2007,4,gse,"1,200"\n,2008Q1,all,5\n2009,,fvr,7\n'
    totals = table_in(tmp_path, text, FILE_TOTALS)
    assert totals.select("year", "quarter", "channel", "total").rows() == [
        (2007, "2007Q4", "gse", 1200),
        (2008, "2008Q1", None, 5),
        (2009, None, "fvr", 7),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PRICES + '10180,"Abilene, TX",1992,1,5\n', "line 8: HPI .* an earlier row"),
        (PRICES.replace("100.00", "-1"), "line 5: HPI is '-1'"),
        (PRICES + "10180,Abil", "line 8: has 2 fields"),
        (CPI.replace("324.122", "32"), "line 4: .* too far from the value before"),
        ("year,total_loans\n2007,-5\n", "line 2: total_loans .* below zero"),
        ("year,lender,total_loans\n2007,x,5\n", "cannot have the column 'lender'"),
        ("year,state,total_loans\n2007,ZZ,5\n", "not a state"),
        ("year,quarter,total_loans\n2007,2008Q1,5\n", "in another year"),
    ],
)
def test_a_wrong_reference_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, text)


def test_the_survey_is_put_in_2010_dollars_from_csv_or_stata(tmp_path):
    families = extract(2007)
    stata = io.BytesIO()
    columns = {name.lower(): families[name].to_numpy() for name in families.columns}
    pd.DataFrame(columns).to_stata(stata, write_index=False)
    for name, content in (
        ("SCFP2007.csv", families.write_csv()),
        ("rscfp2007.dta", stata.getvalue()),
    ):
        read = table_in(tmp_path, content, FILE_SURVEY, name)
        assert read["survey_year"][0] == 2007
        assert read["income"][0] == pytest.approx(families["INCOME"][0] * 3204 / 4789)


def test_the_survey_asks_where_it_cannot_tell(tmp_path):
    families = extract(2007)
    with pytest.raises(InputError, match=r"cannot tell the survey's wave.*\[survey\]"):
        findings(tmp_path, families.write_csv(), "survey.csv")
    unround = families.with_columns(pl.col("RENT") + pl.col("YY1") / 7).write_csv()
    with pytest.raises(InputError, match="which year's dollars"):
        findings(tmp_path, unround, "SCFP2007.csv")
    mapping = "[survey]\nyear = 2004\ndollar_year = 2010"
    read = table_in(tmp_path, unround, FILE_SURVEY, "survey.csv", mapping)
    assert read.select("survey_year", "income").row(0) == (2004, families["INCOME"][0])


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("DATE,MORTGAGE30US\n2020-01-02,3.72\n2020-01-09,.\n", ("mortgage_rate", "US", 2, 3.72)),
        ("observation_date,CAUR\n2020-01-01,4.3\n", ("unemployment", "CA", 1, 4.3)),
        (
            "series_id \tyear\tperiod\t value\tfootnote_codes\n"
            "LASST060000000000003  \t2020\tM01\t 4.3\t\nLASST060000000000003\t2020\tM13\t9\t\n"
            "LASST060000000000004\t2020\tM01\t845000\t\n",
            ("unemployment", "CA", 1, 4.3),
        ),
        (
            "FIPS Code,State and area,Period\n,,Year,Month\n06,California,2020,01,1,2,3,4,5,6,4.3\n"
            "037,Los Angeles County,2020,01,1,2,3,4,5,6,5\n"
            "06,California,2020,02,,,,,,,\u2013\nA note\n",
            ("unemployment", "CA", 1, 4.3),
        ),
        (
            "date,FL893065105.Q,FL893065105.Q\n2019:Q4,ND,ND\n2020:Q1,11.5,11.5\n",
            ("debt", "all", 1, 11.5),
        ),
    ],
)
def test_the_economys_series(tmp_path, text, row):
    series, area, day, value = row
    assert table_in(tmp_path, text, FILE_SERIES).rows() == [
        (series, area, date(2020, 1, day), value)
    ]


@pytest.mark.parametrize(
    ("text", "layout", "missing"),
    [
        ("State,One-Unit Limit\nOH,510400\n", "loan limits", "CBSA Number"),
        ("CBSA Code,FIPS State Code,FIPS Place Code\n10420,39,01000\n", "OMB", "FIPS County Code"),
        ('code,name\n10420,"Akron, OH"\n', "OMB", "list1_2023.xlsx"),
        ("ZIP,TRACT,TOT_RATIO\n44301,39153501100,1\n", "HUD", "RES_RATIO"),
        (
            "Scenario Name,Date,Unemployment rate,Mortgage rate\nBase,2025 Q1,4,6\n",
            "stress test",
            "House Price Index",
        ),
        ("date,FL673065105.Q\n2020:Q1,400\n", "Z.1", "FL893065105.Q"),
        ("State and area,Year,Month,Employment\nOhio,2020,1,500\n", "BLS", "named rate"),
        ("observation_date,FEDFUNDS\n2020-01-01,1.5\n", "FRED", "only FEDFUNDS"),
        ("CPIAUCNS\n258\n", "FRED", "no column of dates"),
        ("Year,HPI\n1990,100\n", "all-transactions", "CBSA, State or Abbreviation"),
        ("Year,Quarter,Index\n1990,1,100\n", "all-transactions", "no column of states"),
        ("year,segment,variable,share\n2000,fha,dti,1\n", "benchmark", "up_to"),
        ("purpose,total_loans\npurchase,5\n", "control totals", "year or quarter"),
    ],
)
def test_an_unrecognized_file_says_what_came_closest(tmp_path, text, layout, missing):
    (found,) = findings(tmp_path, text)
    its_layout, its_fault = closest(found)
    assert (layout in its_layout, missing in its_fault) == (True, True)


def test_a_date_or_a_state_alone_is_no_likeness(tmp_path):
    (found,) = findings(tmp_path, "date,year,state,visitor\n2020-01-01,2020,OH,Smith\n")
    assert not any(word in " ".join(found.notes) for word in ("FRED", "FHFA", "BLS", "OMB"))


def test_delineations_with_one_code_for_the_county(tmp_path):
    text = "FIPS,Metro Div Code,CBSA Code\n6037,31084,31100\n"
    assert table_in(tmp_path, text, FILE_DELINEATIONS).drop("name").rows() == [
        ("06037", "31100", "31084")
    ]


def test_limits_with_states_by_number_and_a_column_of_the_users(tmp_path):
    text = "One-Unit Limit,CBSA Number,FIPS State Code,Branch\n510400,10420,39,North\n"
    (found,) = findings(tmp_path, text, "limits_2020.csv")
    assert found.reading.tables[FILE_LIMITS].select("state", "limit").rows() == [("OH", 510_400)]
    assert noticed(found)["columns_not_used"] == {"columns": ("Branch",)}


def test_a_crosswalk_of_counties_is_known_and_not_used(tmp_path):
    (found,) = findings(tmp_path, "ZIP,COUNTY,RES_RATIO\n44301,39153,1\n")
    assert (found.reading.tables, noticed(found)) == ({}, {"other_crosswalk": {"area": "COUNTY"}})
