"""The risk of each quarter's outstanding mortgages, by investor and in all, after McManus."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from mortgage_risk.arrays.groups import summed_by
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.outstanding_loans import STOCK_SOURCES, stands_for_debt
from mortgage_risk.evidence.scope import Pooling, Subset, scope_columns
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.batching import BATCH_ROWS
from mortgage_risk.measures.aggregates import ratio, with_total
from mortgage_risk.measures.economy import newest_series
from mortgage_risk.measures.outstanding.model import Designs, unexpected_loss
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.measures.outstanding.tables import INVESTORS, OUTSTANDING_FITS, OUTSTANDING_RISK
from mortgage_risk.store.rows import ByFile, Rows, split_by
from mortgage_risk.vocabulary.codes import MARKET
from mortgage_risk.vocabulary.quarters import quarter_of

_READ = (
    *("quarter", "source", "investor", "weight", "age", "months_late", "balance"),
    *("current_ltv", "credit_score", "product"),
)
_CONSOLIDATED = "2010Q1"  # from which the Enterprises' pools are on their own books
_DOLLARS = pl.col("balance") * pl.col("weight")
_RISKS = ("current_ltv", "default_probability", "unexpected_loss_rate")
_MEANS = (*_RISKS, "estimated_share")
_KEY = ["quarter", "investor"]
_UNRATED = (
    "most of its balance has no current LTV or payment status: add house prices that cover the "
    "loans' places, from their origination to this quarter"
)


@dataclass(frozen=True)
class Models:
    """The published and the estimated `coefficients`, and the `support` of the estimated ones."""

    coefficients: pl.DataFrame
    support: pl.DataFrame


def risk_of_years(
    snapshots: pl.LazyFrame,
    rows: int,
    models: pl.DataFrame,
    support: pl.DataFrame,
    sources: list[tuple[str, str, str, bool]],
    series_files: ByFile,
    settings: OutstandingSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """Some years' rows of `outstanding_risk`, from so many `rows` of their `snapshots`.

    `sources` are the rows of `stock_sources`.
    """
    labels = pl.DataFrame(sources, STOCK_SOURCES, orient="row")
    debt = newest_series({path: file.filter(series="debt") for path, file in series_files.items()})
    batches = [snapshots]
    if rows > BATCH_ROWS:
        quarters = snapshots.select(pl.col("quarter").unique()).collect().to_series().sort()
        batches = [snapshots.filter(quarter=quarter) for quarter in quarters]
    risks = []
    for batch in batches:
        loans = batch.select(_READ).collect().rechunk()
        loans = loans.join(labels, on=["source", "investor"], how="left", maintain_order="left")
        risks.append(outstanding_risk(loans, Models(models, support), debt, settings, evidence))
    yield from split_by(OUTSTANDING_RISK, pl.concat(risks), pl.col("quarter").str.head(4))


def outstanding_risk(
    loans: pl.DataFrame,
    models: Models,
    debt: pl.DataFrame,
    settings: OutstandingSettings,
    evidence: EvidenceSettings,
) -> pl.DataFrame:
    """The series, from loans with the `label` and `stands` of their `stock_sources`.

    `debt` has the Federal Reserve's `value` by `day` and `area`.
    """
    loaded = loans.group_by(_KEY).agg(
        loaded=_DOLLARS.sum(),
        labels=pl.col("label").unique(),
        lightest=pl.col("weight").min(),
        heaviest=pl.col("weight").max(),
        enough=stands_for_debt(settings.min_loans, evidence),
    )
    investors = (
        _scale_to_debt(loaded, debt)
        .join(pl.DataFrame({"basis": ["published", "estimated"]}), how="cross")
        .join(_mean_risks(loans, models, settings), on=[*_KEY, "basis"], how="left")
        .sort(_KEY)
    )
    market = investors.filter("scaled", pl.len().over("quarter", "basis") == len(INVESTORS))
    balance, scale = pl.col("balance"), ratio("balance", "rated")
    rated_balance = balance.filter(scale.is_not_null()).sum()
    loss = balance * pl.col("unexpected_loss_rate")
    series = (
        pl.concat([with_total(investors, "investor"), market.with_columns(investor=pl.lit(MARKET))])
        .group_by(*_KEY, "basis")
        .agg(
            *(ratio((balance * pl.col(name)).sum(), rated_balance).alias(name) for name in _MEANS),
            pl.col("loans", "balance").sum(),
            pl.col("scaled").all(),
            unweighted=pl.col("lightest").min() == pl.col("heaviest").max(),
            sources=pl.col("labels").list.explode().unique().sort().str.join("; "),
            scored_share=ratio((balance * pl.col("rated") / pl.col("loaded")).sum(), balance.sum())
            .fill_null(0)
            .clip(0, 1),
            effective_loans=figures.effective_loans(
                rated_balance, (scale**2 * pl.col("squares")).sum()
            ),
        )
        .with_columns(
            unexpected_loss=loss,
            unexpected_loss_share=ratio(
                loss, loss.filter(investor="all").sum().over("quarter", "basis")
            ).clip(0, 1),
        )
        .filter((pl.col("basis") == "published") | (pl.col("estimated_share") > 0))
    )
    return _supported(series, evidence)


def _mean_risks(loans: pl.DataFrame, models: Models, settings: OutstandingSettings) -> pl.DataFrame:
    """Average by balance, on each `basis`. A loan the estimates cannot rate keeps the paper's."""
    rated = loans.drop_nulls(["current_ltv", "months_late", "balance"])
    published = models.coefficients.filter(basis="published")
    estimated = models.coefficients.filter(basis="estimated")
    mixed = pl.concat([estimated, published.join(estimated, on=OUTSTANDING_FITS.key, how="anti")])
    designs = Designs(rated)
    is_supported = designs.within_support(models.support)
    by_paper = by_estimate = designs.default_probabilities(published, settings)
    loss_by_paper = loss_by_estimate = unexpected_loss(by_paper.to_numpy(), settings)
    if is_supported.any():
        by_estimate = designs.default_probabilities(mixed, settings).zip_with(
            is_supported, by_paper
        )
        loss_by_estimate = unexpected_loss(by_estimate.to_numpy(), settings)
    dollars = rated.select(_DOLLARS).to_series()
    values = {
        "current_ltv": rated["current_ltv"],
        "published default_probability": by_paper,
        "estimated default_probability": by_estimate,
        "published unexpected_loss_rate": pl.Series(loss_by_paper),
        "estimated unexpected_loss_rate": pl.Series(loss_by_estimate),
        "supported": is_supported.cast(pl.Float64),
        "squares": dollars,
    }
    weighted = {name: dollars * value for name, value in values.items()}
    sums = summed_by(rated.select(*_KEY, loans=1, rated=dollars, **weighted), _KEY)
    return pl.concat(
        sums.select(
            *_KEY,
            "loans",
            "rated",
            "squares",
            basis=pl.lit(basis),
            current_ltv=ratio("current_ltv", "rated"),
            **{name: ratio(f"{basis} {name}", "rated") for name in _RISKS[1:]},
            estimated_share=ratio(pl.col("supported") * (basis == "estimated"), "rated"),
        )
        for basis in ("published", "estimated")
    )


def _supported(series: pl.DataFrame, settings: EvidenceSettings) -> pl.DataFrame:
    share = pl.col("scored_share")
    scope = scope_columns(
        sources=pl.col("sources"),
        national=pl.col("scaled"),
        pooling=pl.when("scaled")
        .then(pl.lit(Pooling.BY_NATIONAL_DEBT.value))
        .when("unweighted")
        .then(pl.lit(Pooling.COUNTED_ONCE.value)),
        only=figures.narrowed(share, Subset.WITH_CURRENT_LTV, settings),
    )
    return figures.withholding(
        series.with_columns(scope),
        (*_RISKS, "unexpected_loss", "unexpected_loss_share"),
        figures.too_little_scored(share, _UNRATED, settings),
        figures.short_of_market(share, "investor", settings),
        figures.too_few(settings.min_effective_loans),
    )


def _scale_to_debt(loaded: pl.DataFrame, debt: pl.DataFrame) -> pl.DataFrame:
    """Each investor's `balance`: the nation's where every loaded investor's is known.

    The Federal Reserve does not tell Ginnie Mae's pools from the Enterprises'. From 2010 nearly
    all pools are Ginnie Mae's. Before then, the two share the total as their loaded loans do.
    """
    # A stock is dated in the quarter at whose end it stood, which is when the next one begins.
    totals = debt.group_by(quarter=quarter_of(pl.col("day").dt.offset_by("3mo"))).agg(
        (1e6 * pl.col("value").filter(area=name).max()).alias(name)
        for name in ("all", "enterprises", "agency_pools")
    )
    investor, loaded_balance = pl.col("investor"), pl.col("loaded")
    agency, is_agency = pl.col("enterprises") + pl.col("agency_pools"), investor != "private"
    loaded_agency = loaded_balance.filter(is_agency).sum().over("quarter")
    national = (
        pl.when(investor == "private")
        .then(pl.col("all") - agency)
        .when(pl.col("quarter") > _CONSOLIDATED)
        .then(pl.when(investor == "gse").then("enterprises").otherwise("agency_pools"))
        .when(is_agency.sum().over("quarter") == 2)
        .then(agency * ratio(loaded_balance, loaded_agency))
    )
    return (
        loaded.sort("quarter", "investor")
        .join(totals, on="quarter", how="left")
        .with_columns(national=pl.when("enough").then(national))
        .with_columns(scaled=pl.col("national").is_not_null().all().over("quarter"))
        .select(
            "quarter",
            "investor",
            "loaded",
            "labels",
            "lightest",
            "heaviest",
            "scaled",
            balance=pl.when("scaled").then("national").otherwise(loaded_balance),
        )
    )
