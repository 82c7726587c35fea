"""Shock CLTV and its default rate by place, from three or four loans."""

import math

import polars as pl
import pytest
from judged import Says, keyed, rated, rows_like, scope_rows

from mortgage_risk.evidence.scope import WORDS, Pooling
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans import batching
from mortgage_risk.measures.changes.tables import IMPUTED_RATES
from mortgage_risk.measures.estimates import TableErrors
from mortgage_risk.measures.stressed_default import local_rates

PLACE = {"year": 2007, "purpose": "purchase"}
LOAN = PLACE | {"state": "OH", "cbsa": None, "weight": 2.0, "state_weight": 2.0}
LOAN |= {"metro_weight": 2.0, "cltv": 80, "shock_cltv": 100}
LOAN |= {"shock_default_rate": 0.1, "stressed_default_rate": 0.05}
ONE_CELL = {"estimate": 7, "logit": 0, "own_error": 0.2, "loadings": [0.0], "shifts": [0.0]}


def risk(*loans):
    types = {"cbsa": pl.String, "weight": pl.Float64, "shock_default_rate": pl.Float64}
    rows = rows_like(LOAN, *loans, **types).with_columns(
        loan_id=pl.int_range(pl.len()).cast(pl.String),
        source=pl.lit("book"),
        origination_quarter=pl.lit("2007Q1"),
        **dict.fromkeys(["rate_cell", "shock_cell"], pl.lit(7, pl.Int32)),
        **dict.fromkeys(["rate_factors", "shock_factors"], pl.lit(None, pl.Int32)),
    )
    errors = TableErrors.of(pl.DataFrame([ONE_CELL]))
    return local_rates.local_risk(rows.lazy(), IMPUTED_RATES.empty().lazy(), errors, 0.95)


def test_an_areas_intervals_have_its_sampling_error_and_its_rates_that_of_the_tables():
    found = risk({}, {"shock_cltv": 120}).filter(area="OH").row(0, named=True)
    assert found["shock_cltv_high"] == pytest.approx(110 + 1.959964 * math.hypot(10, 10) / 2)
    assert found["rate_low"] == pytest.approx(0.1 * (1 - 1.959964 * 0.2))
    assert found["baseline_rate_high"] == pytest.approx(0.05 * (1 + 1.959964 * 0.2))


@pytest.mark.parametrize("batch_rows", [1000, 6])
def test_each_mean_is_over_the_loans_that_have_it(batch_rows, monkeypatch):
    monkeypatch.setattr(batching, "BATCH_ROWS", batch_rows)
    unrated = {"shock_default_rate": None}
    found = risk(
        *[{}, {"weight": 3, "cltv": 90, "shock_cltv": 120, "shock_default_rate": 0.2}],
        *[
            {"weight": 5, "cltv": 60, "shock_cltv": 70, "stressed_default_rate": 0.01} | unrated,
            {"weight": 10, "shock_cltv": None, "stressed_default_rate": 0.02} | unrated,
            {"weight": 5, "shock_cltv": None, "stressed_default_rate": None} | unrated,
            {"weight": 0},
        ],
    ).filter(area="US")
    expected = {
        "loans": 4,
        "cltv": (160 + 270 + 300) / 10,
        "shock_cltv": (200 + 360 + 350) / 10,
        "rate": (0.2 + 0.6) / 5,
        "baseline_rate": (0.1 + 0.15 + 0.05 + 0.2) / 20,
        "scored_share": 5 / 25,
        "shocked_share": 10 / 25,
        "effective_loans": 100 / (4 + 9 + 25),
        "effective_rated_loans": 25 / (4 + 9),
    }
    assert found.select(*expected).row(0, named=True) == pytest.approx(expected)


def test_each_kind_of_area_uses_its_own_weights():
    metro = {"cbsa": "18140"}
    found = risk(
        *[metro, metro | {"shock_cltv": 140, "state_weight": 6, "metro_weight": 8}, {"state": None}]
    )
    assert keyed(found, "area", "area_type", "shock_cltv", "reweighted", "scored_share") == {
        "US": ("nation", pytest.approx(340 / 3), 0, 1),
        "OH": ("state", 130, 1, 1),
        "18140": ("cbsa", 132, 1, 1),
    }


def supported(row, **scope):
    plain = PLACE | {
        "area_type": "state",
        "reweighted": False,
        "shocked_share": 1,
        "scored_share": 1,
    }
    plain |= {"effective_loans": 30, "effective_rated_loans": 30}
    plain |= {
        name + end: 1
        for name in ("cltv", "shock_cltv", "rate", "baseline_rate")
        for end in ("", "_low", "_high")
    }
    return local_rates.supported(
        rows_like(plain, row), rated(scope_rows(scope)), EvidenceSettings()
    )


@pytest.mark.parametrize(
    ("row", "scope", "of_cltvs", "of_rates"),
    [
        ({}, {}, None, None),
        ({}, {"unsupported": "why"}, "why", "why"),
        ({}, {"no_dti_donors": "why"}, None, "why"),
        ({"area_type": "nation"}, {}, Says("than 200"), Says("than 200")),
        ({"shocked_share": 0.4}, {}, Says("add prices"), Says("add prices")),
        ({"scored_share": 0.4}, {}, None, Says("cannot be rated")),
        ({"effective_rated_loans": 29.9}, {}, None, Says("than 30")),
    ],
)
def test_the_rates_need_more_than_the_cltvs(row, scope, of_cltvs, of_rates):
    found = supported(row, **scope)
    assert found.select("withheld", "rate_withheld").row(0) == (of_cltvs, of_rates)
    assert found.select("cltv", "shock_cltv_low").row(0) == (None if of_cltvs else 1,) * 2
    assert found.select("rate_high", "baseline_rate").row(0) == (None if of_rates else 1,) * 2


@pytest.mark.parametrize("pooling", [Pooling.AS_LOADED, Pooling.BY_PUBLISHED_SHARES])
def test_an_areas_scope_says_that_it_has_its_own_totals_or_lacks_some_shocks(pooling):
    def scope(**row):
        return supported(row, sources="A", pooling=pooling)["scope"].item()

    assert scope() == f"A; {WORDS[pooling]}"
    assert scope(reweighted=True) == f"A; {WORDS[Pooling.BY_TOTALS]}"
    assert scope(shocked_share=0.9) == Says("only the loans with a house price shock")


def test_areas_are_ranked_among_five_or_more_of_their_kind_and_ties_share_a_quintile():
    def areas(kind, rates, loans=30):
        return [
            {"area_type": kind, "area": f"{kind}{rate}{n}", "rate": rate, "loans": loans}
            for n, rate in enumerate(rates)
        ]

    rows = areas("state", [0.1, 0.2, 0.2, 0.4, 0.5]) + areas("state", [0.05], 29)
    rows += areas("state", [None]) + areas("cbsa", [0.01] * 4) + areas("nation", [0.01] * 5)
    # The first state has a second year, which moves its mean and not its rank.
    found = local_rates.quintiles(rows_like(PLACE, *rows, rows[0] | {"rate": 0.15}), 30)
    assert found.sort("area").select("rate", "quintile").rows() == [
        (0.125, 1),
        (0.2, 2),
        (0.2, 2),
        (0.4, 4),
        (0.5, 5),
    ]


def test_states_are_not_ranked_against_metro_areas():
    rows = [
        {"area_type": kind, "area": f"{kind}{n}", "rate": lowest + n / 100, "loans": 30}
        for kind, lowest in (("cbsa", 0.01), ("state", 0.2))
        for n in range(5)
    ]
    found = local_rates.quintiles(rows_like(PLACE, *rows), 30)
    assert found.sort("area")["quintile"].to_list() == [1, 2, 3, 4, 5] * 2
