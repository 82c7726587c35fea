"""The loans that a market's model is fitted on, and the fifth of them that is held out."""

from collections import Counter

import polars as pl

from mortgage_risk.arrays.seeding import fixed_hash
from mortgage_risk.loans.batching import BATCH_ROWS
from mortgage_risk.loans.metro_areas import with_metro
from mortgage_risk.measures.economy import Economy, newest_series
from mortgage_risk.measures.scorecards import model
from mortgage_risk.measures.scorecards.tables import MARKETS
from mortgage_risk.store.rows import ByFile

# A loan's place in the holdout, and in a sample, depends on its id alone.
_NUMBER = fixed_hash(pl.col("loan_id"), seed=20)
IS_HELD_OUT = pl.col("number") % 5 == 0
# What the model's terms and limits use, and what places a loan.
COLUMNS = (
    *("source", "loan_id", "segment", "subprime", "origination_date", "state", "msa"),
    *("credit_score", "ltv", "dti", "loan_amount", "interest_rate", "term_months"),
    *("documentation", "origination_channel", "occupancy", "property_type", "rate_type"),
    *("fixed_period_months", "balloon", "interest_only", "negative_amortization", model.OUTCOME),
)


def purchases(cleaned_loans: pl.LazyFrame) -> pl.LazyFrame:
    """The loans that can be scored, each with the `number` by which it is held out or sampled."""
    scorable = cleaned_loans.filter(purpose="purchase").drop_nulls(["ltv", "loan_amount"])
    return scorable.with_columns(number=_NUMBER)


def sample_markets(loans: pl.LazyFrame, most: int) -> pl.DataFrame:
    """Each `market`'s `purchases`, or a random `most` of them that each `stands_for` several.

    They are read once. A market's share only falls as more of its loans are counted, so a loan that
    is dropped early would be dropped at the end too.
    """
    counts: Counter[str] = Counter()
    share, in_markets = pl.lit(1.0), loans.with_columns(model.MARKET)
    sample = pl.DataFrame(schema=in_markets.collect_schema())
    for batch in in_markets.collect_batches(chunk_size=BATCH_ROWS):
        counts.update(dict(batch["market"].value_counts().rows()))
        shares = {market: min(most / max(counts[market], 1), 1.0) for market in MARKETS}
        share = pl.col("market").replace_strict(shares)
        sample = pl.concat([sample, batch.filter(_is_drawn(share))])
        if sample.height > (len(MARKETS) + 1) * most:
            sample = sample.filter(_is_drawn(share))
    sample = sample.filter(_is_drawn(share))
    return sample.sort("loan_id", "source").with_columns(stands_for=1 / share)


def _is_drawn(share: pl.Expr) -> pl.Expr:
    return share * 10**6 > pl.col("number") // 5 % 10**6


def in_their_economy(
    sample: pl.DataFrame,
    metro_codes: pl.DataFrame,
    house_prices: pl.DataFrame,
    series_files: ByFile,
) -> pl.DataFrame:
    """Add each loan's `cbsa`, and the economy that it went through there."""
    metros = with_metro(sample.lazy().select("msa").unique(), metro_codes).collect()
    loans = sample.join(metros, on="msa", how="left", maintain_order="left")
    areas = pl.concat([metros["cbsa"], loans["state"].unique()]).implode()
    economy = Economy.of(
        house_prices.filter(pl.col("area").is_in(areas)), newest_series(series_files)
    )
    return model.with_economy(loans, economy)
