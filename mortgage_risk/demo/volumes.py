"""How many loans the simulated market makes, and how many of them the files hold."""

import polars as pl

from mortgage_risk.loans.weights import published
from mortgage_risk.vocabulary.codes import CHANNEL_OF_SEGMENT
from mortgage_risk.vocabulary.quarters import quarters_of

FIRST_YEAR, LAST_YEAR = 1998, 2025
_LAST_PUBLISHED = 2013
# Every loan of these years is simulated, which sets the market's size, and HMDA reports them.
# Other years are samples of a market of that size, and have control totals.
HMDA_YEARS = (2006, 2007)
# These have HMDA registers too, of only the simulated loans. Their totals still give the weights.
RECENT_HMDA_YEARS = (2021, 2022, 2023)

_LATER_VOLUMES = {"gse": 430_000.0, "fvr": 280_000.0, "pp": 170_000.0}  # a quarter, invented
_PURPOSES = {"purchase": 1.0, "refinance": 0.4, "cash_out": 0.35}  # for each purchase
_GOVERNMENT = {"fha": 0.68, "va": 0.24, "rural": 0.08}
_PLS_SHARES = {**dict.fromkeys(range(1998, 2004), 0.35), **dict.fromkeys(range(2004, 2008), 0.62)}
# The vintages of the HCAI's lookup are sampled more heavily. The weights undo that.
_SAMPLED = {**dict.fromkeys(HMDA_YEARS, 1.0), **dict.fromkeys((2001, 2002, 2005), 0.3)}
_USUALLY_SAMPLED = 0.2


def market_volumes() -> pl.DataFrame:
    """Each quarter, segment and purpose, with its `chance` and `volume` for each simulated loan."""
    years = range(_LAST_PUBLISHED + 1, LAST_YEAR + 1)
    later = [(q, *pair) for y in years for q in quarters_of(y) for pair in _LATER_VOLUMES.items()]
    rows = []
    for quarter, channel, volume in [*published.channel_volumes().rows(), *later]:
        year = int(quarter[:4])
        pls = _PLS_SHARES.get(year, 0.0)
        shares = {"enterprise": 1.0, **_GOVERNMENT, "pls": pls, "portfolio": 1 - pls}
        rows += [
            (quarter, year, segment, purpose, volume * share * per_purchase)
            for segment, share in shares.items()
            for purpose, per_purchase in _PURPOSES.items()
            if share and CHANNEL_OF_SEGMENT[segment] == channel
            if segment != "rural" or purpose == "purchase"
        ]
    names = ["quarter", "year", "segment", "purpose", "volume"]
    sampled = pl.col("volume") * pl.col("year").replace_strict(_SAMPLED, default=_USUALLY_SAMPLED)
    return pl.DataFrame(rows, names, orient="row").with_columns(
        chance=sampled / sampled.sum(), volume=pl.col("volume") / sampled.sum()
    )


def control_totals(loans: int) -> pl.DataFrame:
    """The market's totals outside the HMDA years, when `loans` are simulated."""
    return (
        market_volumes()
        .filter(~pl.col("year").is_in(HMDA_YEARS))
        .group_by("year", "segment", "purpose", maintain_order=True)
        .agg(total_loans=(loans * pl.col("volume").sum()).ceil().cast(pl.Int64))
    )
