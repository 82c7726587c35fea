from datetime import date

import polars as pl
import pytest
from made_up import TAPE, build, loans

from mortgage_risk.loans.conforming_limits import is_jumbo
from mortgage_risk.loans.duplicates.removal import find_removals
from mortgage_risk.loans.settings import DuplicateSettings
from mortgage_risk.sources.tables import FILE_LIMITS

FHA = {"segment": "fha", "zip": "43210"}
CANDIDATE = {
    "segment": "conventional",
    "zip": "43210",
    "private_share": 1,
    "ever_enterprise": False,
}


def removals(*records, servicers=()):
    frame = pl.concat(loans(**{"loan_id": [str(n)], **record}) for n, record in enumerate(records))
    tapes = ["a", "b", "book"]
    removed, merged = find_removals(
        frame, tapes, servicers, FILE_LIMITS.empty(), DuplicateSettings()
    )
    return dict(removed.select("loan_id", "reason").rows()), merged


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        ({}, True),
        ({"origination_date": date(2007, 3, 31)}, True),
        ({"origination_date": date(2007, 4, 1)}, False),
        ({"loan_amount": 199_000}, True),
        ({"loan_amount": 201_001}, False),
        ({"interest_rate": 6.05}, True),
        ({"interest_rate": 6.06}, False),
        ({"zip": "432"}, True),
        ({"zip": "43310"}, False),
        ({"zip": None}, False),
        ({"segment": "va"}, False),
        ({"purpose": "refinance"}, False),
        ({"credit_score": None, "dti": None}, True),
        ({"credit_score": 640, "dti": 20}, False),
        ({"dti": 20}, True),
        ({"dti": 20, "zip": "432"}, False),
    ],
)
def test_the_two_steps(changes, same):
    removed, _ = removals({**FHA, "source": "a"}, {**FHA, "source": "b", **changes})
    assert removed == ({"1": "matched_duplicate"} if same else {})


def test_only_a_servicers_tape_is_matched_against_itself():
    assert removals(FHA, FHA, FHA)[0] == {}
    assert set(removals(FHA, FHA, FHA, servicers=["book"])[0]) == {"1", "2"}


def test_publishers_records_are_never_removed():
    sources = ("a", "fannie_mae", "fannie_mae", "freddie_mac")
    assert removals(*({"source": name} for name in sources))[0] == {"0": "matched_duplicate"}


def test_two_alike_loans_in_two_tapes_stay_two():
    assert len(removals(*({**FHA, "source": name} for name in "aabb"))[0]) == 2


def test_the_merged_record():
    first = {
        "source": "a",
        "dti": None,
        "zip": "432",
        "defaulted_180": False,
        "lacks": "balloon lien",
    }
    second = {"source": "b", "loan_amount": 200_350, "cltv": 81, "balloon": True, "lacks": "lien"}
    _, merged = removals(FHA | first, FHA | second | {"defaulted_90": True, "credit_score": None})
    names = (
        "credit_score",
        "dti",
        "zip",
        "loan_amount",
        "cltv",
        "balloon",
        "defaulted_90",
        "lacks",
    )
    assert merged.select(names).rows() == [(700, 36, "43210", 200_350, 81, True, True, "lien")]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, None),
        ({"ever_enterprise": True}, "sold_to_enterprise"),
        ({"private_share": 0}, "investor_unknown"),
        ({"private_share": None, "ever_enterprise": None}, "investor_unknown"),
        ({"private_share": 0, "loan_amount": 500_000}, None),
        ({"private_share": 0.4}, "seldom_private"),
        ({"loan_amount": 400_000, "origination_date": date(2005, 6, 1)}, "became_conforming"),
    ],
)
def test_portfolio_candidates(changes, reason):
    assert removals(CANDIDATE | changes)[0] == ({"0": reason} if reason else {})


def test_pls_and_enterprise_loans_leave_the_portfolio():
    pls, sold = {"segment": "pls", "source": "a"}, {"ever_enterprise": True, "source": "b"}
    assert removals(CANDIDATE, CANDIDATE | pls)[0] == {"0": "matched_pls"}
    assert removals(CANDIDATE, CANDIDATE | sold)[0] == {
        "0": "matched_enterprise",
        "1": "sold_to_enterprise",
    }


@pytest.mark.parametrize(
    ("segment", "lost"), [("conventional", {"0", "1", "2", "3"}), ("portfolio", set())]
)
def test_an_unmatched_pls_loan_takes_its_four_likeliest_candidates(segment, lost):
    near = [
        CANDIDATE
        | {"segment": segment, "credit_score": 600 + n, "zip": f"4322{n}", "dti": 36 - 9 * (n > 3)}
        for n in range(6)
    ]
    removed, _ = removals(*near, {"segment": "pls", "source": "a", "zip": "43210"})
    assert removed == dict.fromkeys(lost, "near_pls")


def test_records_on_either_side_of_the_new_year_become_one_loan(tmp_path):
    header, row, *_ = TAPE.splitlines(keepends=True)
    earlier = row.replace("2007-01-15", "2006-12-28").replace(",36,", ",,").replace("A1", "Z9")
    files = {"a.csv": header + earlier, "b.csv": header + row}
    file = build(tmp_path, files, only="loans exclusions")
    assert file.rows("SELECT source, origination_quarter, dti FROM loans") == [("b", "2007Q1", 36)]
    assert file.rows("SELECT source, reason, loans FROM exclusions") == [
        ("a", "matched_duplicate", 1)
    ]


@pytest.mark.parametrize(
    ("year", "changes", "jumbo"),
    [
        (2007, {"loan_amount": 417_000}, False),
        (2007, {"loan_amount": 417_001}, True),
        (2007, {"loan_amount": 500_000, "units": 2}, False),
        (2007, {"loan_amount": 600_000, "state": "HI"}, False),
        (2015, {"loan_amount": 600_000}, None),
        (2015, {"loan_amount": 630_000}, True),
        (2020, {"loan_amount": 700_000, "state": "CA", "msa": "31084"}, False),
        (2020, {"loan_amount": 700_000, "state": "CA"}, None),
        (2020, {"loan_amount": 520_000}, True),
    ],
)
def test_the_conforming_limit(year, changes, jumbo):
    rows = [
        (2020, "CA", "31080", 765_600),
        (2020, "CA", None, 510_400),
        (2020, "OH", None, 510_400),
    ]
    counties = pl.DataFrame(rows, FILE_LIMITS.schema, orient="row")
    assert is_jumbo(loans(origination_date=date(year, 1, 1), **changes), counties).item() is jumbo


def test_a_loan_with_no_segment_is_left_for_cleaning_to_count():
    unknown = {**FHA, "segment": None}
    assert removals({**unknown, "source": "a"}, {**unknown, "source": "b"}, FHA)[0] == {}
