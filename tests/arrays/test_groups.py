"""Sums by numbered groups, against Polars' own grouping."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mortgage_risk.arrays.groups import Groups, floats
from mortgage_risk.measures import rubin

KEY = ["state", "year", "insured"]


@pytest.fixture(params=[0, 1, 500])
def rows(request):
    random, count = np.random.default_rng(0), request.param
    return pl.DataFrame(
        {
            "state": pl.Series(["OH", "", None]).gather(random.integers(0, 3, count)),
            "year": random.integers(2000, 2030, count),
            "insured": pl.Series([True, False, None]).gather(random.integers(0, 3, count)),
            "weight": random.choice([0, 0.5, 30], count),
            "dti": np.where(random.random(count) < 0.4, np.nan, random.normal(36, 9, count)),
        }
    ).fill_nan(None)


def groups_of(rows):
    return Groups.of(rows.select(KEY[:2])).split_by(Groups.of(rows.select(KEY[2])))


def assert_same(found, expected):
    assert_frame_equal(
        found, expected, check_row_order=False, check_dtypes=False, rel_tol=1e-12, abs_tol=0
    )


def test_each_row_has_its_own_keys(rows):
    groups = groups_of(rows)
    assert groups.keys(groups.of_row).equals(rows.select(KEY))


def test_only_the_groups_with_chosen_rows_have_sums(rows):
    found = groups_of(rows).sums(floats(rows["dti"]) > 30, weight=floats(rows["weight"]))
    assert_same(found, rows.filter(pl.col("dti") > 30).group_by(KEY).agg(pl.sum("weight")))


def test_groups_merge_by_some_of_their_keys(rows):
    found = groups_of(rows).merged("insured").sums(dti=floats(rows["dti"], null=0))
    assert_same(found, rows.group_by("insured").agg(pl.sum("dti")))


def test_rubins_sums_leave_out_unknown_values_but_not_their_groups(rows):
    values = {name: floats(rows[name]) for name in ("dti", "year")}
    found = rubin.sums_by_group(groups_of(rows), floats(rows["weight"]), values)
    for name in values:
        expected = rows.group_by(KEY).agg(**rubin.sums(pl.col(name)))
        assert_same(found.filter(variable=name).drop("variable"), expected)
