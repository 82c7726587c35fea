"""Warns where a book's scores, which are as of origination, may be taken for today's risk."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from mortgage_risk.files.cell_parsing import YES_NO
from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICE_SHOCKS
from mortgage_risk.questions.book_reading import Book
from mortgage_risk.sources.proposal.title_words import words_of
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
    "{first} on. Rates and shock CLTV are as of origination, and are not today's risk.",
)
NOT_CURRENT = NoticeKind(
    "loans_not_current",
    Severity.WARNING,
    "Not every loan is current: {counts:and}. They are rated as of origination like the rest, and "
    "count in every figure.",
    item_words={"counts": lambda status, loans: f"{loans:,} {status}"},
)

_SEASONED_YEARS, _SEASONED_SHARE = 3, 0.1
_FORECLOSED, _PAID_OFF, _LATE = "in or past foreclosure", "paid off", "late now or before"
# What a status column says of each. A loan counts under the first that it has.
_STATUSES = {
    _FORECLOSED: r"foreclos|\b(reo|fcl?)\b|charged?.?off|short.?sale|in.?lieu|lost.?home",
    _PAID_OFF: r"pa(id|y).?(off|out|in.?full)|^(pre)?paid$|\bpif\b",
    _LATE: r"delinq|\b(dl?q|late|dpd)\b|past.?due|default|arrears|non.?(accrual|performing)",
}
_DENIAL = r"\b(no|non|not|never|zero|0+)\W*(in |yet |been |days? )?"  # just before one of those
# Titles of a loan's terms, of the borrower's past, or of a model's forecast.
_NOT_OF_STATUS = r"fee|charge\b|penalty|prior|previous|prob|\brate\b|risk|score|grace"
_YES = [word for word, is_yes in YES_NO.items() if is_yes]


def seasoning_warnings(book: Book, results: "Results | None") -> Iterator[Notice]:
    """A loan's age is counted to the book's newest loan, or to the file's last house prices."""
    years = book.loans["origination_date"].filter(book.counted).dt.year().drop_nulls()
    shocks = results.read(HOUSE_PRICE_SHOCKS) if results else HOUSE_PRICE_SHOCKS.empty()
    before = max([0, *years.unique(), *shocks["year"].unique()]) - _SEASONED_YEARS
    if (old := years.filter(years < before)).len() > _SEASONED_SHARE * years.len():
        yield SEASONED(loans=old.len(), before=before, first=old.sort()[0])

    signs = [(_LATE, book.loans["defaulted_90"]), (_LATE, book.loans["defaulted_180"])]
    signs += (sign for column in book.own_columns for sign in _signs(column))
    counts, is_left = [], book.counted
    for status in _STATUSES:
        has_it = pl.repeat(False, book.loans.height, eager=True)
        for shown, rows in signs:
            if shown == status:
                has_it |= rows.fill_null(False)
        if loans := int((has_it & is_left).sum()):
            counts.append((status, loans))
        is_left = is_left & ~has_it
    if counts:
        yield NOT_CURRENT(counts=counts)


def _signs(column: pl.Series) -> Iterator[tuple[str, pl.Series]]:
    """Each status that one of the user's columns can show, and the rows in which it does."""
    words = words_of(column.name)
    as_written = column.name.lower().replace("_", " ")
    title = " ".join([*sorted(words), as_written])
    named = [
        status
        for status, pattern in _STATUSES.items()
        if re.search(pattern, title) and not re.search(f"{_DENIAL}({pattern})", as_written)
    ]
    is_status, is_balance = bool(words & {"status", "ending"}), {"current", "balance"} <= words
    if not (named or is_status or is_balance) or re.search(_NOT_OF_STATUS, title):
        return
    text = (
        column.alias("")
        .cast(pl.String)
        .str.strip_chars()
        .str.to_lowercase()
        .str.replace_all("_", " ")
    )
    number = text.str.replace_all(r"[$,+]", "").cast(pl.Float64, strict=False)
    if is_balance:
        yield _PAID_OFF, number == 0
        return
    is_denied = text.str.contains(r"^(no|not|never)\b")
    for status, pattern in _STATUSES.items():
        affirmed = text.str.replace_all(f"{_DENIAL}({pattern})", "")
        yield status, affirmed.str.contains(pattern) & ~is_denied
    for status in named:
        yield status, text.is_in(_YES)
    if _LATE in named:
        yield _LATE, number >= (30 if re.search("day|dpd", title) else 1)
