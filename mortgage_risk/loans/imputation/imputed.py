"""The windows of all the loans, and the imputation of some of a year's windows."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.cohorts import STANDS, with_cohorts
from mortgage_risk.loans.imputation.draws import impute
from mortgage_risk.loans.imputation.windows import MONTH, choose_windows, months_of
from mortgage_risk.loans.places import with_shock_cltv
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.tables import IMPUTATION_CHAINS, IMPUTATION_WINDOWS, IMPUTATIONS
from mortgage_risk.quarters import quarter_of, quarters_of
from mortgage_risk.store.rows import Rows, by_quarter, split_by

YEAR_LOANS = 200_000  # a year with more is imputed a quarter at a time
_YEAR = pl.col("month").str.head(4).cast(pl.Int32)
_QUARTER = quarter_of(pl.col("month").str.to_date("%Y-%m"))


@dataclass(frozen=True)
class WindowGroup:
    """Windows of one year that are imputed together."""

    name: str
    windows: list[str]
    recipient_quarters: list[str]
    donor_quarters: list[str]


def windows_by_year(
    cleaned_loans: pl.LazyFrame, cohorts: pl.DataFrame, settings: ImputationSettings
) -> Iterator[Rows]:
    windows = choose_windows(_with_standing(cleaned_loans, cohorts), settings)
    yield from split_by(IMPUTATION_WINDOWS, windows, _YEAR)


def window_groups(year: str, windows: pl.DataFrame, loans: int) -> Iterator[WindowGroup]:
    """In a year of many `loans`, the windows that lie within a quarter are that quarter's."""

    def group_of(window: str) -> str:
        first, last = map(_quarter_of_month, months_of(window))
        return first if loans > YEAR_LOANS and first == last else year

    groups = {window: group_of(window) for window in windows["window"].unique()}
    grouped = windows.with_columns(group=pl.col("window").replace(groups), quarter=_QUARTER)
    for (name,), members in sorted(grouped.partition_by("group", as_dict=True).items()):
        first, last = _months_spanned(members)
        yield WindowGroup(
            name,
            windows=sorted(set(members["window"])),
            recipient_quarters=sorted(set(members["quarter"])),
            donor_quarters=sorted(set(map(_quarter_of_month, range(first, last + 1)))),
        )


def impute_windows(
    names: list[str],
    windows: pl.DataFrame,
    cleaned_loans: pl.LazyFrame,
    cohorts: pl.DataFrame,
    shocks: pl.DataFrame,
    metro_codes: pl.DataFrame,
    settings: ImputationSettings,
) -> Iterator[Rows]:
    wanted = windows.filter(pl.col("status") != "no_donors", pl.col("window").is_in(names))
    loans = _with_standing(cleaned_loans, cohorts)
    values, chains = [IMPUTATIONS.empty()], [IMPUTATION_CHAINS.empty()]
    for (segment, purpose), alike in wanted.group_by("segment", "purpose"):
        spanned = loans.filter(
            MONTH.is_between(*_months_spanned(alike)), segment=segment, purpose=purpose
        )
        shocked = with_shock_cltv(spanned.collect(), shocks, metro_codes)
        imputed_values, chain_means = impute(shocked, alike, settings)
        values.append(imputed_values)
        chains.append(chain_means)
    yield from by_quarter(IMPUTATIONS, pl.concat(values))
    # A window's chains are kept with the first quarter that it imputes.
    window = ["segment", "purpose", "window"]
    firsts = wanted.group_by(window).agg(origination_quarter=_QUARTER.min())
    yield from by_quarter(IMPUTATION_CHAINS, pl.concat(chains).join(firsts, on=window))


def _with_standing(cleaned_loans: pl.LazyFrame, cohorts: pl.DataFrame) -> pl.LazyFrame:
    """Add whether each loan `stands` for more than itself, and so may be any loan's donor."""
    return with_cohorts(cleaned_loans, cohorts.with_columns(stands=STANDS), "stands").drop("year")


def _quarter_of_month(month: int) -> str:
    return quarters_of(month // 12)[month % 12 // 3]


def _months_spanned(windows: pl.DataFrame) -> tuple[int, int]:
    firsts, lasts = zip(*map(months_of, windows["window"].unique()), strict=True)
    return min(firsts), max(lasts)
