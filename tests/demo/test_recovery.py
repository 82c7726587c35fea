"""What the pipeline makes of the simulated files, against the truth that they were written from."""

import numpy as np
import polars as pl
import pytest

from mortgage_risk.demo import market as planted
from mortgage_risk.demo.economy import LARGE_STATES
from mortgage_risk.demo.market import as_reported
from mortgage_risk.demo.volumes import HMDA_YEARS, control_totals
from mortgage_risk.demo.writing import TRUE_RECORDS, TRUTH, write_demo
from mortgage_risk.errors import InputError
from mortgage_risk.loans.duplicates import yearly_removal as duplicate_batches
from mortgage_risk.loans.settings import DuplicateSettings
from mortgage_risk.loans.tables import REMOVED_LOANS, REPORTED_LOANS
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_cells import CELL, FEATURES, in_cells
from mortgage_risk.sources.tables import FILE_LIMITS
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.provenance import SOURCES
from mortgage_risk.vocabulary.quarters import quarters_of

KEY = ["source", "loan_id"]


@pytest.fixture(scope="module")
def market(demo):
    return pl.read_parquet(demo.root / TRUTH).with_columns(
        year=pl.col("origination_date").dt.year()
    )


@pytest.fixture(scope="module")
def records(demo):
    return pl.read_parquet(demo.root / TRUE_RECORDS).drop("simulated")


@pytest.fixture(scope="module")
def truth(demo, market, records):
    """The true values of the loans that were kept."""
    kept = demo.frame("SELECT source, loan_id, weight FROM loans")
    return kept.join(records, on=KEY).join(market, on="number").sort(KEY)


def test_every_layout_is_read_back_as_written(demo, truth):
    names = ["origination_date", "segment", "credit_score", "ltv", "dti", "interest_rate", "state"]
    names += ["loan_amount", "term_months", "purpose", "occupancy", "rate_type", "documentation"]
    names += ["interest_only", "negative_amortization", "balloon", "prepayment_penalty"]
    names += ["first_time_buyer", "borrowers"]
    fuller = [*names, "lender", "cltv", "msa", "property_type", "defaulted_90", "defaulted_180"]
    read, written = demo.frame("FROM loans").sort(KEY), as_reported(truth)
    for source, columns in (
        *((name, fuller) for name in ("fannie_mae", "freddie_mac", "pls")),
        ("ginnie_mae", [name for name in names if name != "prepayment_penalty"]),
    ):
        ours, theirs = read.filter(source=source), written.filter(source=source)
        assert ours.height > 1000
        assert [name for name in columns if not ours[name].equals(theirs[name])] == [], source
    assert demo.rows("FROM sources WHERE layout = 'unrecognized'") == []


def test_duplicates_are_removed_with_precision_and_recall(demo, records, truth):
    removed = demo.frame("FROM removed_loans").join(records, on=KEY)
    survivors = records.join(removed, on=KEY, how="anti")
    surplus = records.height - records["number"].n_unique()
    # A removal is right if another record of that loan remains, and one too many is a miss.
    right = removed.join(survivors, on="number", how="semi").height
    assert survivors.height - survivors["number"].n_unique() == surplus - right
    assert surplus > 5000
    assert right / removed.height >= 0.98
    assert right / surplus >= 0.98
    assert {"matched_duplicate", "matched_pls", "matched_enterprise"} <= set(removed["reason"])


@pytest.mark.parametrize(
    "part",
    [
        pl.col("state") != "PR",
        # Only where cells have loans to weight: at this size, many in small states are empty.
        (pl.col("segment") == "portfolio") & pl.col("state").is_in(LARGE_STATES),
    ],
    ids=["market", "portfolio"],
)
def test_hmda_weights_remove_most_of_the_bias_of_uneven_coverage(market, truth, part):
    whole, sample = (
        loans.filter(part, pl.col("year").is_in(HMDA_YEARS)) for loans in (market, truth)
    )
    true = whole["planted_rate"].mean()
    unweighted = sample["planted_rate"].mean()
    weighted = np.average(sample["planted_rate"], weights=sample["weight"])
    assert abs(weighted - true) < 0.5 * abs(unweighted - true)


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


def test_weights_reach_the_control_totals(demo):
    key = ["year", "segment", "purpose"]
    reached = demo.frame(
        "SELECT year(origination_date) AS year, segment, purpose, sum(weight) AS sum "
        "FROM loans GROUP BY ALL"
    )
    totals = control_totals(80_000).join(reached, on=key, how="left")
    filled = totals.drop_nulls("sum")
    assert filled.height > 300
    assert filled["sum"].to_list() == pytest.approx(filled["total_loans"].to_list())
    empty = demo.frame("FROM weight_cells WHERE basis = 'control_totals' AND status = 'empty'")
    assert set(totals.filter(pl.col("sum").is_null()).select(key).rows()) == set(
        empty.select(key).rows()
    )


def test_weights_reach_hmdas_totals_except_where_reported(demo):
    found = demo.rows("""
        SELECT status, bool_and(abs(coalesce(sum, 0) - target) < 1e-6), bool_and(sum = c.loans)
        FROM weight_cells c LEFT JOIN (
            SELECT left(quarter, 4)::int AS year, segment, state, amount_bucket,
                   replace(purpose, 'cash_out', 'refinance') AS purpose, sum(loans * weight) AS sum
            FROM market_weights GROUP BY ALL
        ) USING (year, segment, purpose, state, amount_bucket)
        WHERE basis = 'hmda' GROUP BY status ORDER BY status""")
    assert found == [
        ("empty", False, None),
        ("held_at_one", False, True),
        ("weighted", True, False),
    ]


def test_benchmarks_are_met_and_interpolated(demo):
    assert demo.one(
        "SELECT share FROM benchmarks WHERE year = 2001 AND segment = 'fha' AND up_to = 33"
    ) == pytest.approx(0.27)
    assert demo.one(
        "SELECT value FROM risk_factors WHERE year = 2004 AND segment = 'portfolio' "
        "AND purpose = 'purchase' AND score_group = 'all' AND variable = 'low_score_share'"
    ) == pytest.approx(0.18)


def test_the_series_agree_with_the_loans(demo):
    where = "WHERE year = 2006 AND purpose = 'purchase'"
    loans = f"FROM (SELECT year(origination_date) AS year, * FROM loans) {where}"
    direct = demo.one(
        "SELECT wavg(stressed_default_rate, weight), wavg(rate_without_risky_features, weight), "
        f"wavg((cltv - ltv >= 5)::int, weight) {loans}"
    )
    factors = f"FROM risk_factors {where} AND score_group = 'all'"
    series = dict(demo.rows(f"SELECT variable, value {factors} AND segment = 'all'"))
    names = ("stressed_default_rate", "rate_without_risky_features", "piggyback_share")
    # Not exactly: a benchmark weights each imputation differently, and a few loans have no rate.
    assert [series[name] for name in names] == pytest.approx(direct, rel=1e-4)
    assert demo.one(
        f"SELECT rate FROM stressed_default {where} AND segment = 'all'"
    ) == pytest.approx(series[names[0]])
    assert direct[1] < direct[0]
    assert demo.one(
        f"SELECT value {factors} AND segment = 'jumbo' AND variable = 'cltv'"
    ) == pytest.approx(
        demo.one(
            f"SELECT wavg(cltv, weight) {loans} AND jumbo AND segment IN ('pls', 'portfolio')"
        ),
        rel=1e-4,
    )
    assert demo.one(
        f"SELECT share FROM market_shares {where} AND segment = 'pls'"
    ) == pytest.approx(demo.one(f"SELECT wavg((segment = 'pls')::int, weight) {loans}"))
    assert demo.one(
        f"SELECT share FROM imputed_shares {where} AND segment = 'pls' AND variable = 'dti'"
    ) == pytest.approx(demo.one(f"SELECT avg((dti IS NULL)::int) {loans} AND segment = 'pls'"))


def test_the_planted_pricing_and_risk_factors_are_found(demo):
    tiers = "FROM rate_spreads WHERE year = 2006 AND purpose = 'purchase' AND"
    for name, segment, count in (("spread", "portfolio", 3), ("interest_rate", "pls", 4)):
        given = f"{tiers} segment = '{segment}' AND {name} IS NOT NULL ORDER BY risk_tier"
        rising = demo.rows(f"SELECT {name} {given}")
        assert (len(rising), rising) == (count, sorted(rising))
    assert demo.one(f"SELECT spread {tiers} segment = 'portfolio' AND risk_tier = '0-10'") == 0
    assert (
        demo.one("SELECT count(*) FROM rate_spreads WHERE spread IS NULL AND withheld IS NULL") == 0
    )
    leading = demo.rows(
        "SELECT DISTINCT unnest(arg_max(factor, importance, 2)) FROM model_importances "
        "GROUP BY segment, model ORDER BY 1"
    )
    assert leading == [("cltv",), ("credit_score",)]


def test_local_risk_is_the_weighted_mean_of_its_loans(demo):
    direct = demo.one(
        "SELECT count(*), wavg(shock_cltv, metro_weight), "
        "wavg(shock_default_rate, metro_weight) "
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


def test_duplicates_are_the_same_when_a_year_is_taken_in_batches(demo, monkeypatch):
    monkeypatch.setattr(duplicate_batches, "BATCH_ROWS", 4000)
    lake = Lake(demo.root / "lake").contents()
    tapes = lake.stored(SOURCES).read().drop_nulls("source").filter(layout="loan_tape")
    results = duplicate_batches.remove_duplicates(
        2006,
        loans=lake.stored(REPORTED_LOANS).only(["2005Q4", *quarters_of(2006), "2007Q1"]).scan(),
        loan_limits=lake.stored(FILE_LIMITS).read(),
        tapes=sorted(set(tapes["source"])),
        servicers=sorted(set(tapes.filter("servicer")["source"])),
        settings=DuplicateSettings(),
    )
    batches = [rows for table, rows, _ in results if table is REMOVED_LOANS]
    whole = lake.stored(REMOVED_LOANS).only(quarters_of(2006)).read()
    assert len(batches) > 8
    assert REMOVED_LOANS.conform(pl.concat(batches)).equals(REMOVED_LOANS.conform(whole))
