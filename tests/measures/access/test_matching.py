import math
import random

import numpy as np
import polars as pl
import pytest
from made_up import loans

from mortgage_risk.measures.access import borrower_shares
from mortgage_risk.measures.access.matching import match
from mortgage_risk.measures.access.place_overlap import choose_crosswalk, place_loans, place_records
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.sources.tables import FILE_APPLICATIONS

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

    sums = borrower_shares.sum_records(records, ["low"]).with_columns(
        weight=1.0, represented="originations", covered="originations", in_absent_channels=0
    )
    found = borrower_shares.borrower_shares(sums, ["race"], "low", 1, LENIENT, 0).filter(race="all")
    mean = (0.4 / 0.65 + 0.5 / 0.75) / 2  # A.5
    shares = q / q.sum(axis=1, keepdims=True)
    variance = (shares * (np.array([1, 0, 0]) - mean) ** 2).sum() / 2  # A.6
    matching = (shares * (np.array([1, 0, 0]) - shares[:, :1]) ** 2).sum() / 2  # A.8
    error = variance**0.5 / 2 * (0.2025 / 0.65**2 + 0.3125 / 0.75**2) ** 0.5  # A.11
    assert found.select("lcp_borrower_share", "lcp_borrower_error", "matching_variance_share").row(
        0
    ) == pytest.approx((mean, error, matching / variance), rel=1e-12)


LATER = {"year": 2020, "loan_amount": 205_000, "interest_rate": 6, "term_months": 360}


@pytest.mark.parametrize("metro", [None, "18140"])
def test_a_record_that_lacks_a_field_has_the_same_share_of_its_place(metro):
    """Two records could be the one loan. The blank rate halves a weight: 0.5 against 1."""
    alike = LATER | {"cbsa": metro}
    elsewhere = [alike | {"tract_id": f"E{n}", "loan_amount": 505_000} for n in range(98)]
    records = [alike | {"interest_rate": None}, alike | {"tract_id": "T2"}, *elsewhere]
    found, _ = matched(records, loans(msa=[metro]), [1])
    assert found["uniqueness"][:2].to_list() == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("record", "loan", "matches"),
    [
        ({}, {"loan_amount": 201_999}, True),
        ({}, {"loan_amount": 202_000}, False),
        ({}, {"loan_amount": 198_001}, True),
        ({}, {"loan_amount": 198_000}, False),
        ({"loan_amount": None}, {"loan_amount": None}, False),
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
        (LATER | {"interest_rate": 4.1}, {"interest_rate": 4.109}, True),
        (LATER | {"interest_rate": 6.129}, {"interest_rate": 6.12}, True),
        (LATER | {"interest_rate": 6.13}, {"interest_rate": 6.12}, False),
        (LATER, {"term_months": 180}, False),
        (LATER | {"cltv": 80}, {"cltv": 80.49}, True),
        (LATER | {"cltv": 80}, {"cltv": 80.5}, False),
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
        (LATER | {"loan_type": "rural", "cltv": 100}, {"segment": "rural", "cltv": 101.01}, True),
        (LATER | {"loan_type": "fha", "cltv": 98.2}, {"segment": "fha", "cltv": 101}, False),
        (LATER | {"loan_type": "rural", "cltv": 99.96}, {"segment": "rural", "cltv": 102}, False),
        (LATER | {"loan_type": "va", "cltv": 100.3}, {"segment": "va", "cltv": 105}, False),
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
    sums = borrower_shares.sum_records(found, ["low"])
    rates = borrower_shares.match_rates(
        sums, book.select("segment", level=pl.lit("state"), matched=hit, loans=1)
    )
    shares = borrower_shares.borrower_shares(
        borrower_shares.reweighted(sums, rates, LENIENT), ["race", "channel"], "low", 1, LENIENT, 0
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
        borrower_shares.sum_records(found, ["low"]),
        LENIENT.model_copy(update={"min_match_rate": 0.1}),
    )
    rates = borrower_shares.match_rates(
        sums, book.select("segment", level=pl.lit("state"), matched=hit, loans=1)
    )
    weighted = borrower_shares.reweighted(sums, rates, settings)
    shares = borrower_shares.borrower_shares(weighted, ["race"], "low", 1, settings, 0)
    assert shares["lcp_borrower_share"].to_list() == pytest.approx([40 / 44] * 2)
    owners = borrower_shares.comparison(weighted).filter(variable="owner_occupied", category="true")
    assert owners.select("hmda_share", "matched_share", "reweighted_share").row(0) == pytest.approx(
        (40 / 44, 0.5, 40 / 44)
    )


def weight_of_pair(record, loan, later):
    """Equation A.4 for one pair in the same ZIP code, in the words of docs/methods.md."""
    government = record["loan_type"] != "conventional"
    if loan["segment"] != "fha" if government else loan["segment"] == "fha":
        return 0
    purposes = (record["purpose"], loan["purpose"])
    if purposes.count("purchase") == 1:
        return 0
    same = len(set(purposes)) == 1 or (record["purpose"] == "refinance" and not later)
    owner = loan["occupancy"] and loan["occupancy"] == "owner"
    fields = [(record["owner_occupied"], owner)]
    fields += [] if government else [(record["purchaser"], loan["segment"])]
    fields += [(record[name], loan[name]) for name in LATER_FIELDS if later]
    return (1 if same else 0.5) * math.prod(
        0.5 if None in pair else pair[0] == pair[1] for pair in fields
    )


LATER_FIELDS = {"interest_rate": [6, 7], "term_months": [360], "cltv": [60, 80], "dti": [37, 45]}


@pytest.mark.parametrize("year", [2017, 2018])
def test_the_cells_give_what_listing_every_pair_gives(year):
    draw = random.Random(year)

    def drawn(count, **choices):
        choices |= {name: [*values * 5, None] for name, values in LATER_FIELDS.items()}
        return [{k: draw.choice(among) for k, among in choices.items()} for _ in range(count)]

    purposes = ["purchase", "refinance", "cash_out"]
    records = drawn(
        25,
        year=[year],
        tract_id=["T1", "T2"],
        loan_type=["conventional", "conventional", "fha"],
        purpose=purposes,
        purchaser=["enterprise", "pls", None],
        owner_occupied=[True, True, False, None],
    )
    book = drawn(
        300,
        zip=["43201", "43202"],
        segment=["enterprise", "pls", "portfolio", "fha"],
        purpose=purposes,
        occupancy=["owner", "owner", "investor", None],
    )
    for loan in book:  # Each pattern of missing fields costs a join, so the loans have only two.
        loan.update({name: loan[name] or LATER_FIELDS[name][0] for name in list(LATER_FIELDS)[:3]})
    low = np.array([draw.random() for _ in book])
    place = {("T1", "43201"): 0.4, ("T1", "43202"): 0.05, ("T2", "43201"): 0.5, ("T2", "43202"): 0}
    q = np.array(
        [
            [place[r["tract_id"], x["zip"]] * weight_of_pair(r, x, year >= 2018) for x in book]
            for r in records
        ]
    )
    columns = {name: [loan[name] for loan in book] for name in book[0]}
    found, hit = matched(records, loans(**columns), low, CROSSWALK)
    assert hit.to_list() == list(q.any(axis=0))
    assert found["low"].is_not_null().to_list() == list(q.any(axis=1))
    low, q = low[q.any(axis=0)], q[q.any(axis=1)][:, q.any(axis=0)]
    assert len(q) > 15
    shares = q / q.sum(axis=1, keepdims=True)
    expected = [shares @ low, (shares**2).sum(axis=1), (shares * q / q.sum(axis=0)).sum(axis=1)]
    figures = found["low", "concentration", "uniqueness"].drop_nulls().to_numpy().T
    assert figures == pytest.approx(np.array(expected))


def test_a_dti_matches_its_band_and_the_one_that_it_may_have_been_rounded_from():
    lower_ends = [0, 20, 30, 36, 37, 49, 50, 61]
    expected = {19: {0}, 20: {0, 20}, 21: {20}, 29: {20}, 30: {20, 30}, 31: {30}, 35: {30}}
    expected |= {36: {30, 36}, 36.9: {30, 36}, 37: {36, 37}, 38: {37}, 50: {49, 50}, 51: {50}}
    expected |= {60: {50}, 61: {50, 61}, 62: {61}}
    amounts = [105_000 + 10_000 * n for n in range(len(expected))]
    records = [LATER | {"loan_amount": a, "dti": end} for a in amounts for end in lower_ends]
    found, _ = matched(
        records, loans(loan_amount=amounts, dti=list(map(float, expected))), [1] * 16
    )
    ends = found.drop_nulls("low").group_by("loan_amount", maintain_order=True).agg("dti")["dti"]
    assert [set(bands) for bands in ends.to_list()] == list(expected.values())


@pytest.mark.parametrize(
    ("record", "loan"),
    [
        (LATER | {"dti": 20}, {"dti": [25, 30]}),
        (LATER | {"loan_type": "fha", "cltv": 96.5}, {"segment": "fha", "cltv": [96.5, 98.19]}),
    ],
)
def test_two_ways_to_agree_do_not_count_a_pair_twice(record, loan):
    assert matched([record], loans(**loan), [1, 0])[0]["low"].item() == 0.5


def test_a_cltv_typed_as_dollars_gives_a_record_few_keys():
    record = LATER | {"loan_type": "va", "cltv": 1e15}
    assert not matched([record], loans(segment="va"), [1])[1].item()


def test_the_chance_of_sharing_a_place():
    records = pl.DataFrame(
        [("T1", "OH", "C1"), ("T1", "OH", "C1"), ("T2", "OH", "C2"), ("T3", "KY", "C1")],
        ["tract_id", "state", "cbsa"],
        orient="row",
    )

    def chances(level, crosswalk=CROSSWALK, rows=records):
        placed = place_records(rows, level, crosswalk)
        return {(tract, place): p for tract, place, p in placed["tract_id", "place", "p"].rows()}

    assert chances("state") == {("T1", "OH"): 0.5, ("T2", "OH"): 0.5, ("T3", "KY"): 1}
    assert chances("cbsa") == {("T1", "C1"): 1, ("T2", "C2"): 1, ("T3", "C1"): 1}
    assert chances("cbsa", None, records.with_columns(cbsa=None)) == {}
    # 60% of T1 is in 432, which so has 1.6 tracts' homes.
    split = [("T1", "43201", 0.4), ("T1", "43202", 0.2), ("T1", "43301", 0.4), ("T2", "43201", 1.0)]
    assert chances("zip3", pl.DataFrame(split, ["tract_id", "zip", "of_tract"], orient="row")) == (
        pytest.approx({("T1", "432"): 0.6 * 0.6 / 1.6, ("T1", "433"): 0.4, ("T2", "432"): 1 / 1.6})
    )


def test_the_crosswalks_are_the_pair_with_most_of_the_years_tracts():
    def file(side, tracts, ratio):
        return pl.DataFrame({"tract_id": list(tracts)}).with_columns(
            zip=pl.lit("43201"), share_of=pl.lit(side), ratio=ratio
        )

    tracts, by_zip = pl.Series(list("abcde")), file("zip", "abcd", 0.25)
    files = [file("tract", "abcd", 0.1), file("tract", "abcde", 0.9), file("tract", "x", 0.2)]
    chosen = choose_crosswalk(tracts, [*files, by_zip])
    assert chosen["of_tract", "of_zip"].rows() == [(0.9, 0.25)] * 4
    assert choose_crosswalk(tracts, files) is None
    assert choose_crosswalk(tracts[:1], files) is None
    assert choose_crosswalk(tracts, [*files, file("zip", "abc", 0.25)]) is None
    assert choose_crosswalk(tracts.clear(), [*files, by_zip]) is None


def test_with_no_records_or_no_loans_nothing_matches():
    records, found = matched([], loans(), [1])
    assert (records.height, found.to_list()) == (0, [False])
    records, found = matched([{}], loans().clear(), [])
    assert (records["low"].to_list(), found.to_list()) == ([None], [])
