"""Warns where a book's scores, which are as of origination, may be taken for today's risk."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICE_SHOCKS
from mortgage_risk.questions.book_reading import Book
from mortgage_risk.sources.tapes.loan_status import FORECLOSURE_MONTHS
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

if TYPE_CHECKING:
    from mortgage_risk.results.reading import Results

AS_OF_ORIGINATION = (
    "Rates, and any loan-to-value ratio after a shock, are as of each loan's origination. Later "
    "payments, arrears and house prices are not used."
)
SEASONED = NoticeKind(
    "seasoned_book",
    Severity.WARNING,
    "The book is seasoned: {loans:,} {loans:loan was|loans were} made before {before}, from "
    "{first} on. Rates and shock CLTV are as of origination, and are not today's risk, which "
    "`mortgage-risk stress` gives.",
)
NOT_CURRENT = NoticeKind(
    "loans_not_current",
    Severity.WARNING,
    "Not every loan is current: {counts:and}. They are rated as of origination like the rest, and "
    "count in every figure. `mortgage-risk stress` takes each loan as it stands.",
    item_words={"counts": lambda status, loans: f"{loans:,} {status}"},
)

_SEASONED_YEARS, _SEASONED_SHARE = 3, 0.1
_ENDING, _MONTHS = pl.col("ending"), pl.col("months_late")
# A loan counts under the first that applies.
_STATUSES = {
    "paid off": _ENDING == "paid_off",
    "sold or transferred": _ENDING == "removed",
    "in default, or in or past foreclosure": (_ENDING == "lost_home")
    | (_MONTHS >= FORECLOSURE_MONTHS),
    "late now or before": (_MONTHS > 0) | pl.col("defaulted_90") | pl.col("defaulted_180"),
}


def seasoning_warnings(book: Book, results: "Results | None") -> Iterator[Notice]:
    """A loan's age is counted to the book's newest loan, or to the file's last house prices."""
    years = book.loans["origination_date"].filter(book.counted).dt.year().drop_nulls()
    shocks = results.read(HOUSE_PRICE_SHOCKS) if results else HOUSE_PRICE_SHOCKS.empty()
    before = max([0, *years.unique(), *shocks["year"].unique()]) - _SEASONED_YEARS
    if (old := years.filter(years < before)).len() > _SEASONED_SHARE * years.len():
        yield SEASONED(loans=old.len(), before=before, first=old.sort()[0])

    status = pl.coalesce(pl.when(is_so).then(pl.lit(one)) for one, is_so in _STATUSES.items())
    seen = dict(book.loans.select(status).filter(book.counted).to_series().value_counts().rows())
    if counts := [(one, seen[one]) for one in _STATUSES if one in seen]:
        yield NOT_CURRENT(counts=counts)
