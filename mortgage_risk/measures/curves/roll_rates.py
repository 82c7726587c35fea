"""The moves between states of delinquency from one month to the next."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.arrays.groups import floats, summed_by
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.outstanding_loans import STOCK_SOURCES, StockScale, stock_weight
from mortgage_risk.evidence.scope import Pooling, scope_columns
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.batching import in_batches
from mortgage_risk.loans.weights.weight_choice import with_weights
from mortgage_risk.measures.aggregates import ratio, with_each_total
from mortgage_risk.measures.curves.month_sums import (
    BATCH_COPIES,
    SUMS,
    first_end,
    sums_by_month,
    with_interval,
)
from mortgage_risk.measures.curves.tables import (
    ENDS,
    FORBEARANCE,
    MONTHLY_MOVES,
    ROLL_RATES,
    STATES,
)
from mortgage_risk.measures.estimates import Shares
from mortgage_risk.sources.spells import Spells, months_of
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.codes import INVESTOR_OF_SEGMENT
from mortgage_risk.vocabulary.quarters import quarter_of

_DESTINATIONS = (*STATES, *ENDS)
_PERIOD = ["period", "period_type", "investor"]
_FROM = [*_PERIOD, "forbearance", "from_state"]


def moves_of_year(
    cleaned_loans: pl.LazyFrame, source_weights: pl.DataFrame, scale: StockScale
) -> Iterator[Rows]:
    """The rows of `monthly_moves` for one vintage."""
    investor = pl.col("segment").replace_strict(INVESTOR_OF_SEGMENT)
    for batch in in_batches(cleaned_loans, BATCH_COPIES):
        loans = with_weights(batch.drop_nulls("first_seen"), source_weights).select(
            "source", "spells", stock_weight(scale), investor=investor, **first_end()
        )
        yield Rows(MONTHLY_MOVES, monthly_moves(loans.collect()))


def monthly_moves(loans: pl.DataFrame) -> pl.DataFrame:
    """A move needs a known state in two months running, so none is made across a gap."""
    spells = Spells.of(loans["spells"]).joined()
    loan, first, last, end, state = map(pl.col, ("loan", "first", "last", "end", "from_state"))
    live = (
        loans.drop("spells")[spells.loan]
        .with_columns(
            loan=spells.loan,
            first=spells.first,
            last=spells.last,
            from_state=spells.months_late,
            forbearance=spells.forbearance,
        )
        .remove(first >= end)
        .with_columns(last=pl.min_horizontal(last, end - 1))
    )
    following = (
        pl.when(end == last + 1)
        .then(pl.col("ending").to_physical().cast(pl.Int64) + len(STATES))
        .when(loan.shift(-1) == loan, first.shift(-1) == last + 1)
        .then(state.shift(-1))
    )
    stays = live.with_columns(first=first + 1, to_state=state).filter(first <= last)
    changes = live.with_columns(first=last + 1, last=last + 1, to_state=following)
    moves = pl.concat([stays, changes]).filter(state >= 0, pl.col("to_state") >= 0)
    sums = sums_by_month(moves.drop("loan", "end", "ending"))
    names = {"from_state": STATES, "to_state": _DESTINATIONS, "forbearance": FORBEARANCE}
    return sums.with_columns(
        months_of(sums["month"].to_numpy()),
        *(pl.Series(name, words).gather(sums[name]) for name, words in names.items()),
    )


def roll_rates(
    moves: pl.DataFrame,
    sources: list[tuple[str, str, str, bool]],
    evidence: EvidenceSettings,
    confidence: float,
) -> Iterator[Rows]:
    """`sources` are the rows of `stock_sources`."""
    month = pl.col("month")
    year = month.dt.year()
    periods = {
        "year": year.cast(pl.String),
        "quarter": quarter_of(month),
        "span": pl.format("{}-{}", year.min(), year.max()),
    }
    labels = pl.DataFrame(sources, STOCK_SOURCES, orient="row")
    moves = summed_by(moves, [name for name in moves.columns if name not in SUMS])
    moves = moves.join(labels, on=["source", "investor"], how="left", maintain_order="left")
    in_periods = pl.concat(
        moves.with_columns(period=period, period_type=pl.lit(kind))
        for kind, period in periods.items()
    )
    rows = with_each_total(in_periods, "investor", "forbearance")
    sums = summed_by(rows.select(*_FROM, "to_state", *SUMS), [*_FROM, "to_state"])
    totals = summed_by(sums.drop("to_state"), _FROM).rename({"loans": "loan_months"})
    rates = (
        totals.join(pl.DataFrame({"to_state": _DESTINATIONS}), how="cross")
        .join(
            sums.select(*_FROM, "to_state", moves="loans", moved="weight"),
            on=[*_FROM, "to_state"],
            how="left",
        )
        .filter(pl.col("moves").is_not_null() | _is_usual())
        .join(_scopes(rows), on=_PERIOD)
        .with_columns(
            pl.col("moves").fill_null(0),
            rate=ratio(pl.col("moved").fill_null(0), "weight").clip(0, 1),
            effective_loans=figures.effective_loans(pl.col("weight"), pl.col("squares")),
        )
        .drop_nulls("rate")
    )
    shares = Shares(floats(rates["rate"]), floats(rates["effective_loans"]))
    yield Rows(
        ROLL_RATES,
        figures.withholding(
            rates.with_columns(with_interval("rate", shares, confidence)),
            ("rate", "rate_low", "rate_high"),
            figures.too_few(evidence.min_effective_loans),
        ),
    )


def _is_usual() -> pl.Expr:
    """The moves that have a row even if no loan made them: any end, and up to one month later."""
    before, after = (
        pl.col(name).cast(pl.Enum(_DESTINATIONS)).to_physical()
        for name in ("from_state", "to_state")
    )
    return pl.col("to_state").is_in(ENDS) | ((after <= before + 1) & (after < len(STATES) - 1))


def _scopes(moves: pl.DataFrame) -> pl.DataFrame:
    periods = moves.group_by(_PERIOD).agg(
        months=pl.col("month").n_unique(),
        sources=pl.col("label").unique().sort().str.join("; "),
        unweighted=(pl.col("weight") == pl.col("loans")).all(),
    )
    pooling = pl.when("unweighted").then(pl.lit(Pooling.COUNTED_ONCE.value))
    return periods.with_columns(scope_columns(sources=pl.col("sources"), pooling=pooling))
