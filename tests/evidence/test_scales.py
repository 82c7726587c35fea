"""A figure's loans are all weighted to the same population, or none is."""

import polars as pl
import pytest
from judged import keyed, rows_like

from mortgage_risk.evidence.scales import across_years, covers, on_one_scale, sample_weight
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.vocabulary.codes import CHANNEL_OF_SEGMENT

PLAIN = {"year": 2007, "purpose": "purchase", "state": "OH", "stands": True, "survivors": False}
PLAIN |= {"stands_for": "publisher", "sample_weight": None, "national": None, "local": None}
BOOK, SURVIVORS = {"stands": False}, {"stands": False, "survivors": True}


def group(segment, loans, **changes):
    return {"segment": segment, "channel": CHANNEL_OF_SEGMENT[segment], "loans": loans, **changes}


def frame(*groups):
    numbers = dict.fromkeys(["sample_weight", "national", "local"], pl.Float64)
    return rows_like(PLAIN, *groups, **numbers)


def scaled(*groups):
    return on_one_scale(frame(*groups), EvidenceSettings())


@pytest.mark.parametrize(
    ("other", "weights"),
    [
        (group("enterprise", 1, sample_weight=1), [20, 1]),
        (group("enterprise", 1), [None, None]),
        (group("enterprise", 1, stands_for="segment", sample_weight=1), [None, None]),
        (group("enterprise", 1, **SURVIVORS, sample_weight=5), [20, None]),
        (group("enterprise", 1, **BOOK, stands_for="book"), [20, None]),
        (group("fha", 1, stands_for="segment"), [20, None]),
    ],
)
def test_a_sample_is_scaled_only_if_all_that_stand_in_its_segment_have_known_volumes(
    other, weights
):
    groups = frame(group("enterprise", 10, sample_weight=20), other)
    assert groups.select(sample_weight()).to_series().to_list() == weights


def test_covering_takes_nine_in_ten_of_the_loans_that_count_in_each_group():
    rows = [("a", 90, True, True), ("a", 10, False, True), ("a", 500, False, False)]
    rows += [("b", 89, True, True), ("b", 11, False, True), ("b", 500, True, False)]
    rows += [("none", 5, True, False), ("one", 1, True, True)]
    groups = pl.DataFrame(rows, ["name", "loans", "covered", "among"], orient="row")
    verdict = covers(pl.col("covered"), pl.col("among"), ["name"], EvidenceSettings())
    found = groups.select("name", verdict=verdict).unique()
    assert keyed(found, "name", "verdict") == {"a": True, "b": False, "none": False, "one": True}


def test_loans_that_a_total_misses_take_their_own_segments_mean_times_their_sample_weight():
    found = scaled(
        group("enterprise", 60, sample_weight=2, national=10),
        group("enterprise", 30, sample_weight=1, national=5),
        group("enterprise", 10, sample_weight=4),
        group("fha", 50, national=100),
    )
    mean = (60 * 10 + 30 * 5) / (60 * 2 + 30 * 1)
    assert found["weight"].to_list() == pytest.approx([10, 5, 4 * mean, 100])
    assert found.select("scale", "in_market").unique().rows() == [("nation", True)]


def test_totals_that_miss_over_a_tenth_of_a_segment_weight_none_of_it():
    found = scaled(group("fha", 89, national=7), group("fha", 11))
    assert found.select("weight", "scale", "in_market").rows() == [(1, "loaded", False)] * 2


@pytest.mark.parametrize(
    ("weighted", "scale", "weight"), [(90, "nation", 7), (89, "loaded", 1)], ids=str
)
def test_the_scale_is_the_nations_if_nine_in_ten_of_the_loans_are_weighted(weighted, scale, weight):
    found = scaled(
        group("fha", weighted, national=7),
        group("pls", 100 - weighted, **BOOK),
        group("va", 900, **SURVIVORS),
    )
    assert found.select("weight", "scale", "in_market").rows() == [
        (pytest.approx(weight), scale, scale == "nation"),
        (1, scale, False),
        (0, scale, False),
    ]


@pytest.mark.parametrize(("year", "scale"), [(2007, "nation"), (2008, "loaded")])
def test_a_large_book_does_not_unweight_a_year_that_has_every_channel(year, scale):
    found = scaled(
        group("enterprise", 10, national=3),
        group("fha", 10, national=4),
        group("pls", 10, national=5, year=year),
        group("portfolio", 1000, **BOOK),
    )
    assert found["scale"][0] == scale


def test_on_the_publishers_scale_a_segment_keeps_its_mix_and_sums_to_its_public_loans():
    found = scaled(
        group("enterprise", 10, sample_weight=20, national=100),
        group("enterprise", 30, sample_weight=20, national=300),
        group("enterprise", 5, **BOOK),
        group("fha", 100, sample_weight=1),
    )
    # The totals put 1,000 and 9,000 loans in the two groups, and the publisher has 800.
    assert found["weight"].to_list() == pytest.approx([80 / 10, 720 / 30, 1, 1])
    assert set(found["scale"]) == {"publisher"}


def test_a_state_with_totals_of_its_own_uses_them():
    found = scaled(
        group("fha", 90, local=6, national=2),
        group("fha", 5, national=2),
        group("fha", 5, **BOOK),
        group("fha", 70, **SURVIVORS),
        group("fha", 89, state="TX", local=9, national=3),
        group("fha", 11, state="TX", national=3),
    )
    assert found["state_weight"].to_list() == pytest.approx([6, 1, 1, 0, 3, 3])
    assert found["state_has_totals"].to_list() == [True] * 4 + [False] * 2


@pytest.mark.parametrize(
    ("scales", "unweighted", "pooled"),
    [
        (["nation", "nation", "loaded"], None, [5, 0.5, 0]),
        (["nation", "loaded", "loaded"], None, [1, 1, 0]),
        (["nation", "loaded", "loaded"], pl.col("loans"), [3, 4, 0]),
    ],
)
def test_years_on_different_scales_are_pooled_unweighted(scales, unweighted, pooled):
    years = pl.DataFrame({"weight": [5, 0.5, 0], "loans": [3, 4, 9], "scale": scales}, strict=False)
    assert years.select(across_years(unweighted=unweighted))["weight"].to_list() == pooled
