from datetime import date

import polars as pl
import pytest
from made_up import loans, loans_in, one_row_each

from mortgage_risk.errors import InputError
from mortgage_risk.loans import outcomes
from mortgage_risk.loans.cleaning import clean, without_heaped_dtis
from mortgage_risk.loans.settings import CleaningSettings, OutcomeSettings
from mortgage_risk.sources.tables import FILE_HISTORIES

END, EARLY = date(2020, 12, 1), date(2009, 1, 1)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, None),
        ({"ltv": 25, "cltv": 135, "units": 4, "state": "DC"}, None),
        ({"credit_score": None, "dti": None, "occupancy": None}, None),
        ({"zip": None, "lacks": "msa zip"}, None),
        ({"ltv": None, "lacks": "cltv"}, "missing_ltv"),
        ({"ltv": None, "cltv": 20, "lacks": "ltv"}, "low_ltv"),
        ({"ltv": 24.9}, "low_ltv"),
        ({"cltv": 135.1}, "high_cltv"),
        ({"loan_amount": None, "ltv": 10}, "missing_loan_amount"),
        ({"interest_rate": None}, "missing_interest_rate"),
        ({"zip": None}, "missing_zip"),
        ({"state": "PR"}, "outside_states"),
        ({"state": "ZZ"}, "invalid_state"),
        ({"term_months": None}, "missing_term"),
        ({"purpose": None}, "missing_purpose"),
        ({"segment": None}, "missing_segment"),
        ({"segment": "pls", "occupancy": None}, "missing_occupancy"),
        ({"lien": "junior"}, "junior_lien"),
        ({"units": 5}, "over_four_units"),
    ],
)
def test_a_loan_is_kept_or_counted_under_its_first_reason(changes, reason):
    kept, dropped = clean(loans(**changes), CleaningSettings())
    assert (kept.height, list(dropped["reason"])) == ((0, [reason]) if reason else (1, []))


def test_the_papers_two_assumptions():
    blank = loans(segment=["fha", "enterprise", "portfolio"], occupancy=None, documentation=None)
    kept, _ = clean(blank, CleaningSettings())
    assert kept.select("occupancy", "documentation").rows() == [
        ("owner", None),
        (None, "full"),
        (None, None),
    ]


@pytest.mark.parametrize("step", [1, -1])
def test_an_id_twice_is_one_loan_defaulted_if_either_says_so(step):
    records = loans(
        loan_id=["a", "a", None, "b", "c"],
        dti=[30, None, 1, 1, 1],
        defaulted_180=[False, True, None, None, None],
        origination_date=[EARLY, EARLY, EARLY, None, date(1989, 12, 1)],
    )
    kept, dropped = one_row_each(records[list(range(5))[::step]])
    assert kept.select("loan_id", "origination_quarter", "dti", "defaulted_180").rows() == [
        ("a", "2009Q1", 30, True)
    ]
    reasons = ["before_1990", "duplicate", "missing_loan_id", "missing_origination_date"]
    assert dropped.select("reason", "loans").rows() == [(reason, 1) for reason in reasons]


def outcome(*histories, **settings):
    rows = [{"loan_id": "a", "last_month": EARLY, "file_last_month": END, **h} for h in histories]
    frame = pl.DataFrame(rows, schema=FILE_HISTORIES.schema)
    known = outcomes.outcomes(frame, OutcomeSettings(**settings))
    return known.select("defaulted_90", "defaulted_180").row(0)


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ({"last_month": END}, (False, False)),
        ({"paid_off": EARLY}, (False, False)),
        ({"first_90": EARLY, "paid_off": EARLY}, (True, False)),
        ({"lost_home": EARLY}, (True, True)),
        ({}, (None, None)),
        ({"first_90": EARLY}, (True, None)),
        ({"removed": EARLY}, (None, None)),
    ],
)
def test_outcomes(history, expected):
    assert outcome(history) == expected


def test_outcome_settings():
    assert outcome({"removed": EARLY}, removed_loans="not_defaulted") == (False, False)
    forborne = {"first_90": EARLY, "last_month": END}
    assert outcome(forborne, count_forbearance=False) == (False, False)


def test_a_history_may_be_split_between_files():
    assert outcome({"first_90": EARLY}, {"last_month": END}) == (True, False)
    assert outcome({"file_last_month": EARLY}, {"last_month": date(2010, 1, 1)}) == (None, None)


def test_freddie_macs_two_kinds_of_id_cannot_meet():
    outcomes.refuse_mixed_releases(pl.Series(["F107Q1000001"]), pl.Series(["F08Q10000001"]))
    with pytest.raises(InputError, match="F107Q1000001 and F07Q10000001"):
        outcomes.refuse_mixed_releases(pl.Series(["F107Q1000001"]), pl.Series(["F07Q10000001"]))


def test_ids_that_barely_match_are_refused():
    with pytest.raises(InputError, match="a loan is '001' and a history 'L1'"):
        outcomes.refuse_unmatched("book", pl.Series(["001", "002"]), pl.Series(["L1", "L2"]), "^")


@pytest.mark.parametrize(
    ("made", "months", "expected"),
    [
        (date(2020, 8, 1), [10, 11, 12], (True, False)),
        (date(2020, 8, 1), [10, 12], None),  # a month's file is missing
        (date(2020, 8, 1), [10, 11], (True, None)),  # it vanished
        (date(2006, 8, 1), [10, 11, 12], None),  # a survivor
    ],
)
def test_snapshots_give_an_outcome_only_from_a_loans_start(made, months, expected):
    rows = [{"loan_id": "a", "last_month": date(2020, month, 1)} for month in months]
    rows[-1]["first_90"] = rows[-1]["last_month"]
    snapshots = pl.DataFrame([*rows, {"loan_id": "b", "last_month": END}], FILE_HISTORIES.schema)
    whole = outcomes.whole_histories(snapshots, loans(loan_id=["a"], origination_date=made))
    known = outcomes.outcomes(whole, OutcomeSettings()).select("defaulted_90", "defaulted_180")
    assert known.rows() == ([expected] if expected else [])


@pytest.mark.parametrize(
    ("same", "others", "changes", "dropped"),
    [
        (10, 29, {}, True),
        (10, 30, {}, False),
        (9, 0, {}, False),
        (10, 0, {"segment": "rural"}, False),
        (10, 0, {"origination_date": date(1996, 1, 1)}, False),
    ],
)
def test_early_fha_dtis_are_dropped_if_over_a_quarter_are_the_same(same, others, changes, dropped):
    early = {"segment": "fha", "origination_date": date(1995, 12, 1)} | changes
    heap = loans(dti=[50] * same + list(range(10, 10 + others)) + [None] * 40, **early)
    other_source = loans(source="other", **early)
    found = without_heaped_dtis(pl.concat([heap, other_source]), 1996)
    assert found["dti"].count() == 1 + (0 if dropped else same + others)


def test_a_record_with_defaults_does_not_displace_the_full_one(tmp_path):
    full = loans_in(
        tmp_path, "loan_id,origination_date,segment,purpose\n1,2007-01-15,fha,refinance\n"
    )
    subset = loans_in(tmp_path, "loan_id,origination_date,segment\n1,2007-01-15,fha\n")
    records = pl.concat([subset, full]).with_columns(source=pl.lit("book"))
    assert one_row_each(records).loans["purpose"].to_list() == ["refinance"]
