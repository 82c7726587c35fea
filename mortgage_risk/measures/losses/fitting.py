"""A run's severity model: fitted on the loaded losses where there are enough, or as shipped."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, floats
from mortgage_risk.arrays.seeding import fixed_hash
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.metro_areas import with_metro
from mortgage_risk.measures.life.late_loans import DEFAULT_MONTHS
from mortgage_risk.measures.life.model import shipped_model
from mortgage_risk.measures.life.paths import Paths, path_month
from mortgage_risk.measures.life.settings import LifeSettings
from mortgage_risk.measures.life.terms import LOAN_COLUMNS, Starts, completed
from mortgage_risk.measures.losses.cover import COVER_COLUMNS, Cover, with_cover
from mortgage_risk.measures.losses.severity import Sales, Severity, shipped_rows
from mortgage_risk.measures.losses.tables import SEVERITY_MODEL
from mortgage_risk.store.rows import Rows

_KEY = ["source", "loan_id"]
_DEFAULTED = "unforborne_default_month"
_SETTLED_MONTHS = 60  # after a default, by when most that end in a sale have done so
_PRIOR_SPREAD = 0.5  # of each slope around the shipped one, which holds where the loans are silent
# Within these, lower prices never lower a loss.
_BOUNDS = {"sale_ltv": (0, 9), "sale_equity_since_2009": (-9, 0)}


def choose_severity(
    loan_losses: pl.LazyFrame,
    cleaned_loans: pl.LazyFrame,
    metro_codes: pl.DataFrame,
    series: pl.LazyFrame,
    settings: LifeSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """Each part of the model is fitted if its own loans are enough."""
    columns = (*_KEY, *LOAN_COLUMNS, *COVER_COLUMNS, _DEFAULTED, "observed_through")
    loans = with_metro(cleaned_loans, metro_codes).select(columns)
    loans = loans.filter(pl.col("ltv") > 0, pl.col("loan_amount") > 0)
    losses = loan_losses.drop("origination_quarter")
    known = losses.drop_nulls(["sold", "interest", "costs", "sale_proceeds", "net_loss"])
    sales = _sampled(loans.join(known.filter(pl.col("sold_balance") > 0), on=_KEY), settings)
    severity = Severity.of(shipped_rows())
    counts: dict[str, int] = {}
    if settings.model != "shipped" and sales.height >= settings.min_events:
        # A source whose files give no loss would seem to have no sale.
        is_settled = path_month("observed_through") - path_month(_DEFAULTED) >= _SETTLED_MONTHS
        settled = loans.filter(is_settled).join(known, on="source", how="semi")
        defaults = _sampled(settled.join(losses, on=_KEY, how="left"), settings)
        paths = Paths.of(pl.concat([sales, defaults]), series.collect())
        severity, counts = fit_losses(severity, sales, paths, evidence.min_seen_loans)
        if defaults.height >= settings.min_events:
            severity, of_defaults = fit_sale_chance(severity, defaults, paths)
            counts |= of_defaults
    term, values = pl.col("term"), {name: float(getattr(severity, name)) for name in counts}
    fitted = shipped_rows().with_columns(
        term.replace_strict(values, default=pl.col("value")).alias("value"),
        basis=pl.when(term.is_in(list(counts))).then(pl.lit("fitted")).otherwise("basis"),
        loans=term.replace_strict(counts, default=None, return_dtype=pl.Int64),
    )
    yield Rows(SEVERITY_MODEL, fitted if counts else shipped_rows())


def _sampled(loans: pl.LazyFrame, settings: LifeSettings) -> pl.DataFrame:
    return (
        loans.sort(fixed_hash(pl.col("loan_id"), seed=11), *_KEY)
        .head(settings.sample_loans)
        .collect()
    )


def fit_losses(
    shipped: Severity, sold: pl.DataFrame, paths: Paths, least: int
) -> tuple[Severity, dict[str, int]]:
    """From loans with their rows of `loan_losses`. It also counts the loans behind each term."""
    loans = with_cover(completed(sold, paths)).with_columns(
        # Freddie Mac's other recoveries include what lenders made whole, which is `recourse`.
        pl.col("costs")
        - pl.col("other_proceeds").fill_null(0) * pl.col("make_whole").is_not_null(),
        pl.col("insurance").fill_null(0),
        original_value=100 * pl.col("loan_amount") / pl.col("ltv"),
        month=path_month("sold"),
    )
    balance, interest, costs, proceeds, insurance, net_loss = (
        floats(loans[name])[:, None]
        for name in ("sold_balance", "interest", "costs", "sale_proceeds", "insurance", "net_loss")
    )
    starts, month = Starts.of(loans, paths, shipped_model().means), loans["month"].to_numpy()
    sales = Sales.at(starts, paths, balance, month[:, None], np.zeros((1, 1)))
    months = interest.sum() / max((sales.monthly_interest * balance).sum(), 1)
    sales = sales._replace(unpaid_months=np.full((1, 1), months))
    # The log of a price of nothing, as when a loan is charged off, would swamp the spread.
    prices = np.log((proceeds / balance).clip(0.1)) - shipped.log_proceeds(sales)
    severity = replace(shipped, unpaid_months=months, proceeds_spread=max(prices.std(), 0.05))
    weight = np.sqrt(balance / balance.mean()) / severity.proceeds_spread

    def cost_misses(model: Severity) -> Floats:
        return np.asarray(weight * (model.costs(sales) - costs / balance))

    def loss_misses(model: Severity) -> Floats:
        loss = model.shortfall(model.claim(sales), model.log_proceeds(sales))
        return np.asarray(weight * (loss - 1 - (interest + costs - proceeds) / balance))

    of_costs = ("cost_share", "fixed_cost")
    of_proceeds = ("proceeds_intercept", "proceeds_size", "proceeds_original_ltv")
    severity = _searched(severity, of_costs, cost_misses)
    severity = _searched(severity, of_proceeds, loss_misses, held=of_proceeds[1:])
    terms = ("unpaid_months", *of_costs, *of_proceeds, "proceeds_spread", "recourse")
    counts = dict.fromkeys(terms, loans.height)

    claim, log_proceeds = severity.claim(sales), severity.log_proceeds(sales)
    loss, cover = severity.shortfall(claim, log_proceeds), Cover.of(loans, severity)
    paid = balance * cover.paid(severity, sales, claim, log_proceeds, loss)
    is_insured, scale = paid > 0, 1.0
    if is_insured.sum() >= least:
        scale = min(insurance[is_insured].sum() / paid.sum(), 1 / severity.insurance_collected)
        counts["insurance_collected"] = int(is_insured.sum())
    recourse = 1 - net_loss.sum() / (balance * loss - scale * paid).sum()
    collected = max(scale, 0) * severity.insurance_collected
    return replace(
        severity, insurance_collected=collected, recourse=np.clip(recourse, 0, 1)
    ), counts


def fit_sale_chance(
    severity: Severity, defaults: pl.DataFrame, paths: Paths
) -> tuple[Severity, dict[str, int]]:
    """From loans that defaulted long ago, each with the month in which it was `sold`, if it was."""
    loans = completed(defaults.with_columns(as_of=_DEFAULTED), paths)
    starts = Starts.of(loans, paths, shipped_model().means)
    month = starts.month[:, None] + round(severity.unpaid_months) - DEFAULT_MONTHS
    sales = Sales.at(starts, paths, starts.balance[:, None], month, np.zeros((1, 1)))
    is_sold = loans["sold"].is_not_null().to_numpy()[:, None]

    def deviances(model: Severity) -> Floats:
        chance = model.sale_chance(sales).clip(1e-6, 1 - 1e-6)
        return np.asarray(np.sqrt(-2 * np.log(np.where(is_sold, chance, 1 - chance))))

    terms = ("sale_intercept", "sale_ltv", "sale_equity_since_2009")
    return _searched(severity, terms, deviances, held=terms), dict.fromkeys(terms, loans.height)


def _searched(
    start: Severity,
    terms: tuple[str, ...],
    misses: Callable[[Severity], Floats],
    held: tuple[str, ...] = (),
) -> Severity:
    """The `terms` with the least squares of `misses`. Those `held` have a prior at their start."""
    from scipy.optimize import least_squares  # slow to import, and most runs fit nothing

    def model(values: Floats) -> Severity:
        return replace(start, **dict(zip(terms, values.tolist(), strict=True)))

    first = np.array([getattr(start, term) for term in terms])
    pull = np.array([(term in held) / _PRIOR_SPREAD for term in terms])
    limits = [_BOUNDS.get(term, (0 if "cost" in term else -np.inf, np.inf)) for term in terms]
    found = least_squares(
        lambda values: np.r_[misses(model(values)).ravel(), pull * (values - first)],
        first,
        bounds=np.array(limits).T,
        x_scale="jac",
    )
    return model(found.x)
