"""Ginnie Mae's disclosures, HMDA's registers, loan limits, quarterly prices and benchmarks."""

from datetime import date

import pytest
from made_up import findings, histories_in, line, loans_in, table_in
from noticed import noticed

from mortgage_risk.errors import InputError
from mortgage_risk.sources.tables import (
    FILE_APPLICATIONS,
    FILE_BENCHMARKS,
    FILE_CROSSWALKS,
    FILE_HOUSE_PRICES,
    FILE_LIMITS,
)


def fixed(length, fields):
    text = [" "] * 200
    for start, value in fields.items():
        text[start - 1 : start - 1 + len(value)] = value
    return "".join(text[:length]) + "\n"


def ginnie_loan(length=192, number=1, **changes):
    fields = {1: "L", 2: "AB1234", 8: f"{number:010}", 22: "V", 23: "2", 24: "2", 25: "20180601"}
    fields |= {41: "04125", 46: "00025000000", 79: "360", 88: "3", 94: "09650", 104: "04312"}
    fields |= {109: "688", 126: "1", 127: "TX", 135: "N 201809", 143: "20180417"}
    if length == 140:
        fields[135] = "201809"
    return fixed(length, fields | {int(at[1:]): value for at, value in changes.items()})


def ginnie_file(*loans, stated=None):
    count, pool = stated or len(loans), "36179ABC1AB1234MSF201805011234201809"
    name = "GNMA_MBS_LL_MON_201809"
    return (
        f"H{name}001N20180920181005\nP{pool}\n{''.join(loans)}T{pool}{len(loans):07}\n"
        f"Z{name}001{1:07}{count:09}{count + 4:09}201809\n"
    )


@pytest.mark.parametrize(("length", "day"), [(140, 1), (142, 1), (154, 17), (192, 17)])
def test_ginnie_mae_at_every_length(tmp_path, length, day):
    text = ginnie_file(ginnie_loan(length))
    names = ["loan_id", "origination_date", "segment", "purpose", "interest_rate", "loan_amount"]
    names += ["ltv", "dti", "credit_score", "rate_type"]
    assert loans_in(tmp_path, text).select(names).row(0) == (
        *("AB1234-0000000001", date(2018, 4, day), "va", "cash_out", 4.125, 250_000),
        *(96.5, 43.12, 688, "fixed"),
    )
    assert histories_in(tmp_path, text)["first_90"].item() == date(2018, 9, 1)


def test_ginnie_maes_codes(tmp_path):
    text = ginnie_file(
        ginnie_loan(number=1, c22="F", c23="1", c90="2000"),
        ginnie_loan(number=2, c23="4", c135="Y2201809"),
        ginnie_loan(number=3, c22="N", c135="Y3201809"),
    )
    loans, histories = loans_in(tmp_path, text), histories_in(tmp_path, text)
    assert loans.select("segment", "purpose", "rate_type").row(0) == (
        "fha",
        "purchase",
        "adjustable",
    )
    assert loans["set_aside"].to_list() == [None, "pooled_again", "native_american_program"]
    assert histories["removed"].is_not_null().to_list() == [False, True, False]
    assert histories["lost_home"].is_not_null().to_list() == [False, False, True]


WHOLE = ginnie_file(ginnie_loan(), ginnie_loan(number=2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ginnie_file(ginnie_loan(), stated=2),
            "line 5: the trailer counts 2 loans, but there are 1",
        ),
        (WHOLE.replace(ginnie_loan(), ""), "line 4: the trailer counts 2 loans in the pool"),
        (WHOLE[: WHOLE.index("\nZ")], "line 5: the file ends without its Z record"),
        (ginnie_file(ginnie_loan(100)), "line 3: has 98 characters where 140"),
        (ginnie_file(ginnie_loan(c22="Q")), r"line 3: character 22 \(agency\) is 'Q'"),
    ],
)
def test_a_damaged_ginnie_mae_file(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, text)


# The same denied application, by a Black applicant for a $205,000 FHA purchase in Los Angeles.
OLDER = {1: 2014, 2: "0000123456", 3: 7, 4: 2, 5: 1, 6: 1, 7: 1, 8: "00205", 9: 3, 10: 3}
OLDER |= {11: 31084, 12: "06", 13: "037", 15: 2, 17: 5, 18: 3, 30: 0, 36: 1}
MODIFIED = {1: 2019, 2: "A" * 20, 3: 2, 4: 1, 7: 1, 8: 205000, 9: 3, 10: "CA", 11: "06037"}
MODIFIED |= {13: 2, 25: 3, 46: 0, 49: 1, 74: 1, 83: 1111, 84: 2}
ARCHIVED = {5: "00001234567", 16: "211", 19: "00205", 24: "3"}
LAYOUTS = {
    "national, 45 fields": (2014, line(45, OLDER).replace("|", ",")),
    "2017 three-year, 47 fields": (2017, line(47, OLDER | {1: 2017})),
    "2017 modified, 36 fields": (2017, line(36, OLDER | {1: 2})),
    "modified, 85 fields": (2019, line(85, MODIFIED)),
    "archives from 2004": (
        2006,
        fixed(80, {1: "2006", **ARCHIVED, 25: "3108406037", 48: "0", 53: "1 2 53", 73: "10000001"}),
    ),
    "archives until 2003": (
        1995,
        fixed(60, {1: "1995", **ARCHIVED, 25: "448006037", 41: "3", 49: "0", 54: "0000001"}),
    ),
    "openICPSR": (
        2001,
        "activity_year|respondent_id|loan_type|loan_purpose|occupancy_type|loan_amount|action_taken"
        "|state_code|county_code|applicant_race_1|purchaser_type\n2001|1|2|1|1|205|3|06|037|3|0\n",
    ),
    "data browser": (
        2022,
        "activity_year,lei,state_code,county_code,action_taken,loan_type,loan_purpose,loan_amount,"
        "occupancy_type,total_units,applicant_race-1,applicant_ethnicity-1,purchaser_type\n"
        "2022,A,CA,06037,3,2,1,205000.0,1,2,3,11,0\n",
    ),
}


def applications(tmp_path, text):
    return table_in(tmp_path, text, FILE_APPLICATIONS, "hmda_2017.txt")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_hmda_layout(tmp_path, layout):
    year, text = LAYOUTS[layout]
    names = ["year", "state", "county", "action", "loan_type", "purpose", "race", "loan_amount"]
    row = applications(tmp_path, text).select(*names, "owner_occupied", "junior_lien", "home_loan")
    assert row.rows() == [
        (year, "CA", "037", 3, "fha", "purchase", "black", 205_000, True, False, True)
    ]


HEADER = (
    "activity_year,action_taken,loan_type,loan_amount,loan_purpose,purchaser_type,"
    "applicant_race_1,applicant_ethnicity_1\n"
)


@pytest.mark.parametrize(
    ("year", "codes", "expected"),
    [
        (2003, "4,5,4,", ("other", False, None, "hispanic")),
        (2004, "3,5,4,2", ("refinance", True, "pls", "other")),
        (2018, "4,3,21,2", ("other", True, "enterprise", "asian")),
        (2018, "32,71,5,12", ("cash_out", True, None, "hispanic")),
        (2018, "31,0,6,3", ("refinance", True, None, None)),
    ],
)
def test_each_eras_codes(tmp_path, year, codes, expected):
    rows = applications(tmp_path, f"{HEADER}{year},1,1,100,{codes}\n")
    assert rows.select("purpose", "home_loan", "purchaser", "race").row(0) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("06001423700,247,6.125,360,80.5,43", (423700, 247_000, 6.125, 360, 80.5, 43)),
        ("0028.12,NA,Exempt,Exempt,Exempt,Exempt", (2812, None, None, None, None, None)),
        ("173.0,1111,,,,<20%", (17300, 1_111_000, None, None, None, 0)),
        ("NA,,,,,30%-<36%", (None, None, None, None, None, 30)),
        (",,,,,>60%", (None, None, None, None, None, 61)),
    ],
)
def test_the_fields_for_matching(tmp_path, cells, expected):
    header = "census_tract,income,interest_rate,loan_term,loan_to_value_ratio,debt_to_income_ratio,"
    rows = applications(tmp_path, f"{header}{HEADER}{cells},2020,1,1,105000,1,0,5,2\n")
    assert (
        rows.select("tract", "income", "interest_rate", "term_months", "cltv", "dti").row(0)
        == expected
    )


@pytest.mark.parametrize(("ratios", "side"), [((0.4, 0.6), "zip"), ((1, 1), "tract")])
def test_a_crosswalks_direction_comes_from_its_sums(tmp_path, ratios, side):
    text = "ZIP,TRACT,RES_RATIO\n2134,25025000100,{}\n2134,25025000200,{}\n".format(*ratios)
    rows = table_in(tmp_path, text, FILE_CROSSWALKS)
    assert set(rows.select("zip", "share_of").rows()) == {("02134", side)}


def test_a_few_unlisted_codes_are_noted_and_many_are_refused(tmp_path):
    good, odd = "1995,1,1,100,1,0,5,\n", "1995,1,0,100,1,0,5,\n"
    (found,) = findings(tmp_path, HEADER + good * 99 + odd)
    assert noticed(found)["unknown_codes"] == {"count": 1, "rows": 100, "field": "loan_type"}
    with pytest.raises(InputError, match="line 3: 5 of 6 rows have no known code"):
        findings(tmp_path, HEADER + good + odd * 5)


def test_a_file_that_does_not_show_its_year_asks(tmp_path):
    text = "State|CBSA Number|One-Unit Limit\nCA|31080|765600\nAL|99999|510400\n"
    with pytest.raises(InputError, match="cannot tell which year"):
        findings(tmp_path, text)
    assert table_in(tmp_path, text, FILE_LIMITS, mapping="year = 2020").rows() == [
        (2020, "CA", "31080", 765_600),
        (2020, "AL", None, 510_400),
    ]


QUARTERS = [(1990, q, 100 + q) for q in (1, 2, 3, 4)] + [(1991, 1, 110)]
MASTER = "hpi_type,hpi_flavor,frequency,level,place_name,place_id,yr,period,index_nsa,index_sa\n"


@pytest.mark.parametrize(
    ("header", "row", "area"),
    [
        ("", "OH,{},{},{}\n", "OH"),
        ("", '"Abilene, TX",10180.0,{}.0,{}.0,{}\n', "10180"),
        ("", '"Abilene, TX",10180,{},{},{},( 7.13)\n', "10180"),
        (
            MASTER + "traditional,purchase-only,quarterly,State,Ohio,OH,1990,1,5,\n",
            "traditional,all-transactions,quarterly,State,Ohio,OH,{},{},{},\n",
            "OH",
        ),
    ],
)
def test_quarterly_prices_become_whole_years(tmp_path, header, row, area):
    text = header + "".join(row.format(*quarter) for quarter in QUARTERS)
    prices = table_in(tmp_path, text, FILE_HOUSE_PRICES)
    assert prices.select("area", "year", "index").rows() == [
        (area, 1990, 102.5),
        (area, 1991, None),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "OH,1990,1,101\nOH,1990,2,102\nOG,1990,3,103\n",
        "State,Abbreviation,FIPS,Year,HPI\nOhio,OH,39,1990,101\nOhio,OG,39,1991,103\n",
        "State|CBSA Number|One-Unit Limit\nCA|31080|765600\nOG|99999|510400\n",
    ],
)
def test_a_misspelt_state_in_a_reference_file_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"line 3: .* is 'OG', which is .* a state"):
        findings(tmp_path, text, mapping="year = 2020")


BENCHMARK = "year,segment,variable,up_to,share\n2000,fha,dti,40,60\n2000,fha,dti,,40\n"


def test_a_benchmark_in_percent(tmp_path):
    rows = table_in(tmp_path, BENCHMARK, FILE_BENCHMARKS)
    assert rows.select("purpose", "up_to", "share").rows() == [
        ("purchase", 40, 0.6),
        ("purchase", None, 0.4),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",60", ",50", "line 2: .* add up to neither 1 nor 100"),
        (",,40", ",50,40", "line 3: .* the top bucket must leave it empty"),
        (",,40", ",40,40", "line 3: .* as on an earlier row"),
        ("dti,40", "dti,0.4", "line 2: .* no DTI in percent"),
        ("dti,40", "ltv,40", "line 2: variable is 'ltv'"),
        ("segment", "kind", "line 1: a benchmark file needs segment"),
    ],
)
def test_a_malformed_benchmark_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, BENCHMARK.replace(old, new))
