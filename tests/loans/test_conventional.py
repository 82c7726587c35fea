"""A tape that says only that a loan is conventional."""

import polars as pl
import pytest
from made_up import build, random_tape

from mortgage_risk.vocabulary.geography import STATES

TAPE = "loan_id,origination_date,segment,loan_amount\nA,2007-01-15,conventional,100000\n"
HISTORY = "loan_id,month,months_late"


@pytest.mark.parametrize(
    ("history", "loans", "exclusions"),
    [
        (None, [("portfolio",)], []),
        (f"{HISTORY}\nA,2007-03-01,0\n", [("portfolio",)], []),
        (f"{HISTORY},investor\nA,2007-03-01,0,\n", [("portfolio",)], []),
        (f"{HISTORY},investor\nA,2007-03-01,0,other\n", [], [("investor_unknown",)]),
    ],
)
def test_it_is_kept_unless_its_investors_say_otherwise(tmp_path, history, loans, exclusions):
    other = "B,2007-01-15,fha,90000\n"
    files = {"book.csv": TAPE + other} | ({"book_history.csv": history} if history else {})
    file = build(tmp_path, files, only="loans exclusions")
    assert file.rows("SELECT segment FROM loans WHERE loan_id = 'A'") == loans
    assert file.rows("SELECT reason FROM exclusions") == exclusions


def test_a_national_tape_of_them_does_not_stand_for_the_nations_portfolios(tmp_path):
    def national(segment, year):
        tape = random_tape(3000, years=(year,))
        states = (list(STATES) * 60)[: tape.height]
        return tape.with_columns(segment=pl.lit(segment), state=pl.Series(states))

    files = {"a.csv": national("conventional", 2006), "b.csv": national("portfolio", 2007)}
    file = build(tmp_path, files, settings="[evidence]\nmin_tape_spread = 0\n", only="cohorts")
    stands_for = file.rows("SELECT source, stands_for FROM cohorts ORDER BY 1")
    assert stands_for == [("a", "book"), ("b", "segment")]
