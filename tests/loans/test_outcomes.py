from datetime import date

import polars as pl
import pytest
from made_up import loans

from mortgage_risk.errors import InputError
from mortgage_risk.loans import outcomes
from mortgage_risk.loans.settings import OutcomeSettings
from mortgage_risk.sources.tables import FILE_HISTORIES
from mortgage_risk.vocabulary.layouts import Publisher

EARLY, THIRD_YEAR = date(2008, 5, 1), date(2010, 2, 1)
AFTER, END = date(2010, 3, 1), date(2015, 1, 1)


def known(*histories):
    plain = {"loan_id": "a", "last_month": END, "file_last_month": END}
    rows = pl.DataFrame([plain | history for history in histories], FILE_HISTORIES.schema)
    return outcomes.outcomes(rows, OutcomeSettings())


def test_two_files_give_the_first_trouble_the_last_default_and_all_the_months():
    first = {"first_90": EARLY, "last_default": EARLY, "last_month": AFTER}
    first |= {"file_last_month": AFTER, "months": 30, "private_months": 6, "enterprise_months": 0}
    second = {"first_90": AFTER, "lost_home": END, "last_default": END}
    second |= {"months": 10, "private_months": 4, "enterprise_months": 1}
    names = ["first_trouble", "last_default_month", "file_last_month", "private_share"]
    assert known(first, second).select(*names, "ever_enterprise").row(0) == (
        *(EARLY, END, END, 0.25, True),
    )
    assert known(first)["ever_enterprise"].item() is False


def test_a_history_that_reaches_the_end_of_each_of_its_files_survived():
    earlier = {"last_month": EARLY, "file_last_month": EARLY}
    assert known(earlier, {})["defaulted_90"].item() is False


@pytest.mark.parametrize(
    ("history", "late"),
    [
        ({"first_90": THIRD_YEAR}, True),
        ({"first_90": THIRD_YEAR, "last_month": THIRD_YEAR, "file_last_month": THIRD_YEAR}, True),
        ({"first_90": EARLY, "last_month": EARLY, "file_last_month": EARLY}, None),
        ({"first_90": AFTER}, False),
        ({"lost_home": EARLY}, True),
        ({"paid_off": EARLY, "last_month": EARLY}, False),
        ({"last_month": THIRD_YEAR}, False),
        ({"last_month": date(2010, 1, 1)}, None),
    ],
)
def test_the_36_months_of_a_loan_made_in_february_2007(history, late):
    loan = loans(loan_id=["a"], origination_date=date(2007, 2, 20))
    assert outcomes.with_outcomes(loan, known(history))["defaulted_90_in_36"].item() is late


def test_a_default_in_the_record_or_the_history_counts_and_no_history_is_unknown():
    records = loans(loan_id=["a", "b"], defaulted_90=[False, None], defaulted_180=[True, None])
    found = outcomes.with_outcomes(records, known({"first_90": EARLY, "msa": "17460"}))
    assert found.sort("loan_id").select("defaulted_90", "defaulted_180", "msa").rows() == [
        (True, True, "17460"),
        (None, None, None),
    ]


@pytest.mark.parametrize(
    ("made", "rows"), [(date(2020, 7, 1), 4), (date(2020, 6, 30), 0)], ids=["new", "seasoned"]
)
def test_snapshots_run_on_across_the_new_year(made, rows):
    months = [date(2020, 11, 1), date(2020, 12, 1), date(2021, 1, 1), date(2021, 2, 1)]
    snapshots = pl.DataFrame({"loan_id": [*"aaaab"], "last_month": [*months, EARLY]})
    both = loans(loan_id=["a", "b"], origination_date=[made, date(2001, 1, 1)])
    assert outcomes.whole_histories(snapshots, both).height == rows


def test_one_id_in_ten_must_match():
    ids = pl.Series([f"L{n:02}" for n in range(40)])
    others = [f"H{n:02}" for n in range(10)]
    outcomes.refuse_unmatched("book", ids, pl.Series(["L00", *others[:9]]), "^")
    with pytest.raises(InputError, match="a loan is 'L00' and a history 'H00'"):
        outcomes.refuse_unmatched("book", ids, pl.Series(["L39", *others]), "^")
    with pytest.raises(InputError, match="a loan is 'H00' and a history 'L00'"):
        outcomes.refuse_unmatched("book", pl.Series(["L39", *others]), ids, "^")


def test_loans_with_no_histories_for_their_quarter_are_not_refused():
    outcomes.refuse_unmatched("book", pl.Series(["07Q1-1"]), pl.Series(["08Q1-1"]), r"\d\dQ\d")


@pytest.mark.parametrize(("counts", "default"), [(True, EARLY), (False, END)])
def test_a_loan_is_first_seen_in_its_earliest_file_and_its_ends_are_dated(counts, default):
    files = [
        {"first_month": AFTER, "first_180": AFTER, "lost_home": END},
        {"first_month": EARLY, "first_180": EARLY},
    ]
    plain = {"loan_id": "a", "file_last_month": END, "spells": [0]}
    histories = pl.DataFrame([plain | one for one in files], FILE_HISTORIES.schema)
    found = outcomes.timelines(histories, OutcomeSettings(count_forbearance=counts), Publisher.USER)
    assert found.drop("spells").rows() == [("a", EARLY, default, END, None, None)]


@pytest.mark.parametrize(
    ("history", "ended"), [({}, False), ({"paid_off": END}, True), ({"removed": END}, True)]
)
def test_a_history_says_whether_its_loan_has_ended(history, ended):
    assert known(history)["ended"].item() is ended


@pytest.mark.parametrize(
    ("stated", "late"), [(None, False), (THIRD_YEAR, False), (date(2010, 1, 1), None)]
)
def test_a_flag_for_36_months_is_not_believed_before_they_have_passed(stated, late):
    loan = loans(defaulted_90_in_36=False, observed_through=stated)
    assert outcomes.with_outcomes(loan, known({}))["defaulted_90_in_36"].item() is late


@pytest.mark.parametrize(
    ("flag", "stated", "through"),
    [(False, None, None), (False, END, END), (None, END, AFTER), (None, EARLY, EARLY)],
)
def test_flags_are_observed_to_their_stated_date_and_histories_no_further_than_their_file(
    flag, stated, through
):
    loan = loans(loan_id=["a"], defaulted_180=flag, observed_through=stated)
    found = outcomes.with_outcomes(loan, known({"last_month": AFTER, "file_last_month": AFTER}))
    assert found.select("has_flags", "observed_through").row(0) == (flag is not None, through)
