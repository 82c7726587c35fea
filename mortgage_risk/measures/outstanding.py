"""The risk of all outstanding mortgages, after McManus."""

from itertools import product

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

from mortgage_risk.measures.aggregates import ratio, with_total
from mortgage_risk.measures.economy import Economy, month_number, scheduled_share
from mortgage_risk.measures.logit import Floats
from mortgage_risk.measures.plain_logit import estimable, fit_terms
from mortgage_risk.quarters import quarter_of
from mortgage_risk.settings import OutstandingSettings
from mortgage_risk.store.tables.outstanding import INVESTORS, OUTSTANDING_FITS, OUTSTANDING_MODELS
from mortgage_risk.vocabulary import CHANNEL_OF_SEGMENT

LOAN_COLUMNS = (
    *("source", "loan_id", "origination_date", "segment", "state", "cbsa", "weight", "ltv"),
    *("loan_amount", "interest_rate", "term_months", "credit_score", "rate_type", "balloon"),
    *("fixed_period_months", "last_default_month", "defaulted_180"),
)
_AGE, _LTV, _SCORE, _LATE = map(pl.col, ("age", "current_ltv", "credit_score", "months_late"))
# Left out, as the paper leaves them: age 13-36, a score of 701-740, a fixed rate and 30 days late.
TERMS = {
    "intercept": pl.lit(1.0),
    "cltv": _LTV,
    **{f"cltv_{knot}": (_LTV - knot).clip(0) for knot in (80, 100, 120)},
    **{"age_0_12": _AGE <= 12, "age_37_84": _AGE.is_between(37, 84)},
    **{"age_85_180": _AGE.is_between(85, 180), "age_181+": _AGE > 180},
    **{"dq_6": _LATE == 2, "dq_9": _LATE >= 3, "fico_miss": _SCORE.is_null()},
    **{
        name: _SCORE.is_between(low, high, "right").fill_null(False)
        for name, low, high in (
            *(("fico_0_620", 0, 620), ("fico_621_660", 620, 660), ("fico_661_700", 660, 700)),
            *(("fico_741_780", 740, 780), ("fico_781+", 780, 850)),
        )
    },
    **{
        term: pl.col("product") == name
        for term, name in (("arm", "arm"), ("hbd", "hybrid"), ("otr", "other"))
    },
}
_DELINQUENCY = pl.when(_LATE > 0).then(pl.lit("delinquent")).otherwise(pl.lit("current"))
_INVESTOR_OF_CHANNEL = {"fvr": "ginnie", "gse": "gse", "pp": "private"}
_SCENARIOS = ("normal", "stressed")
_CONSOLIDATED = "2010Q1"  # from which the Enterprises' pools are on their own books


def outstanding_loans(months: pl.DataFrame, economy: Economy) -> pl.DataFrame:
    """Monthly rows joined to their loans, as the snapshots that the models rate."""
    made, now = month_number("origination_date"), month_number("month")
    months = months.filter(now >= made)
    # Fannie Mae and Ginnie Mae hide the balance for six months, as zero or blank.
    scheduled = pl.col("loan_amount") * scheduled_share((now - made - 1).clip(0))
    balance = pl.when(pl.col("balance") > 0).then("balance").otherwise(scheduled)
    value = pl.col("loan_amount") / pl.col("ltv") * economy.price_growth(months, made, now)
    investors = {
        segment: _INVESTOR_OF_CHANNEL[name] for segment, name in CHANNEL_OF_SEGMENT.items()
    }
    return months.with_columns(
        quarter=quarter_of(pl.col("month")),
        investor=pl.col("segment").replace_strict(investors, return_dtype=pl.String),
        weight=pl.col("weight") * pl.col("stands_for"),
        age=now - made,
        balance=balance,
        current_ltv=balance / value,
        product=pl.when("balloon")
        .then(pl.lit("other"))
        .when(rate_type="fixed")
        .then(pl.lit("fixed"))
        .when(pl.col("fixed_period_months") > 12)
        .then(pl.lit("hybrid"))
        .otherwise(pl.lit("arm")),
        defaulted_later=pl.when(pl.col("last_default_month") >= pl.col("month"))
        .then(True)
        .when(pl.col("defaulted_180").is_not_null())
        .then(False),
    )


def estimate_models(
    loans: pl.DataFrame, settings: OutstandingSettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """What became of each of the twelve models, and the coefficients of those that were fitted."""
    known = loans.drop_nulls(["current_ltv", "months_late", "defaulted_later"])
    quarters = {"normal": f"{settings.normal_year}Q1", "stressed": f"{settings.stressed_year}Q1"}
    fits, models = [], [OUTSTANDING_MODELS.empty()]
    for key in product(INVESTORS, ("current", "delinquent"), _SCENARIOS):
        own = known.filter(key[1] == _DELINQUENCY, investor=key[0], quarter=quarters[key[2]])
        design, outcomes = _design(own), own["defaulted_later"]
        fit = fit_terms(estimable(design, outcomes), outcomes, settings.min_defaults)
        names = dict(zip(OUTSTANDING_FITS.key, key, strict=True))
        fits.append(names | fit.report)
        labels = {name: pl.lit(value) for name, value in (names | {"basis": "estimated"}).items()}
        models.append(OUTSTANDING_MODELS.conform(fit.coefficients.with_columns(**labels)))
    return pl.DataFrame(fits, OUTSTANDING_FITS.schema), pl.concat(models)


def default_probabilities(
    loans: pl.DataFrame, models: pl.DataFrame, settings: OutstandingSettings
) -> pl.Series:
    """Blend the two scenarios, and cut by the share of defaults that cure."""
    design, blend = _design(loans), np.zeros(loans.height)
    kinds = loans.select("investor", delinquency=_DELINQUENCY).with_row_index()
    chances = {"normal": 1 - settings.stressed_weight, "stressed": settings.stressed_weight}
    for (investor, delinquency, scenario), model in models.sort(pl.all()).group_by(
        OUTSTANDING_FITS.key, maintain_order=True
    ):
        rows = kinds.filter(investor=investor, delinquency=delinquency)["index"].to_numpy()
        log_odds = design[rows].select(*model["term"]).to_numpy() @ model["coefficient"].to_numpy()
        blend[rows] += chances[scenario] / (1 + np.exp(-log_odds))
    return pl.Series(blend * (1 - settings.cure_share))


def unexpected_loss(probability: Floats, settings: OutstandingSettings) -> Floats:
    """Equation 1: the single-factor model's loss in a bad year, less the expected loss."""
    rho = settings.correlation
    in_bad_year = ndtr(
        (np.sqrt(rho) * ndtri(settings.confidence) + ndtri(probability)) / np.sqrt(1 - rho)
    )
    return np.asarray(settings.loss_given_default * (in_bad_year - probability))


def outstanding_risk(
    loans: pl.DataFrame, models: pl.DataFrame, debt: pl.DataFrame, settings: OutstandingSettings
) -> pl.DataFrame:
    """The series by investor. `debt` has the Federal Reserve's `value` by `day` and `area`."""
    dollars = pl.col("balance") * pl.col("weight")
    loaded = loans.group_by("quarter", "investor").agg(
        loaded=dollars.sum(), enough=pl.len() >= settings.min_loans
    )
    rated = loans.drop_nulls(["current_ltv", "months_late", "balance"])
    printed, own = (models.filter(basis=basis) for basis in ("published", "estimated"))
    mixed = pl.concat([own, printed.join(own, on=OUTSTANDING_FITS.key, how="anti")])
    refitted = pl.format("{} {}", "investor", _DELINQUENCY).is_in(
        own.select(pl.format("{} {}", "investor", "delinquency")).to_series().to_list()
    )
    sums = []
    for basis, chosen in {"published": printed, "estimated": mixed}.items():
        probability = default_probabilities(rated, chosen, settings)
        values: dict[str, pl.Expr | pl.Series] = {
            "current_ltv": _LTV,
            "default_probability": probability,
            "unexpected_loss_rate": pl.Series(unexpected_loss(probability.to_numpy(), settings)),
            "estimated_share": refitted & (basis == "estimated"),
        }
        sums.append(
            rated.with_columns(**values)
            .group_by("quarter", "investor")
            .agg(
                **{name: ratio((dollars * pl.col(name)).sum(), dollars.sum()) for name in values},
                basis=pl.lit(basis),
                loans=pl.len(),
                rated=dollars.sum(),
            )
        )
    investors = pl.concat(sums).join(_scaled(loaded, debt), on=["quarter", "investor"])
    balance, means = pl.col("balance"), list(values)
    loss = balance * pl.col("unexpected_loss_rate")
    return (
        with_total(investors.sort("quarter", "investor"), "investor")
        .group_by("quarter", "investor", "basis")
        .agg(
            *(ratio((balance * pl.col(name)).sum(), balance.sum()).alias(name) for name in means),
            pl.col("loans", "balance").sum(),
            pl.col("scaled").all(),
            scored_share=ratio(pl.col("rated").sum(), pl.col("loaded").sum()).clip(0, 1),
        )
        .with_columns(
            unexpected_loss=loss,
            unexpected_loss_share=ratio(
                loss, loss.filter(investor="all").sum().over("quarter", "basis")
            ).clip(0, 1),
        )
        .filter((pl.col("basis") == "published") | (pl.col("estimated_share") > 0))
    )


def _design(loans: pl.DataFrame) -> pl.DataFrame:
    return loans.with_columns(**{f"_{t}": v.cast(pl.Float64) for t, v in TERMS.items()}).select(
        pl.col(f"_{term}").alias(term) for term in TERMS
    )


def _scaled(loaded: pl.DataFrame, debt: pl.DataFrame) -> pl.DataFrame:
    """Each investor's `balance`: the nation's where every loaded investor's is known.

    The Federal Reserve does not tell Ginnie Mae's pools from the Enterprises'. From 2010 nearly
    all pools are Ginnie Mae's. Before then, the two share the total as their loaded loans do.
    """
    # A stock is dated in the quarter at whose end it stood, which is when the next one begins.
    totals = debt.group_by(quarter=quarter_of(pl.col("day").dt.offset_by("3mo"))).agg(
        (1e6 * pl.col("value").filter(area=name).max()).alias(name)
        for name in ("all", "enterprises", "agency_pools")
    )
    investor, own = pl.col("investor"), pl.col("loaded")
    agency, is_agency = pl.col("enterprises") + pl.col("agency_pools"), investor != "private"
    national = (
        pl.when(investor == "private")
        .then(pl.col("all") - agency)
        .when(pl.col("quarter") > _CONSOLIDATED)
        .then(pl.when(investor == "gse").then("enterprises").otherwise("agency_pools"))
        .when(is_agency.sum().over("quarter") == 2)
        .then(agency * ratio(own, own.filter(is_agency).sum().over("quarter")))
    )
    return (
        loaded.sort("quarter", "investor")
        .join(totals, on="quarter", how="left")
        .with_columns(national=pl.when("enough").then(national))
        .with_columns(scaled=pl.col("national").is_not_null().all().over("quarter"))
        .select(
            "quarter",
            "investor",
            own,
            "scaled",
            balance=pl.when("scaled").then("national").otherwise(own),
        )
    )
