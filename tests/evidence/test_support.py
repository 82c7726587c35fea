"""A model scores only the kinds of loan that its fit saw."""

import polars as pl
import pytest

from mortgage_risk.evidence.fitted_ranges import first_unseen, ranges_seen
from mortgage_risk.evidence.settings import EvidenceSettings


def seen(values, margins=None, dropped=()):
    design = pl.DataFrame({"x": values}, {"x": pl.Float64})
    return ranges_seen(design, EvidenceSettings(), margins or {}, dropped).select("low", "high")


def test_a_range_runs_between_the_30th_loans_from_each_end_and_a_quarter_further():
    values = [None, *range(99, 0, -1)]
    assert seen(values).rows() == [(30 - 40 / 4, 70 + 40 / 4)]
    assert seen(values, {"x": 3}).rows() == [(27, 73)]


@pytest.mark.parametrize(
    ("values", "ends"), [([1, 2, 4, 8, 16], (4, 4)), ([1, 2, 4, 8], (2, 4)), ([7], (7, 7))]
)
def test_a_few_loans_vouch_only_for_their_middle(values, ends):
    assert seen(values, {"x": 0}).rows() == [ends]


@pytest.mark.parametrize(("with_it", "ends"), [(29, (0, 0)), (30, (-0.25, 1.25))])
def test_a_feature_needs_30_loans(with_it, ends):
    assert seen([0] * 100 + [1] * with_it).rows() == [ends]


def test_a_dropped_term_has_only_its_usual_value_and_a_blank_one_no_range():
    assert seen(range(1, 100), {"x": 3}, dropped={"x"}).rows() == [(50, 50)]
    assert seen([None]).is_empty()


def test_a_loan_is_named_for_its_first_term_out_of_range():
    ranges = pl.DataFrame({"term": ["b", "a", "absent"], "low": 1.0, "high": 2.0})
    design = pl.DataFrame({"a": [1, 3, 2, None], "b": [2, 3, 0, 1]})
    assert first_unseen(design, ranges).to_list() == [None, "a", "b", None]
    assert first_unseen(design, ranges.clear()).to_list() == [None] * 4
