import polars as pl
import pytest

from mortgage_risk.measures.rubin import mean_of_sums, pooled_interval, sums


def test_a_weighted_mean_and_its_variance_leave_out_missing_values():
    frame = pl.DataFrame({"x": [0.1, 0.3, 0.6, None], "weight": [5.0, 3, 2, 7]})
    found = frame.select(**sums(pl.col("x"))).select("loans", **mean_of_sums())
    variance = ((5 * 0.16) ** 2 + (3 * 0.04) ** 2 + (2 * 0.34) ** 2) / 10**2
    assert found.row(0) == pytest.approx((3, 0.26, variance))


def test_equal_values_never_have_a_negative_variance():
    frame = pl.DataFrame({"x": [n / 100 for n in range(1, 100)]}).join(
        pl.DataFrame({"weight": [1.1, 2.3, 7.0]}), how="cross"
    )
    found = frame.group_by("x").agg(**sums(pl.col("x"))).select(**mean_of_sums())
    assert found["variance"].is_between(0, 1e-15).all()


def interval(values, variance, confidence=0.95):
    draws = pl.DataFrame({"series": 1, "value": values, "variance": variance})
    return pooled_interval(draws, ["series"], confidence).row(0)[1:]


@pytest.mark.parametrize("imputations", [1, 3])
def test_imputations_that_agree_give_the_normal_interval(imputations):
    half = 1.6448536 * 0.1
    assert interval([0.5] * imputations, 0.01, 0.9) == pytest.approx((0.5, 0.5 - half, 0.5 + half))


def test_two_imputations_that_make_half_the_variance_have_four_degrees_of_freedom():
    # B is 0.0002, so (1 + 1/2)B equals the variance within. Student's t is then 2.776445.
    half = 2.776445 * 0.0006**0.5
    assert interval([0.49, 0.51], 0.0003) == pytest.approx((0.5, 0.5 - half, 0.5 + half))


def test_an_interval_stops_at_zero():
    assert interval([0.1], 0.01) == pytest.approx((0.1, 0, 0.2959964))
