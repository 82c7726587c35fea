import subprocess
import sys

import polars as pl
import pytest
from click.testing import CliRunner
from made_up import CASES, write

from mortgage_risk import api
from mortgage_risk.cli import main
from mortgage_risk.questions import scoring
from mortgage_risk.questions.reasons import Reason

BOOK = """\
loan_id,origination_date,segment,credit_score,ltv,dti,purpose,state,interest_only
=1+1,2007-01-15,enterprise,700,80,36,purchase,MA,no
B,2007-02-20,pls,600,96,52,purchase,TX,yes
C,2007-03-03,enterprise,700,80,36,refinance,CA,no
D,2007-03-03,enterprise,700,80,36,purchase,PR,no
B,2007-03-03,enterprise,,80,36,purchase,OH,no
"""


def score(*arguments):
    return CliRunner().invoke(main, ["score", *map(str, arguments)])


def test_every_row_comes_out_in_order_with_a_reason_and_no_formula(tmp_path):
    result = score(write(tmp_path / "book.csv", BOOK), "-o", tmp_path / "out.csv")
    assert result.exit_code == 0, result.output
    rows = pl.read_csv(tmp_path / "out.csv")
    assert rows["loan_id"].to_list() == ["'=1+1", "B", "C", "D", "B"]
    assert rows["hcai"].is_null().to_list() == [False, False, True, True, False]
    assert rows["low_credit_profile"].to_list() == [False, True, False, None, None]
    expected = [None, "the reference tables have no interest-only", "owner-occupied purchases"]
    expected += ["outside_states", "lacks a credit score"]
    for reason, words in zip(rows["reason"], expected, strict=True):
        assert words in reason if words else reason is None


def test_a_loans_reasons_are_data_until_they_are_shown(tmp_path):
    scored = scoring.score(api.read_loans(write(tmp_path / "book.csv", BOOK)))
    found = {(place, Reason[name], detail) for place, name, detail in scored.reasons.rows()}
    assert found == {
        (1, Reason.NO_REFERENCE_FOR_LESS_AMORTIZATION, None),
        (2, Reason.OUTSIDE_HCAI, None),
        (3, Reason.EXCLUDED, "outside_states"),
        (4, Reason.MISSING_RISK_FACTOR, None),
    }
    assert scored.kept["place"].to_list() == [0, 1, 2, 4]
    some = scored.only(pl.Series([True, True, False, True, False]))
    assert some.table()["reason"].to_list() == [
        None,
        "the reference tables have no interest-only, balloon or negative-amortization loans",
        "excluded: outside_states",
    ]


def test_parquet_keeps_the_text_as_it_was(tmp_path):
    score(write(tmp_path / "book.csv", BOOK), "-o", tmp_path / "out.parquet")
    assert pl.read_parquet(tmp_path / "out.parquet")["loan_id"][0] == "=1+1"


@pytest.mark.parametrize(
    ("output", "more", "cause"),
    [
        ("book.csv", [], "is also an input"),
        ("out.txt", [], "must end in .csv or .parquet"),
        ("absent/out.csv", [], "no such folder"),
        ("out.csv", ["--data", "absent"], "`mortgage-risk run` publishes it"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(tmp_path, output, more, cause):
    result = score(write(tmp_path / "book.csv", BOOK), "-o", tmp_path / output, *more)
    assert (result.exit_code, cause in result.output) == (1, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("book.csv", BOOK)]


def test_a_frame_is_scored_as_its_file_is(tmp_path):
    path = write(tmp_path / "book.csv", BOOK)
    from_frame = api.score_loans(api.as_loans(pl.read_csv(path, try_parse_dates=True)))
    assert from_frame.equals(api.score_loans(api.read_loans(path)))


def test_a_book_with_no_loan_in_scope_still_comes_out(tmp_path, demo):
    header, *rows = BOOK.splitlines()
    path = write(tmp_path / "book.csv", f"{header}\n{rows[3]}\n")
    result = score(path, "-o", tmp_path / "out.csv", "--data", demo.root)
    assert "1: excluded: outside_states" in result.output


def test_the_real_tape_scores_as_in_the_pipeline_and_the_macro(real_market):
    loans = api.read_loans(real_market.root / "raw/loans/tape_2007Q4.csv")
    scored = api.score_loans(loans, api.open_results(real_market.root))
    assert scored["loan_id"].equals(loans["loan_id"])
    theirs = real_market.frame(
        "SELECT loan_id, hcai AS piped, hcai(credit_score, cltv, dti, false) AS macro, "
        "stressed_default_rate AS rate, shock_cltv AS shock FROM loans WHERE source = 'tape_2007Q4'"
    )
    # The tape repeats a few ids, and the pipeline makes one loan of each.
    both = scored.unique("loan_id").join(theirs, on="loan_id")
    assert both.height == theirs.height
    assert both["hcai"].equals(both["piped"])
    indexed = both.drop_nulls("hcai")
    assert indexed.height > 12_000
    assert indexed["hcai"].equals(indexed["macro"])
    assert both["shock_cltv"].equals(both["shock"])
    differences = (both["stressed_default_rate"] - both["rate"]).drop_nulls()
    assert differences.len() > 40_000
    assert differences.abs().max() < 1e-12


def test_the_macro_agrees_on_risky_and_undocumented_loans_and_missing_values(demo):
    counts = demo.one("""
        SELECT count(*) FILTER (hcai <> hcai(credit_score, cltv, dti, risky,
                low_documentation := documentation = 'low')),
            count(*) FILTER (risky), count(*) FILTER (dti IS NULL)
        FROM (SELECT *, interest_only OR negative_amortization OR balloon
                OR prepayment_penalty AS risky
            FROM loans WHERE rate_type = 'fixed' AND hcai IS NOT NULL)""")
    assert counts[0] == 0
    assert min(counts[1:]) > 100


def test_the_demos_loans_get_decisions_and_the_label(demo, tmp_path):
    tape = demo.root / "raw/tapes/pls.csv"
    result = score(tape, "--data", demo.root, "-o", tmp_path / "out.parquet")
    assert result.output.startswith("SIMULATED")
    assert "in 2006 for: The nation" in result.output
    rows = pl.read_parquet(tmp_path / "out.parquet")
    decided = rows.drop_nulls("stress_decision")
    assert set(decided["stress_decision"]) == {"accept", "caution"}
    assert decided["stress_risk"].mean() > decided["through_the_cycle_risk"].mean()
    assert rows["simulated"].all()


def test_scoring_does_not_load_scikit_learn(tmp_path):
    book, scores = write(tmp_path / "book.csv", BOOK), tmp_path / "scores.csv"
    python = [sys.executable, "-X", "importtime", "-m", "mortgage_risk"]
    run = subprocess.run([*python, "score", book, "-o", scores], capture_output=True, check=True)
    assert (b"polars" in run.stderr, b"sklearn" in run.stderr) == (True, False)


def test_a_term_near_20_or_30_years_is_rated_as_that_term():
    odd = pl.read_csv(CASES / "monotonic.csv").filter(pl.col("loan_id").str.starts_with("G_"))
    usual = odd.with_columns(term_months=pl.Series([240, 240, 360, 480]))
    rates, expected = (
        api.score_loans(api.as_loans(book))["stressed_default_rate"] for book in (odd, usual)
    )
    assert rates.equals(expected)
    assert rates[1] < rates[2]
    assert rates[3] is None


@pytest.mark.parametrize(
    ("change", "lost"),
    [
        *(({name: None}, []) for name in ("zip", "state", "interest_rate", "loan_amount")),
        ({"property_type": None}, []),
        ({"segment": None}, []),
        ({"ltv": 12}, []),
        ({"ltv": None}, ["low_credit_profile", "stressed_default_rate"]),
        ({"term_months": None}, ["stressed_default_rate"]),
        ({"rate_type": None}, ["hcai", "stressed_default_rate"]),
        ({"purpose": None}, ["hcai", "hcai_borrower_risk", "stressed_default_rate"]),
    ],
)
def test_a_blank_removes_only_the_scores_that_need_it(change, lost):
    loan = {"origination_date": "2024-06", "segment": "fha", "state": "OH", "zip": "43004"}
    loan |= {"credit_score": 700, "ltv": 80, "dti": 35, "interest_rate": 6, "loan_amount": 200000}
    loan |= {"term_months": 360, "rate_type": "fixed", "purpose": "purchase"}
    loan |= {"property_type": "condo"}
    book = pl.DataFrame([loan | {"loan_id": "A"}, loan | {"loan_id": "B"} | change])
    row = api.score_loans(api.as_loans(book)).row(1, named=True)
    names = ("hcai", "hcai_borrower_risk", "low_credit_profile", "stressed_default_rate")
    assert [name for name in names if row[name] is None] == lost
    assert (bool(row["reason"]), row["as_of_origination"]) == (bool(lost), "2024-06")


def test_batches_give_the_scores_of_the_whole(tmp_path, monkeypatch):
    loans = api.read_loans(write(tmp_path / "book.csv", BOOK))
    whole = api.score_loans(loans)
    monkeypatch.setattr(scoring, "_BATCH_LOANS", 1)
    assert api.score_loans(loans).equals(whole)
