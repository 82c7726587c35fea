"""Each assumption is weighed: the cases' figures, and a book with one trap of each kind."""

import random
import shutil

import polars as pl
import pytest
from click.testing import CliRunner
from made_up import CASES, write

from mortgage_risk import api
from mortgage_risk.cli import main
from mortgage_risk.errors import InputError
from mortgage_risk.questions.assumption_weights import file_hints
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.proposal.hints import ROWS_ARE_POOLS
from mortgage_risk.sources.proposal.tape_finding import propose_for
from mortgage_risk.sources.reader_types import HEAD_AS_JSON
from mortgage_risk.vocabulary.notices import Severity


def book_with(tmp_path, columns, count=60):
    """A plain book. A column is a function of the loan, a list of cells to repeat, or None."""
    draw, rows = random.Random(0), []
    for n in range(count):
        row = {
            "Loan No": f"A{n}",
            "Note Date": "2021-03-15",
            "FICO": draw.randint(640, 800),
            "LTV": draw.randint(65, 95),
            "DTI": draw.randint(26, 45),
            "Loan Amount": 1000 * draw.randint(150, 400),
        }
        row |= {
            title: cells(row) if callable(cells) else cells and cells[n % len(cells)]
            for title, cells in columns.items()
        }
        rows.append({title: str(cell) for title, cell in row.items() if cell is not None})
    pl.DataFrame(rows).write_csv(tmp_path / "book.csv", quote_style="always")
    return tmp_path / "book.csv"


@pytest.mark.parametrize("command", ["score", "stress", "backtest"])
def test_advice_to_edit_a_proposed_map_says_how_to_save_it_and_then_works(tmp_path, command):
    columns = {"Rate Type": ["ARM", "Fixed"], "defaulted_180": ["1", "0", "0", "0", "0"]}
    path = book_with(tmp_path, columns | {"Note Date": ["2006-03-15"]}, count=300)

    def advice():
        result = CliRunner().invoke(main, [command, str(path), "-o", str(tmp_path / "out.csv")])
        assert result.exit_code == 0, result.output
        return " ".join(result.output.split())

    unsaved = 'the map that "mortgage-risk inspect --write-map" saves'
    before = advice()
    assert before.count(unsaved) == {"score": 1, "stress": 3, "backtest": 2}[command]
    assert "book.map.toml" not in before

    CliRunner().invoke(main, ["inspect", "--write-map", str(path)])
    saved = tmp_path / "book.map.toml"
    assert advice().count("book.map.toml") == before.count(unsaved)
    saved.write_text(f'confirmed = ["fixed_period_months"]\n{saved.read_text()}')
    assert advice().count("book.map.toml") == before.count(unsaved) - 1


def warned(notices):
    """The other HCAI in percent, or None, for each field that has a warning."""
    warnings = (one for one in notices if one.code == "weighty_assumption")
    hcais = ((one["field"], {move[0]: move[2] for move in one["moves"]}) for one in warnings)
    return {field: moves.get("hcai") and round(100 * moves["hcai"], 2) for field, moves in hcais}


def hcai(path):
    return round(100 * api.score_loans(read_book(path).loans)["hcai"].mean(), 2)


def invoke(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.output


def test_a_date_that_stands_for_none_is_no_penalty():
    assert hcai(CASES / "penalty_date_sentinel.csv") == 2.50
    assert read_book(CASES / "penalty_date_sentinel.csv").warnings == []


def test_an_introductory_period_makes_a_rate_adjustable():
    path = CASES / "intro_period_without_rate_type.csv"
    book = read_book(path)
    assert (book.loans.filter(rate_type="adjustable").height, hcai(path)) == (15, 4.43)
    assert warned(book.assumptions) == {"rate_type": 2.50}


def test_pools_are_not_taken_for_loans():
    (table,) = read_file(CASES / "pool_statistics.csv", "pools.csv")
    assert table.notices == (ROWS_ARE_POOLS(),)
    with pytest.raises(InputError, match="pools of loans"):
        read_book(CASES / "pool_statistics.csv")


def test_last_months_map_reads_a_number_that_it_does_not_list(tmp_path):
    book, saved = (
        CASES / "next_month/jan.csv",
        shutil.copy(CASES / "next_month/dec.map.toml", tmp_path / "map.toml"),
    )
    loans = api.read_loans(book, map_file=saved)
    assert loans["mortgage_insurance"].to_list() == [True, True, False, True]
    output = invoke("score", book, "--map", saved, "-o", tmp_path / "out.csv")
    assert "has no map file" not in output
    assert pl.read_csv(tmp_path / "out.csv")["hcai"].count() == 4
    assert "loan_tape, 4 rows" in invoke("inspect", book, "--map", saved)


@pytest.mark.parametrize(("codes", "cell"), [('1 = "yes"\n2 = "no"', 30), ('25 = "yes"', 999)])
def test_a_number_that_may_be_a_code_must_be_listed(tmp_path, codes, cell):
    text = f"loan_id,origination_date,segment,balloon\n1,2020-01-01,fha,{cell}\n"
    write(tmp_path / "book.map.toml", f"[values.balloon]\n{codes}")
    with pytest.raises(InputError, match="not one of"):
        read_book(write(tmp_path / "book.csv", text))


def test_arms_with_no_period_are_shown_both_ways_wherever_the_figure_is(tmp_path):
    book = shutil.copy(CASES / "lender_book.xlsx", tmp_path)
    assert warned(read_book(tmp_path / "lender_book.xlsx").assumptions) == {
        "fixed_period_months": 3.91
    }
    shown = [invoke("score", book, "-o", tmp_path / "out.xlsx", "--report")]
    shown.append((tmp_path / "out.html").read_text())
    shown.append(pl.read_excel(tmp_path / "out.xlsx", sheet_name="Summary").write_csv())
    invoke("inspect", "--write-map", book)
    saved = tmp_path / "lender_book.map.toml"
    for text in (*shown, saved.read_text()):
        assert "3.91% instead of 5.71%" in text
        assert "624 to 799, mean 711.3" in text
        assert "No column gives the documentation" in text
    with pytest.warns(api.AssumptionWarning, match="3.91%"):
        api.read_loans(book)

    write(saved, f'confirmed = ["fixed_period_months"]\n{saved.read_text()}')
    confirmed = read_book(tmp_path / "lender_book.xlsx")
    assert (confirmed.warnings, confirmed.assumptions[0]["field"]) == ([], "fixed_period_months")


def test_a_run_weighs_a_sample_of_the_whole_tape(tmp_path):
    rows = (
        f"{n},2020-01-01,fha,{741 + n % 50},80,{30 + n % 7},{'arm' if n >= 5400 else 'frm'}"
        for n in range(6000)
    )
    header = "loan_id,origination_date,segment,credit_score,ltv,dti,rate_type"
    (table,) = read_file(write(tmp_path / "t.csv", "\n".join([header, *rows])), "t.csv")
    stored = HEAD_AS_JSON.dump_json(table.reading.evidence())
    (notice,) = file_hints(HEAD_AS_JSON.validate_json(stored))
    assert (notice.severity, notice["loans"], notice["of"]) == (Severity.WARNING, 300, 3000)
    assert warned([notice]) == {"fixed_period_months": 0.5}  # the lookup's for them all


def test_a_year_is_not_taken_for_a_day(tmp_path):
    path = book_with(tmp_path, {"Note Date": None, "open_year": [2013]})
    assert set(read_book(path).loans["origination_date"].dt.year()) == {2013}
    path = book_with(tmp_path, {"Note Date": None, "Orig Year": [2013], "Funded": ["2013-05-20"]})
    assert propose_for(path).map.columns["origination_date"] == "Funded"


def test_dates_in_either_order_are_a_warning_where_the_dates_are_the_answer(tmp_path):
    with pytest.warns(api.AssumptionWarning, match="day first or month first"):
        api.read_loans(book_with(tmp_path, {"Note Date": ["03/04/2021", "05/06/2021"]}))
    months = read_book(
        book_with(tmp_path, {"Note Date": ["01/04/2021", "01/06/2021", "01/07/2021"]})
    ).loans
    assert set(months["origination_date"].dt.month()) == {4, 6, 7}


def test_a_title_is_never_a_pattern(tmp_path):
    text = (CASES / "caret_in_header.csv").read_text()
    for title, name in (("^status$", "out.csv"), ("*", "out.xlsx"), ("^x$", "out.parquet")):
        invoke(
            "score", write(tmp_path / "book.csv", text.replace("^x$", title)), "-o", tmp_path / name
        )
    assert set(pl.read_parquet(tmp_path / "out.parquet").get_column("^x$")) == {"b"}


def test_a_freddie_mac_file_keeps_its_own_columns(tmp_path):
    text = (
        "fico,dt_first_pi,cltv,dti,orig_upb,ltv,st,id_loan,loan_purpose,seller_name\n"
        "661,202006,80,999,66000,80,MD,F20Q10000002,P,Some Bank\n"
        "700,202006,90,30,77000,90,KS,F20Q10000001,N,Other sellers\n"
    )
    invoke("score", write(tmp_path / "orig.csv", text), "-o", tmp_path / "out.csv")
    theirs, rows = (pl.read_csv(tmp_path / name) for name in ("orig.csv", "out.csv"))
    assert rows[:, : theirs.width].equals(theirs)
    assert rows["purpose"].to_list() == ["purchase", "refinance"]


def test_a_hmda_filing_keeps_its_own_columns(tmp_path):
    text = (
        "uli,action_taken,action_taken_date,loan_type,loan_purpose,occupancy_type,lien_status,"
        "loan_amount,state,Branch\n"
        "A1,3,20220301,1,1,1,1,200000,OH,North\nA2,1,20220302,1,1,1,1,250000,OH,South\n"
    )
    own = read_book(write(tmp_path / "lar.csv", text)).own_columns
    assert own.select("uli", "Branch").rows() == [("A2", "South")]


def test_a_ginnie_mae_file_keeps_its_own_columns(tmp_path):
    text = (
        "Pool ID,Disclosure Sequence Number,Agency,Loan Purpose,First Payment Date,"
        "Loan Interest Rate,Original Principal Balance,Original Loan Term,"
        "LTV,Credit Score,State,Desk\n"
        "ZZ0001,9000000001,F,1,20240601,6.375,236000,360,96.5,700,FL,North\n"
        "ZZ0001,9000000002,V,1,20240601,6.125,300000,360,100,720,OH,South\n"
    )
    book = read_book(write(tmp_path / "pool.csv", text))
    assert (book.proposal, book.own_columns["Desk"].to_list()) == (None, ["North", "South"])


def every(n, cell, others=""):
    return [cell, *[others] * (n - 1)]


TRAPS = {
    "a heap of placeholder scores": ({"FICO": [300, 700, 710, 725, 760]}, "credit_score"),
    "many unknown scores": ({"FICO": [9999, 770, 780]}, "credit_score"),
    "another scale of scores": ({"FICO": [900, 700, 810, 750]}, "credit_score"),
    "a score of another kind": ({"FICO": None, "Risk Score": [650, 700]}, "credit_score"),
    "a second score": ({"Partner": lambda loan: loan["FICO"] - 50}, "credit_score"),
    "only today's LTV": ({"LTV": None, "Current LTV": [60, 70]}, "ltv"),
    "an LTV that the value denies": ({"Appraisal": lambda x: x["Loan Amount"] / 0.97}, "ltv"),
    "insured low LTVs": ({"LTV": [60, 66, 72], "PMI": ["Y", "Y", "N"]}, "ltv"),
    "a CLTV that is the current LTV": ({"CLTV": [60, 120, 99]}, "cltv"),
    "second liens": ({"2nd Lien Amt": lambda loan: loan["Loan Amount"] // 5}, "cltv"),
    "a housing ratio": ({"DTI": lambda loan: loan["DTI"] - 15}, "dti"),
    "a larger ratio": ({"Ratio 2": lambda loan: loan["DTI"] + 12}, "dti"),
    "a reversed flag": ({"Interest Only": every(5, "N", "Y")}, "interest_only"),
    "a denied title": ({"Fully Amortizing": every(5, "N", "Y")}, "interest_only"),
    "an end date": ({"IO End Date": every(5, "2031-03-01", "1900-01-01")}, "interest_only"),
    "a comment": ({"Notes": every(5, "10 yr interest-only", "called")}, "interest_only"),
    "a code for unknown": ({"Balloon": [0, 0, 0, 1, 9]}, "balloon"),
    "a longer schedule": ({"Term": every(5, 84, 360), "Amort Term": [360]}, "balloon"),
    "an early maturity": (
        {"Term": [360], "Maturity Date": every(5, "2028-04-01", "2051-04-01")},
        "balloon",
    ),
    "loans that were prepaid": ({"Prepay": every(4, "Y", "N")}, "prepayment_penalty"),
    "margins": ({"Margin": every(4, 2.75)}, "rate_type"),
    "two rate types": ({"Rate Type": ["Fixed"], "Plan": every(4, "3/1 ARM", "30")}, "rate_type"),
    "product codes": ({"Product": every(4, "Z9", "Q4")}, "rate_type"),
    "a letter with two meanings": ({"Doc Type": ["F", "F", "S"]}, "documentation"),
    "numbers in another order": ({"Occupancy": lambda x: 1 if x["FICO"] > 760 else 3}, "occupancy"),
    "applications": ({"Stage": lambda x: "Denied" if x["FICO"] < 680 else "Funded"}, "loan_id"),
    "any stage but funded": ({"Step": lambda x: "Q7" if x["FICO"] < 680 else "Closed"}, "loan_id"),
    "a level unlike the rest": ({"Desk": lambda x: "K" if x["FICO"] < 690 else "L"}, "loan_id"),
    "a block unlike the rest": (
        {"FICO": [(600 if n < 15 else 720) + 7 * n % 30 for n in range(60)]},
        "loan_id",
    ),
    "swapped columns": ({"LTV": [35, 80, 90, 85, 70, 95], "DTI": [97, 30, 41, 35, 28, 33]}, "dti"),
    "a code that cannot be placed": ({"Balloon": every(4, "Q", "N")}, "balloon"),
    "two scores that fit as well": (
        {"FICO": None, "Equifax Score": [760, 770], "Experian Score": [650, 660]},
        "credit_score",
    ),
    "a purpose at the head of its group": (
        {"Purpose": [*every(20, "Purchase"), *every(40, "Cash Out")]},
        "purpose",
    ),
    "agency loans' features": ({"IO": every(3, "Y", "N"), "Loan Type": ["FHA"]}, "interest_only"),
    "a bound": ({"FICO": lambda x: "<600" if x["FICO"] < 660 else x["FICO"]}, "credit_score"),
    "a default score": ({"FICO": lambda x: 620 if x["DTI"] < 31 else x["FICO"]}, "credit_score"),
    "a structure": ({"LTV": [80], "Deal": ["80/20", "Standard"]}, "cltv"),
    "a home's description": (
        {"Legal": lambda loan: "DBLWIDE" if loan["FICO"] < 680 else "Frame"},
        "property_type",
    ),
    "a payment that repays": (
        {"IO": every(3, "Y", "N"), "Loan Amount": [100_000], "Rate": [6], "Payment": [599.55]},
        "interest_only",
    ),
}


@pytest.mark.parametrize(("columns", "field"), TRAPS.values(), ids=TRAPS)
def test_a_trap_that_moves_a_headline_gets_a_warning(tmp_path, columns, field):
    assert field in warned(read_book(book_with(tmp_path, columns)).assumptions)


def test_a_column_with_few_values_has_no_heap():
    assert not warned(read_book(CASES / "fha_beside_conventional.csv").assumptions)


def test_the_other_figure_is_that_of_a_book_that_says_so(tmp_path):
    doubted = warned(read_book(book_with(tmp_path, {"Margin": every(4, 2.75)})).assumptions)
    assert doubted["rate_type"] == hcai(
        book_with(tmp_path, {"Product": every(4, "3/1 ARM", "Fixed")})
    )


def test_second_liens_in_rows_of_their_own_are_weighed_in_the_cltv(tmp_path):
    columns = {"Lien": [1, 2], "LTV": [80, 20], "Loan Amount": [200_000, 50_000]}
    homes = {"Street": [f"{n // 2} Mill Rd" for n in range(60)]}
    doubted = warned(read_book(book_with(tmp_path, columns | homes)).assumptions)
    assert doubted["cltv"] == hcai(book_with(tmp_path, columns | {"CLTV": [100]}))


def test_it_asks_only_about_the_codes_of_most_loans(tmp_path):
    path = book_with(tmp_path, {"Property Type": every(30, "ZQ", "SFR")})
    book = read_book(path)
    assert (book.loans["property_type"].null_count(), book.warnings) == (2, [])
    assert "property_type" in [one["field"] for one in book.assumptions]
    assert len(propose_for(path).questions) == 1
    with pytest.raises(InputError, match="'ZQ'"):
        read_book(book_with(tmp_path, {"Property Type": ["ZQ", "ZQ", "SFR"]}))
    write(tmp_path / "book.map.toml", book.proposal.toml().replace('"ZQ" = ""', ""))
    with pytest.raises(InputError, match="not one of"):
        read_book(path)


def test_rows_that_differ_under_one_id_are_loans(tmp_path):
    assert read_book(book_with(tmp_path, {"Loan No": ["A", "B"]})).counted.all()


@pytest.mark.parametrize(
    ("columns", "field", "values"),
    [
        (
            {"Owner Occ?": ["Y", "No", "2nd home"]},
            "occupancy",
            ["owner", "investor", "second_home"],
        ),
        ({"Non-Owner Occ": ["Y", "N", "N"]}, "occupancy", ["investor", "owner", "owner"]),
        ({"Prop Type": ["SFR", "2-4", "Condo"]}, "units", [1, 2, 1]),
        ({"Units": [1, "2-4", 1]}, "units", [1, 2, 1]),
        ({"Agency": ["GNMA", "GNMA", "FNMA"]}, "segment", ["fha", "fha", "enterprise"]),
        ({"Product": ["ARM71", "ARM228", "FX30"]}, "fixed_period_months", [84, 24, None]),
        (
            {"First Rate Change": ["2026-05-01", "2024-04-01", "00000000"]},
            "fixed_period_months",
            [60, 36, None],
        ),
        ({"DTI": None, "Ratios": ["28/41", "20/33.5", "30/30"]}, "dti", [41, 33.5, 30]),
        ({"FICO": ["712/698", "700/640/690", 755]}, "credit_score", [698, 690, 755]),
        (
            {"DTI": None, "Monthly Income": [8000], "Total Monthly Debt": [2000, 3200, 0]},
            "dti",
            [25, 40, None],
        ),
    ],
)
def test_a_factor_in_another_form_is_read(tmp_path, columns, field, values):
    assert read_book(book_with(tmp_path, columns, count=3)).loans[field].to_list() == values


def test_an_ordinary_export_gets_no_warning(tmp_path):
    columns = {
        "Current FICO": lambda loan: loan["FICO"] - 40,
        "Current LTV": lambda loan: loan["LTV"] - 20,
        "Front DTI": lambda loan: loan["DTI"] - 10,
        "Appraised Value": lambda loan: round(101 * loan["Loan Amount"] / loan["LTV"]),
        "Purpose": ["P", "R", "C", "P"],
        "Occupancy": every(9, "S", "P"),
        "Product": every(5, "7/1 ARM", "30 Yr Fixed"),
        "ARM Margin": every(5, 2.75),
        "IO Term": every(7, 120, 0),
        "Investor": ["FNMA", "Portfolio"],
        "Branch": [310, 420],
        "Balloon": [0, -1, 0, 0],
        "Segment": ["1-4 Family"],
        "Status": ["Funded", "Sold", "Paid off"],
    }
    assert read_book(book_with(tmp_path, columns)).warnings == []


def test_small_doubts_that_lean_one_way_add_up(tmp_path):
    columns = {"LTV": [90], "DTI": [35, 36, 37, 38, 39]}
    columns |= {
        "FICO": list(range(701, 721)),
        "Margin": every(60, 2),
        "IO End Date": ["", *every(59, "2031-01-01")],
    }
    columns["Balloon Date"] = ["", "", *every(58, "2028-01-01")]
    codes = [one.code for one in read_book(book_with(tmp_path, columns)).assumptions]
    assert ("assumptions_add_up" in codes, "weighty_assumption" in codes) == (True, False)


def test_each_risk_factor_says_where_it_came_from(tmp_path):
    path = book_with(tmp_path, {"FICO": [700, 9999, 720], "DTI": None}, count=6)
    lines = {name: rest for name, *rest in read_book(path).factors}
    assert lines["Credit score"] == ["'FICO'", "700 to 720, mean 710.0, 2 unknown"]
    assert lines["DTI"] == ["no column", "6 unknown"]
    assert lines["Purpose"] == ["assumed", "100% purchase"]
