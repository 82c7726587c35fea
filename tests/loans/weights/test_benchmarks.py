import math

import polars as pl
import pytest

from mortgage_risk.errors import InputError
from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.weights.reweighting import benchmark_factors, fit_factors, yearly_targets
from mortgage_risk.sources.tables import FILE_BENCHMARKS


def benchmark(shares, variable="dti", year=2005, segment="fha", file="a"):
    rows = [
        (year, segment, "purchase", variable, up_to, share, f"{file}:{line}")
        for line, (up_to, share) in enumerate(shares.items(), 1)
    ]
    return pl.DataFrame(rows, FILE_BENCHMARKS.schema, orient="row")


def book(dti, market_weight=1.0, credit_score=700.0, segment="fha", imputation=1):
    columns = {"dti": pl.Series(dti, dtype=pl.Float64), "credit_score": credit_score}
    columns |= {"market_weight": market_weight, "segment": segment, "imputation": imputation}
    return pl.DataFrame(columns | {"purpose": "purchase"})


def reweighted(loans, *given):
    factors = fit_factors(loans, yearly_targets(pl.concat(given)), WeightSettings())
    return (loans["market_weight"] * benchmark_factors(loans, factors)).to_list(), factors


def test_the_years_between_two_benchmarks_lie_on_a_line():
    first, last = benchmark({40: 0.2, None: 0.8}), benchmark({None: 0.4, 40: 0.6}, year=2009)
    targets = yearly_targets(pl.concat([last, first, first])).filter(up_to=40).sort("year")
    assert targets["year"].to_list() == [2005, 2006, 2007, 2008, 2009]
    assert targets["share"].to_list() == pytest.approx([0.2, 0.3, 0.4, 0.5, 0.6])
    assert targets["basis"].to_list() == ["given", *["interpolated"] * 3, "given"]


def test_buckets_may_change_only_from_one_year_to_the_next():
    first, other = benchmark({40: 0.2, None: 0.8}), {45: 0.5, None: 0.5}
    assert yearly_targets(pl.concat([first, benchmark(other, year=2006)])).height == 4
    with pytest.raises(InputError, match="b:1: the buckets of 2007 differ from those of 2005"):
        yearly_targets(pl.concat([first, benchmark(other, year=2007, file="b")]))
    with pytest.raises(InputError, match="2005 already has another benchmark"):
        yearly_targets(pl.concat([first, benchmark(other, file="b")]))


def test_each_imputation_is_scaled_to_the_shares_and_keeps_its_total():
    loans = pl.concat(
        [
            book([30, 40.49, 40.5, None], [1.0, 2.0, 7.0, 5.0]),
            book([30, 50, 50, None], [1.0, 2.0, 7.0, 5.0], imputation=2),
            book([30], segment="pls"),
        ]
    )
    weights, factors = reweighted(loans, benchmark({40: 0.6, None: 0.4}))
    assert weights == pytest.approx([2, 4, 4, 5, 6, 8 / 9, 28 / 9, 5, 1])
    low = factors.filter(up_to=40).sort("imputation")
    assert low["loaded_share"].to_list() == pytest.approx([0.3, 0.1])
    assert low["weighted_share"].to_list() == pytest.approx([0.6, 0.6])


def test_an_empty_buckets_share_goes_to_the_others():
    weights, factors = reweighted(book([35, 45]), benchmark({30: 0.6, 40: 0.1, None: 0.3}))
    assert weights == pytest.approx([0.5, 1.5])
    assert factors["factor"].to_list() == pytest.approx([1, 0.5, 1.5])


@pytest.mark.parametrize("dti", [30, None])
def test_loans_that_no_share_is_given_for_keep_their_weight(dti):
    assert reweighted(book([dti]), benchmark({40: 0, None: 1}))[0] == [1]


def test_raking_meets_two_margins_and_keeps_the_odds_ratio():
    loans = book([30, 30, 50, 50], [4.0, 1.0, 2.0, 3.0], [600.0, 750.0, 600.0, 750.0])
    halves = benchmark({40: 0.5, None: 0.5}), benchmark({660: 0.5, None: 0.5}, "credit_score")
    # With even margins the table is a, 5 - a, 5 - a, a, and (a / (5 - a))² is the ratio, 6.
    a = 5 * math.sqrt(6) / (1 + math.sqrt(6))
    assert reweighted(loans, *halves)[0] == pytest.approx([a, 5 - a, 5 - a, a])


@pytest.mark.parametrize(
    ("year", "own", "expected"),
    [(2012, None, [1.1, 0.9]), (2013, None, [1, 1]), (2012, {36: 0.1, None: 0.9}, [0.2, 1.8])],
)
def test_vas_median_dti_is_two_points_under_fhas(year, own, expected):
    # FHA's shares become 10, 45, 15 and 30%, so its median is 38, with 55% at or under it.
    fha = book([30, 37.5, 40, 50, None], [2.0, 9.0, 3.0, 30.0, 8.0])
    given = [benchmark({40: 0.7, None: 0.3}, year=year)]
    given += [benchmark(own, year=year, segment="va")] if own else []
    weights, _ = reweighted(pl.concat([fha, book([36, 37], segment="va")]), *given)
    assert weights[-2:] == pytest.approx(expected)


def test_a_benchmark_of_one_bucket_is_carried_through_the_years_between():
    given = pl.concat([benchmark({None: 1}), benchmark({None: 1}, year=2007)])
    assert yearly_targets(given).select("year", "share").rows() == [(2005, 1), (2006, 1), (2007, 1)]
