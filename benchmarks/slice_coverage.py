"""How often `measure`'s intervals hold the truth: `python benchmarks/slice_coverage.py [MARKETS]`.

Each SIMULATED market is drawn from one population of the demo's Enterprise purchases of 2004-07,
with the demo's blanks. Its defaults are drawn anew, its blanks are imputed, and its default tables
are fitted on its own loans of 2006-07. The truth is the population's figure with nothing blank,
from the tables that an endless market would give.
"""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.demo.market import as_reported, chances, simulate_among
from mortgage_risk.demo.volumes import market_volumes
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.imputation.draws import impute
from mortgage_risk.loans.imputation.windows import choose_windows
from mortgage_risk.loans.tables import CLEANED_LOANS
from mortgage_risk.measures.hcai.per_loan import loan_risks
from mortgage_risk.measures.stressed_default.crisis_cohort import cohort_counts
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rate_lookup import RateLookup, RatingTables
from mortgage_risk.measures.stressed_default.rate_sums import (
    RATE_COLUMNS,
    imputed_rates,
    loan_rate_columns,
)
from mortgage_risk.measures.stressed_default.rating import RATED_ON, Rating, rate
from mortgage_risk.measures.stressed_default.table_errors import rate_errors
from mortgage_risk.measures.stressed_default.table_estimates import estimate_tables
from mortgage_risk.questions.slices.comparisons import differences
from mortgage_risk.questions.slices.measuring import SliceFigures
from mortgage_risk.questions.slices.selection import WEIGHTS, Question, Selection
from mortgage_risk.results.reading import Results
from mortgage_risk.store.schema import Table

SETTINGS = Settings()
POPULATION, MARKET = 200_000, 16_000
CUTS, CUTS_IN_A_MARKET = 25, 3  # each cut makes four slices
LENDERS = 12
PERIOD, AGAINST = "2006-2007", "2004-2005"
MEASURES = (
    *("stressed_default_rate", "hcai", "actual_default_rate"),
    *("actual_to_expected", "share", "cltv"),
)
TRAITS = (
    *("credit_score", "dti", "cltv", "loan_amount", "interest_rate"),
    *("tract_income", "state", "zip"),
)
READ = (
    *("source", "loan_id", "origination_date", "origination_quarter", "segment", "in_market"),
    *("credit_score", "cltv", "dti", "loan_amount", "defaulted_to_date", "hcai", "hcai_imputed"),
    *("weight", "market_weight", "state_weight", "metro_weight", *RATE_COLUMNS["baseline"]),
)
KEY = ["purpose", "slice", "earlier"]
IS_CUT = pl.col("purpose").str.starts_with("cut")


def population(size: int = POPULATION) -> pl.DataFrame:
    """The true loans, with the `chance_180` of each and its slice in each cut."""
    random = np.random.default_rng(0)
    cells = market_volumes().filter(
        pl.col("year").is_between(2004, 2007), segment="enterprise", purpose="purchase"
    )
    loans = simulate_among(cells.with_columns(chance=1 / cells.height), size, random)
    made = pl.col("origination_date").dt
    loans = loans.with_columns(
        *(pl.lit(None, CLEANED_LOANS.schema[name]).alias(name) for name in ("income", "lacks")),
        **chances(),
        source=pl.lit("simulated"),
        loan_id=pl.col("number").cast(pl.String),
        origination_quarter=pl.format("{}Q{}", made.year(), made.quarter()),
        year=made.year(),
        earlier=made.year() < 2006,
        shock_cltv=pl.lit(None, pl.Float64),
        weight=1.0,
        in_market=False,
    )
    reported = as_reported(loans)
    return loans.with_columns(_cut(reported, random).alias(f"cut {n}") for n in range(CUTS))


def _cut(loans: pl.DataFrame, random: np.random.Generator) -> pl.Series:
    """Four slices, by two random traits at random thresholds. None has under 2% of the loans."""
    while True:
        one, other = (
            (loans[name] > loans[name].drop_nulls()[int(random.integers(1000))]).fill_null(False)
            for name in random.choice(TRAITS, 2, replace=False)
        )
        slices = 2 * one.cast(pl.Int32) + other.cast(pl.Int32)
        if np.bincount(slices, minlength=4).min() >= 0.02 * loans.height:
            return slices


def with_lenders(loans: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Two sets of lenders of equal quality, the largest twelve times the size of the smallest.

    Those that are `alike` take loans at random. Those that are `mixed` favor safe or risky ones.
    """
    risk = loans["planted_rate"].log().to_numpy()
    taste = np.outer((risk - risk.mean()) / risk.std(), np.resize([-0.5, 0.5, 0], LENDERS))
    size = -np.log(np.arange(1, LENDERS + 1))
    return loans.with_columns(
        pl.Series(name, (size + pull + random.gumbel(size=taste.shape)).argmax(axis=1), pl.Int32)
        for name, pull in (("alike", 0), ("mixed", taste))
    )


def _rated(copies: Copies, counts: pl.DataFrame) -> tuple[Rating, RatingTables]:
    settings = SETTINGS.stressed_default
    fitted = estimate_tables(counts, "baseline", settings, copies.count)
    tables = fitted.named("baseline", "enterprise", "purchase")
    return rate(copies, RateLookup.of(tables, "baseline", settings)), tables


def _copies(loans: pl.DataFrame, count: int, imputed: pl.LazyFrame | None = None) -> Copies:
    columns = ("source", "loan_id", "weight", "in_market", "earlier", "defaulted_180", *RATED_ON)
    return Copies.of(loans.select(columns), count, imputed)


def _cohort(copies: Copies) -> pl.DataFrame:
    return cohort_counts(copies.cases.filter(earlier=False), "baseline", SETTINGS.stressed_default)


def truths(loans: pl.DataFrame) -> pl.DataFrame:
    """Each slice's figure, its `change` from the earlier period, and its `gap` to its whole."""
    copies, endless = _copies(loans, 1), 1000.0
    defaults = endless * loans.filter(earlier=False)["chance_180"]
    rating, _ = _rated(copies, _cohort(copies).with_columns(loans=endless, defaults=defaults))
    rated = with_lenders(loans, np.random.default_rng(0)).select(
        *("earlier", "year", "cltv", "chance_180", "mixed", "^cut .*$"),
        loans=1.0,
        balance="loan_amount",
        rate=rating.loan_rates(),
        hcai=loan_risks(loans, SETTINGS.hcai)["hcai"],
    )
    return pl.concat(
        _true_figures(rated, cut, weight)
        for cut in ("mixed", *(f"cut {n}" for n in range(CUTS)))
        for weight in WEIGHTS
    )


def _true_figures(rated: pl.DataFrame, cut: str, weight: str) -> pl.DataFrame:
    w, actual = pl.col(weight), pl.col("chance_180")

    def mean(name: str) -> pl.Expr:
        return (w * pl.col(name)).sum() / w.filter(pl.col(name).is_not_null()).sum()

    scale = ((w * actual).sum() / (w * pl.col("rate")).sum()).over("year")
    loans = rated.with_columns(expected=scale * pl.col("rate"), whole=w.sum().over("earlier"))
    figures = {
        "stressed_default_rate": mean("rate"),
        "hcai": mean("hcai"),
        "actual_default_rate": mean("chance_180"),
        "actual_to_expected": mean("chance_180") / mean("expected"),
        "share": w.sum() / pl.col("whole").first(),
        "cltv": mean("cltv"),
    }
    slices, wholes = (
        loans.group_by(by).agg(**figures).unpivot(index=by, variable_name="measure")
        for by in (["earlier", cut], ["earlier"])
    )
    value = pl.col("value")
    return (
        slices.join(wholes, on=["earlier", "measure"])
        .with_columns(
            gap=value - pl.col("value_right"),
            change=value - value.filter("earlier").first().over(cut, "measure"),
        )
        .select("measure", "earlier", "value", "gap", "change", slice=cut)
        .with_columns(purpose=pl.lit(cut), weight=pl.lit(weight))
    )


def market(people: pl.DataFrame, number: int) -> dict[str, pl.DataFrame]:
    """The tables that `measure` reads.

    `measure` keeps purposes apart, so the loans are repeated with each cut as their purpose, and
    one question then answers for all the cuts.
    """
    random, count = np.random.default_rng([1, number]), SETTINGS.imputation.imputations
    drawn = people[random.integers(people.height, size=MARKET)]
    loans = as_reported(with_lenders(drawn, random)).with_columns(
        loan_id=pl.int_range(MARKET).cast(pl.String),
        defaulted_180=pl.col("chance_180") > pl.Series(random.random(MARKET)),
        defaulted_90=None,
        stands=True,
    )
    # With only two incomplete variables, a few passes are enough.
    imputing = SETTINGS.imputation.model_copy(update={"seed": number, "iterations": 3})
    imputed = impute(loans, choose_windows(loans.lazy(), imputing), imputing).values
    copies = _copies(loans, count, imputed.lazy())
    rating, tables = _rated(copies, _cohort(copies))
    rated = loans.with_columns(
        *loan_rate_columns(rating, "baseline"),
        **dict.fromkeys(("market_weight", "state_weight", "metro_weight"), "weight"),
        hcai=loan_risks(loans, SETTINGS.hcai)["hcai"],
        hcai_imputed=loan_risks(completed(loans, imputed, 1), SETTINGS.hcai)["hcai"],
        defaulted_to_date="defaulted_180",
    )
    first = number * CUTS_IN_A_MARKET
    cuts = ["alike", "mixed", *(f"cut {(first + n) % CUTS}" for n in range(CUTS_IN_A_MARKET))]
    return {
        "loans": rated.select(*READ, *cuts).unpivot(
            cuts, index=READ, variable_name="purpose", value_name="slice"
        ),
        "imputed_rates": imputed_rates(loans, {"baseline": rating}),
        "rate_errors": rate_errors(tables, SETTINGS.stressed_default),
    }


class InMemory(Results):
    """Some tables in the place of a published file, whose writing would take most of the time."""

    def __init__(self, tables: dict[str, pl.DataFrame], folder: Path) -> None:
        self._tables, self._copy = tables, folder / "rows.parquet"
        self._memory = duckdb.connect(config={"threads": 1})
        for name, rows in tables.items():
            rows.write_parquet(self._copy, compression="uncompressed")
            self._memory.execute(f"CREATE TABLE {name} AS FROM read_parquet(?)", [str(self._copy)])

    def query(self, sql: str) -> pl.DataFrame:
        self._memory.sql(sql).write_parquet(str(self._copy), compression="uncompressed")
        return pl.read_parquet(self._copy.read_bytes())

    def read(self, table: Table, where: str = "true") -> pl.DataFrame:
        return self._tables.get(table.name, table.empty())


def intervals(
    people: pl.DataFrame, number: int, measures: Sequence[str] = MEASURES
) -> pl.DataFrame:
    """Those of one market, with a row for each `kind` of figure of each slice."""
    with tempfile.TemporaryDirectory() as folder:
        results = InMemory(market(people, number), Path(folder))
        found = [rows for weight in WEIGHTS for rows in _measured(results, weight, measures)]
    return pl.concat(found).with_columns(market=number)


def _measured(results: Results, weight: str, measures: Sequence[str]) -> Iterator[pl.DataFrame]:
    selection = Selection.of(results, Question.of("slice", None, PERIOD, AGAINST, weight))
    for name in measures:
        figures = SliceFigures.of(name, selection, SETTINGS)
        sample, estimate = figures.sample, figures.estimated.estimate
        own = np.arange(sample.keys.height)
        keys = sample.named(sample.keys).with_columns(sample.keys["earlier"], group=own)
        before = keys.select(pl.col("group").sort_by("earlier").last().over("purpose", "slice"))
        differs = _differs(figures, keys)
        is_given = figures.estimated.effective_loans >= SETTINGS.evidence.min_effective_loans
        kinds = {
            "value": estimate.interval(figures.confidence).take(own),
            "change": estimate.change(own, before["group"].to_numpy(), figures.confidence),
            "gap": estimate.gap(own, sample.wholes, figures.confidence),
        }
        for kind, interval in kinds.items():
            labels = {"kind": pl.lit(kind), "measure": pl.lit(name), "weight": pl.lit(weight)}
            yield keys.select(*KEY, *interval.columns(), differs, **labels).filter(is_given[own])


def _differs(figures: SliceFigures, keys: pl.DataFrame) -> pl.Series:
    """Among the lenders that would be compared, since they are of one set and period."""
    estimated, wholes = figures.estimated, figures.sample.wholes
    is_thin = estimated.effective_loans[: keys.height] < SETTINGS.evidence.min_effective_loans
    asked = keys.with_columns(earlier=False)
    differs = pl.Series("differs", [None] * keys.height, pl.String)
    for whole in np.unique(wholes[keys.filter(~IS_CUT)["group"]]):
        rows = pl.select(withheld=pl.when(pl.Series(is_thin | (wholes != whole))).then(True))
        found = differences(rows, asked, estimated.estimate.gap, wholes, figures.confidence)
        differs = differs.fill_null(found)
    return differs


def coverage(found: pl.DataFrame, truth: pl.DataFrame) -> pl.DataFrame:
    """The share of the slices' intervals that hold the truth, and its standard error."""
    index = [*KEY, "measure", "weight"]
    true = truth.unpivot(index=index, variable_name="kind", value_name="truth")
    kind, is_earlier = pl.col("kind"), pl.col("earlier")
    judged = found.join(true, on=[*index, "kind"]).filter(
        IS_CUT,
        (kind != "change") | ~is_earlier,
        (kind != "gap") | (pl.col("measure") != "share"),
    )
    period = pl.when(is_earlier).then(pl.lit(AGAINST)).otherwise(pl.lit(PERIOD))
    figure = pl.when(kind="value").then(period).otherwise(kind)
    held = pl.col("truth").is_between("low", "high").fill_null(False)
    return _over_markets(
        judged.group_by("measure", "weight", "market", figure=figure).agg(share=held.mean())
    )


def false_alarms(found: pl.DataFrame) -> pl.DataFrame:
    """The share of the comparisons of lenders in which any of them `differs`."""
    is_equal = (pl.col("purpose") == "alike") | pl.all_horizontal(
        pl.col("purpose") == "mixed", pl.col("measure") == "actual_to_expected"
    )
    lenders = found.filter(is_equal, pl.col("measure") != "share", kind="value")
    return _over_markets(
        lenders.group_by("measure", "weight", "market", "earlier", figure="purpose").agg(
            share=pl.col("differs").is_not_null().any()
        )
    )


def _over_markets(shares: pl.DataFrame) -> pl.DataFrame:
    """A market's slices share its loans and its tables, so only the markets are independent."""
    share = pl.col("share").cast(pl.Float64)
    return (
        shares.group_by("measure", "weight", "figure")
        .agg(share.mean(), error=share.std() / pl.len().sqrt())
        .sort("figure", "measure", "weight")
    )


def show(title: str, shares: pl.DataFrame) -> None:
    share, error = ((100 * pl.col(name)).round(1) for name in ("share", "error"))
    cells = shares.select("measure", "weight", "figure", cell=pl.format("{} ({})", share, error))
    with pl.Config(
        tbl_rows=-1, tbl_width_chars=200, tbl_formatting="MARKDOWN", tbl_hide_column_data_types=True
    ):
        print(f"{title}, in percent, with standard errors", cells.pivot("figure", values="cell"))


if __name__ == "__main__":
    people = population()
    truth = truths(people)
    markets = range(int(sys.argv[1]) if len(sys.argv) > 1 else 85)
    found = pl.concat(intervals(people, number) for number in markets)
    show("Intervals that hold the truth", coverage(found, truth))
    show("Comparisons in which a lender of equal quality differs", false_alarms(found))
    ratios = truth.filter(purpose="mixed", measure="actual_to_expected", weight="loans")
    print("The mixed lenders' actual_to_expected in an endless market")
    print(ratios.group_by("earlier").agg(least=pl.col("value").min(), most=pl.col("value").max()))
