"""Whether a loan is too large for the Enterprises to buy."""

import polars as pl

from mortgage_risk.vocabulary.geography import CBSA_OF_DIVISION

# FHFA's national limit for one unit, in dollars, from the year in which it was set.
_NATIONAL = {
    **{1990: 187_450, 1991: 191_250, 1992: 202_300, 1993: 203_150, 1996: 207_000, 1997: 214_600},
    **{1998: 227_150, 1999: 240_000, 2000: 252_700, 2001: 275_000, 2002: 300_700, 2003: 322_700},
    **{2004: 333_700, 2005: 359_650, 2006: 417_000, 2017: 424_100, 2018: 453_100, 2019: 484_350},
    **{2020: 510_400, 2021: 548_250, 2022: 647_200, 2023: 726_200, 2024: 766_550, 2025: 806_500},
    2026: 832_750,
}
_BY_YEAR = {
    year: float(_NATIONAL[max(start for start in _NATIONAL if start <= year)])
    for year in range(min(_NATIONAL), max(_NATIONAL) + 1)
}
_BY_UNITS = {2: 1.280, 3: 1.547, 4: 1.923}
_FIRST_HIGH_COST_YEAR, _CRISIS_CEILING, _LAST_CRISIS_YEAR = 2008, 729_750, 2011


def is_jumbo(loans: pl.DataFrame, counties: pl.DataFrame, years_later: int = 0) -> pl.Series:
    """Whether each loan is above the conforming limit of its year, or of `years_later`.

    Null where it depends on a county that the loan, or the limit files, do not give.
    """
    units = pl.col("units")
    for_units = pl.coalesce(*(pl.when(units == n).then(by) for n, by in _BY_UNITS.items()), 1.0)
    with_limits = loans.select(
        "state",
        "msa",
        per_unit=pl.col("loan_amount") / for_units,
        year=pl.col("origination_date").dt.year() + years_later,
    )
    year, limit = pl.col("year"), pl.col("limit")
    counties = counties.filter(year.is_in(with_limits["year"].unique().implode()))
    areas = ("cbsa", "state") if counties.height else ()
    if areas:
        with_limits = with_limits.with_columns(cbsa=pl.col("msa").replace(CBSA_OF_DIVISION))
    for area in areas:
        ranges = counties.group_by("year", area).agg(
            limit.min().alias(f"{area}_low"), limit.max().alias(f"{area}_high")
        )
        with_limits = with_limits.join(ranges, on=["year", area], how="left", maintain_order="left")

    national, per_unit = pl.col("national"), pl.col("per_unit")
    is_remote = (pl.col("state") == "AK") | (pl.col("state") == "HI")
    baseline = national * pl.when(is_remote).then(1.5).otherwise(1.0)
    ceiling = (
        pl.when(year < _FIRST_HIGH_COST_YEAR)
        .then(baseline)
        .when(year <= _LAST_CRISIS_YEAR)
        .then(baseline * _CRISIS_CEILING / national)
        .otherwise(1.5 * baseline)
    )
    jumbo = (
        pl.when(per_unit <= pl.coalesce(*(f"{area}_low" for area in areas), baseline))
        .then(False)
        .when(per_unit > pl.coalesce(*(f"{area}_high" for area in areas), ceiling))
        .then(True)
    )
    with_national = with_limits.with_columns(national=year.replace_strict(_BY_YEAR, default=None))
    return with_national.select(jumbo=jumbo).to_series()
