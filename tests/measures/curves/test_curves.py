"""Censoring, late entry, gaps, weights and intervals, on loans that are given as frames."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
import simulated_histories as simulated
from judged import every_group
from made_up import histories_in, loans
from simulated_histories import Loan, Month
from statsmodels.duration.survfunc import CumIncidenceRight
from statsmodels.stats.proportion import proportion_confint

from mortgage_risk.evidence.scope import WORDS, Scope, Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans import batching
from mortgage_risk.loans.outcomes import timelines
from mortgage_risk.loans.settings import OutcomeSettings
from mortgage_risk.loans.weights.weight_choice import GROUP
from mortgage_risk.measures.curves import expected, roll_rates, vintage_curves
from mortgage_risk.measures.curves.competing_risks import CompetingRisks
from mortgage_risk.measures.curves.tables import VINTAGE_CURVES
from mortgage_risk.measures.life.expected import expected_by
from mortgage_risk.measures.life.model import shipped_model
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES
from mortgage_risk.measures.stressed_default.tables import METRO_CODES
from mortgage_risk.vocabulary.layouts import Publisher

YEAR = 2007
LOANS = simulated.simulate(400, YEAR, seed=7)
COHORT = pl.DataFrame({"source": "book", "segment": "enterprise", "stands_for": "book"})
MODEL = shipped_model()
LIFE = expected.LifeTables(
    MODEL.coefficients, MODEL.cohorts, ECONOMIC_SERIES.empty(), METRO_CODES.empty()
)


@pytest.fixture
def cleaned(tmp_path):
    """The cleaned loans and their weights. Even loans are in a state of their own."""

    def of(drawn, weights=(1.0, 1.0), **settings):
        histories = histories_in(tmp_path, simulated.history_tape(drawn))
        known = timelines(histories, OutcomeSettings(**settings), Publisher.USER)
        records = loans(
            loan_id=[f"T{loan.number}" for loan in drawn],
            origination_date=[loan.day() for loan in drawn],
            state=[("OH", "TX")[loan.number % 2] for loan in drawn],
        ).update(known, on="loan_id")
        groups = records.with_columns(quarter="origination_quarter").select(GROUP).unique()
        weight = pl.col("state").replace_strict(["OH", "TX"], weights)
        return records.drop("weight").lazy(), groups.with_columns(weight=weight, in_market=False)

    return of


@pytest.fixture
def curve(cleaned):
    def of(drawn, weights=(1.0, 1.0), least=0, **settings):
        (rows,) = vintage_curves.curves_of_year(
            YEAR,
            *cleaned(drawn, weights, **settings),
            COHORT,
            every_group(),
            LIFE,
            OutcomeSettings(**settings),
            EvidenceSettings(min_effective_loans=least),
            confidence=0.95,
        )
        return VINTAGE_CURVES.conform(rows.frame).filter(segment="all", purpose="purchase")

    return of


def by_hand(drawn, is_at_risk, weights=(1, 1), ends=("default", "paid_off")):
    """The chances of default and payoff by each age, a month and a loan at a time."""
    alive, chances, rows = 1, dict.fromkeys(ends, 0), []
    fates = [(loan, *loan.end(), weights[loan.number % 2]) for loan in drawn if loan.months]
    for age in range(1 + max(fate[1] for fate in fates)):
        at_risk = [fate for fate in fates if fate[1] >= age and is_at_risk(fate[0], age)]
        total = sum(fate[3] for fate in at_risk)
        for end in ends:
            ended = sum(weight for _, *its_end, weight in at_risk if its_end == [age, end])
            chances[end] += alive * ended / total
        alive = 1 - sum(chances.values())
        rows.append((chances["default"], chances["paid_off"]))
    return pytest.approx(np.array(rows))


def rates(curve):
    return curve.select("default_rate", "payoff_rate").to_numpy()


def test_weights_count_whatever_the_batches(curve, monkeypatch):
    monkeypatch.setattr(batching, "BATCH_ROWS", 300)
    found = curve(LOANS, weights=(1.0, 5.0))
    assert rates(found) == by_hand(LOANS, lambda *_: True, weights=(1, 5))
    assert found["effective_loans"][0] == pytest.approx(1200**2 / (200 + 200 * 25))


@pytest.mark.parametrize("age", [7, 24])
def test_the_expected_curve_is_the_weighted_mean_of_each_loans_chance(cleaned, curve, age):
    records = cleaned(LOANS)[0].collect().with_columns(cbsa=pl.lit(None, pl.String))
    each = expected_by(records, MODEL, Paths.of(records), pl.repeat(age, pl.len()))
    means = np.average(each[:, :2].to_numpy(), axis=0, weights=[1, 5] * 200)
    found = curve(LOANS, weights=(1.0, 5.0))
    assert found.select(expected.CURVES).row(age) == pytest.approx(tuple(means), rel=1e-4)
    assert found["expected_fitted_share"].max() == 0


def test_a_removal_that_is_taken_for_no_default_is_a_third_end(curve):
    found = curve(LOANS, removed_loans="not_defaulted")
    assert rates(found) == by_hand(LOANS, lambda *_: True, ends=("default", "paid_off", "removed"))


def test_forbearance_that_does_not_count_leaves_the_curve_outside_it(curve):
    counted, not_counted = curve(LOANS), curve(LOANS, count_forbearance=False)
    assert not_counted["default_rate"].equals(counted["default_rate_outside_forbearance"])
    assert not_counted["default_rate"].max() < 0.8 * counted["default_rate"].max()


def test_a_loan_that_is_first_seen_late_is_at_risk_only_from_then(curve):
    cut = [loan.within(first=date(YEAR + 1, 1, 1)) for loan in LOANS]
    assert rates(curve(cut)) == by_hand(cut, lambda loan, age: not 4 < loan.months[0].age >= age)


def test_a_vintage_that_was_not_seen_from_its_start_has_no_curve(curve):
    found = curve([loan.within(first=date(YEAR + 1, 6, 1)) for loan in LOANS])
    assert set(found["withheld"]) == {vintage_curves.UNOBSERVED}
    assert found["loans_at_risk"].max() > 200


@pytest.mark.parametrize("scale", ["loaded", "nation"])
def test_purposes_are_pooled_only_on_one_scale(cleaned, scale):
    purpose = pl.col("state").replace_strict({"OH": "purchase", "TX": "refinance"})
    given = (rows.with_columns(purpose=purpose) for rows in cleaned(LOANS, (1.0, 5.0)))
    scopes = pl.concat([every_group(scale="loaded"), every_group(purpose="refinance", scale=scale)])
    settings = OutcomeSettings(), EvidenceSettings(min_effective_loans=0)
    (rows,) = vintage_curves.curves_of_year(
        YEAR, *given, COHORT, scopes, LIFE, *settings, confidence=0.95
    )
    pooled = rows.frame.filter(segment="all", purpose="all").sort("age_months")
    if scale == "loaded":
        assert rates(pooled) == by_hand(LOANS, lambda *_: True, weights=(1, 5))
    else:
        assert set(pooled["withheld"]) == {vintage_curves.MIXED_PURPOSES}


def test_the_scope_names_no_source_that_has_no_histories(cleaned):
    source = pl.col("state").replace_strict({"OH": "book", "TX": "other"})
    some = without(LOANS, lambda loan, _: loan.number % 2)
    given = (rows.with_columns(source=source) for rows in cleaned(some, (1.0, 5.0)))
    settings = OutcomeSettings(), EvidenceSettings(min_effective_loans=0)
    (rows,) = vintage_curves.curves_of_year(
        YEAR, *given, COHORT, every_group(), LIFE, *settings, 0.95
    )
    found = rows.frame.filter(segment="all", purpose="all")
    assert set(found["scope"]) == {str(Scope("the book named book", only=Subset.WITH_HISTORIES))}
    assert found["default_rate"].count() == found.height


def test_survivors_which_have_no_weight_keep_one_withheld_row(curve):
    found = curve(LOANS, weights=(0.0, 0.0))
    assert found.select("loans", "default_rate", "expected_default_rate").rows() == [
        (0, None, None)
    ]
    assert found["withheld"].count() == 1


def without(drawn, is_missing):
    return [
        replace(loan, months=tuple(m for m in loan.months if not is_missing(loan, m)))
        for loan in drawn
    ]


def test_no_loan_is_at_risk_in_a_month_that_the_files_lack_or_in_the_next(curve):
    lacking, after = date(YEAR + 2, 1, 1), date(YEAR + 2, 2, 1)
    cut = without(LOANS, lambda loan, month: loan.day(month.age) == lacking)
    assert rates(curve(cut)) == by_hand(
        cut, lambda loan, age: loan.day(age) not in (lacking, after)
    )


def test_quarterly_histories_give_no_curve(curve):
    found = curve(without(LOANS, lambda loan, month: loan.day(month.age).month % 3))
    assert found["withheld"].to_list() == [vintage_curves.FEW_HISTORIES]


def test_histories_of_only_the_loans_that_never_ended_give_no_curve(curve):
    found = curve([loan for loan in LOANS if not loan.months[-1].ending])
    assert found["withheld"].to_list() == [vintage_curves.NO_PAYOFFS]


@pytest.mark.parametrize(("share", "is_given"), [(0.3, False), (0.7, True)])
def test_loans_with_no_history_narrow_the_scope_or_stop_the_curve(curve, share, is_given):
    found = curve(without(LOANS, lambda loan, _: loan.number >= share * len(LOANS)))
    assert found["scope"][0].endswith(WORDS[Subset.WITH_HISTORIES])
    assert set(found["default_rate"].is_not_null()) == {is_given}


def test_censoring_withholds_the_last_ages_and_payoffs_do_not(curve):
    found = curve(LOANS, least=300)
    given = found.drop_nulls("default_rate")
    assert given["age_months"].to_list() == list(range(given.height))
    assert given["loans_at_risk"].min() < 250
    assert 28 <= given.height < found.height


def test_with_no_censoring_the_interval_is_wilsons_for_a_plain_share(curve):
    whole = [loan for loan in LOANS if loan.end()[1] != "removed"]
    row = curve(whole).row(24, named=True)
    defaults = sum(age <= 24 and end == "default" for age, end in map(Loan.end, whole))
    assert (row["default_rate_low"], row["default_rate_high"]) == pytest.approx(
        proportion_confint(defaults, len(whole), method="wilson")
    )


def test_with_censoring_the_standard_error_is_that_of_statsmodels():
    random = np.random.default_rng(0)
    ages, causes = random.integers(0, 30, 2000), random.integers(0, 3, 2000)
    at_risk = np.bincount(ages)[::-1].cumsum()[::-1] * 1.0
    ends = [np.bincount(ages, causes == cause) for cause in (1, 2)]
    chance = CompetingRisks.of(at_risk, at_risk, ends).incidence(ends[0])
    errors = np.sqrt(chance.value * (1 - chance.value) / chance.loans)
    assert errors == pytest.approx(CumIncidenceRight(ages, causes).cinc_se[0])


@pytest.mark.parametrize("count_forbearance", [True, False])
def test_gaps_and_unknown_statuses_make_no_moves(cleaned, count_forbearance):
    patchy = [
        replace(
            loan, months=tuple(m._replace(late=None) if m.age == 15 else m for m in loan.months)
        )
        for loan in without(LOANS, lambda loan, month: (loan.number + month.age) % 9 == 0)
    ]
    given = cleaned(patchy, (1.0, 5.0), count_forbearance=count_forbearance)
    (rows,) = roll_rates.moves_of_year(*given, scale="vintage")
    key = ("month", pl.col("forbearance") == "yes", "from_state", "to_state")
    plain, heavy = (simulated.moves(some, count_forbearance) for some in (patchy, patchy[1::2]))
    assert {row[:4]: row[4:] for row in rows.frame.select(*key, "loans", "weight").rows()} == {
        move: (count, count + 4 * heavy[move]) for move, count in plain.items()
    }
    assert ("late_180" in rows.frame["from_state"]) != count_forbearance


def test_a_month_with_two_statuses_has_the_worse(cleaned):
    months = (Month(1, 0), Month(2, 0), Month(2, 1), Month(2, 0), Month(3, 0))
    (rows,) = roll_rates.moves_of_year(*cleaned([Loan(0, 12 * YEAR, months)]), scale="loaded")
    assert rows.frame.sort("month").select("from_state", "to_state", "loans").rows() == [
        ("current", "late_30", 1),
        ("late_30", "current", 1),
    ]
