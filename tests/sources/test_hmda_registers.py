"""HMDA's public registers in words, in subsets, under users' headers and with odd cells."""

import polars as pl
import pytest
from made_up import CASES, findings, line, table_in
from noticed import closest, noticed

from mortgage_risk.errors import InputError
from mortgage_risk.sources.tables import FILE_APPLICATIONS

RECORD = {
    **{"activity_year": 2022, "lei": "A" * 20, "state_code": "OH", "county_code": 39049},
    **{"action_taken": 1, "loan_type": 1, "loan_purpose": 1, "loan_amount": 205000},
    **{"purchaser_type": 0, "lien_status": 1, "occupancy_type": 1, "total_units": 1},
    **{"reverse_mortgage": 2, "open_end_line_of_credit": 2},
    **{"applicant_race_1": 5, "applicant_ethnicity_1": 2, "applicant_sex": 1},
}


def register(rows=1, without=(), **changes):
    cells = {name: value for name, value in (RECORD | changes).items() if name not in without}
    listed = {k: v if isinstance(v, list) else [v] * rows for k, v in cells.items()}
    return pl.DataFrame({k: list(map(str, v)) for k, v in listed.items()}).write_csv()


def applications(tmp_path, text, mapping=None):
    return table_in(tmp_path, text, FILE_APPLICATIONS, "lar.csv", mapping)


def notices_of(tmp_path, text, mapping=None):
    (found,) = findings(tmp_path, text, "lar.csv", mapping)
    return noticed(found)


def counts(column):
    return dict(column.value_counts().rows())


@pytest.mark.parametrize("name", ["hmda_labels.csv", "hmda_labels_renamed.csv"])
def test_a_register_in_words(tmp_path, name):
    records = applications(tmp_path, (CASES / name).read_bytes())
    assert counts(records["year"]) == {2016: 60}
    assert [counts(records["action"])[code] for code in (1, 3, 7)] == [21, 15, 3]
    assert counts(records["loan_type"]) == {"conventional": 39, "fha": 8, "va": 8, "rural": 5}
    assert records["loan_amount"].mean() == 251_750


@pytest.mark.parametrize(
    ("year", "field", "words", "code"),
    [
        (2022, "action_taken", "Application approved but not accepted", 2),
        (2022, "action_taken", "Purchased loan", 6),
        (2022, "action_taken", "Preapproval request denied", 7),
        (2022, "action_taken", "Preapproval request approved but not accepted", 8),
        (2022, "action_taken", "3 - Application denied", 3),
        (2022, "loan_type", "Conventional (not insured or guaranteed by FHA, VA, RHS, or FSA)", 1),
        (2022, "loan_type", "Federal Housing Administration insured (FHA)", 2),
        (2022, "loan_type", "Veterans Affairs guaranteed (VA)", 3),
        (2022, "loan_type", "USDA Rural Housing Service or Farm Service Agency guaranteed", 4),
        (2022, "loan_purpose", "Refinancing", 31),
        (2022, "loan_purpose", "Cash-out refinancing", 32),
        (2022, "loan_purpose", "Other purpose", 4),
        (2022, "purchaser_type", "Private securitizer", 5),
        (2022, "purchaser_type", "Credit union, mortgage company, or finance company", 71),
        (2022, "occupancy_type", "Second residence", 2),
        (2022, "lien_status", "Secured by a subordinate lien", 2),
        (2022, "reverse_mortgage", "Reverse mortgage", 1),
        (2022, "reverse_mortgage", "Not a reverse mortgage", 2),
        (2022, "open_end_line_of_credit", "Not an open-end line of credit", 2),
        (2022, "applicant_race_1", "Asian Indian", 21),
        (2022, "applicant_race_1", "Other Pacific Islander", 44),
        (2022, "applicant_ethnicity_1", "Puerto Rican", 12),
        (2022, "applicant_sex", "Applicant selected both male and female", 6),
        (2010, "applicant_race_1", "Native Hawaiian or Other Pacific Islander", 4),
        (2010, "occupancy_type", "Not applicable", 3),
        (2010, "lien_status", "Not secured by a lien", 3),
        (1995, "applicant_race_1", "Hispanic", 4),
        (1995, "applicant_race_1", "Asian or Pacific Islander", 2),
        (1995, "applicant_race_1", "Other", 6),
        (1995, "applicant_race_1", "Information not provided by applicant", 7),
        (1995, "loan_purpose", "Multifamily dwelling (home purchase, improvement, refinancing)", 4),
        (1995, "loan_type", "FmHA-insured (Farmers Home Administration)", 4),
        (1995, "purchaser_type", "Commercial bank", 5),
    ],
)
def test_each_eras_words_mean_what_their_codes_do(tmp_path, year, field, words, code):
    text = register(2, activity_year=year, **{field: [words, code]})
    in_words, in_codes = applications(tmp_path, text).rows()
    assert in_words == in_codes
    assert not notices_of(tmp_path, text)


def test_an_unknown_action_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: action_taken is 'Pending'"):
        findings(tmp_path, register(action_taken="Pending"))


def test_other_names_in_another_order(tmp_path):
    text = (
        "Race of Applicant or Borrower: 1,Type of Purchaser,Loan Amount (Thousands),Year,Purpose,"
        "Type of Action Taken,Ethnicity of Applicant or Borrower: 1,Loan Type,State\n"
        "5,3,205,2019,32,3,1,2,Ohio\n"
    )
    names = ["year", "action", "loan_type", "purpose", "loan_amount", "purchaser", "race", "state"]
    assert applications(tmp_path, text).select(names).rows() == [
        (2019, 3, "fha", "cash_out", 205_000, "enterprise", "hispanic", "OH")
    ]


def test_codes_and_words_under_one_name(tmp_path):
    header, row = register(loan_type="FHA-insured").splitlines()
    assert applications(tmp_path, f"{header},loan_type\n{row},2\n")["loan_type"].item() == "fha"
    with pytest.raises(InputError, match="two columns are named 'loan_amount'"):
        findings(tmp_path, f"{header},loan_amount\n{row},5000\n")


def test_the_derived_columns_stand_in(tmp_path):
    text = register(
        3,
        without=["loan_type", "lien_status", "applicant_race_1", "applicant_ethnicity_1"],
        derived_loan_product_type=["VA:First Lien", "FHA:Subordinate Lien", "FSA/RHS:First Lien"],
        derived_race=["White", "White", "White"],
        derived_ethnicity=["Hispanic or Latino", "Not Hispanic or Latino", "Joint"],
    )
    assert applications(tmp_path, text).select("loan_type", "junior_lien", "race").rows() == [
        ("va", False, "hispanic"),
        ("fha", True, "white"),
        ("rural", False, None),
    ]
    assert "derived_races" in notices_of(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "lacking"),
    [
        ((CASES / "hmda_subset.csv").read_text(), "loan_type"),
        (register(without=["action_taken"]), "action_taken"),
        (register(without=["loan_amount", "loan_purpose"]), "loan_purpose and loan_amount"),
    ],
)
def test_a_subset_says_what_it_lacks(tmp_path, text, lacking):
    (found,) = findings(tmp_path, text)
    assert (found.reading.layout, found.reading.tables) == ("hmda", {})
    assert noticed(found) == {"register_lacks_needed": {"columns": tuple(lacking.split(" and "))}}


def test_a_tape_with_some_of_hmdas_columns_is_a_tape(tmp_path):
    text = (
        "loan_id,origination_date,segment,lei,action_taken,loan_amount\n1,2020-03-01,va,A,1,9e4\n"
    )
    assert findings(tmp_path, text)[0].reading.layout == "loan_tape"


@pytest.mark.parametrize("field", ["lien_status", "purchaser_type"])
def test_a_subset_that_would_miscount_is_no_market_total(tmp_path, field):
    assert applications(tmp_path, register())["whole_market"].item() is None
    for text in (register(without=[field]), register(**{field: ""}).replace('""', "")):
        assert applications(tmp_path, text)["whole_market"].item() is False
        assert notices_of(tmp_path, text)["no_market_total"] == {"fields": (field,)}


def test_a_subset_that_cannot_tell_a_rare_kind_says_so(tmp_path):
    text = register(without=["open_end_line_of_credit"])
    assert applications(tmp_path, text)["whole_market"].item() is None
    assert notices_of(tmp_path, text)["rare_kinds_counted"] == {"kinds": ("open-end lines",)}


def test_without_ethnicity_nobody_passes_for_white(tmp_path):
    text = register(without=["applicant_ethnicity_1"])
    assert applications(tmp_path, text)["race"].item() is None
    assert "no_races" in notices_of(tmp_path, text)


def test_amounts_in_another_eras_unit_are_asked_about(tmp_path):
    text = register(20, activity_year=2015)
    with pytest.raises(InputError, match=r"\$205,000,000.* loan_amount = 0.001 under \[scale\]"):
        findings(tmp_path, text)
    records = applications(tmp_path, text, "[scale]\nloan_amount = 0.001")
    assert records["loan_amount"][0] == 205_000


OLDER = {1: 2014, 2: "0000123456", 3: 7, 4: 2, 5: 1, 6: 1, 7: 1, 8: "00205", 9: 3, 10: 3}
OLDER |= {11: 31084, 12: "06", 13: "037", 15: 2, 17: 3, 30: 0, 36: 2}
OWN_NAMES = {at: f"column_{at}" for at in range(1, 46)}


@pytest.mark.parametrize(
    "names",
    [
        {},
        {1: "as_of_year", 4: "loan_type", 10: "action_taken"},
        {4: "loan_type", 6: "purpose", 8: "amount", 10: "action"},
    ],
)
def test_a_users_header_does_not_hide_the_layout(tmp_path, names):
    row = line(45, OLDER)
    with_header = applications(tmp_path, line(45, OWN_NAMES | names) + row)
    assert with_header.equals(applications(tmp_path, row))
    assert with_header.select("race", "junior_lien").rows() == [("black", True)]


def test_a_header_that_contradicts_the_layout_is_believed(tmp_path):
    names = OWN_NAMES | {1: "as_of_year", 4: "loan_type", 6: "loan_purpose", 8: "loan_amount"}
    moved = line(45, names | {9: "action_taken"}) + line(45, OLDER | {9: 1})
    assert applications(tmp_path, moved).select("action", "race").rows() == [(1, None)]
    dropped = line(45, names | {10: "action_taken", 36: "edit_status"}) + line(45, OLDER)
    assert applications(tmp_path, dropped)["junior_lien"].item() is False


def totals_and_notices(tmp_path, text):
    actions = applications(tmp_path, text)["action"]
    return (actions.len(), counts(actions)[1], counts(actions)[3]), notices_of(tmp_path, text)


def test_odd_cells_of_1990_are_missing_and_counted(tmp_path):
    lines = (CASES / "hmda_1990.txt").read_text().splitlines(keepends=True)
    text = "".join(lines[:300] + lines[302:])
    totals, noted = totals_and_notices(tmp_path, text)
    assert totals == (398, 251, 60)
    assert [noted["unknown_values"][name] for name in ("count", "rows", "field", "place")] == [
        3,
        398,
        "race_1",
        "line 121",
    ]
    assert applications(tmp_path, text)["race"].gather([120, 121, 260]).count() == 0


def test_the_whole_register_of_1990(tmp_path):
    totals, noted = totals_and_notices(tmp_path, (CASES / "hmda_1990.txt").read_text())
    assert totals == (398, 251, 60)
    assert noted["damaged_rows"]["rows"] == "lines 301 and 302"
    assert noted["unknown_values"]["count"] == 3


@pytest.mark.parametrize(
    ("title", "name", "usual"),
    [
        ("state_code", "state", "OH"),
        ("county_code", "county", 49),
        ("census_tract", "tract", "0056.00"),
        ("income", "income", 80),
        ("debt_to_income_ratio", "dti", 43),
        ("applicant_sex", "sex", 1),
    ],
)
def test_an_odd_cell_in_any_lesser_field(tmp_path, title, name, usual):
    text = register(3, **{title: [usual, "Z?", "NA"]})
    assert applications(tmp_path, text)[name].is_null().to_list() == [False, True, True]
    assert notices_of(tmp_path, text) == {
        "unknown_values": {"count": 1, "rows": 3, "field": name, "first": "'Z?'", "place": "line 3"}
    }


def test_an_absent_amount_is_counted(tmp_path):
    noted = notices_of(tmp_path, register(3, loan_amount=[205000, "NA", 0]))
    assert (noted["unknown_values"]["field"], noted["unknown_values"]["count"]) == (
        "loan_amount",
        2,
    )


def test_a_column_of_odd_cells_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2: 10 of 10 rows .* lien\. Here it is 'Open'"):
        findings(tmp_path, register(10, lien_status="Open"))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (line(30, OLDER), "a HMDA register of 2004 to 2017, but its rows have 30 fields"),
        ("1990000999990011110003711840390490003.00\n", "40 characters where 60 are expected"),
        ("action_taken,count\n1,20\n", "a HMDA register, but it has no column named loan_type"),
    ],
)
def test_a_file_that_is_nearly_a_register(tmp_path, text, note):
    (found,) = findings(tmp_path, text)
    assert note in ", but ".join(closest(found))


def test_a_list_of_lenders_is_known_unless_it_is_a_tape(tmp_path):
    (found,) = findings(tmp_path, "activity_year,lei,respondent_name,lar_count\n2022,A,Bank,9\n")
    assert (found.reading.layout, noticed(found)) == ("hmda_lenders", {})
    text = "loan_id,origination_date,segment,lei,respondent_name\n1,2020-03-01,va,A,Bank\n"
    (found,) = findings(tmp_path, text)
    assert found.reading.layout == "loan_tape"


def test_incomes_in_dollars_are_refused_until_the_map_says_so(tmp_path):
    rows = pl.read_csv(CASES / "hmda_total_row.csv", infer_schema=False).head(50)
    text = rows.with_columns(income=pl.lit("85000")).write_csv()
    with pytest.raises(InputError, match=r"put income = 0\.001 under \[scale\]"):
        findings(tmp_path, text)
    (found,) = findings(tmp_path, text, mapping="[scale]\nincome = 0.001")
    assert found.reading.tables[FILE_APPLICATIONS]["income"].unique().to_list() == [85_000]
