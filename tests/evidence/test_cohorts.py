"""What a source's vintage stands for, and what its outcomes can tell."""

from datetime import date

import polars as pl
import pytest
from judged import keyed

from mortgage_risk.evidence.cohorts import STANDS, judge_cohorts, with_usable_outcomes
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.sources.tables import FILE_TOTALS
from mortgage_risk.vocabulary.geography import STATES

SCHEMA = {
    **dict.fromkeys(["origination_date", "first_seen", "last_seen", "observed_through"], pl.Date),
    **dict.fromkeys(["source", "source_kind", "segment", "state", "lacks"], pl.String),
    **dict.fromkeys(["rate_type", "documentation"], pl.String),
    **dict.fromkeys(["interest_only", "has_flags", "ended", "defaulted_180"], pl.Boolean),
}
PLAIN = {"origination_date": date(2005, 3, 1), "source": "a", "source_kind": "tape"}
PLAIN |= {"segment": "pls", "state": "OH", "lacks": "", "has_flags": False}
PLAIN |= {"rate_type": "fixed", "documentation": "full", "interest_only": False}


def aged(months):
    """The month in which a loan of March 2005 is so old."""
    years, month = divmod(2 + months, 12)
    return date(2005 + years, month + 1, 1)


def some(count=1, **changes):
    return [PLAIN | changes] * count


def followed(count, start=1, end=100, **changes):
    history = {"first_seen": aged(start), "last_seen": aged(end), "observed_through": aged(end)}
    return some(count, **history | {"ended": False, "defaulted_180": False} | changes)


def flagged(count, end=None, **changes):
    through = None if end is None else aged(end)
    flags = {"has_flags": True, "observed_through": through, "defaulted_180": False}
    return some(count, **flags | changes)


def national(count=2000, states=40, **changes):
    names = list(STATES)[:states]
    return [PLAIN | changes | {"state": names[n % states]} for n in range(count)]


def judge(loans, *totals):
    stated = pl.DataFrame([{"year": 2005} | total for total in totals], FILE_TOTALS.schema)
    return judge_cohorts(pl.LazyFrame(loans, SCHEMA), stated, EvidenceSettings())


@pytest.mark.parametrize(
    ("loans", "stands_for"),
    [
        (national(2000, 40), "segment"),
        (national(1999, 40), "book"),
        (national(2000, 39) + some(state=None), "book"),
        (national(source_kind="book"), "book"),
        (some(source_kind="market"), "segment"),
        (some(source_kind="publisher"), "publisher"),
        (some(source_kind="sample"), "publisher"),
        (some(2, source_kind="sample") + some(2, source_kind="publisher") + some(3), "publisher"),
    ],
)
def test_a_tape_stands_for_its_segment_if_large_and_national_or_declared(loans, stands_for):
    assert judge(loans)["stands_for"].item() == stands_for


@pytest.mark.parametrize(
    ("total", "stands_for"),
    [
        ({}, "total"),
        ({"segment": "pls"}, "total"),
        ({"channel": "pp"}, "total"),
        ({"segment": "fha"}, "book"),
        ({"channel": "gse"}, "book"),
        ({"year": 2006}, "book"),
    ],
)
def test_a_small_tape_stands_by_a_total_that_covers_it(total, stands_for):
    assert judge(some(), total, {"year": 1999})["stands_for"].item() == stands_for


def test_a_total_does_not_make_a_declared_book_stand():
    assert judge(some(source_kind="book"), {})["stands_for"].item() == "book"


@pytest.mark.parametrize(
    ("other", "stands_for"),
    [
        (some(source="b", source_kind="market"), "book"),
        (some(source="b", source_kind="market", segment="fha"), "total"),
        (followed(1, start=30, source="b", source_kind="market"), "total"),
    ],
    ids=["of the same segment", "of another segment", "of survivors"],
)
def test_a_total_is_meant_for_the_source_that_stands_by_itself(other, stands_for):
    assert keyed(judge(some() + other, {}), "source", "stands_for")["a"] == stands_for


def test_a_total_carries_a_national_tape_through_a_thin_year():
    found = judge(some() + national(origination_date=date(2006, 1, 1)), {})
    assert keyed(found, "year", "stands_for") == {2005: "segment", 2006: "segment"}


@pytest.mark.parametrize(
    ("loans", "outcomes"),
    [
        (some(5), "none"),
        (followed(10, start=12, end=84), "lifetime"),
        (followed(10, end=83), "short"),
        (followed(10, start=13), "late_start"),
        (followed(90) + followed(10, start=13), "lifetime"),
        (followed(179) + followed(21, start=13), "late_start"),
        (followed(90) + followed(10, observed_through=aged(83)), "lifetime"),
        (followed(179) + followed(21, observed_through=aged(83)), "short"),
        (followed(80) + followed(20, defaulted_180=None), "lifetime"),
        (followed(79) + followed(21, defaulted_180=None), "incomplete"),
        (followed(10) + some(90), "lifetime"),
        (followed(10, end=83) + some(90), "short"),
        (followed(10, start=13) + some(90), "late_start"),
    ],
)
def test_histories_give_lifetime_rates_if_nine_in_ten_run_from_the_start_for_84_months(
    loans, outcomes
):
    assert judge(loans)["outcomes"].item() == outcomes


@pytest.mark.parametrize(
    ("loans", "outcomes"),
    [
        (flagged(10), "trusted"),
        (flagged(10, end=84), "lifetime"),
        (flagged(10, end=83), "short"),
        (flagged(10, end=83, defaulted_180=True), "short"),
        (flagged(10, end=84, defaulted_180=None), "lifetime"),
        (flagged(90, end=84) + followed(10, start=13), "lifetime"),
        (flagged(89, end=84) + followed(11, start=13), "late_start"),
        (followed(10, start=13, has_flags=True), "late_start"),
    ],
)
def test_flags_are_trusted_unless_their_date_shows_that_they_are_too_young(loans, outcomes):
    assert judge(loans)["outcomes"].item() == outcomes


@pytest.mark.parametrize("fate", [{"ended": True}, {"defaulted_180": True}])
@pytest.mark.parametrize(("paying", "outcomes"), [(10, "lifetime"), (11, "short")])
def test_a_young_cohorts_life_is_over_once_99_in_100_have_ended(fate, paying, outcomes):
    loans = followed(1000 - paying, end=50, **fate) + followed(paying, end=50)
    assert judge(loans)["outcomes"].item() == outcomes


def test_loans_with_no_history_or_a_long_one_do_not_keep_a_cohort_open():
    ended = followed(50, ended=True, observed_through=aged(50))
    loans = ended + followed(50, end=84) + some(50, ended=False, observed_through=aged(50))
    assert judge(loans)["outcomes"].item() == "lifetime"


@pytest.mark.parametrize(
    ("loans", "months"),
    [
        (followed(5, end=20) + followed(5, end=90, observed_through=aged(200)), 20),
        (followed(5, end=20, observed_through=aged(200)) + followed(5, end=90), 90),
        (followed(10, end=40, observed_through=aged(200)), 40),
        (flagged(5, end=10) + flagged(15, end=30) + flagged(80, end=70), 30),
        (flagged(5, end=70) + some(5, observed_through=aged(3)), 70),
        (flagged(5, end=-2), 0),
        (flagged(5), None),
    ],
)
def test_months_observed_are_those_of_nine_in_ten_up_to_the_cohorts_last_row(loans, months):
    assert judge(loans)["months_observed"].item() == months


@pytest.mark.parametrize(
    ("loans", "survivors"),
    [
        (followed(90, start=13) + some(10), True),
        (followed(89, start=13) + some(11), False),
        (followed(100, start=12), False),
    ],
)
def test_a_stock_first_seen_late_is_survivors_and_stands_for_no_vintage(loans, survivors):
    found = judge([loan | {"source_kind": "market"} for loan in loans])
    assert found.select("survivors", STANDS).row(0) == (survivors, not survivors)


def test_a_cohort_counts_its_loans_states_and_histories():
    found = judge(followed(2) + some(state="TX") + some(state=None) + some(7, segment="va"))
    counts = keyed(found, "segment", "loans", "states", "histories", "known")
    assert counts == {"pls": (4, 2, 2, 2), "va": (7, 1, 0, 0)}
    assert not found.select(STANDS.any()).item()


@pytest.mark.parametrize(
    ("loans", "unreported"),
    [
        (some(), None),
        (some(rate_type=None), "fixed-rate"),
        (some(rate_type=None) + some(), None),
        (some(lacks="documentation interest_only"), "fully documented, amortizing"),
        (some(rate_type=None, source_kind="publisher"), None),
        (some(rate_type=None, segment="fha"), None),
    ],
)
def test_a_conventional_tape_says_which_features_it_never_reports(loans, unreported):
    assert judge(loans)["unreported"].item() == unreported


def test_each_outcome_is_kept_only_where_its_cohort_gives_an_unbiased_rate():
    decisions = ["lifetime", "trusted", "short", "late_start", "incomplete"]
    cohorts = pl.DataFrame({"source": decisions, "outcomes": decisions, "segment": "pls"})
    flags = ("defaulted_90", "defaulted_180", "defaulted_90_in_36")
    loans = cohorts.drop("outcomes").with_columns(
        origination_date=date(2005, 3, 1), **dict.fromkeys(flags, True)
    )
    found = with_usable_outcomes(loans.lazy(), cohorts.with_columns(year=2005)).collect()
    assert found.columns == loans.columns
    assert keyed(found, "source", *flags) == {
        "lifetime": (True, True, True),
        "trusted": (True, True, True),
        "short": (None, None, True),
        "late_start": (None, None, None),
        "incomplete": (None, None, None),
    }
