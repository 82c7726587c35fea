"""HMDA, Ginnie Mae and benchmarks from the files to the weights, on cases small enough to count."""

import polars as pl
import pytest
from made_up import ANY_SIZE, build, random_tape

from mortgage_risk.errors import InputError

HMDA = (
    "as_of_year,respondent_id,state_code,county_code,msamd,action_taken,loan_type,loan_purpose,"
    "loan_amount_000s,purchaser_type,lien_status,applicant_race_1\n"
)
MARKET = {"book.map.toml": 'stands_for = "market"'}
WHOLE = {"hmda.map.toml": "whole_market = true", **MARKET}
TAPE = "loan_id,origination_date,segment,state,msa,loan_amount,ltv\n"


def records(count, lender=1, state=39, msa="NA", action=1, kind=1, amount=150, sold=0, lien=1):
    return f"2005,{lender},{state},1,{msa},{action},{kind},1,{amount},{sold},{lien},5\n" * count


def tape(*groups):
    rows = [row for count, row in groups for _ in range(count)]
    return TAPE + "".join(f"{n},2005-03-01,{row}\n" for n, row in enumerate(rows))


def weights(file, column="weight"):
    return dict(
        file.rows(
            f"SELECT concat_ws(' ', segment, state, loan_amount::int), {column} FROM loans "
            "WHERE state = 'OH'"
        )
    )


def test_appendix_a_by_hand(tmp_path):
    register = HMDA + "".join(
        [
            records(39, kind=2) + records(1, kind=3) + records(5, kind=4),
            records(8, sold=1) + records(1, action=6, sold=3) + records(42),
            records(99, action=3) + records(99, lien=2),
        ]
    )
    book = tape(
        (4, "fha,OH,,150000,90"),
        (3, "va,OH,,150000,90"),
        (10, "enterprise,OH,,150000,80"),
        (2, "enterprise,OH,,150000,"),
        (6, "pls,OH,,150000,80"),
        (7, "portfolio,OH,,150000,80"),
        (1, "portfolio,OH,,500000,80"),
        (1, "portfolio,TX,,150000,80"),
    )
    file = build(
        tmp_path,
        {"hmda.csv": register, "book.csv": book, **WHOLE},
        only="loans weight_cells hmda_undercount market_weights",
    )
    assert weights(file) == pytest.approx(
        {
            "fha OH 150000": 39 / 0.975 / 4,  # HMDA had 93% of them in 1996 and all in 2010
            "va OH 150000": 1,
            "enterprise OH 150000": 12 / 10,  # the two that cleaning dropped are restored
            "pls OH 150000": 1,
            # HMDA shows 9 / 0.9 of the 12 Enterprise loans, so there are 60 conventional, not 50.
            "portfolio OH 150000": (60 - 12 - 6) / 7,
            "portfolio OH 500000": 1,
        }
    )
    assert file.rows(
        "SELECT segment, status FROM weight_cells WHERE status != 'weighted' ORDER BY 1"
    ) == [
        ("portfolio", "held_at_one"),
        ("rural", "empty"),
        ("va", "held_at_one"),
    ]
    assert file.one("SELECT reported_share FROM hmda_undercount") == pytest.approx(10 / 12)
    assert file.one("SELECT basis FROM market_weights WHERE state = 'TX'") == "published_shares"


def test_a_sample_of_enterprise_loans_is_weighted_up_by_state_and_by_metro(tmp_path):
    register = HMDA + records(45, msa=18140, sold=1) + records(9, msa=17140, sold=1)
    book = tape((1, "enterprise,OH,18140,150000,80"), (2, "enterprise,OH,17140,160000,80"))
    file = build(tmp_path, {"hmda.csv": register, "book.csv": book, **WHOLE}, only="loans")
    assert list(weights(file).values()) == pytest.approx([20, 20])
    assert weights(file, "metro_weight") == pytest.approx(
        {"enterprise OH 150000": 50, "enterprise OH 160000": 5}
    )


@pytest.mark.parametrize(
    ("lenders", "each", "whole"), [(1, 3000, False), (50, 10, False), (50, 60, True)]
)
def test_only_enough_lenders_and_loans_are_a_market(tmp_path, lenders, each, whole):
    vermont = HMDA + "".join(records(each, lender=n, state=50) for n in range(lenders))
    file = build(tmp_path, {"hmda.csv": vermont}, only="hmda_coverage")
    assert file.one("SELECT whole_market FROM hmda_coverage") is whole


def applications(root, files=None, settings=None):
    file = build(root, files, settings, only="denials")
    return file.one("SELECT max(applications) FROM denials")


FIRST = HMDA + records(30) + records(10, action=3) + records(5, lender=2)


@pytest.mark.parametrize(
    ("other", "total"),
    [
        (FIRST, 45),
        (HMDA + records(28, lender="0001") + records(2, lender=3), 45),  # another release
        (HMDA + records(7, lender=3), 52),  # another lender
        (HMDA + records(7, state=48), 52),  # another state
        (HMDA + records(5, lender=2) + records(20, lender=3), 65),
        (HMDA + records(300, state=48), 45),  # originations only
    ],
    ids=["copy", "release", "lender", "state", "overlap", "originations"],
)
def test_no_application_counts_twice(tmp_path, other, total):
    assert applications(tmp_path, {"a.csv": FIRST, "b.csv": other}) == total


def test_the_parts_of_one_release_add_up(tmp_path):
    maps = dict.fromkeys(("a.map.toml", "b.map.toml"), 'source = "national"')
    assert applications(tmp_path, {"a.csv": FIRST, "b.csv": FIRST, **maps}) == 90


def test_denials_can_be_narrowed_to_first_liens(tmp_path):
    files = {"a.csv": FIRST + records(9, lien=2) + records(9, action=4)}
    assert applications(tmp_path, files) == 54
    assert applications(tmp_path, settings="[access]\nfirst_liens_only = true") == 45


BENCHMARK = "year,segment,variable,up_to,share\n"


def test_two_benchmarks_at_once_and_the_va_gap(tmp_path):
    book = random_tape(1200, years=(2010,)).drop_nulls()
    book = book.with_columns(segment=pl.Series(["fha", "va"] * 600).head(book.height))
    rows = ["dti,40,.5", "dti,,.5", "credit_score,699,.7", "credit_score,,.3"]
    benchmark = BENCHMARK + "".join(f"2010,fha,{row}\n" for row in rows)
    file = build(tmp_path, {"book.csv": book, "benchmark.csv": benchmark}, only="loans")
    assert file.one(
        "SELECT wavg((dti <= 40)::int, weight), wavg((credit_score < 700)::int, weight), "
        "sum(weight) / count(*) FROM loans WHERE segment = 'fha'"
    ) == pytest.approx((0.5, 0.7, 1))
    median = (
        "SELECT min(dti) FROM (SELECT dti, sum(weight) OVER (ORDER BY dti) / sum(weight) OVER () "
        "AS below FROM loans WHERE segment = '{}') WHERE below >= 0.5 - 1e-9"
    )
    assert file.one(median.format("fha")) - file.one(median.format("va")) in (2, 3)


def test_benchmarks_that_cannot_be_put_together_are_refused(tmp_path):
    def year(number, edge):
        return f"{number},fha,dti,{edge},.5\n{number},fha,dti,,.5\n"

    with pytest.raises(InputError, match=r"a.csv, line 4: the buckets of 2004 differ"):
        build(tmp_path, {"a.csv": BENCHMARK + year(2000, 40) + year(2004, 45)})
    with pytest.raises(InputError, match="already has another benchmark"):
        build(tmp_path, {"a.csv": BENCHMARK + year(2000, 40), "b.csv": BENCHMARK + year(2000, 45)})


def test_published_shares_need_no_file(tmp_path):
    segments = ("enterprise", "fha", "portfolio")
    book = tape(*((2, f"{name},OH,,150000,80") for name in segments))
    file = build(
        tmp_path, {"book.csv": book, **MARKET}, ANY_SIZE, only="market_weights market_shares"
    )
    assert file.one("SELECT DISTINCT basis FROM market_weights") == "published_shares"
    assert file.one("SELECT share FROM market_shares WHERE segment = 'portfolio'") == pytest.approx(
        0.62, abs=0.005
    )
