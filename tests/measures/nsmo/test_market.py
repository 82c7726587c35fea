"""The survey's figures, against sums made by hand from its rows and the shipped tables."""

import csv
import math
import re
from itertools import pairwise
from pathlib import Path

import polars as pl
import pytest
from made_up import build, random_tape, table_in
from surveyed import survey

import mortgage_risk
from mortgage_risk.evidence.figures import with_surveyed
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.settings import CleaningSettings
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.survey_rates import borrower_shares
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.nsmo.hcai_and_stressed_default import (
    survey_hcai,
    survey_stressed_default,
)
from mortgage_risk.measures.nsmo.settings import NsmoSettings
from mortgage_risk.measures.nsmo.surveyed_loans import survey_loans
from mortgage_risk.measures.nsmo.tables import NSMO_HCAI
from mortgage_risk.measures.stressed_default.rate_lookup import RatingTables
from mortgage_risk.measures.stressed_default.reference import reference_fits, reference_tables
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.report.headlines import headlines
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.tables import FILE_NSMO
from mortgage_risk.vocabulary.codes import NSMO_NOTICE

MEASURES = Path(mortgage_risk.__file__).parent / "measures"
ROWS = survey(6000, years=(2019, 2023))
EVIDENCE = EvidenceSettings()
MARKET_HCAI = "FROM hcai_by_year WHERE channel = 'market' AND scenario = 'weighted'"
MARKET_RATES = "FROM stressed_default WHERE segment = 'market' AND purpose = 'purchase'"


def shipped(path, *key):
    with (MEASURES / path).open() as file:
        return {tuple(row[name] for name in key): row for row in csv.DictReader(file)}


LOOKUP = shipped(
    "hcai/published/hcai_lookup.csv", "scenario", "product", "dti", "cltv", "credit_score"
)
CELLS = shipped(
    "stressed_default/published/reference_default_tables.csv",
    "purpose",
    "credit_score",
    "cltv",
    "dti",
)


def band(value, labels):
    return next(label for end, label in labels.items() if value <= end)


def is_private(row):
    return row["loan_type"] == 1 and row["gse"] not in (1, 2)


def hcai_by_hand(row):
    """None for a loan outside the index."""
    if row["x33"] != 1 or row["x60"] == 2 or row["x61"] == 1:
        return None
    cell = (
        "risky" if row["x46d"] == 1 and is_private(row) else "non_risky",
        band(row["dti"], {29: "(0,30)", 39: "[30,40)", 49: "[40,50)", 999: ">=50"}),
        band(
            row["cltv"],
            {68: "(0,68]", 78: "(68,78]", 82: "(78,82]", 90: "(82,90]", 95: "(90,95]", 999: ">95"},
        ),
        band(
            row["score_orig_r"],
            {
                580: "<=580",
                620: "(580,620]",
                660: "(620,660]",
                700: "(660,700]",
                740: "(700,740]",
                999: ">740",
            },
        ),
    )
    normal, stressed = (
        float(LOOKUP[name, *cell]["default_rate_pct"]) for name in ("normal", "stressed")
    )
    return (0.9 * normal + 0.1 * stressed) / 100


def stressed_by_hand(row):
    if row["x33"] != 1 or row["x44"] == 1 or (row["x46d"] == 1 and is_private(row)):
        return None

    def label(value, ends):
        inner = {high: f"{low + 1}-{high}" for low, high in pairwise(ends)}
        return band(value, {ends[0]: f"<={ends[0]}", **inner, 999: f">={ends[-1] + 1}"})

    cell = (
        label(row["score_orig_r"], [579, 619, 639, 659, 689, 719, 769]),
        label(row["cltv"], [60, 70, 75, 80, 85, 90, 95]),
        label(row["dti"], [33, 38, 43, 50]),
    )
    return float(CELLS["purchase", *cell]["default_rate"])


def mean_and_error(rows, value_of):
    pairs = [(row["analysis_weight"], value_of(row)) for row in rows.iter_rows(named=True)]
    pairs = [(weight, value) for weight, value in pairs if value is not None]
    total = sum(weight for weight, _ in pairs)
    mean = sum(weight * value for weight, value in pairs) / total
    return mean, math.sqrt(sum((weight * (value - mean)) ** 2 for weight, value in pairs)) / total


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return build(tmp_path_factory.mktemp("nsmo"), {"nsmo_v70_1324_puf.csv": ROWS}, report=True)


@pytest.mark.parametrize("year", [2019, 2023])
def test_the_markets_hcai_and_its_interval(alone, year):
    mean, error = mean_and_error(ROWS.filter(open_year=year), hcai_by_hand)
    found = alone.one(
        f"SELECT total_risk_low, total_risk, total_risk_high {MARKET_HCAI} AND year = {year}"
    )
    assert found == pytest.approx((mean - 1.959964 * error, mean, mean + 1.959964 * error))


@pytest.mark.parametrize("year", [2019, 2023])
def test_the_markets_stressed_default_rate(alone, year):
    mean, error = mean_and_error(ROWS.filter(open_year=year), stressed_by_hand)
    rate, high = alone.one(f"SELECT rate, rate_high {MARKET_RATES} AND year = {year}")
    assert rate == pytest.approx(mean)
    assert high - rate > 1.96 * error  # since the tables have errors too


def test_each_figure_says_what_it_rests_on(alone):
    assert alone.one(f"SELECT DISTINCT scope, weights {MARKET_HCAI}") == (
        "The nation, as sampled by the NSMO, with VantageScore credit scores",
        "nsmo",
    )
    assert alone.one(f"SELECT DISTINCT scope {MARKET_RATES}").split("; ")[1:] == [
        "only the loans that can be rated",
        "government or private-label loans are rated like Fannie Mae and Freddie Mac loans",
        "rated on the defaults of Freddie Mac's sampled fixed-rate loans of 2006-07",
    ]
    notices = alone.notices("nsmo")
    assert notices["surveyed_loans"] == {"loans": 6000, "years": [2019, 2023], "excluded": []}
    assert "rated_on_reference_tables" in notices
    assert {alone.coverage(name)[0] for name in ("hcai", "stressed_default")} == {"partial"}


def test_fhfas_notice_goes_with_the_results_and_its_records_do_not(alone):
    assert NSMO_NOTICE in alone.coverage("nsmo")[1]
    assert NSMO_NOTICE in (alone.root / "report.html").read_text("utf-8")
    assert alone.one("SELECT count(*) FROM loans") == 0


def test_it_is_set_beside_urbans_series(alone):
    published = "SELECT published FROM validation WHERE figure LIKE '%NSMO' AND item = '{}'"
    quarters = (
        "SELECT avg(total_risk) FROM urban_hcai WHERE channel = 'gse' AND quarter LIKE '2019%'"
    )
    assert alone.one(published.format("gse, 2019")) == pytest.approx(alone.one(quarters))


def test_it_is_never_pooled_with_other_loans(alone, tmp_path):
    book = random_tape(600, years=(2019,))
    both = build(tmp_path / "both", {"nsmo.csv": ROWS, "book.csv": book})
    own = build(tmp_path / "own", {"book.csv": book})
    led_by = [(one.row["basis"], one.row["channel"]) for one in headlines(Results(both.path).read)]
    assert led_by == [("survey", "market"), ("loan_files", "all_loaded")] * 2
    for query in (MARKET_HCAI, MARKET_RATES, "FROM nsmo_hcai"):
        assert both.rows(f"{query} ORDER BY ALL") == alone.rows(f"{query} ORDER BY ALL")
    for query in (
        "FROM hcai_by_year WHERE year = 2019 AND channel IN ('gse', 'all')",
        "FROM stressed_default WHERE weights <> 'nsmo'",
        "FROM vintage_defaults",
    ):
        assert both.rows(f"{query} ORDER BY ALL") == own.rows(f"{query} ORDER BY ALL") != []


@pytest.mark.parametrize(
    ("channel", "withheld", "expected"),
    [("market", "too few", "nsmo"), ("market", None, "hmda"), ("gse", "too few", "hmda")],
)
def test_only_a_withheld_market_gives_way_to_the_surveys(channel, withheld, expected):
    def row(**values):
        return pl.DataFrame(
            [
                {"year": 2019, "channel": channel, "lookup": "published", "scenario": "weighted"}
                | values
            ],
            NSMO_HCAI.schema,
        )

    merged = with_surveyed(
        NSMO_HCAI, row(weights="hmda", withheld=withheld), row(weights="nsmo"), "channel"
    )
    assert merged["weights"].to_list() == [expected]


def prepared(folder, settings=None, **files):
    """The loans, the scopes and the records' fates."""
    read = {name: table_in(folder, rows.write_csv(), FILE_NSMO) for name, rows in files.items()}
    made = survey_loans(read, CleaningSettings(), settings or NsmoSettings())
    return [rows.table.conform(rows.frame) for rows in made]


def test_a_later_release_replaces_an_earlier_ones_years(tmp_path):
    earlier = survey(900, seed=1, years=(2018, 2019))
    loans, _, fates = prepared(tmp_path, new=ROWS, old=earlier)
    only_earlier = earlier.filter(open_year=2018).height
    assert loans.height == ROWS.height + only_earlier
    assert fates.filter(path="old").rows() == [
        ("old", "kept", only_earlier),
        ("old", "superseded", 900 - only_earlier),
    ]


@pytest.mark.parametrize(
    ("cut", "caveat"),
    [
        (lambda rows: rows.filter(pl.col("open_month") <= 6), "; only Q1 and Q2$"),
        (lambda rows: rows.remove(loan_type=3), "; from a file without VA loans$"),
        (lambda rows: rows.head(400), "; an extract, whose weights fall short"),
        (lambda rows: rows.drop("x66", "x44"), "; taken as owner-occupied and fixed-rate$"),
    ],
)
def test_part_of_the_survey_says_so(tmp_path, cut, caveat):
    _, scopes, _ = prepared(tmp_path, file=cut(ROWS))
    assert all(re.search(caveat, scope) for scope in scopes["scope"])


def test_without_most_of_a_channel_there_is_no_market(tmp_path):
    _, scopes, _ = prepared(tmp_path, file=ROWS.remove(loan_type=2))
    assert set(scopes["segments"]) == {"enterprise", "gse", "portfolio", "pp", "va", "rural"}


def test_a_later_extract_replaces_no_whole_year_and_gives_no_market(tmp_path):
    weak = survey(3000, seed=1, years=(2023, 2024)).filter(pl.col("score_orig_r") < 660)
    loans, scopes, _ = prepared(tmp_path, whole=ROWS, extract=weak)
    assert loans.filter(year=2023).height == ROWS.filter(open_year=2023).height
    assert set(scopes.drop_nulls("unsupported").select("period", "segments").rows()) == {
        ("2024", "market")
    }


def test_refinances_say_if_the_file_does_not_mark_cash_outs(tmp_path):
    loans, scopes, _ = prepared(tmp_path, file=ROWS.drop("cashout"))
    assert set(scopes.filter(pl.col("scope").str.contains("with cash-outs"))["purpose"]) == {
        "refinance"
    }
    assert set(borrower_shares(loans, 2019, AccessSettings(), EVIDENCE)["purpose"]) == {
        "purchase",
        "all",
    }


def test_the_settings_can_believe_every_answer(tmp_path):
    settings = NsmoSettings(agency_risky_features=True, fixed_period_months=12)
    loans, _, _ = prepared(tmp_path, settings, file=ROWS)
    assert loans["interest_only"].sum() == ROWS.filter(x46d=1).height
    assert set(loans.filter(rate_type="adjustable")["fixed_period_months"]) == {12}


def test_the_intervals_cover_the_populations_figures_at_their_stated_rate(tmp_path):
    """The samples are drawn from one population, and each is passed off as a year of its own."""
    samples, size = 300, 1000
    rows = survey(20_000, seed=2)
    population, scopes, _ = prepared(tmp_path, file=rows)
    years = range(3000, 3000 + samples)
    loans = population.sample(samples * size, with_replacement=True, seed=0).with_columns(
        year=(years[0] + pl.int_range(pl.len()) // size).cast(pl.Int32),
        loan_id=pl.int_range(pl.len()).cast(pl.String),
    )
    loans = loans.with_columns(origination_quarter=pl.format("{}Q1", "year"))
    scopes = pl.concat(
        scopes.filter(segments="market", purpose="purchase").with_columns(period=pl.lit(str(year)))
        for year in years
    )

    def covered(figures, name, truth):
        assert figures[name].count() == samples
        return (
            figures.select(pl.lit(truth).is_between(f"{name}_low", f"{name}_high"))
            .to_series()
            .mean()
        )

    (index,) = survey_hcai(loans, scopes, HcaiSettings(), EVIDENCE)
    weighted = index.frame.filter(scenario="weighted")
    # Three standard errors of a share of 300 are 3.8 points.
    assert covered(weighted, "total_risk", mean_and_error(rows, hcai_by_hand)[0]) == pytest.approx(
        0.95, abs=0.038
    )

    by_year = survey_stressed_default(
        loans.filter(purpose="purchase"),
        scopes,
        reference_tables(1),
        reference_fits(),
        1,
        StressedDefaultSettings(),
        EVIDENCE,
    )
    rates, (truth, _) = (
        pl.concat(part.frame for part in by_year),
        mean_and_error(rows, stressed_by_hand),
    )
    assert covered(rates, "rate", truth) == pytest.approx(0.95, abs=0.038)


def test_the_lcp_share_of_borrowers(tmp_path):
    profiles = shipped("access/published/lcp_borrowers.csv", "cltv", "dti", "credit_score")

    def is_low(row):
        cell = (
            band(
                row["cltv"],
                {
                    60: "0-60",
                    70: "60-70",
                    79: "70-79",
                    81: "79-81",
                    85: "81-85",
                    90: "85-90",
                    95: "90-95",
                    999: ">95",
                },
            ),
            "<40" if row["dti"] < 40 else ">=40",
            band(row["score_orig_r"], {620: "<=620", 640: "620-640", 660: "640-660", 999: ">660"}),
        )
        return float(profiles[cell]["low_credit_profile"] == "true")

    rows = ROWS.filter(open_year=2019)
    loans, _, _ = prepared(tmp_path, file=rows)
    shares = borrower_shares(loans, 2019, AccessSettings(), EVIDENCE).filter(purpose="all")
    for race, channel, group in (
        ("all", "all", rows),
        ("black", "all", rows.filter(x78r=2)),
        ("white", "conventional", rows.filter(x78r=1, x77r=2, loan_type=1)),
    ):
        found = shares.filter(race=race, channel=channel).select(
            "lcp_borrower_share", "lcp_borrower_error"
        )
        assert found.row(0) == pytest.approx(mean_and_error(group, is_low))
    before_2018 = borrower_shares(loans, 2017, AccessSettings(), EVIDENCE)
    assert set(before_2018["purpose"]) == {"purchase", "refinance", "all"}


@pytest.mark.parametrize("national", [True, False])
def test_a_folders_own_tables_rate_the_survey_only_if_they_are_national(tmp_path, national):
    rows = survey(300, years=(2019,))
    loans, scopes, _ = prepared(tmp_path, NsmoSettings(min_yearly_loans=100), file=rows)
    own = RatingTables._make(
        table.with_columns(segment=pl.lit("enterprise")) for table in reference_tables(1)
    )
    own = own._replace(default_tables=own.default_tables.with_columns(default_rate=0.5))
    fits = reference_fits().with_columns(segment=pl.lit("enterprise"), national=national)
    (rates,) = survey_stressed_default(
        loans,
        scopes,
        own,
        fits,
        1,
        StressedDefaultSettings(),
        EvidenceSettings(min_effective_loans=0),
    )
    found = rates.frame.filter(segment="market", purpose="purchase")["rate"].item()
    assert found == pytest.approx(0.5 if national else mean_and_error(rows, stressed_by_hand)[0])
