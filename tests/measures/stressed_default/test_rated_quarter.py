"""A quarter of awkward loans, against a copy of each for each imputation, rated one by one."""

import math
from itertools import product

import numpy as np
import polars as pl
import pytest
from made_up import loans
from polars.testing import assert_frame_equal

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans import batching
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.metro_areas import PriceShocks
from mortgage_risk.loans.tables import CLEANED_LOANS, IMPUTATIONS
from mortgage_risk.loans.weights.reweighting import benchmark_factors
from mortgage_risk.loans.weights.tables import METRO_CELLS
from mortgage_risk.loans.weights.weight_choice import GROUP
from mortgage_risk.measures import rubin
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.smooth_rate.tables import SMOOTH_COEFFICIENTS
from mortgage_risk.measures.stressed_default import counterfactuals, quarter_rating, rating
from mortgage_risk.measures.stressed_default.crisis_cohort import cohort_counts, merged
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)
from mortgage_risk.measures.stressed_default.table_cache import StoredTables
from mortgage_risk.measures.stressed_default.table_cells import (
    CELL,
    FEATURES,
    TABLES,
    TERMS,
    buckets,
    in_cells,
)
from mortgage_risk.measures.stressed_default.table_estimates import estimate_tables
from mortgage_risk.measures.stressed_default.tables import METRO_CODES, METRO_NAMES
from mortgage_risk.sources.tables import FILE_HMDA_LENDERS, FILE_LENDER_NAMES

SETTINGS = StressedDefaultSettings(
    min_feature_loans=20,
    score_buckets=[659, 719],
    cltv_buckets=[80],
    shock_cltv_buckets=[90, 110],
    dti_buckets=[38],
    min_cell_loans=5,
)
COPIES, COUNT = 3, 900
MODEL = ["table_set", "segment", "purpose", "imputation"]
SERIES = ["year", "segment", "purpose", "in_market", "imputation"]
SHOCKS = pl.DataFrame(
    [
        {
            "area_type": "state",
            "area": "OH",
            "index_area": "OH",
            "name": "",
            "year": 2007,
            "loss": 0.2,
        }
    ]
)
SHIFTS = pl.DataFrame(
    {"year": 2007, "segment": ["enterprise", "pls"], "purpose": "purchase", "shift": [-30.4, 200]}
)
BENCHMARKS = pl.DataFrame(
    [
        ("fha", "purchase", "dti", n, up_to, factor)
        for n in (1, 2, 3)
        for up_to, factor in ((38, 1 + n / 10), (None, 1.0))
    ],
    ["segment", "purpose", "variable", "imputation", "up_to", "factor"],
    orient="row",
)


@pytest.fixture(scope="module")
def book():
    random = np.random.default_rng(0)

    def any_of(*values):
        return [values[n] for n in random.integers(0, len(values), COUNT)]

    return (
        loans(
            source=any_of("a", "b"),
            loan_id=[f"L{n}" for n in range(COUNT)],
            segment=any_of("enterprise", "fha", "pls", "portfolio"),
            purpose=any_of(*["purchase"] * 4, "cash_out", "relief_refinance"),
            state=any_of("OH", "OH", "TX", None),
            credit_score=any_of(600, 659, 659.5, 700, 720, 800, None),
            cltv=any_of(60, 80.4, 80.5, 97),
            dti=any_of(20, 38, 38.5, 55, 30, None),
            rate_type=any_of(*["fixed"] * 6, "adjustable", None),
            documentation=any_of("full", "full", "low", None),
            balloon=any_of(*[False] * 4, True, None),
            term_months=any_of(360, 360, 180, 480, None),
            occupancy=any_of("owner", "owner", "investor", "second_home", None),
            jumbo=any_of(True, False, None),
            defaulted_180=any_of(True, False, False, None),
            amount_bucket="any",
            source_kind="tape",
        )
        .select(*CLEANED_LOANS.schema)
        .sort("source", "loan_id")
    )


@pytest.fixture(scope="module")
def imputations(book):
    """A fifth of the missing values had no donors."""
    random = np.random.default_rng(1)
    donors = {
        "credit_score": [600, 700, 780],
        "dti": [30, 45],
        "documentation": [0, 1],
        "balloon": [0, 1],
        "occupancy": [0, 1, 2],
    }
    rows = [
        (loan["source"], loan["loan_id"], name, n, "2007Q1", float(random.choice(values)), None)
        for loan, (name, values) in product(book.iter_rows(named=True), donors.items())
        if loan[name] is None and random.random() < 0.8
        for n in range(1, COPIES + 1)
    ]
    return pl.DataFrame(rows, IMPUTATIONS.schema, orient="row")


@pytest.fixture(scope="module")
def tables():
    """Random ones, which lack a few cells and factors, and can give a rate above 1."""
    random, cells, factors, models = np.random.default_rng(2), [], [], []
    kinds = [("enterprise", "purchase"), ("enterprise", "cash_out"), ("fha", "purchase")]
    for table_set, kind, n in product(("baseline", "shock"), kinds, range(1, COPIES + 1)):
        model = dict(zip(MODEL, (table_set, *kind, n), strict=True))
        for cell in (
            TABLES.join(buckets(table_set, SETTINGS), how="cross").sort(CELL).iter_rows(named=True)
        ):
            if random.random() < 0.97:
                cells.append(model | cell | {"default_rate": random.random() / 2})
        for feature in FEATURES[kind[0] == "fha" :]:
            median = {"feature": feature, "median_rate": random.uniform(0.3, 0.7)}
            factors += [
                model | median | {"risk_group": group, "factor": random.uniform(0.5, 3)}
                for group in ("low", "high")
            ]
        models += [
            model | {"term": term, "coefficient": random.normal(0, 0.4)}
            for term in TERMS
            if term != "dti"
        ]
    return [pl.DataFrame(rows).with_columns(loadings=None) for rows in (cells, factors, models)]


@pytest.fixture(scope="module")
def weights(book):
    groups = (
        book.rename({"origination_quarter": "quarter"}).select(GROUP).unique(maintain_order=True)
    )
    weight = np.random.default_rng(3).choice([0, 1, 2.5, 40], groups.height)
    return groups.with_columns(
        weight=weight,
        state_weight=weight,
        in_market=pl.col("source") == "a",
        registered=False,
        sample_weight=1.0,
    )


@pytest.fixture(scope="module")
def copies(book, imputations, weights):
    weighed = book.join(
        weights.select(*GROUP[1:], "weight", "in_market"),
        on=GROUP[1:],
        nulls_equal=True,
        maintain_order="left",
    )
    shocked = weighed.with_columns(
        year=2007, shock_cltv=pl.when(state="OH").then(pl.col("cltv") / 0.8)
    )
    each = completed(shocked, imputations, COPIES)
    return each.with_columns(factor=benchmark_factors(each, BENCHMARKS)).with_columns(
        pl.col("weight") * pl.col("factor")
    )


def rated_one_by_one(copies, tables, table_set):
    cells = {(*row[:4], *row[4:10]): row[10] for row in tables[0].rows()}
    factors = {(*row[:4], row[4], row[6]): (row[5], row[7]) for row in tables[1].rows()}
    effects = {row[:5]: row[5] for row in tables[2].rows()}
    placed = in_cells(copies, table_set, SETTINGS, "row", "weight", *SERIES)
    rows = []
    for loan, terms in zip(placed.to_dicts(), placed.select(**TERMS).to_dicts(), strict=True):
        segment = (
            "fha" if (loan["segment"], loan["purpose"]) == ("fha", "purchase") else "enterprise"
        )
        model = (table_set, segment, loan["purpose"], loan["imputation"])
        log_odds = sum(
            effects.get((*model, term), 0) * (math.nan if value is None else value)
            for term, value in terms.items()
        )
        adjustment, groups = 1.0, dict.fromkeys(FEATURES)
        for feature in filter(loan.get, FEATURES):
            median, _ = factors.get((*model, feature, "low"), (1, None))
            groups[feature] = "high" if 1 / (1 + math.exp(-log_odds)) > median else "low"
            adjustment *= factors.get((*model, feature, groups[feature]), (1, math.nan))[1]
        rate = cells.get((*model, *(loan[name] for name in CELL)), math.nan) * adjustment
        rows.append(
            loan
            | groups
            | {"table_segment": segment, "adjustment": adjustment, "rate": min(rate, 1.0)}
        )
    rated = pl.DataFrame(rows, infer_schema_length=None).fill_nan(None)
    return rated.with_columns(pl.when(pl.col("rate").is_not_null().all().over("row")).then("rate"))


@pytest.fixture(scope="module")
def baseline(copies, tables):
    rated = rated_one_by_one(copies, tables, "baseline")
    assert 0.2 < rated["rate"].is_null().mean() < 0.8
    assert (rated["rate"] == 1).any()
    return rated


@pytest.fixture(scope="module")
def rates(copies, tables, baseline):
    plain = rated_one_by_one(counterfactuals.without_risky_features(copies), tables, "baseline")[
        "rate"
    ]
    shifted = rated_one_by_one(
        counterfactuals.with_shifted_scores(copies, SHIFTS), tables, "baseline"
    )
    return copies.with_columns(
        stressed_default_rate=baseline["rate"],
        shock_default_rate=rated_one_by_one(copies, tables, "shock")["rate"],
        rate_without_risky_features=pl.when(baseline["rate"].is_not_null()).then(plain),
        rate_with_pre_crisis_scores=shifted["rate"],
    )


def rate_quarter(book, imputations, weights, tables, version):
    made = {}
    for table, frame, _ in quarter_rating.rate_quarters(
        book.lazy(),
        imputations.lazy(),
        COPIES,
        quarter_rating.Weights(COHORTS.empty(), weights, METRO_CELLS.empty(), BENCHMARKS),
        PriceShocks(SHOCKS.lazy(), METRO_CODES.empty()),
        StoredTables(version, *(table.lazy() for table in tables), SETTINGS),
        SHIFTS,
        AnalysisSettings(),
        HcaiSettings(),
        quarter_rating.Names(
            FILE_LENDER_NAMES.empty(), FILE_HMDA_LENDERS.empty(), METRO_NAMES.empty()
        ),
        SMOOTH_COEFFICIENTS.empty(),
    ):
        made[table.name] = pl.concat([made.get(table.name, table.empty()), table.conform(frame)])
    return made


@pytest.fixture(scope="module", params=[COUNT, 400], ids=["whole", "in batches"])
def found(request, book, imputations, weights, tables):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batching, "BATCH_ROWS", request.param * COPIES)
        return rate_quarter(book, imputations, weights, tables, version=__name__)


def assert_same(found, expected):
    key = [
        name for name, dtype in expected.schema.items() if not dtype.is_float() and name != "loans"
    ]
    assert expected.height
    assert_frame_equal(
        found.select(expected.columns).sort(key),
        expected.sort(key),
        check_dtypes=False,
        rel_tol=1e-11,
        abs_tol=0,
    )


def test_each_loan_has_the_means_of_its_copies(found, rates):
    weight = pl.when(pl.col("weight").sum() > 0).then("weight").otherwise(1.0)
    names = ("stressed_default_rate", "shock_default_rate", "rate_without_risky_features")
    means = ((weight * pl.col(name)).mean().truediv(weight.mean()).alias(name) for name in names)
    assert_same(found["loans"], rates.group_by("source", "loan_id").agg(pl.mean("weight"), *means))


def test_the_copies_that_can_differ_are_kept(found, rates, imputations):
    is_imputed = pl.col("loan_id").is_in(imputations["loan_id"].implode())
    varying = rates.filter(is_imputed | (pl.col("factor") != 1).any().over("row"))
    assert_same(
        found["imputed_rates"],
        varying.select("source", "loan_id", "imputation", "stressed_default_rate", "weight"),
    )


def test_the_sums_behind_the_yearly_rate(found, baseline):
    """A loan with nothing imputed is summed once, at the mean of its copies' rates."""
    by, weight = [*SERIES[:-1], "table_segment"], pl.col("weight")
    expected = (
        baseline.drop_nulls("rate")
        .group_by(by)
        .agg(w=weight.sum(), wx=(weight * pl.col("rate")).sum())
    )
    copies = pl.when(imputation=0).then(COPIES).otherwise(1)
    assert_same(found["rate_sums"].group_by(by).agg((pl.col("w", "wx") * copies).sum()), expected)


def test_copies_refer_to_the_same_estimates_only_if_the_same_ones_rated_them(
    found, copies, baseline
):
    key = ["source", "loan_id", "imputation"]
    named = baseline.with_columns(copies.select("source", "loan_id"))
    rows = found["imputed_rates"].join(named, on=key).filter(pl.col("rate") < 1)
    for number, labels in (("rate_cell", CELL), ("rate_factors", FEATURES)):
        used, model = rows.drop_nulls(number), ["table_segment", "purpose", *labels]
        assert used.n_unique([number, *model]) == used.n_unique(number) == used.n_unique(model) > 5
    has_feature = pl.any_horizontal(pl.col(FEATURES).is_not_null())
    assert rows.select((has_feature == pl.col("rate_factors").is_not_null()).all()).item()


def test_the_cells_behind_changes_in_risk(found, baseline):
    weight = pl.col("weight")
    expected = (
        baseline.drop_nulls("rate")
        .group_by(
            "purpose", "credit_score", "cltv", "dti", product=rating.PRODUCT, channel="segment"
        )
        .agg(
            weight.sum() / COPIES,
            weighted_risk=(weight * pl.col("rate")).sum() / COPIES,
            weight_squared=(weight**2).sum() / COPIES,
        )
    )
    assert_same(found["risk_cells"].filter(measure="stressed_default"), expected)


@pytest.mark.parametrize(
    "name", ["dti", "rate_without_risky_features", "rate_with_pre_crisis_scores"]
)
def test_the_sums_behind_the_risk_factors(found, rates, name):
    is_low = pl.col("credit_score") < 660
    score_group = is_low.replace_strict({True: "low", False: "higher"}, default=None)
    expected = rates.group_by(*SERIES, score_group=score_group).agg(**rubin.sums(pl.col(name)))
    sums = found["risk_factor_sums"].filter(variable=name)
    assert_same(sums.group_by(*SERIES, "score_group").agg(pl.sum(*rubin.SUMS)), expected)


def test_other_tables_are_not_mistaken_for_those_remembered(
    found, book, imputations, weights, tables
):
    no_tables = [table.clear() for table in tables]
    unrated = rate_quarter(book, imputations, weights, no_tables, version="none")["loans"]
    assert (
        found["loans"]["stressed_default_rate"].count()
        > unrated["stressed_default_rate"].count()
        == 0
    )


def test_the_tables_from_shared_cases_are_those_from_every_copy(book, imputations):
    cases = cohort_counts(Copies.of(book, COPIES, imputations.lazy()).cases, "baseline", SETTINGS)
    shared = estimate_tables(merged([cases[:500], cases[500:]]), "baseline", SETTINGS, COPIES)
    every_copy = cohort_counts(completed(book, imputations, COPIES), "baseline", SETTINGS)
    expected = estimate_tables(every_copy, "baseline", SETTINGS)
    assert cases.height < every_copy.height
    for name, table in expected._asdict().items():
        assert getattr(shared, name).equals(table)
