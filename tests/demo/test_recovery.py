"""What the pipeline makes of the simulated files, against the truth that they were written from."""

import numpy as np
import polars as pl
import pytest

from mortgage_risk import published
from mortgage_risk.demo import planted
from mortgage_risk.demo.market import as_reported
from mortgage_risk.demo.volumes import control_totals
from mortgage_risk.demo.writing import TRUTH, write_demo
from mortgage_risk.errors import InputError
from mortgage_risk.measures.stressed_default.cells import CELL, FEATURES, in_cells
from mortgage_risk.settings import StressedDefaultSettings

KEY = ["source", "loan_id"]


@pytest.fixture(scope="module")
def truth(demo):
    weights = demo.frame("SELECT source, loan_id, weight FROM loans")
    loans = pl.read_parquet(demo.root / TRUTH).join(weights, on=KEY)
    return loans.with_columns(year=pl.col("origination_date").dt.year()).sort(KEY)


def test_every_layout_is_read_back_as_written(demo, truth):
    names = ["origination_date", "segment", "credit_score", "ltv", "cltv", "dti", "interest_rate"]
    names += ["loan_amount", "term_months", "state", "msa", "purpose", "occupancy", "rate_type"]
    names += ["documentation", "interest_only", "negative_amortization", "balloon"]
    names += ["prepayment_penalty", "property_type", "defaulted_90", "defaulted_180"]
    read, written = demo.frame("FROM loans").sort(KEY), as_reported(truth)
    assert read.height == written.height > 79_000
    assert [name for name in names if not read[name].equals(written[name])] == []
    assert demo.rows("FROM sources WHERE layout = 'unrecognized'") == []


def test_the_logits_recover_the_planted_coefficients(demo):
    errors = []
    for segment, purpose, term, value, error in demo.rows(
        "SELECT segment, purpose, term, coefficient, standard_error FROM default_models "
        "WHERE table_set = 'baseline'"
    ):
        intercept = planted.INTERCEPTS[segment] + planted.PURPOSE_EFFECTS[purpose]
        errors.append((value - planted.COEFFICIENTS.get(term, intercept)) / error)
    assert len(errors) > 60
    assert np.abs(errors).max() < 4
    assert np.mean(np.abs(errors) < 1.96) > 0.88


def test_the_tables_recover_the_planted_rates(demo, truth):
    cohort = truth.filter(pl.col("year").is_in([2006, 2007]))
    cells = (
        in_cells(
            cohort, "baseline", StressedDefaultSettings(), "segment", "purpose", "planted_rate"
        )
        .filter(~pl.any_horizontal(FEATURES))
        .group_by("segment", "purpose", *CELL)
        .agg(pl.col("planted_rate").mean(), size=pl.len())
        .filter(pl.col("size") >= 10)
        .join(
            demo.frame("FROM default_tables WHERE table_set = 'baseline'"),
            on=["segment", "purpose", *CELL],
        )
    )
    errors = ((cells["default_rate"] - cells["planted_rate"]) / cells["standard_error"]).abs()
    assert cells.height > 100
    assert (errors < 1.96).mean() > 0.88


def test_the_yearly_series_recovers_the_planted_rate(demo, truth):
    weight = pl.col("weight")
    true = (
        truth.filter(purpose="purchase")
        .group_by("year")
        .agg(true=(pl.col("planted_rate") * weight).sum() / weight.sum())
    )
    years = true.join(
        demo.frame("FROM stressed_default WHERE segment = 'all' AND purpose = 'purchase'"),
        on="year",
    ).sort("year")
    errors = (years["rate"] - years["true"]) / (years["rate_high"] - years["rate"]) * 1.96
    assert years.height == 28
    assert errors.abs().max() < 3
    rate = dict(years.select("year", "rate").rows())
    assert rate[2006] > 1.4 * rate[1998] > 1.4 * rate[2013]


def test_imputed_values_recover_the_hidden_ones(demo, truth):
    for name in ("credit_score", "dti"):
        hidden = truth.filter(f"hide_{name}")[name]
        mean, spread = demo.one(
            f"SELECT avg(value), stddev(value) FROM imputations WHERE variable = '{name}'"
        )
        assert abs(mean - hidden.mean()) < 0.1 * hidden.std()
        assert spread == pytest.approx(hidden.std(), rel=0.1)


def test_weights_reach_the_totals(demo):
    totals = control_totals().join(
        demo.frame("FROM stressed_default"), on=["year", "segment", "purpose"]
    )
    assert totals.height > 250
    assert totals["weighted_loans"].to_list() == pytest.approx(totals["total_loans"].to_list())
    volumes = published.channel_volumes().join(
        demo.frame("FROM hcai_volumes"), on=["quarter", "channel"]
    )
    assert volumes.height == 3 * 64
    assert volumes["weighted_loans"].to_list() == pytest.approx(volumes["volume"].to_list())


def test_local_risk_is_the_weighted_mean_of_its_loans(demo):
    direct = demo.one(
        "SELECT count(*), wavg(shock_cltv, weight), wavg(shock_default_rate, weight) "
        "FROM loans WHERE cbsa = '31080' AND year(origination_date) = 2006 AND purpose = 'purchase'"
    )
    assert demo.one(
        "SELECT loans, shock_cltv, rate FROM local_risk "
        "WHERE area = '31080' AND year = 2006 AND purpose = 'purchase'"
    ) == pytest.approx(direct)


def test_no_measure_is_skipped_and_all_is_labelled(demo):
    assert demo.rows("FROM coverage WHERE status = 'skipped'") == []
    assert demo.rows("FROM duckdb_tables() WHERE comment NOT LIKE 'SIMULATED%'") == []
    assert demo.one("SELECT bool_and(simulated) FROM sources WHERE layout != 'map_file'")
    assert demo.one("SELECT bool_and(simulated) FROM hcai")
    assert demo.coverage("hcai")[1].startswith("SIMULATED")
    assert not demo.one("SELECT bool_or(simulated) FROM access WHERE basis = 'published_inputs'")


def test_the_demo_never_writes_among_other_files(tmp_path):
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw" / "mine.csv").write_text("a,b\n")
    with pytest.raises(InputError, match="already holds files"):
        write_demo(tmp_path, 100)
    assert [path.name for path in tmp_path.rglob("*")] == ["raw", "mine.csv"]
