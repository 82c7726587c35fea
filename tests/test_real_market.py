"""The publishers' own files. The expected figures were worked out apart from this code."""

import numpy as np
import polars as pl
import pytest
from made_up import build

from mortgage_risk.loans.imputation.draws import impute
from mortgage_risk.loans.imputation.windows import choose_windows
from mortgage_risk.loans.outcomes import outcomes
from mortgage_risk.loans.settings import ImputationSettings, OutcomeSettings
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.tables import FILE_HISTORIES


def outcomes_in(path, **settings):
    (found,) = read_file(path, path.name)
    histories = FILE_HISTORIES.conform(found.reading.tables[FILE_HISTORIES])
    known = outcomes(histories, OutcomeSettings(**settings))
    return known.height, known["defaulted_90"].sum(), known["defaulted_180"].sum()


def test_outcomes_of_the_single_file(real):
    assert outcomes_in(real / "market/loans/2017Q1-part.csv") == (438, 14, 9)


def test_forbearance_explains_most_of_them(real):
    _, late_90, _ = outcomes_in(real / "market/loans/2017Q1-part.csv", count_forbearance=False)
    assert 1 <= late_90 < 14 / 2


def test_outcomes_of_the_legacy_pair(real):
    assert outcomes_in(real / "market/loans/Performance_2007Q3.txt_0") == (177, 31, 25)


def test_loans_without_a_history_have_no_outcome(real, real_market):
    lines = (real / "market/loans/Performance_2007Q3.txt_0").read_text().splitlines()
    with_history = {line.split("|")[0] for line in lines}
    known = real_market.rows(
        "SELECT loan_id FROM loans WHERE source = 'fannie_mae' AND origination_quarter < '2009' "
        "AND (defaulted_90 IS NOT NULL OR defaulted_180 IS NOT NULL)"
    )
    assert len(known) > 170
    assert {loan_id for (loan_id,) in known} <= with_history


@pytest.mark.parametrize(("quarter", "percent"), [("2007Q4", 2.92), ("2020Q1", 2.01)])
def test_gse_hcai(real_market, quarter, percent):
    risk = real_market.one(
        f"SELECT total_risk FROM hcai WHERE quarter = '{quarter}' AND channel = 'gse' "
        "AND lookup = 'published' AND scenario = 'weighted'"
    )
    assert 100 * risk == pytest.approx(percent, abs=0.02)


def test_the_tapes_stressed_rate_is_near_its_observed_rate(real_market):
    stressed, observed = real_market.one(
        "SELECT avg(stressed_default_rate), avg(defaulted_180::int) FROM loans "
        "WHERE source = 'tape_2007Q4' AND purpose = 'purchase'"
    )
    assert observed == pytest.approx(0.061, abs=0.0005)
    assert stressed == pytest.approx(0.061, abs=0.005)


def test_washingtons_shock_is_the_papers(real_market):
    year, loss, slope = real_market.one(
        "SELECT year, loss, trend_slope FROM house_price_shocks WHERE area = '47900' "
        "ORDER BY loss DESC LIMIT 1"
    )
    assert year == 2006
    assert 0.41 <= loss <= 0.43
    assert 0.014 <= slope <= 0.0155


@pytest.mark.parametrize(("state", "loss"), [("CA", 0.51), ("TX", 0.15)])
def test_state_shocks_of_2006(real_market, state, loss):
    query = f"SELECT loss FROM house_price_shocks WHERE area = '{state}' AND year = 2006"
    assert real_market.one(query) == pytest.approx(loss, abs=0.01)


def test_metro_divisions_find_their_metro(real_market):
    assert real_market.rows(
        "SELECT DISTINCT cbsa, shock_area_type FROM loans "
        "WHERE msa IN ('31084', '16984') ORDER BY 1"
    ) == [("16980", "cbsa"), ("31080", "cbsa")]


@pytest.mark.parametrize(
    ("wave", "percents"),
    [
        (1995, (80.6, 78.7, 57.3, 70.9)),
        (1998, (79.4, 77.0, 54.4, 60.8)),
        (2001, (76.8, 78.4, 48.8, 58.0)),
        (2019, (79.9, 79.7, 53.8, 51.0)),
        (2022, (81.2, 70.9, 52.0, 48.8)),
    ],
)
def test_lcp_shares_of_the_survey(real_market, wave, percents):
    query = (
        f"SELECT race, 100 * share FROM lcp_demand WHERE basis = 'survey' AND survey_year = {wave}"
    )
    shares = dict(real_market.rows(query))
    found = [shares[race] for race in ("black", "hispanic", "white", "asian")]
    assert found == pytest.approx(percents, abs=0.5)


def test_the_tapes_rows_are_all_accounted_for(real_market):
    where = "WHERE source = 'tape_2007Q4'"
    reasons = dict(real_market.rows(f"SELECT reason, loans FROM exclusions {where}"))
    assert reasons["duplicate"] == 7
    assert real_market.one(f"SELECT count(*) FROM loans {where}") + sum(reasons.values()) == 50_000


@pytest.mark.parametrize("measure", ["hcai", "stressed_default", "local_risk"])
def test_coverage_owns_up_to_the_enterprise_gap(real_market, measure):
    status, note = real_market.coverage(measure)
    assert status == "partial"
    assert "omit 45%" in note
    assert real_market.notices(measure)["channels_missing"]["channels"] == ["fvr", "pp"]


def test_hidden_scores_and_dtis_are_recovered(real_market):
    truth = real_market.frame(
        "FROM loans WHERE source = 'tape_2007Q4' AND credit_score IS NOT NULL AND dti IS NOT NULL"
    ).with_columns(lacks=pl.lit(""), income=pl.lit(None, pl.Float64))
    random = np.random.default_rng(1)
    chance = 0.6 * truth["interest_rate"].rank().to_numpy() / truth.height  # 30% on average
    hidden = {
        name: pl.Series(random.random(truth.height) < chance) for name in ("credit_score", "dti")
    }
    seen = truth.with_columns(
        pl.when(~mask).then(name).alias(name) for name, mask in hidden.items()
    )

    settings = ImputationSettings(imputations=2)
    values, _ = impute(
        seen, choose_windows(seen.lazy().with_columns(stands=True), settings), settings
    )

    for name, mask in hidden.items():
        true, drawn = truth[name].filter(mask), values.filter(variable=name)["value"]
        assert drawn.len() == 2 * true.len()
        assert abs(drawn.mean() - true.mean()) < 0.1 * true.std()
        assert drawn.std() == pytest.approx(true.std(), rel=0.1)
    # Drawing at random from the scores that remain would not pass.
    true = truth["credit_score"].filter(hidden["credit_score"])
    assert seen["credit_score"].mean() - true.mean() > 0.1 * true.std()


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("CPIAUCNS_oldheader.csv", "cpi"),
        ("CPIAUCSL_2026_datevalue.csv", "cpi"),
        ("HPI_AT_BDL_cbsa_2021.xlsx", "fhfa_annual_cbsa"),
        ("HPI_AT_3zip.xlsx", "fhfa_quarterly_zip3"),
        ("Performance_2016Q4_head.txt", "fannie_mae_performance"),
        ("SCF2019_data_public_summary.zip", "scf_summary"),
        ("explorer_slice_hmda_lar.csv", "hmda"),
        ("FullCountyLoanLimitList2018.txt", "loan_limits"),
        ("hpi_at_metro.csv", "fhfa_quarterly"),
        ("hpi_at_state.csv", "fhfa_quarterly"),
        ("hmda_msamd_names_by_year.csv", "unrecognized"),
        ("dc_ZipTractNeighborhood.csv", "hud_crosswalk_by_zip"),
        ("PMMS_history.csv", "mortgage_rate"),
        ("mbs_pool_U90133_not_sflld.txt", "unrecognized"),
        ("sample_orig_2006_16col.parquet", "freddie_mac_origination_named"),
        ("z1_l218_dictionary.txt", "unrecognized"),
    ],
)
def test_other_editions_and_look_alikes(real, name, layout):
    assert [f.reading.layout_name for f in read_file(real / "other_forms" / name, name)] == [layout]


def test_one_lenders_register_gives_denials_and_no_weights(real_market):
    assert real_market.one(
        "SELECT applications, denied FROM denials "
        "WHERE year = 2024 AND race = 'all' AND channel = 'all' AND purpose = 'all'"
    ) == (1254, 379)
    assert real_market.one("SELECT count(*) > 1, bool_or(whole_market) FROM hmda_coverage") == (
        True,
        False,
    )
    assert real_market.notices("weights")["hmda_no_market_total"] == {"years": [2017, 2024]}


def test_the_other_models_are_within_a_point_of_the_tables(real_market):
    rates = dict(real_market.rows("SELECT model, rate FROM model_rates WHERE year = 2007"))
    assert rates == pytest.approx(
        dict.fromkeys(("tables", "logit", "tree", "forest"), rates["tables"]), abs=0.01
    )
    assert real_market.one("SELECT min(auc) FROM model_scores") > 0.7


def test_the_surveys_shares_lie_inside_the_papers_intervals(real_market):
    assert real_market.one("""
        SELECT count(*), bool_and(ours.share BETWEEN paper.share_low AND paper.share_high)
        FROM lcp_demand ours JOIN lcp_demand paper USING (survey_year, race)
        WHERE ours.basis = 'survey' AND paper.basis = 'published'""") == (12, True)


def test_one_wave_in_other_dollars_gives_the_same_shares(real, real_market, tmp_path):
    name = "SCF2019_data_public_summary.zip"
    other = build(tmp_path, {name: (real / "other_forms" / name).read_bytes()}, only="lcp_demand")
    query = "SELECT race, share FROM lcp_demand WHERE survey_year = 2019"
    assert dict(other.rows(query)) == pytest.approx(dict(real_market.rows(query)), abs=0.005)


def test_samples_that_do_not_belong_together_give_no_matched_figure(real_market):
    assert real_market.one(
        "SELECT count(*) > 0, count(real_denial_rate), count(withheld) = count(*) FROM access "
        "WHERE basis = 'matched'"
    ) == (True, 0, True)


def test_the_histories_give_outstanding_risk_with_hidden_balances_filled(real, real_market):
    rows = [
        line.split("|") for line in (real / "market/loans/2017Q1-part.csv").read_text().splitlines()
    ]
    hidden = {row[1] for row in rows if row[2] == "042017" and row[11] == "0.00" and not row[43]}
    found = real_market.rows(
        "SELECT loan_id, balance / loan_amount FROM loans LEFT JOIN (FROM outstanding_loans "
        "WHERE quarter = '2017Q2') USING (source, loan_id) WHERE source = 'fannie_mae'"
    )
    shares = [share for loan_id, share in found if loan_id in hidden]
    assert len(shares) > 400
    assert all(0.95 < share <= 1 for share in shares)
    assert real_market.one("SELECT count(*) FROM outstanding_risk WHERE investor = 'gse'") > 50


def test_the_histories_of_2017_give_a_curve_with_the_files_payoffs(real, real_market):
    kept = {row[0] for row in real_market.rows("SELECT loan_id FROM loans")}
    lines = (real / "market/loans/2017Q1-part.csv").read_text().splitlines()
    rows = [row for line in lines if (row := line.split("|"))[1] in kept and row[13][2:] == "2017"]
    ages = [
        12 * (int(r[2][2:]) - 2017) + int(r[2][:2]) - int(r[13][:2]) for r in rows if r[43] == "01"
    ]
    share = sum(age <= 36 for age in ages) / len({row[1] for row in rows})
    # The estimate also allows for the few loans that were first seen late, or were repurchased.
    assert real_market.one(
        "SELECT payoff_rate FROM vintage_curves "
        "WHERE year = 2017 AND segment = 'all' AND purpose = 'all' AND age_months = 36"
    ) == pytest.approx(share, abs=0.005)


def test_the_real_economy_is_read_and_the_scorecards_say_why_they_are_skipped(real_market):
    assert real_market.one("SELECT count(*) FROM sources WHERE layout = 'unrecognized'") == 0
    assert real_market.one(
        "SELECT house_prices, unemployment, rate_change FROM scorecard_scenarios "
        "WHERE scorecard = 'supervisory_severely_adverse_2024' AND years = 1"
    ) == pytest.approx((214 / 310.5 - 1, 9.2, 3.8 - 7.3))
    status, note = real_market.coverage("scorecards")
    assert (status, "needs 200 defaults" in note) == ("skipped", True)
