from datetime import date
from unittest.mock import Mock

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import loans

from mortgage_risk.loans.imputation import predictive_mean_matching, regression
from mortgage_risk.loans.imputation.completed import completed, imputed_values_near
from mortgage_risk.loans.imputation.design_matrix import Design
from mortgage_risk.loans.imputation.draws import impute
from mortgage_risk.loans.imputation.windows import choose_windows
from mortgage_risk.loans.settings import ImputationSettings


def imputed(frame, **settings):
    chosen = ImputationSettings(**settings)
    return impute(frame, choose_windows(frame.lazy().with_columns(stands=True), chosen), chosen)


def hide(values, random, share=0.3):
    return pl.Series(values).set(pl.Series(random.random(len(values)) < share), None)


def match(donors, recipients, neighbors, random):
    """As the second of two chains, whose first has other donors."""
    lots = random.random((2, 2, len(recipients)))
    both = np.array([-donors, donors]), np.array([recipients, recipients])
    return predictive_mean_matching.match(
        *map(predictive_mean_matching.ranked, both), neighbors, lots
    )[1]


@pytest.mark.parametrize("split", [100, 40], ids=["incomplete donors", "complete donors"])
def test_the_fit_and_its_draws_are_those_of_a_ridge_regression_written_out(monkeypatch, split):
    random, count, chains = np.random.default_rng(0), 300, 4000
    numbers, codes = random.normal(size=(3, count)), random.integers(9, size=(2, count))
    moving = random.normal(size=(count, 3))
    target = numbers[0] + moving[:, 1] + codes[0] / 4 + random.normal(size=count)
    target[:40] = np.nan
    seen = []
    monkeypatch.setattr(regression, "match", lambda *given: seen.extend(given) or 0)
    monkeypatch.setattr(regression, "ranked", lambda predictions: predictions)
    regression.Regression(
        target, target, Design.of(numbers, codes), moving[split:], slice(0, 1)
    ).draw(np.repeat(moving[:split, None], chains, axis=1), 8, random.spawn(chains))

    x = np.column_stack([np.ones(count), numbers.T, *np.eye(9)[codes], moving[:, 1:]])
    y = (target[40:] - target[40:].mean()) / target[40:].std()
    inverse = np.linalg.inv(x[40:].T @ x[40:] + np.diag([0] + [10] * (x.shape[1] - 1)))
    fit = inverse @ x[40:].T @ y
    assert seen[0][-1] == pytest.approx(x[40:] @ fit)
    variance = (y @ y - fit @ x[40:].T @ y) / (len(y) - 3) * (x[:40] @ inverse * x[:40]).sum(axis=1)
    assert (abs(seen[1].mean(axis=0) - x[:40] @ fit) < 4 * np.sqrt(variance / chains)).all()
    assert seen[1].var(axis=0) == pytest.approx(variance, rel=4 * (2 / chains) ** 0.5)


@given(st.integers(0, 10**6), st.integers(1, 30), st.integers(1, 10))
def test_a_donor_is_one_of_the_nearest(seed, count, neighbors):
    random = np.random.default_rng(seed)
    donors, recipients = random.normal(size=count), random.normal(size=20)
    distances = np.abs(recipients[:, None] - donors)
    furthest = np.sort(distances)[:, min(neighbors, count) - 1]
    chosen = match(donors, recipients, neighbors, random)
    assert (distances[np.arange(20), chosen] <= furthest).all()


@given(st.integers(0, 10**6), st.integers(1, 40), st.integers(1, 10), st.sampled_from([1, 4, 999]))
def test_matches_are_those_found_one_recipient_at_a_time(seed, count, neighbors, steps):
    random = np.random.default_rng(seed)
    donors, recipients = (random.integers(-steps, steps, size) / 32 for size in (count, 25))
    lots = random.random((1, 2, 25))
    expected = np.empty(25, int)
    for recipient, *lot in zip(recipients.argsort(kind="stable"), *lots[0], strict=True):
        by_distance = sorted(donors, key=lambda donor: (abs(donor - recipients[recipient]), donor))
        nearest = sorted(by_distance[:neighbors])
        tied = np.flatnonzero(donors == nearest[int(len(nearest) * lot[0])])
        expected[recipient] = tied[int(len(tied) * lot[1])]
    ranked = (
        predictive_mean_matching.ranked(donors[None]),
        predictive_mean_matching.ranked(recipients[None]),
    )
    assert predictive_mean_matching.match(*ranked, neighbors, lots)[0].tolist() == expected.tolist()


def test_all_eight_neighbors_are_drawn():
    chosen = match(np.arange(100) / 32, np.full(500, 49.5 / 32), 8, np.random.default_rng(0))
    assert set(chosen) == set(range(46, 54))


def test_tied_recipients_do_not_share_a_few_donors():
    chosen = match(np.zeros(1000), np.zeros(1000), 8, np.random.default_rng(0))
    assert len(set(chosen)) > 550  # 632 are expected, and one shuffle for all would give 8


@pytest.mark.parametrize(
    ("donor_date", "window"),
    [
        (date(2007, 2, 9), "2007-02"),
        (date(2007, 3, 1), "2007Q1"),
        (date(2007, 6, 1), "2007H1"),
        (date(2007, 7, 1), "2007"),
        (date(2005, 7, 1), "2005-2009"),
    ],
)
def test_a_window_widens_until_it_has_donors(donor_date, window):
    dates = [date(2007, 2, 1), donor_date, donor_date, date(1999, 1, 1)]
    frame = loans(origination_date=dates, dti=[None, 30, 30, 50]).with_columns(stands=True)
    found = choose_windows(frame.lazy(), ImputationSettings(min_donors=2))
    assert found.rows() == [("enterprise", "purchase", "2007-02", "dti", window, 1, 2, "imputed")]


def test_purposes_and_segments_never_share_donors():
    frame = loans(
        dti=[None, 20, None, 50, None],
        purpose=["purchase", "purchase", "cash_out", "cash_out", "purchase"],
        segment=["fha"] * 4 + ["va"],
    )
    values, _ = imputed(frame)
    assert set(values.select("loan_id", "value").rows()) == {("L0000000", 20), ("L0000002", 50)}
    assert completed(frame, values, 5).filter(segment="va")["dti"].null_count() == 5


@pytest.fixture(scope="module")
def book():
    """Every risk factor follows the note rate, and a third of each is blank."""
    random, count = np.random.default_rng(3), 4000
    risk = random.normal(size=count)

    def likely():
        return risk + 0.7 * random.normal(size=count) > 0.5

    truth = loans(
        interest_rate=6 + risk,
        credit_score=(700 - 40 * risk + random.normal(0, 25, count)).round(),
        dti=(36 + 5 * risk + random.normal(0, 6, count)).round(),
        documentation=np.where(likely(), "low", "full"),
        occupancy=np.where(likely(), np.where(likely(), "investor", "second_home"), "owner"),
        interest_only=likely(),
        negative_amortization=likely(),
        balloon=likely(),
    )
    names = ["credit_score", "dti", "documentation", "occupancy"]
    names += ["interest_only", "negative_amortization", "balloon"]
    seen = truth.with_columns(hide(truth[name], random) for name in names)
    return truth, seen, *imputed(seen)


@pytest.mark.parametrize(
    "trait",
    [
        pl.col("credit_score"),
        pl.col("dti"),
        pl.col("documentation") == "low",
        pl.col("occupancy") == "investor",
        pl.col("occupancy") == "second_home",
        pl.col("interest_only"),
        pl.col("negative_amortization"),
        pl.col("balloon"),
    ],
    ids=str,
)
def test_means_and_relations_are_recovered(book, trait):
    truth, seen, values, _ = book
    blank = seen.select(trait.is_null()).to_series()
    measures = [
        trait.cast(pl.Float64).mean(),
        pl.corr(trait.cast(pl.Float64), "interest_rate").alias("r"),
    ]
    mean, relation = truth.filter(blank).select(measures).row(0)
    spread = truth.select(trait.cast(pl.Float64).std()).item()
    drawn = completed(seen, values, 5).filter(pl.concat([blank] * 5))
    assert drawn.select(measures).row(0) == (
        pytest.approx(mean, abs=0.1 * spread),
        pytest.approx(relation, abs=0.1),
    )


def test_chained_variables_keep_their_relation_to_each_other():
    random, count = np.random.default_rng(4), 3000
    score = random.normal(700, 50, count).round()
    dti = (36 - (score - 700) / 6 + random.normal(0, 4, count)).round()
    seen = loans(credit_score=hide(score, random, 0.4), dti=hide(dti, random, 0.4))
    both = completed(seen, imputed(seen)[0], 5).filter(
        pl.concat([seen["dti"].is_null() & seen["credit_score"].is_null()] * 5)
    )
    relation = both.select(pl.corr("credit_score", "dti")).item()
    assert relation == pytest.approx(np.corrcoef(score, dti)[0, 1], abs=0.05)


def test_only_blanks_are_filled_and_only_with_reported_values(book):
    _, seen, values, chains = book
    assert values.filter(variable="dti").height == 5 * seen["dti"].null_count()
    assert set(values.filter(variable="dti")["value"]) <= set(seen["dti"])
    assert chains.height == 7 * 5 * 10
    last = chains.filter(variable="dti", imputation=2, iteration=10)["mean"].item()
    assert last == pytest.approx(values.filter(variable="dti", imputation=2)["value"].mean())


def test_row_order_makes_no_difference_and_the_seed_does(book):
    seen = book[1].head(600)
    values = imputed(seen)[0]
    assert imputed(seen.sort("loan_id", descending=True))[0].equals(values)
    assert not imputed(seen, seed=1)[0].equals(values)
    assert not values.filter(imputation=1)["value"].equals(values.filter(imputation=2)["value"])


def test_constant_and_collinear_predictors_do_no_harm():
    values, _ = imputed(loans(dti=[None, 30, 40], balloon=[None, False, False], shock_cltv=80))
    assert set(values.filter(variable="dti")["value"]) <= {30, 40}
    assert values.filter(variable="balloon")["label"].to_list() == ["no"] * 5


def test_a_loan_is_imputed_once_though_a_books_window_holds_it_too():
    frame = loans(dti=[None, 30, 30, None, 50, 50], shock_cltv=80).with_columns(
        stands=pl.int_range(6) < 3
    )
    settings = ImputationSettings()
    values, _ = impute(frame, choose_windows(frame.lazy(), settings), settings)
    assert values.filter(loan_id="L0000000")["value"].to_list() == [30] * 5
    assert values.filter(loan_id="L0000003").height == 5


@pytest.mark.parametrize(("scores", "freedom"), [([600, 700], 1), ([600, 650, 700, 750, 800], 4)])
def test_only_the_intercept_costs_the_variance_a_degree_of_freedom(monkeypatch, scores, freedom):
    """The ridge is a proper prior on every other coefficient."""
    monkeypatch.setattr(regression, "match", lambda *_: 0)
    monkeypatch.setattr(regression, "ranked", lambda predictions: predictions)
    random, target = np.random.default_rng(0), np.array([np.nan, *scores])
    fixed = Design.of(
        random.normal(size=(3, len(target))), random.integers(9, size=(2, len(target)))
    )
    moving, chain = random.normal(size=(len(target), 3)), Mock(wraps=random)
    fitted = regression.Regression(target, target, fixed, moving[1:], slice(0, 1))
    fitted.draw(moving[:1, None], 8, [chain])
    chain.chisquare.assert_called_once_with(freedom)


def test_a_batch_reads_only_the_imputed_values_of_its_quarter_source_and_range_of_ids():
    keys = ["origination_quarter", "source", "loan_id"]
    near = [("2007Q1", "a", loan_id) for loan_id in "234"]
    far = [("2007Q1", "a", "1"), ("2007Q1", "a", "5"), ("2007Q1", "b", "3"), ("2007Q2", "a", "3")]
    values = pl.LazyFrame(near + far, keys, orient="row")
    batch = pl.DataFrame([near[0], near[-1]], keys, orient="row")
    assert imputed_values_near(batch, values).collect().rows() == near
    assert imputed_values_near(batch.clear(), values).collect().is_empty()


def test_the_defaults_are_the_papers_five_imputations_ten_passes_and_eight_neighbors():
    """Davis et al. (2019), Appendix A."""
    settings = ImputationSettings()
    assert (settings.imputations, settings.iterations, settings.neighbors) == (5, 10, 8)
