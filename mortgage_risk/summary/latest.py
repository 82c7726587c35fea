"""The view `latest`: each measure's newest figure, beside a year ago, 2001-03 and the boom."""

from mortgage_risk.store.schema import number, text
from mortgage_risk.store.views import View, full_name
from mortgage_risk.summary import series
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.summary.columns import CLAIM, FIGURE, MEASURE, WHEN, WHOSE
from mortgage_risk.vocabulary import MARKET

# The Urban Institute's standard of reasonable lending, and the years that followed it to the crash.
PRE_BOOM_YEARS, BOOM_YEARS = (2001, 2003), (2005, 2007)

_PURCHASES = "purpose = 'purchase'"
_EVERYONE = "race = 'all' AND purpose = 'all'"
# The rows of each view that make its main lines.
_MAIN_LINES = {
    series.AVAILABILITY_BY_QUARTER: "true",
    series.AVAILABILITY_BY_YEAR: "true",
    series.STRESSED_BY_YEAR: _PURCHASES,
    series.RISK_BY_PLACE: f"measure = '{words.SHOCK_CLTV}' AND place = 'US' AND {_PURCHASES}",
    series.DENIALS_BY_RACE: _EVERYONE,
    series.ACCESS_BY_RACE: f"measure <> '{words.DETER_RATE}' AND {_EVERYONE}",
    series.OUTSTANDING_BY_QUARTER: f"measure = '{words.OUTSTANDING_RATE}'",
}
_BY_QUARTER = (series.AVAILABILITY_BY_QUARTER, series.OUTSTANDING_BY_QUARTER)
_NAMED_COLUMNS = (MEASURE, *WHOSE, *WHEN, *FIGURE)
_SERIES = "measure, basis, channel, scope"


def _main_lines() -> str:
    columns = ", ".join(column.name for column in (*_NAMED_COLUMNS, *CLAIM))
    return " UNION ALL ".join(
        f"""SELECT {columns}, {"right(period, 1)::INTEGER" if view in _BY_QUARTER else 0} AS quarter
        FROM {full_name(view)}
        WHERE {rows} AND channel IN ('{MARKET}', '{words.ALL_LOADED}')
            AND basis <> '{words.PAPER}'"""
        for view, rows in _MAIN_LINES.items()
    )


def _mean_of(name: str, years: tuple[int, int]) -> str:
    return f"""(
        SELECT {_SERIES}, avg(whole_years.value) AS {name},
            string_agg(whole_years.year::VARCHAR, ', ' ORDER BY whole_years.year) AS {name}_years
        FROM whole_years JOIN newest USING ({_SERIES})
        WHERE whole_years.year BETWEEN {years[0]} AND {years[1]} AND newest.year > {years[1]}
        GROUP BY {_SERIES})"""


LATEST = View(
    "latest",
    "The newest figure of each main measure, from your files and from the survey of borrowers. It "
    "is the market's, unless that of all the loaded loans is newer, and it is withheld only if "
    "every period's is. It is compared only with figures of the same scope.",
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
        WITH lines AS MATERIALIZED ({_main_lines()}),
        newest AS (
            FROM lines
            QUALIFY 1 = row_number() OVER (
                PARTITION BY measure, basis
                ORDER BY value IS NULL, year DESC, quarter DESC,
                    (channel = '{MARKET}') = (value IS NOT NULL) DESC)),
        whole_years AS (
            SELECT {_SERIES}, year,
                coalesce(min(value) FILTER (quarter = 0), avg(value)) AS value
            FROM lines WHERE complete AND value IS NOT NULL
            GROUP BY {_SERIES}, year HAVING min(quarter) = 0 OR count(*) = 4)
        SELECT *, value - year_ago AS change
        FROM newest
        LEFT JOIN (
            SELECT {_SERIES}, year + 1 AS year, quarter, value AS year_ago,
                period AS year_ago_period
            FROM lines WHERE value IS NOT NULL
        ) USING ({_SERIES}, year, quarter)
        LEFT JOIN {_mean_of("pre_boom", PRE_BOOM_YEARS)} USING ({_SERIES})
        LEFT JOIN {_mean_of("boom", BOOM_YEARS)} USING ({_SERIES})""",
    reads=tuple(_MAIN_LINES),
)

# In the order in which they can be created.
VIEWS = (*series.SERIES, LATEST)
