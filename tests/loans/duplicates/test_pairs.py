"""The score of a pair, the choice among pairs, and the record that is left."""

from datetime import date

import polars as pl
import pytest
from made_up import loans

from mortgage_risk.loans.duplicates.matched_pairs import matchable, one_to_one, scored_pairs
from mortgage_risk.loans.duplicates.removal import find_removals
from mortgage_risk.loans.settings import DuplicateSettings
from mortgage_risk.sources.tables import FILE_LIMITS

FULL = {"zip": "43210", "defaulted_180": False, "mortgage_insurance": False}
PRIVATE = FULL | {"segment": "conventional", "private_share": 1, "ever_enterprise": False}


def pair(changes, **settings):
    both = matchable(pl.concat([loans(**FULL), loans(**FULL | changes)]).with_row_index("row"))
    found = scored_pairs(both[:1], both, [], DuplicateSettings(**settings))
    return found.select("score", "matches").rows()


def removals(*records, **settings):
    frame = pl.concat(loans(**{"loan_id": [str(n)], **record}) for n, record in enumerate(records))
    tapes, limits = ["a", "b", "c", "book"], FILE_LIMITS.empty()
    removed, merged = find_removals(frame, tapes, [], limits, DuplicateSettings(**settings))
    rows = removed.select("loan_id", "reason", "matched_loan_id", "score").rows()
    return {row[0]: row[1:] for row in rows}, merged


@pytest.mark.parametrize(
    ("changes", "score"),
    [
        # The thirteen fields are worth 21 points in all.
        ({"dti": 37, "ltv": 79, "cltv": 81}, 1),
        ({"loan_amount": 199_500, "interest_rate": 6.006 - 1e-9}, 1),
        ({"credit_score": 701}, 17 / 21),
        ({"dti": 37.5}, 18 / 21),
        ({"ltv": 78.5}, 19 / 21),
        ({"cltv": 81.5}, 20 / 21),
        ({"loan_amount": 200_501}, 19 / 21),
        ({"loan_amount": 201_000}, 19 / 21),
        ({"interest_rate": 5.9935}, 20 / 21),
        ({"origination_date": date(2007, 1, 1)}, 20 / 21),
        ({"term_months": 361}, 20.5 / 21),
        ({"zip": "43211", "credit_score": None}, 13 / 17),
        ({"zip": "43200", "dti": 20}, 14 / 17),
    ],
)
def test_the_score_is_the_share_of_points_that_agree(changes, score):
    assert [found for found, _ in pair(changes)] == pytest.approx([score])


@pytest.mark.parametrize(
    "changes",
    [
        {"origination_date": date(2006, 12, 31)},
        {"loan_amount": 198_999},
        {"interest_rate": 5.94},
        {"state": None},
    ],
)
def test_pairs_that_step_one_rules_out(changes):
    assert pair(changes) == []


def test_a_match_needs_the_bar_and_a_telling_field_unless_it_is_perfect():
    assert pair({"dti": 20}, min_score=18 / 21)[0][1] is True
    assert pair({"dti": 20}, min_score=0.86)[0][1] is False
    vague = {"zip": "432", "credit_score": None, "dti": None}
    assert pair(vague)[0][1] is True
    assert pair(vague | {"term_months": 180}) == [(0.95, False)]


def test_the_best_pair_goes_first_and_ties_go_to_the_earlier_rows():
    rows = [(0, 10, 0.8), (1, 10, 0.9), (0, 11, 0.7), (1, 11, 0.85), (2, 11, 0.6)]
    rows += [(4, 12, 1.0), (3, 12, 1.0), (5, 14, 1.0), (5, 13, 1.0)]
    chosen = one_to_one(pl.DataFrame(rows, ["row", "row_right", "score"], orient="row"))
    assert sorted(chosen.drop("score").rows()) == [(0, 11), (1, 10), (3, 12), (5, 13)]


def test_three_records_become_the_most_complete_with_the_most_specific_values():
    fha = FULL | {"segment": "fha"}
    removed, merged = removals(
        fha | {"source": "a", "interest_rate": 6.005, "ltv": 80.4, "cltv": None, "dti": None},
        fha
        | {"source": "b", "private_share": 0.2, "last_default_month": date(2009, 1, 1)}
        | {"income": 5e4, "zip": "43200", "defaulted_180": True},
        fha
        | {"source": "c", "private_share": 0.7, "last_default_month": date(2011, 1, 1)}
        | {"dti": 36.4, "loan_amount": 200_100, "msa": "18140", "income": 6e4, "lien": "first"},
    )
    assert removed == {
        "0": ("matched_duplicate", "2", 1),
        "1": ("matched_duplicate", "2", pytest.approx(16 / 17)),
    }
    expected = {"source": "c", "income": 6e4, "interest_rate": 6.005, "ltv": 80.4, "cltv": 80.4}
    expected |= {"dti": 36.4, "loan_amount": 200_100, "zip": "43210", "defaulted_180": True}
    expected |= {"private_share": 0.2, "last_default_month": date(2011, 1, 1)}
    assert merged.select(*expected).to_dicts() == [expected]


def test_the_kept_record_takes_what_only_its_copy_has():
    kept = FULL | {"source": "fannie_mae", "dti": None, "lacks": "balloon occupancy"}
    copy = {"source": "a", "income": 5e4, "occupancy": "investor", "lacks": "balloon"}
    _, merged = removals(kept | {"credit_score": None}, FULL | copy | {"loan_amount": 200_001})
    expected = {"source": "fannie_mae", "dti": 36, "income": 5e4, "credit_score": 700}
    expected |= {"occupancy": "investor", "balloon": False, "loan_amount": 200_001}
    assert merged.select(*expected).to_dicts() == [expected]


@pytest.mark.parametrize(
    "changes",
    [
        {"private_share": 0.5},
        {"private_share": 0.1, "loan_amount": 500_000},
        {"segment": "portfolio", "private_share": 0.1},
        # It conformed two years later, but not in the next.
        {"loan_amount": 400_000, "origination_date": date(2004, 6, 1)},
        {"loan_amount": 350_000, "origination_date": date(2005, 6, 1)},
    ],
)
def test_candidates_that_stay(changes):
    assert removals(PRIVATE | changes)[0] == {}


def test_a_loan_that_may_be_a_jumbo_is_not_taken_for_one():
    unsure = {"private_share": 0.1, "loan_amount": 500_000, "origination_date": date(2014, 6, 1)}
    assert removals(PRIVATE | unsure)[0]["0"][0] == "seldom_private"


def test_candidates_of_one_tape_are_matched_against_each_other():
    assert removals(PRIVATE, PRIVATE)[0] == {"1": ("matched_duplicate", "0", 1)}


def test_each_unmatched_pls_loan_takes_its_own_likeliest_candidate():
    pls, unlike = FULL | {"segment": "pls", "source": "a"}, {"credit_score": 600, "dti": 20}
    elsewhere = {"loan_amount": 300_000}
    removed, _ = removals(
        *(pls, pls | elsewhere),
        PRIVATE | unlike,
        PRIVATE | {"credit_score": 500, "dti": 50},
        PRIVATE | unlike | elsewhere,
        max_one_to_many=1,
    )
    assert {name: found[:2] for name, found in removed.items()} == {
        "2": ("near_pls", "0"),
        "4": ("near_pls", "1"),
    }


def test_a_loan_that_only_resembles_an_enterprise_loan_stays():
    assert removals(FULL | {"source": "a"}, PRIVATE | {"credit_score": 600, "dti": 20})[0] == {}
