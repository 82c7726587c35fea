"""One year's losses, by source, with what each figure may claim."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.arrays.groups import summed_by
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.populations import absent_states, with_overflow
from mortgage_risk.evidence.scope import (
    OVERFLOW,
    Pooling,
    Source,
    Subset,
    scope_columns,
    source_name,
)
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.curves.vintage_curves import (
    FEW_HISTORIES,
    MONTHS_TO_A_PAYOFF,
    NO_PAYOFFS,
    SEASONED,
)
from mortgage_risk.measures.vintage_losses.loan_losses import LOAN, LossFiles
from mortgage_risk.measures.vintage_losses.tables import LOAN_LOSSES, VINTAGE_LOSSES
from mortgage_risk.sources.spells import month_number
from mortgage_risk.sources.tables import LOSS_PARTS, LossUnknown
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.phrases import in_words
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR

LATE_START = (
    "its loans were first seen too long after they were made, so their early losses are missing: "
    "add the histories of every month from origination"
)
BROKEN_OFF = "too many of its histories break off before the loan ends: add the rest of them"
NO_AMOUNTS = "its loans have no original balance: add the publisher's files as they are"
LOSSES_UNKNOWN = (
    "the loss on too many of its sales is unknown: add a later release, with the fields of a loss"
)
SALES_UNSEEN = (
    "its files show no sale for most of the homes that were lost: add a later release, with the "
    "fields of a loss"
)
STRAY_LOANS = f"it holds {OVERFLOW}: add the period's own files"

_HAS_HISTORY = pl.col("first_seen").is_not_null()
_PARTS = [part.name for part in LOSS_PARTS]


def losses_of_year(
    year: int,
    files: LossFiles,
    cleaned_loans: pl.LazyFrame,
    cohorts: pl.DataFrame,
    source_weights: pl.DataFrame,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """`source_weights` are also those of the neighboring years, which show what is overflow."""
    sales, lost_homes = files.sales(), files.lost_homes()
    loans = cleaned_loans.filter(pl.col("source").is_in([source for _, source in files.sources]))
    kept = loans.select(*LOAN, "origination_quarter", has_history=_HAS_HISTORY)
    sales = kept.join(sales.lazy(), on=LOAN).sort(LOAN).collect()
    yield Rows(LOAN_LOSSES, sales)

    unsold = kept.join(lost_homes.join(sales, on=LOAN, how="anti").lazy(), on=LOAN)
    vintages = (
        _observation(loans, evidence)
        .join(_sums(sales), on="source", how="left")
        .join(unsold.group_by("source").len("unsold_homes").collect(), on="source", how="left")
        .with_columns(
            pl.col("sales", "known_sales", "unsold_homes", "^.*_balance$").fill_null(0),
            pl.when(pl.col("sales").is_null())
            .then(0.0)
            .otherwise(pl.col("net_loss", "followed_loss"))
            .name.keep(),
            year=year,
        )
        .filter((pl.col("histories") > 0) | (pl.col("sales") > 0))
    )
    if vintages.height:
        groups = with_overflow(source_weights, evidence).filter(year == QUARTER_YEAR)
        scopes = _scope_fields(vintages, cohorts, groups)
        yield Rows(VINTAGE_LOSSES, _with_claims(vintages.hstack(scopes), evidence))


def _observation(loans: pl.LazyFrame, settings: EvidenceSettings) -> pl.DataFrame:
    """How each source's loans were followed.

    `cohorts` cannot tell: there, flags and a default stand in for a history that reaches the sale.
    """
    made, first, last = (
        month_number(pl.col(name)) for name in ("origination_date", "first_seen", "last_seen")
    )
    reaches_end = pl.col("last_seen") >= pl.col("observed_through").fill_null(
        pl.col("last_seen").max()
    )
    return (
        loans.group_by("source")
        .agg(
            loans=pl.len(),
            histories=_HAS_HISTORY.sum(),
            original_balance=pl.col("loan_amount").filter(_HAS_HISTORY).sum().round(2),
            with_amounts=pl.col("loan_amount").filter(_HAS_HISTORY).count(),
            observed_through=pl.col("last_seen").max(),
            from_start=(first - made <= settings.first_seen_months).sum(),
            unbroken=(pl.col("ended") | reaches_end).sum(),
            seasoned_months=(last - made - SEASONED).clip(0).cast(pl.Int64).sum(),
            payoffs=pl.col("payoff_month").count(),
            quarters=pl.col("origination_quarter").filter(_HAS_HISTORY).unique(),
            is_sample=(pl.col("sample_weight") > 1).any(),
        )
        .sort("source")
        .collect()
    )


def _sums(sales: pl.DataFrame) -> pl.DataFrame:
    """By source. A part that some known loss lacks is null, so that the parts always add up."""
    is_known, balance = pl.col("unknown").is_null(), pl.col("sold_balance").fill_null(0)
    is_settled = pl.col("unknown").eq_missing(LossUnknown.SETTLED.value)
    sums = summed_by(
        sales.select(
            "source",
            pl.col(_PARTS).fill_null(0),
            pl.col(_PARTS).is_not_null().name.prefix("with_"),
            sales=pl.lit(True),
            known_sales=is_known,
            settled_sales=is_settled,
            sold_balance=balance,
            unknown_balance=balance * ~is_known,
            settled_balance=balance * is_settled,
            followed_loss=pl.col("net_loss").fill_null(0) * pl.col("has_history"),
        ),
        ["source"],
    )
    known = pl.col("known_sales")
    return sums.with_columns(
        pl.when(known > 0, pl.col(f"with_{part}") == known).then(pl.col(part).round(2))
        for part in _PARTS
    )


def _scope_fields(
    vintages: pl.DataFrame, cohorts: pl.DataFrame, groups: pl.DataFrame
) -> pl.DataFrame:
    """The `sources` of each vintage in words, with its quarters and places, and its `overflow`."""
    names = dict(cohorts.sort("loans").select("source", name=source_name()).rows())
    rows = []
    for source, followed in vintages.select("source", "quarters").rows():
        own = groups.filter(source=source)
        own = own.filter(pl.col("quarter").is_in(followed)) if followed else own
        quarters = sorted(set(own.remove("overflow")["quarter"]))
        periods = in_words(one[4:] for one in quarters) if 0 < len(quarters) < 4 else ""
        rows.append((str(Source(names[source], periods, absent_states(own))), not quarters))
    return pl.DataFrame(rows, {"sources": pl.String, "is_overflow": pl.Boolean}, orient="row")


def _with_claims(vintages: pl.DataFrame, settings: EvidenceSettings) -> pl.DataFrame:
    histories, share = pl.col("histories"), ratio("histories", "loans")
    known_balance = pl.col("sold_balance") - pl.col("unknown_balance")
    # A loss that another party bore is left out by right. Where balances are lacking, sales count.
    known_share = pl.min_horizontal(
        ratio(known_balance, pl.col("sold_balance") - pl.col("settled_balance")),
        ratio("known_sales", pl.col("sales") - pl.col("settled_sales")),
    )
    rates = vintages.with_columns(
        scope_columns(
            sources=pl.col("sources"),
            overflow=pl.col("is_overflow"),
            pooling=pl.when("is_sample").then(pl.lit(Pooling.COUNTED_ONCE.value)),
            only=figures.narrowed(share, Subset.WITH_HISTORIES, settings),
            losses_to_date=pl.lit(True),
        ),
        effective_loans=histories.cast(pl.Float64),
        unknown_share=ratio("unknown_balance", "sold_balance"),
        severity=ratio("net_loss", known_balance),
        net_loss_rate=ratio("followed_loss", "original_balance"),
    )
    reasons = {
        STRAY_LOANS: pl.col("is_overflow") & (pl.col("loans") < settings.min_tape_loans),
        FEW_HISTORIES: share < settings.min_scored_share,
        LATE_START: pl.col("from_start") < settings.min_cohort_share * histories,
        BROKEN_OFF: pl.col("unbroken") < settings.min_covered_share * histories,
        NO_PAYOFFS: (pl.col("seasoned_months") >= MONTHS_TO_A_PAYOFF) & (pl.col("payoffs") == 0),
        NO_AMOUNTS: pl.col("with_amounts") < settings.min_covered_share * histories,
        LOSSES_UNKNOWN: known_share < settings.min_known_share,
        SALES_UNSEEN: pl.col("unsold_homes") > pl.col("sales"),
    }
    rates = figures.withholding(
        rates,
        ["net_loss_rate"],
        *(pl.when(applies).then(pl.lit(reason)) for reason, applies in reasons.items()),
        figures.too_few(settings.min_effective_loans),
    )
    least = max(1, settings.min_area_loans)
    few = f"it rests on fewer than {least} sales with a known loss: add more loans"
    has_few = pl.when(pl.col("known_sales") < least).then(pl.lit(few))
    return figures.withholding(rates, ["severity"], has_few, name="severity_withheld")
