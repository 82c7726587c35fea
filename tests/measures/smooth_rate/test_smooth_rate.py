"""The smooth rate's form, fit, caveats and explanations."""

import math

import numpy as np
import polars as pl
import pytest
from by_hand import logistic
from made_up import CASES, build
from patchy import QUICK, tape, without_flags
from sklearn.linear_model import LogisticRegression

from mortgage_risk import api
from mortgage_risk.measures.smooth_rate import fitting
from mortgage_risk.measures.smooth_rate.explanations import best_steps, main_reasons
from mortgage_risk.measures.smooth_rate.rating import SMOOTH_RATE, SmoothModel, count_caveats
from mortgage_risk.measures.smooth_rate.reference import reference_coefficients
from mortgage_risk.measures.smooth_rate.tables import SMOOTH_COEFFICIENTS
from mortgage_risk.measures.smooth_rate.terms import TERMS
from mortgage_risk.sources.tables import FILE_LOANS
from mortgage_risk.vocabulary.codes import LOAN_DEFAULTS, LOAN_PURPOSES, OCCUPANCIES, SEGMENTS

PLAIN = LOAN_DEFAULTS | {"segment": "enterprise", "credit_score": 720, "cltv": 80, "dti": 35}
SHIPPED = dict(reference_coefficients()["term", "coefficient"].rows())


def loans_with(*changes):
    return pl.DataFrame([PLAIN | change for change in changes], FILE_LOANS.schema)


def any_loans(seed, count):
    """Of every kind, far past the usual values, and with a twentieth of each column blank."""
    random = np.random.default_rng(seed)
    flags = ("interest_only", "negative_amortization", "balloon", "prepayment_penalty")
    drawn = {
        "credit_score": random.uniform(300, 900, count),
        "cltv": random.uniform(1, 200, count),
        "dti": random.uniform(0, 100, count),
        "term_months": random.integers(12, 600, count),
        "borrowers": random.integers(1, 4, count),
        "fixed_period_months": random.integers(1, 120, count),
        "units": random.integers(1, 5, count),
        "state": random.choice(["OH", "PR"], count),
        "segment": random.choice(SEGMENTS, count),
        "purpose": random.choice(LOAN_PURPOSES, count),
        "occupancy": random.choice(OCCUPANCIES, count),
        "rate_type": random.choice(["fixed", "adjustable"], count),
        "documentation": random.choice(["full", "low"], count),
        **{name: random.random(count) < 0.1 for name in flags},
    }
    return pl.DataFrame(
        pl.Series(name, values).set(pl.Series(random.random(count) < 0.05), None)
        for name, values in drawn.items()
    )


def fitted(loans, segment="enterprise"):
    prior = reference_coefficients().with_columns(pl.col("basis").replace("fitted", "reference"))
    rows = fitting._fit(loans, prior, 0.5, min_loans=100)
    return SMOOTH_COEFFICIENTS.conform(rows.with_columns(segment=pl.lit(segment)))


def rates(loans, model=None):
    return (model or SmoothModel()).rate(loans)[SMOOTH_RATE].to_numpy()


@pytest.fixture(scope="module", params=["shipped", "perverse"])
def model(request):
    """The second is fitted on loans of which the safest default most."""
    if request.param == "shipped":
        return SmoothModel()
    safety = pl.col("credit_score") / 100 - pl.col("cltv") / 50 - pl.col("dti") / 25
    loans = any_loans(1, 3000).with_columns(defaulted_180=(safety > 2).fill_null(False))
    return SmoothModel(pl.concat([fitted(loans), fitted(loans.head(1500), "fha")]))


@pytest.mark.parametrize(("name", "worse"), [("credit_score", -1), ("cltv", 1), ("dti", 1)])
def test_no_worse_value_lowers_the_rate(model, name, worse):
    loans = any_loans(2, 20_000)
    steps = worse * 10 ** np.random.default_rng(3).uniform(-3, 2, loans.height)
    changed = loans.with_columns(pl.col(name) + pl.Series(steps))
    assert (rates(changed, model) >= rates(loans, model)).all()


@pytest.mark.parametrize("name", ["credit_score", "cltv", "dti", "term_months"])
def test_the_rate_has_no_step(model, name):
    values = pl.DataFrame({name: np.arange(0, 900, 0.01)})
    along = rates(loans_with({}).drop(name).join(values, how="cross"), model)
    assert np.abs(np.diff(along)).max() < 0.0005


def test_every_loan_has_a_rate_strictly_between_0_and_1(model):
    found = rates(any_loans(4, 20_000), model)
    assert 0 < found.min() < found.max() < 1


def test_the_loan_that_the_docs_work_by_hand():
    loan = loans_with({"credit_score": 700, "cltv": 85, "dti": 40, "borrowers": 1})
    score = 0.93471 + 0.61842 + 0.41906
    cltv = 1.01719 + 0.45701 + 0.26662 + 0.23388 + 0.38903 / 2
    dti, term = 0.09068 + 0.25594 + 0.21166 / 2, 0.1374 + 0.41661 + 0.62035
    expected = logistic(-8.06277 + score + cltv + dti + term + 0.64861)
    assert rates(loan)[0] == pytest.approx(expected)
    assert round(expected, 3) == 0.162


def test_the_tables_reversals_are_gone():
    scored = api.score_loans(api.read_loans(CASES / "monotonic.csv"))
    rate = dict(scored["loan_id", SMOOTH_RATE].rows())
    for rising in (
        "A_ltv90 A_ltv91 A_ltv97",
        "A_ltv90 A_dti55",
        "A_ltv90 A_fico680",
        "B_690 B_689",
        "C_dti49 C_dti55",
        "D_dti25 D_zero_dti60",
        "F_770 F_769",
        "G_term240 G_term241 A_ltv90 G_term361 G_term480",
    ):
        assert (np.diff([rate[name] for name in rising.split()]) > 0).all(), rising
    for near in ("A_ltv90 A_ltv91", "B_690 B_689", "G_term240 G_term241", "A_ltv90 G_term361"):
        assert math.isclose(*(rate[name] for name in near.split()), rel_tol=0.04)
    assert 0.01 < rate["D_zero_dti60"] < rate["E_one"] < 0.9
    assert scored.sort(SMOOTH_RATE, descending=True)["risk_rank"].to_list() == [*range(1, 19)]


def test_the_fit_equals_scikit_learns_where_no_bound_holds():
    random = np.random.default_rng(5)
    design = np.column_stack([np.ones(2000), random.random((2000, 2))])
    defaulted = random.random(2000) < logistic(design @ [-2, 1.5, -1])
    theirs = LogisticRegression(C=0.25, tol=1e-10).fit(design[:, 1:], defaulted)

    def ours(*only_raises):
        precision, bounded = np.array([0, 4, 4]), np.array([False, *only_raises])
        none = np.zeros(2000), np.zeros(3)
        return fitting._bounded_logit(design, defaulted, *none, precision, bounded).coefficients

    assert ours(True, False) == pytest.approx([*theirs.intercept_, *theirs.coef_[0]], abs=1e-4)
    assert ours(True, True)[2] == 0


def test_a_fit_recovers_known_effects_and_an_unknown_value_keeps_the_mean_rate():
    loans = any_loans(6, 30_000).drop_nulls(["credit_score", "rate_type", "borrowers"])
    truth = -1 - (pl.col("credit_score").clip(300, 850) - 620) / 200 + (pl.col("borrowers") == 1)
    chance = logistic(loans.select(truth).to_series().to_numpy())
    defaulted = np.random.default_rng(7).random(loans.height) < chance
    rows = fitted(loans.with_columns(defaulted_180=defaulted))
    found = dict(rows["term", "coefficient"].rows())
    expected = {"credit_score_620_to_300": 1.6, "one_borrower": 1, "adjustable": 0}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.15)
    model = SmoothModel(rows)
    for name in ("credit_score", "borrowers"):
        unknown = loans.with_columns(pl.lit(None, pl.Float64).alias(name))
        assert rates(unknown, model).mean() == pytest.approx(defaulted.mean(), abs=0.002)


def test_the_shipped_effects_that_the_samples_lack_are_the_papers():
    published = reference_coefficients().filter(basis="published")
    effects = fitting.published_effects()
    assert dict(published["term", "coefficient"].rows()) == pytest.approx(effects, abs=1e-5)
    assert effects["adjustable"] == 0.205  # McManus, Table 2a
    assert set(TERMS) < set(SHIPPED)


@pytest.mark.parametrize(
    ("change", "caveats"),
    [
        ({}, None),
        ({"segment": "portfolio", "term_months": 480, "occupancy": "investor"}, None),
        ({"credit_score": None, "dti": None}, "no_credit_score no_dti"),
        *(({name: None}, f"no_{name}") for name in ("cltv", "term_months", "purpose")),
        *(({name: None}, f"no_{name}") for name in ("occupancy", "rate_type")),
        ({"rate_type": "adjustable"}, "no_fixed_period adjustable risky_product"),
        ({"rate_type": "adjustable", "fixed_period_months": 60}, "adjustable"),
        ({"rate_type": "adjustable", "fixed_period_months": 24}, "adjustable risky_product"),
        ({"balloon": True, "documentation": "low"}, "risky_product low_documentation"),
        ({"purpose": "relief_refinance", "cltv": 160}, "relief_refinance extreme_value"),
        ({"segment": "va"}, "other_segment"),
        ({"state": "PR"}, "uncovered_property"),
    ],
)
def test_a_rate_says_why_it_is_approximate(change, caveats):
    rated = SmoothModel().rate(loans_with(change, change))
    assert rated.row(0)[1:] == (bool(caveats), caveats, "reference")
    counted = [(caveat.name, loans) for caveat, loans in count_caveats(rated)]
    assert counted == [(name, 2) for name in (caveats or "").split()]


def test_the_reasons_are_the_largest_effects_and_never_an_unknown_value():
    loans = loans_with(
        {"credit_score": 620, "cltv": 96.5, "dti": 50, "interest_only": True, "borrowers": 2},
        {"credit_score": 800, "cltv": None, "purpose": None},
        dict.fromkeys(("credit_score", "cltv", "purpose")),
    )
    assert main_reasons(loans, SmoothModel()).to_list() == [
        "Raised by interest-only payments, a credit score of 620 and a combined loan-to-value "
        "ratio of 96.5%. Lowered by being a home purchase and having a co-borrower.",
        "Lowered by a credit score of 800.",
        "No known factor sets it far from the average loan.",
    ]


@pytest.mark.parametrize(
    ("loan", "step", "after"),
    [
        ({"credit_score": 750}, "a credit score 20 points higher", {"credit_score": 770}),
        ({"credit_score": 840, "cltv": 90}, "a combined loan-to-value ratio 5", {"cltv": 85}),
        ({"credit_score": None, "cltv": None}, "a debt-to-income ratio 5", {"dti": 30}),
        ({"term_months": 480}, "a term of 30 years", {"term_months": 360}),
        ({"documentation": "low"}, "full documentation", {"documentation": "full"}),
        ({"balloon": True}, "fully amortizing", {"balloon": False}),
        ({"rate_type": "adjustable", "fixed_period_months": 24}, "a fixed", {"rate_type": "fixed"}),
    ],
)
def test_the_best_step_gives_the_rate_of_the_loan_that_took_it(loan, step, after):
    found, rate = best_steps(loans_with(loan), SmoothModel()).row(0)
    assert found.startswith(step)
    assert rate == pytest.approx(rates(loans_with(loan | after))[0])


def test_no_step_is_offered_that_would_not_help():
    loan = loans_with({"credit_score": 850, "cltv": 15, "dti": None})
    assert best_steps(loan, SmoothModel()).row(0) == (None, None)


def test_an_unknown_fixed_period_is_risky_as_it_is_in_the_hcai():
    plain = {"origination_date": "2024-06", "credit_score": 700, "ltv": 80, "dti": 35}
    plain |= {"segment": "portfolio", "rate_type": "adjustable"}
    book = pl.DataFrame(
        plain | {"loan_id": f"L{months}", "fixed_period_months": months}
        for months in (None, 36, 84)
    )
    scores = api.score_loans(api.as_loans(book))
    for unknown, short, long in scores["hcai", SMOOTH_RATE]:
        assert unknown == short > long


def test_score_ranks_every_first_lien_and_no_other():
    plain = {"origination_date": "2024-06", "segment": "portfolio", "credit_score": 700}
    plain |= {"ltv": 80, "dti": 35, "state": "OH", "lien": "first", "rate_type": "fixed"}
    changes = [{}, {"state": "PR"}, {"ltv": 140}, {"rate_type": "adjustable"}, {"lien": "junior"}]
    book = pl.DataFrame(plain | one | {"loan_id": f"L{n}"} for n, one in enumerate(changes))
    assert api.score_loans(api.as_loans(book))["risk_rank"].to_list() == [3, 3, 1, 2, None]


def test_a_run_fits_the_segments_that_can_bear_it_and_score_agrees(tmp_path):
    cohort = [tape("enterprise", 2006, 2500), tape("va", 2007, 300)]
    later = without_flags(tape("portfolio", 2020, 40, borrowers=1, occupancy="investor"))
    file = build(tmp_path, {"old.csv": pl.concat(cohort), "new.csv": later}, QUICK)
    kinds = "SELECT DISTINCT segment, smooth_segment, smooth_rate_caveats FROM loans"
    assert set(file.rows(f"{kinds} WHERE credit_score >= 550")) == {
        ("enterprise", "enterprise", None),
        ("va", "enterprise", "other_segment"),
        ("portfolio", "enterprise", "rare_feature"),
    }
    own = "SELECT avg(smooth_stressed_rate - defaulted_180::int) FROM loans"
    assert file.one(f"{own} WHERE segment = 'enterprise'") == pytest.approx(0, abs=1e-4)
    kept = "SELECT coefficient, basis FROM smooth_coefficients WHERE term = '{}'"
    assert file.rows(kept.format("one_borrower")) == [(SHIPPED["one_borrower"], "reference")]
    assert file.rows(kept.format("adjustable")) == [(0.205, "published")]

    scored = api.score_loans(api.as_loans(later), api.open_results(tmp_path))
    piped = file.rows("SELECT loan_id, smooth_stressed_rate FROM loans WHERE source = 'new'")
    assert dict(scored["loan_id", SMOOTH_RATE].rows()) == pytest.approx(dict(piped))


def test_a_cohort_with_too_few_defaults_publishes_the_packages_fit(tmp_path):
    files = {"old.csv": tape("enterprise", 2006, 600)}
    file = build(tmp_path, files, QUICK, only="smooth_coefficients")
    assert dict(file.rows("SELECT term, coefficient FROM smooth_coefficients")) == SHIPPED
