"""Missing risk factors are imputed within windows of months that have enough donors."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

from mortgage_risk.loans.imputation.yearly_imputation import (
    Gap,
    books_among,
    impute_windows,
    window_groups,
    windows_by_year,
)
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.tables import IMPUTATION_CHAINS, IMPUTATION_WINDOWS, IMPUTATIONS
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import quarters_of, year_of

from .support.asset_declaration import Quarters
from .support.table_assets import table_assets


@table_assets(IMPUTATION_WINDOWS, group="imputation")
def imputation_windows(
    cleaned_loans: Stored, cohorts: Stored, imputation: ImputationSettings
) -> Iterator[Piece]:
    """For each month with missing values, the shortest window that has enough donors."""
    yield Piece(
        "windows",
        windows_by_year,
        cleaned_loans=cleaned_loans,
        cohorts=cohorts,
        settings=imputation,
    )


@table_assets(IMPUTATIONS, IMPUTATION_CHAINS, group="imputation", by_quarter=True)
def imputations(
    imputation_windows: Stored,
    cleaned_loans: Stored,
    cohorts: Stored,
    house_price_shocks: Stored,
    metro_codes: Stored,
    quarters: Quarters,
    imputation: ImputationSettings,
    stressed_default: StressedDefaultSettings,
) -> Iterator[Piece]:
    """Missing risk factors, drawn by chained equations with predictive mean matching."""
    # The default tables need their years whether or not those are published.
    years = {*map(year_of, quarters), *stressed_default.cohort_years}
    gaps = map(Gap._make, imputation_windows.only(years).read().select(Gap._fields).rows())
    books = books_among(cohorts.read())
    # A piece is given its own rows of those two tables, which a new quarter elsewhere leaves alone.
    for year, of_year in groupby(sorted(gaps, key=attrgetter("month")), lambda gap: gap.month[:4]):
        loans_in_year = cleaned_loans.only(quarters_of(int(year))).rows
        for group in window_groups(year, of_year, loans_in_year):
            donors = cleaned_loans.only(group.donor_quarters)
            yield Piece(
                group.name,
                impute_windows,
                gaps=group.gaps,
                cleaned_loans=donors,
                loan_count=donors.rows,
                books=[book for book in books if group.draws_on(book)],
                shocks={"losses": house_price_shocks, "metro_codes": metro_codes},
                settings=imputation,
            ).of_quarters(group.recipient_quarters)
