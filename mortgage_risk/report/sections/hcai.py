"""The section on the Housing Credit Availability Index."""

import polars as pl

from mortgage_risk.measures.hcai.tables import URBAN_HCAI
from mortgage_risk.report import charts, wording
from mortgage_risk.report.caveats import riskiest_loans_caveat
from mortgage_risk.report.charts import BASIS, CHANNEL, Chart, PageSection, Unit
from mortgage_risk.report.headlines import NOT_URBANS_INDEX
from mortgage_risk.report.method import Method
from mortgage_risk.store.rows import Read
from mortgage_risk.summary.series import AVAILABILITY_BY_QUARTER, AVAILABILITY_BY_YEAR
from mortgage_risk.summary.vocabulary import CHANNEL_OF, FANNIE_FREDDIE

_UNIT = Unit("The HCAI: percent of purchase loans expected to fall 90 days behind", decimals=2)
_VISIBLE_SHARE = 0.05
_WITHOUT_URBANS = "The Urban Institute's index is left out, since a setting redefines ours."
_OURS = f"Ours is an estimate from these files. {NOT_URBANS_INDEX}"
_WHY_LOWER = (
    "Fannie Mae's and Freddie Mac's public files give a lower index than theirs. They omit many of "
    "the riskiest loans, and the Urban Institute's data probably lacks more values, which "
    "its method counts as risky."
)
_THREE_CHANNELS = {
    name: wording.CHANNELS[name] for name in ("fannie_freddie", "government", "private")
}


def availability(read: Read) -> PageSection:
    index = charts.without_repeats(
        _finest(read(AVAILABILITY_BY_QUARTER), read(AVAILABILITY_BY_YEAR))
    )
    ours = charts.named(index, "basis", wording.BASES, "series")
    is_like_urbans = Method.of(read).settings.hcai.is_as_published
    urban = charts.as_published(
        (read(URBAN_HCAI) if is_like_urbans else URBAN_HCAI.empty()).select(
            pl.col("channel").replace(CHANNEL_OF), period="quarter", value="total_risk"
        ),
        series="Urban Institute, published",
        scope="All such loans in the country",
    ).with_columns(
        scope=pl.when(channel=FANNIE_FREDDIE)
        .then(pl.lit("All such loans of both Fannie Mae and Freddie Mac"))
        .otherwise("scope")
    )
    notes = [_OURS]
    if not is_like_urbans:
        notes.append(_WITHOUT_URBANS)
    elif riskiest_loans_caveat(read):
        notes.append(_WHY_LOWER)
    by_channel = charts.named(read(AVAILABILITY_BY_YEAR), "channel", _THREE_CHANNELS, "series")
    source = f"{charts.data_behind(index)}, by the method of Li and Goodman (2014)"
    return PageSection(
        "Credit availability",
        "The HCAI is the share of loans to buy one's own home that are expected to fall 90 days "
        "behind. When it rises, lenders are taking more risk and credit is easier to get.",
        [
            Chart(
                "Credit availability over time",
                "lines",
                charts.over_time(charts.stacked(ours, urban), [CHANNEL]),
                _UNIT,
                source,
                [CHANNEL],
                note=" ".join(notes),
            ),
            Chart(
                "The channels side by side",
                "lines",
                charts.over_time(charts.with_several(by_channel, "series", [BASIS]), [BASIS]),
                _UNIT,
                source,
                [BASIS],
                note=_OURS,
            ),
            Chart(
                "Risky borrowers, or risky products?",
                "lines",
                charts.over_time(_parts(index), [BASIS, CHANNEL]),
                _UNIT,
                source,
                [BASIS, CHANNEL],
                note="Borrower risk is what the index would be had no loan been a risky product, "
                f"such as an interest-only loan. Product risk is the rest. {_OURS}",
            ),
        ],
        figures=["hcai"],
    )


def _finest(quarters: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Each series by quarter, unless most of its quarters have too few loans."""
    series = ["basis", "channel"]
    counts = [
        rows.group_by(series).agg(given=pl.col("value").count()) for rows in (quarters, years)
    ]
    is_dense = pl.col("given") >= 2 * pl.col("given_right")
    dense = counts[0].join(counts[1], on=series).filter(is_dense)
    return pl.concat(
        [quarters.join(dense, on=series, how="semi"), years.join(dense, on=series, how="anti")]
    )


def _parts(index: pl.DataFrame) -> pl.DataFrame:
    share = pl.col("product_risk") / pl.col("value")
    with_products = index.filter(share.max().over("basis", "channel") > _VISIBLE_SHARE)
    rows = with_products.drop("low", "high")
    return charts.stacked(
        rows.with_columns(series=pl.lit("Borrower risk"), value="borrower_risk"),
        rows.with_columns(series=pl.lit("Product risk"), value="product_risk"),
    )
