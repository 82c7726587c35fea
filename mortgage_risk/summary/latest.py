"""The view `latest`: each measure's newest figure, beside a year ago, 2001-03 and the boom."""

from mortgage_risk.store.schema import number, text
from mortgage_risk.store.views import View, full_name
from mortgage_risk.summary import series
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.summary.columns import CLAIM, FIGURE, MEASURE, WHEN, WHOSE
from mortgage_risk.vocabulary.codes import MARKET

# The Urban Institute's standard of reasonable lending, and the years that followed it to the crash.
PRE_BOOM_YEARS, BOOM_YEARS = (2001, 2003), (2005, 2007)
ERAS = {"pre_boom": PRE_BOOM_YEARS, "boom": BOOM_YEARS}

_EVERYONE = "race = 'all' AND purpose = 'all'"
# Files end in different months, and a total that has just lost a channel is no news of the stock.
_HAS_LOST_A_CHANNEL = f"""EXISTS (
    FROM (SELECT max(period) AS last FROM {full_name(series.OUTSTANDING_BY_QUARTER)}
        WHERE value IS NOT NULL GROUP BY channel)
    WHERE period > last AND period <= (left(last, 4)::INTEGER + 1) || right(last, 2))"""
# The rows of each view that make its main lines.
_MAIN_LINES = {
    series.AVAILABILITY_BY_QUARTER: "true",
    series.AVAILABILITY_BY_YEAR: "true",
    series.STRESSED_BY_YEAR: "true",
    series.RISK_BY_PLACE: f"measure = '{words.SHOCK_CLTV}' AND place = 'US'",
    series.DENIALS_BY_RACE: _EVERYONE,
    series.ACCESS_BY_RACE: f"measure <> '{words.DETER_RATE}' AND {_EVERYONE}",
    series.OUTSTANDING_BY_QUARTER: f"measure = '{words.OUTSTANDING_RATE}' "
    f"AND NOT {_HAS_LOST_A_CHANNEL}",
}
_BY_QUARTER = (series.AVAILABILITY_BY_QUARTER, series.OUTSTANDING_BY_QUARTER)
_NAMED_COLUMNS = (MEASURE, *WHOSE, *WHEN, *FIGURE)
_SERIES = "measure, basis, channel, purpose, scope"


def _main_lines() -> str:
    columns = ", ".join(column.name for column in (*_NAMED_COLUMNS, *CLAIM))
    return " UNION ALL ".join(
        f"""SELECT {columns}, {"right(period, 1)::INTEGER" if view in _BY_QUARTER else 0} AS quarter
        FROM {full_name(view)}
        WHERE {rows} AND channel IN ('{MARKET}', '{words.ALL_LOADED}')
            AND basis <> '{words.PAPER}'"""
        for view, rows in _MAIN_LINES.items()
    )


def _weighted_lines() -> str:
    """With each row's share of a whole year: all for the year's own, or else a fourth each."""
    of_year = f"OVER (PARTITION BY {_SERIES}, year)"
    return f"""
        SELECT *, CASE
            WHEN NOT complete OR value IS NULL THEN NULL
            WHEN quarter = 0 THEN 1
            WHEN count(value) FILTER (quarter = 0) {of_year} = 0 AND count(value) {of_year} = 4
                THEN 0.25
            END AS year_share
        FROM ({_main_lines()})"""


def _year_ago(column: str) -> str:
    """Of the same part of the year before, or of the whole of it."""
    earlier = f"""FILTER (value IS NOT NULL) OVER (
        PARTITION BY {_SERIES}, quarter ORDER BY year RANGE BETWEEN 1 PRECEDING AND 1 PRECEDING)"""
    part = f"substr(max(period) {earlier}, 5)"
    return f"CASE WHEN {part} = '' OR {part} = substr(period, 5) THEN max({column}) {earlier} END"


def _mean_of(name: str, years: tuple[int, int]) -> str:
    """The mean of an era's whole years, and their list, for a row that comes after it."""
    first, last = years
    of_era = f"FILTER (year BETWEEN {first} AND {last}) OVER (PARTITION BY {_SERIES})"
    each_year = ", ".join(
        f"max(year) FILTER (year = {year} AND year_share > 0) OVER (PARTITION BY {_SERIES})"
        for year in range(first, last + 1)
    )
    return f"""
        CASE WHEN year > {last} THEN sum(year_share * value) {of_era} / sum(year_share) {of_era}
            END AS {name},
        CASE WHEN year > {last} AND sum(year_share) {of_era} > 0 THEN concat_ws(', ', {each_year})
            END AS {name}_years"""


LATEST = View(
    "latest",
    "The newest figure of each main measure, from your files and from the survey of borrowers. It "
    "is the market's, unless that of all the loaded loans is newer, and it is withheld only if "
    "every period's is. A risk of new loans is that of purchases, unless only refinances have "
    "one. The risk of outstanding loans passes over the year after one channel's files end. A "
    "figure is compared only with those of the same scope.",
    key=("measure", "basis"),
    columns=(
        *_NAMED_COLUMNS,
        number("year_ago", "The figure one year earlier.", unit="fraction"),
        text("year_ago_period", "Its period, which may be a whole year where `period` is a part."),
        number("change", "`value` less `year_ago`.", unit="fraction"),
        number("pre_boom", "The mean figure of 2001-03, before the boom.", unit="fraction"),
        text("pre_boom_years", "Those of the three years that are complete, and so in that mean."),
        number("boom", "The mean figure of the boom, 2005-07.", unit="fraction"),
        text("boom_years", "Those of the three years that are complete, and so in that mean."),
        *CLAIM,
    ),
    query=f"""
        SELECT *, {_year_ago("value")} AS year_ago, {_year_ago("period")} AS year_ago_period,
            value - {_year_ago("value")} AS change,
            {_mean_of("pre_boom", PRE_BOOM_YEARS)}, {_mean_of("boom", BOOM_YEARS)}
        FROM ({_weighted_lines()})
        QUALIFY 1 = row_number() OVER (
            PARTITION BY measure, basis
            ORDER BY value IS NULL, purpose <> 'purchase', purpose <> 'refinance', purpose,
                year DESC, quarter DESC,
                (channel = '{MARKET}') = (value IS NOT NULL) DESC)""",
    reads=tuple(_MAIN_LINES),
)

# In the order in which they can be created.
VIEWS = (*series.SERIES, LATEST)
