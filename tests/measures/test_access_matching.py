import numpy as np
import polars as pl
import pytest
from made_up import loans

from mortgage_risk import published
from mortgage_risk.measures.access import estimates
from mortgage_risk.measures.access.matching import match
from mortgage_risk.measures.access.places import place_loans
from mortgage_risk.measures.access.profiles import lcp_chances, lcp_tables
from mortgage_risk.settings import AccessSettings
from mortgage_risk.store.tables.inputs import FILE_APPLICATIONS

RECORD = {"year": 2007, "state": "OH", "tract_id": "T1", "cbsa": None, "loan_amount": 200_000}
RECORD |= {"loan_type": "conventional", "purpose": "purchase", "purchaser": "enterprise"}
RECORD |= {"owner_occupied": True, "junior_lien": False, "race": "white"}
CROSSWALK = pl.DataFrame(
    [("T1", "43201", 0.8, 0.5), ("T1", "43202", 0.2, 0.25), ("T2", "43201", 1.0, 0.5)],
    ["tract_id", "zip", "of_tract", "of_zip"],
    orient="row",
)
LENIENT = AccessSettings(min_matches=1, min_uniqueness=0.0)


def matched(records, book, low, crosswalk=None):
    schema = FILE_APPLICATIONS.schema | {"tract_id": pl.String, "cbsa": pl.String}
    ours = pl.DataFrame([RECORD | record for record in records], schema)
    theirs = book.with_columns(cbsa="msa", low=pl.Series(low, dtype=pl.Float64))
    return match(
        ours, place_loans(theirs, crosswalk, ours["cbsa"].drop_nulls()), crosswalk, ["low"]
    )


def test_a4_a5_and_a11_by_hand():
    book = loans(zip=["43201", "43202", "43201"], occupancy=["owner", "owner", None])
    records, _ = matched([{}, {"tract_id": "T2"}], book, [1, 0, 0], CROSSWALK)
    # A.4: Q is 0.8 x 0.5, 0.2 x 0.25 and half the first for record 1; 0.5, 0 and 0.25 for record 2.
    q = np.array([[0.4, 0.05, 0.2], [0.5, 0, 0.25]])
    assert records["low"].to_list() == pytest.approx([0.4 / 0.65, 0.5 / 0.75])
    own = (q / q.sum(axis=1, keepdims=True) * q / q.sum(axis=0)).sum(axis=1)
    assert records["uniqueness"].to_list() == pytest.approx(own)

    sums = estimates.sum_records(records, ["low"]).with_columns(
        weight=1.0, represented="originations"
    )
    found = estimates.borrower_shares(sums, ["race"], "low", 1, LENIENT, 0).filter(race="all")
    mean = (0.4 / 0.65 + 0.5 / 0.75) / 2  # A.5
    shares = q / q.sum(axis=1, keepdims=True)
    variance = (shares * (np.array([1, 0, 0]) - mean) ** 2).sum() / 2  # A.6
    matching = (shares * (np.array([1, 0, 0]) - shares[:, :1]) ** 2).sum() / 2  # A.8
    error = variance**0.5 / 2 * (0.2025 / 0.65**2 + 0.3125 / 0.75**2) ** 0.5  # A.11
    assert found.select("lcp_borrower_share", "lcp_borrower_error", "matching_variance_share").row(
        0
    ) == pytest.approx((mean, error, matching / variance), rel=1e-12)


LATER = {"year": 2020, "loan_amount": 205_000, "interest_rate": 6, "term_months": 360}


@pytest.mark.parametrize(
    ("record", "loan", "matches"),
    [
        ({}, {"loan_amount": 201_999}, True),
        ({}, {"loan_amount": 202_000}, False),
        ({}, {"loan_amount": 198_001}, True),
        ({}, {"loan_amount": 198_000}, False),
        ({}, {"state": "KY"}, False),
        ({}, {"segment": "pls"}, False),
        ({"purchaser": None}, {"segment": "pls"}, True),
        ({"loan_type": "va"}, {"segment": "fha"}, False),
        ({"purpose": "refinance"}, {"purpose": "cash_out"}, True),
        ({"purpose": "refinance"}, {}, False),
        ({"junior_lien": True}, {}, False),
        ({"owner_occupied": False}, {}, False),
        (LATER, {"loan_amount": 209_999}, True),
        (LATER, {"loan_amount": 210_000}, False),
        (LATER, {"interest_rate": 6.125}, False),
        (LATER | {"interest_rate": None}, {"interest_rate": 6.125}, True),
        (LATER | {"cltv": 79.2, "dti": 30}, {}, True),
        (LATER | {"cltv": 78.9}, {}, False),
        (LATER | {"cltv": 81}, {}, False),
        (LATER | {"cltv": 80.9}, {}, True),
        (LATER | {"cltv": 96.5}, {"cltv": 98.19}, False),
        (LATER | {"loan_type": "fha", "cltv": 96.5}, {"segment": "fha", "cltv": 98.19}, True),
        (LATER | {"loan_type": "fha", "cltv": 98.19}, {"segment": "fha", "cltv": 96.5}, True),
        (LATER | {"loan_type": "fha", "cltv": 95}, {"segment": "fha", "cltv": 96.66}, True),
        (LATER | {"loan_type": "fha", "cltv": 96.66}, {"segment": "fha", "cltv": 95}, True),
        (LATER | {"loan_type": "fha", "cltv": 95}, {"segment": "fha", "cltv": 98.19}, False),
        (LATER | {"loan_type": "fha", "cltv": 98.19}, {"segment": "fha", "cltv": 95}, False),
        (LATER | {"loan_type": "va", "cltv": 100}, {"segment": "va", "cltv": 103.6}, True),
        (LATER | {"loan_type": "va", "cltv": 100}, {"segment": "va", "cltv": 105}, False),
        (LATER | {"loan_type": "rural", "cltv": 100}, {"segment": "rural", "cltv": 101.01}, True),
        (LATER | {"loan_type": "rural", "cltv": 100}, {"segment": "rural", "cltv": 102}, False),
        ({"purpose": "refinance"}, {"purpose": "relief_refinance"}, True),
        ({}, {"purpose": "relief_refinance"}, False),
        (LATER | {"dti": 50}, {}, False),
        (LATER | {"dti": 50}, {"dti": None}, True),
    ],
)
def test_what_can_match(record, loan, matches):
    records, found = matched([record], loans(**loan), [1])
    assert (records["low"].item(), found.item()) == ((1, True) if matches else (None, False))


def test_a_loan_is_placed_as_finely_as_it_can_be():
    book = loans(zip=["43201", "432", "999", None], msa=[None, None, "18140", "99998"])
    placed = place_loans(book.with_columns(cbsa="msa"), CROSSWALK, pl.Series(["18140"]))
    assert placed.select("level", "place").rows() == [
        *(("zip", "43201"), ("zip3", "432"), ("cbsa", "18140"), ("state", "OH"))
    ]


def test_loans_of_another_channel_do_not_stand_in():
    records = [
        {"loan_amount": 10_000 * n, "purchaser": sold}
        for n in range(1, 21)
        for sold in ("enterprise", None)
    ]
    book = loans(loan_amount=[10_000 * n for n in range(1, 21)])
    found, hit = matched(records, book, [1] * 20)
    sums = estimates.sum_records(found, ["low"])
    rates = estimates.match_rates(
        sums, book.select("segment", level=pl.lit("state"), matched=hit, loans=1)
    )
    shares = estimates.borrower_shares(
        estimates.reweighted(sums, rates, LENIENT), ["race", "channel"], "low", 1, LENIENT, 0
    )
    assert rates.filter(channel="pp")["hmda_match_rate"].item() == 1
    assert dict(shares.filter(race="all").select("channel", "lcp_borrower_share").rows()) == {
        **{"gse": 1, "pp": None, "conventional": None, "all": None}
    }


def test_the_matched_records_are_reweighted_to_hmda():
    # A tenth of the owners match, and all the others do, so unweighted they would be half.
    records = [{"loan_amount": 10_000 * n, "owner_occupied": n > 4} for n in range(1, 45)]
    book = loans(
        loan_amount=[10_000 * n for n in range(1, 9)], occupancy=["investor"] * 4 + ["owner"] * 4
    )
    found, hit = matched(records, book, [0] * 4 + [1] * 4)
    sums, settings = (
        estimates.sum_records(found, ["low"]),
        LENIENT.model_copy(update={"min_match_rate": 0.1}),
    )
    rates = estimates.match_rates(
        sums, book.select("segment", level=pl.lit("state"), matched=hit, loans=1)
    )
    weighted = estimates.reweighted(sums, rates, settings)
    shares = estimates.borrower_shares(weighted, ["race"], "low", 1, settings, 0)
    assert shares["lcp_borrower_share"].to_list() == pytest.approx([40 / 44] * 2)
    owners = estimates.comparison(weighted).filter(variable="owner_occupied", category="true")
    assert owners.select("hmda_share", "matched_share", "reweighted_share").row(0) == pytest.approx(
        (40 / 44, 0.5, 40 / 44)
    )


@pytest.mark.parametrize(
    ("cltv", "dti", "score", "low"),
    [
        (70, 39, 600, 0),
        (70, 40, 620, 1),
        (81, 30, 640, 0),
        (82, 30, 640, 1),
        (97, 60, 661, 0),
        (80, None, 600, None),
    ],
)
def test_table_a8(cltv, dti, score, low):
    table = lcp_tables(loans().clear().lazy(), published.lcp_borrowers(), AccessSettings())
    book = loans(cltv=cltv, dti=dti, credit_score=score).with_row_index("row")
    assert lcp_chances(book, table).rows() == [(low,)]


def test_a_calibrated_table():
    def cell(score, defaults, **changes):
        return loans(credit_score=score, defaulted_180=np.arange(1000) < defaults, **changes)

    book = pl.concat(
        [cell(700, 10), cell(650, 65), cell(630, 75), cell(700, 900, rate_type="adjustable")]
    )
    tables = lcp_tables(book.lazy(), published.lcp_borrowers(), AccessSettings())
    low = tables.filter("low_credit_profile", pl.col("loans") > 0)
    assert set(low.select("definition", "credit_score").rows()) == {
        *(("6%", "640-660"), ("6%", "620-640"), ("7%", "620-640"))
    }
