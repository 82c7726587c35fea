"""The windows of all the loans, and the imputation of some of a year's windows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from mortgage_risk.evidence.cohorts import COHORT, STANDS
from mortgage_risk.loans.batching import BATCH_ROWS
from mortgage_risk.loans.imputation.windows import monthly_counts, months_of, windows_of_counts
from mortgage_risk.loans.metro_areas import PriceShocks, with_shock_cltv
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.tables import (
    IMPUTATION_CHAINS,
    IMPUTATION_WINDOWS,
    IMPUTATIONS,
    RISK_FACTORS,
)
from mortgage_risk.store.rows import ByKey, Rows, by_quarter, split_by
from mortgage_risk.vocabulary.quarters import quarters_of, year_of

YEAR_LOANS = 200_000  # a year with more is imputed a quarter at a time
_COLUMNS = (
    *("source", "loan_id", "origination_quarter", "origination_date", "segment", "purpose"),
    *("state", "msa", "rate_type", "property_type", "term_months", "lacks"),
    *("defaulted_90", "defaulted_180", "interest_rate", "loan_amount", "cltv", "income"),
    *RISK_FACTORS,
)
_FOR_SHOCKS = ("origination_date", "state", "msa", "cltv")

CohortKey = tuple[int, str, str]  # the year, source and segment


class Gap(NamedTuple):
    """A month's missing values of one variable, as a row of `imputation_windows` names them."""

    segment: str
    purpose: str
    month: str
    variable: str
    window: str
    status: str


@dataclass(frozen=True)
class WindowGroup:
    """Windows of one year that are imputed together."""

    name: str
    gaps: list[Gap]  # those that have donors
    recipient_quarters: list[str]
    donor_quarters: list[str]

    def draws_on(self, cohort: CohortKey) -> bool:
        year, _, segment = cohort
        is_in_years = year_of(self.donor_quarters[0]) <= year <= year_of(self.donor_quarters[-1])
        return is_in_years and any(gap.segment == segment for gap in self.gaps)


def windows_by_year(
    cleaned_loans: ByKey, cohorts: pl.DataFrame, settings: ImputationSettings
) -> Iterator[Rows]:
    if not cleaned_loans:
        return
    by_source = pl.concat(monthly_counts(loans, "source") for loans in cleaned_loans.values())
    counts = (
        by_source.with_columns(year=pl.col("month") // 12)
        .join(cohorts.lazy().select(*COHORT, stands=STANDS), on=COHORT, how="left")
        .group_by("segment", "purpose", "stands", "month")
        .agg(pl.col("len", *RISK_FACTORS).sum())
    )
    windows = windows_of_counts(counts.collect(), settings)
    yield from split_by(IMPUTATION_WINDOWS, windows, pl.col("month").str.head(4))


def window_groups(year: str, gaps: Iterable[Gap], loans: int) -> Iterator[WindowGroup]:
    """In a year of many `loans`, the windows that lie within a quarter are that quarter's."""
    groups = defaultdict(list)
    for gap in gaps:
        first, last = map(_quarter_of_month, months_of(gap.window))
        groups[first if loans > YEAR_LOANS and first == last else year].append(gap)
    for name, members in sorted(groups.items()):
        with_donors = [gap for gap in members if gap.status != "no_donors"]
        if with_donors:
            yield WindowGroup(
                name,
                gaps=with_donors,
                recipient_quarters=sorted(set(map(_recipient_quarter, members))),
                donor_quarters=sorted(set(map(_quarter_of_month, _months_spanned(with_donors)))),
            )


def impute_windows(
    gaps: list[Gap],
    cleaned_loans: pl.LazyFrame,
    loan_count: int,
    books: list[CohortKey],
    shocks: PriceShocks,
    settings: ImputationSettings,
) -> Iterator[Rows]:
    """Impute the `gaps` from the `cleaned_loans`, of which there are `loan_count`."""
    from mortgage_risk.loans.imputation.draws import impute  # Numba is slow to import

    values, chains = [], []
    # Of more loans than a batch, each segment and purpose is read by itself.
    for batch in _by_kind(gaps) if loan_count > BATCH_ROWS else [gaps]:
        is_spanned = pl.any_horizontal(map(_is_spanned, _by_kind(batch)))
        loans = cleaned_loans.select(_COLUMNS).filter(is_spanned).collect()
        placed = with_shock_cltv(loans.select(_FOR_SHOCKS), shocks)
        loans = _with_standing(loans.with_columns(placed["shock_cltv"]), books)
        imputed = impute(loans, pl.DataFrame(batch, Gap._fields, orient="row"), settings)
        values.append(imputed.values)
        chains.append(imputed.chain_means)
    yield from by_quarter(IMPUTATIONS, pl.concat(values))
    yield from by_quarter(IMPUTATION_CHAINS, _with_first_quarter(pl.concat(chains), gaps))


def books_among(cohorts: pl.DataFrame) -> list[CohortKey]:
    """The cohorts that stand for no more than themselves."""
    return sorted(cohorts.filter(~STANDS).select("year", "source", "segment").rows())


def _by_kind(gaps: list[Gap]) -> list[list[Gap]]:
    by_kind = defaultdict(list)
    for gap in gaps:
        by_kind[gap.segment, gap.purpose].append(gap)
    return list(by_kind.values())


def _is_spanned(alike: list[Gap]) -> pl.Expr:
    """Whether a loan is of these gaps' one segment and purpose, and within their windows' span."""
    months = _months_spanned(alike)
    start, end = (date(month // 12, month % 12 + 1, 1) for month in (months.start, months.stop))
    return (
        pl.col("origination_date").is_between(start, end, closed="left")
        & (pl.col("segment") == alike[0].segment)
        & (pl.col("purpose") == alike[0].purpose)
    )


def _with_standing(loans: pl.DataFrame, books: list[CohortKey]) -> pl.DataFrame:
    """Add whether each loan `stands` for more than itself, and so may be any loan's donor."""
    if not books:
        return loans.with_columns(stands=True)
    cohorts = loans.select("source", "segment", year=pl.col("origination_date").dt.year())
    keys = pl.DataFrame(books, cohorts.select(COHORT).schema, orient="row").with_columns(book=True)
    is_book = cohorts.join(keys, on=COHORT, how="left", maintain_order="left")["book"]
    return loans.with_columns(stands=is_book.is_null())


def _with_first_quarter(chains: pl.DataFrame, gaps: list[Gap]) -> pl.DataFrame:
    """A window's chains are kept with the first quarter that it imputes."""
    latest_first = sorted(gaps, key=lambda gap: gap.month, reverse=True)
    firsts = {
        (gap.segment, gap.purpose, gap.window): _recipient_quarter(gap) for gap in latest_first
    }
    window = ["segment", "purpose", "window"]
    rows = [(*key, quarter) for key, quarter in firsts.items()]
    return chains.join(pl.DataFrame(rows, [*window, "origination_quarter"], orient="row"), window)


def _quarter_of_month(month: int) -> str:
    return quarters_of(month // 12)[month % 12 // 3]


def _recipient_quarter(gap: Gap) -> str:
    return _quarter_of_month(months_of(gap.month)[0])


def _months_spanned(gaps: list[Gap]) -> range:
    firsts, lasts = zip(*(months_of(gap.window) for gap in gaps), strict=True)
    return range(min(firsts), max(lasts) + 1)
