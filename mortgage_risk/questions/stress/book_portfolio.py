"""A book's loans as they stand, with what is wrong or unknown about them."""

import calendar
import re
from collections.abc import Iterator
from datetime import date

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.loans.cleaning import recoded
from mortgage_risk.measures.life.paths import MONTHS, YEARS, month_of
from mortgage_risk.questions.book_reading import Book
from mortgage_risk.questions.folder_models import with_folder_details
from mortgage_risk.questions.reasons import Reason
from mortgage_risk.questions.stress.book_marks import (
    LOANS_OWING,
    current_ltvs,
    owing,
    says_paid_off,
    unmodelled,
)
from mortgage_risk.questions.stress.portfolio import (
    IS_OWED,
    IS_RATED,
    REPEATED,
    STATUS,
    Portfolio,
    with_status,
)
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.reader_types import ColumnUse
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity
from mortgage_risk.vocabulary.quarters import FIRST_YEAR

ORIGINATION = "origination"
_MOST_GROWTH = 5  # no arrears make a balance so many times the original. A slipped digit does.
_SMALLEST_USUAL_BALANCE = 2000
_QUIET_MONTHS = 12  # a lender's newest loan is seldom older than this
_LARGEST_FRACTION = 1.5  # an LTV, which beside others in percent is in the wrong unit
_NAMED = 3

_DATE_SOURCES = {
    "given": "the date that was asked for",
    "book": "the book's own date",
    "today": "today, since the book gives no date and --as-of names none",
    "month_before": "a month earlier, since it gives no date and --against-as-of names none",
}
DATED = NoticeKind(
    "stress_dated",
    Severity.NOTE,
    "The loans are taken as they stood in {month}, which is {source}.",
    item_words={"source": _DATE_SOURCES.get},
)
FROM_ORIGINATION = NoticeKind(
    "stress_from_origination",
    Severity.NOTE,
    "Each loan is taken as on the day it was made. Its later balance and status are ignored.",
)
OTHER_DATE = NoticeKind(
    "balances_of_another_date",
    Severity.WARNING,
    "The book dates {loans:,} {loans:loan|loans} in another month than {month}, such as {other}. "
    "Their balances and statuses were used unchanged.",
)
MAY_BE_OLD = NoticeKind(
    "book_may_be_old",
    Severity.WARNING,
    "The book has no date, and its newest loan is of {newest}. If its balances are older than "
    "{month}, give their month with --as-of.",
)
_SOME = "{loans:,} {loans:loan|loans} ({ids:and})"
MADE_LATER = NoticeKind(
    "made_after_as_of",
    Severity.WARNING,
    _SOME + " {loans:was|were} made after {month}, as late as {newest}, and {loans:is|are} not "
    "rated. Check the dates of origination, and --as-of.",
)
ABOVE_ORIGINAL = NoticeKind(
    "balance_above_original",
    Severity.WARNING,
    _SOME + " {loans:has|have} a balance above the original, by ${excess:,.0f} in all. Arrears can "
    "be added to a balance, so {loans:it is|they are} rated as given.",
)
WRONG_UNIT = NoticeKind(
    "balance_in_wrong_unit",
    Severity.WARNING,
    _SOME + f" {{loans:has|have}} a balance above {_MOST_GROWTH} times the original, and cannot be "
    "rated. That is a wrong unit or a slipped digit: give both amounts in dollars.",
)
LTV_IN_FRACTIONS = NoticeKind(
    "ltv_in_fractions",
    Severity.WARNING,
    _SOME + f" {{loans:has|have}} an LTV of {_LARGEST_FRACTION} or less, and cannot be rated. "
    "The balance is ${dollars:,.0f}. Give every LTV in percent, such as 80 for 0.8.",
)
TINY_BALANCES = NoticeKind(
    "tiny_balances",
    Severity.WARNING,
    "Half of the loans owe ${median:,.0f} or less. If the amounts are in thousands, every figure "
    "is wrong: give them in dollars.",
)
UNKNOWN_STATUS = NoticeKind(
    "status_unknown",
    Severity.WARNING,
    _SOME + " {loans:has|have} an unknown status or an unreadable balance, so ${dollars:,.0f} is "
    "not rated.",
)
NO_BALANCE = NoticeKind(
    "no_current_balance",
    Severity.WARNING,
    "The book gives no current balance, so each loan is taken to have paid exactly on schedule, "
    "and none early. If {amount!r} is what is owed now, name it as current_balance in {map}.",
)
NO_ARREARS = NoticeKind(
    "no_delinquency",
    Severity.WARNING,
    "Nothing that was read says whether " + LOANS_OWING + " {loans:is|are} late, so each is taken "
    "to be current. Any that are late would lose far more. Name the column as days_late in "
    '{map}, or if its empty cells mean current, put "" = 0 under its [values].',
)
MOSTLY_LATE = NoticeKind(
    "mostly_late",
    Severity.WARNING,
    "Most of the live loans are read as late: " + LOANS_OWING + ". Unless the book is so "
    "distressed, the loss is far too high. Check the column of lateness, and if that is a due "
    "date, give the extract's own date as as_of under [constants] in {map}.",
)
REPEATED_ROWS = NoticeKind(
    "repeated_rows",
    Severity.WARNING,
    "{loans:,} {loans:row repeats|rows repeat} another's id ({ids:and}). Each loan counts once.",
)

_BALANCE, _AMOUNT, _MADE = map(pl.col, ("current_balance", "loan_amount", "origination_date"))
_IS_TOO_LARGE = (_BALANCE > _MOST_GROWTH * _AMOUNT) & (_AMOUNT > 0)
_TOO_LARGE = f"its balance is over {_MOST_GROWTH} times the original"
_LTV = pl.coalesce("ltv", "cltv")
_IS_SMALL_JUNIOR = ((pl.col("lien") == "junior") & (pl.col("cltv") > _LTV)).fill_null(False)
_IS_FRACTION = _LTV.is_between(0, _LARGEST_FRACTION, closed="right") & ~_IS_SMALL_JUNIOR
_FRACTION = f"its LTV is {_LARGEST_FRACTION} or less"
_IS_UNKNOWN = pl.col("ending") == "unknown"
_STANDING = ("current_balance", "months_late", "ending")


def parsed_date(given: date | str, option: str) -> date:
    """A month stands for its last day."""
    day = given
    if isinstance(day, str):
        parts = re.fullmatch(r"(\d{4})-(\d\d?)(?:-(\d\d?))?", day.strip())
        try:
            year, month = map(int, parts.group(1, 2) if parts else ())
            last = calendar.monthrange(year, month)[1]
            day = date(year, month, int((parts and parts[3]) or last))
        except ValueError:
            raise InputError(
                f"{option} is {given!r}, and must be a month like 2024-12 or a day like 2024-12-31"
                + (f", or `{ORIGINATION}`." if option == "--as-of" else ".")
            ) from None
    if not 0 <= month_of(day) < MONTHS:
        years = f"{FIRST_YEAR}-{FIRST_YEAR + YEARS - 1}"
        raise InputError(f"{option} is {day}, and must be in {years}.")
    return date(day.year, day.month, day.day)


def month_in_words(day: date) -> str:
    return f"{day:%B %Y}"


def book_portfolio(
    book: Book,
    name: str,
    results: Results | None,
    as_of: date | str | None,
    later: date | None = None,
) -> Portfolio:
    """With no `as_of` and no date of its own, it is of today, or of the month before `later`."""
    loans = with_folder_details(recoded(book.loans), results)
    unused = current_ltvs(book)
    if not loans.select(_LTV.count()).item():
        raise InputError(
            f"{name}: no loan can be rated. Each needs its original LTV, or else its original "
            "amount and its home's value then." + "".join(f" {one.text}" for one in unused)
        )
    # A balance of zero ends a loan, but does not say that it was repaid.
    is_said = (pl.col("ending") != "paid_off") | _BALANCE.ne_missing(0) | says_paid_off(book)
    loans = loans.with_columns(pl.when(is_said).then("ending"))
    if as_of == ORIGINATION:
        start, notices = None, [FROM_ORIGINATION()]
        loans = loans.with_columns(pl.lit(None, loans.schema[one]).alias(one) for one in _STANDING)
    else:
        start, source = _start(loans["as_of"].filter(book.counted), name, as_of, later)
        notices = [DATED(month=month_in_words(start), source=source)]
    too_large = pl.when(_IS_TOO_LARGE).then(pl.lit(_TOO_LARGE))
    fraction = pl.when(_IS_FRACTION).then(pl.lit(_FRACTION))
    loans = with_status(loans.with_columns(weight=1.0), start, too_large, fraction).with_columns(
        pl.when(book.counted).then(name).otherwise(pl.lit(value, kind))
        for name, value, kind in (
            ("status", REPEATED, STATUS),
            ("reason", Reason.REPEATED_ID.value, pl.String),
        )
    )
    wrong_units = loans.filter(IS_OWED, _IS_TOO_LARGE)
    if 2 * wrong_units.height > loans.select(IS_OWED.sum()).item():
        raise InputError(f"{name}: {WRONG_UNIT(**_some(wrong_units)).text}")
    notices += [*_faults(loans, start), *unused]
    if start:
        notices += unmodelled(book, loans)
        notices += _unknowns(loans, start, source == "today", book.use)
    simulated = loans["simulated"].any() or bool(results and results.simulated)
    return Portfolio(name, loans, start, book.own_columns, notices, simulated)


def _start(
    own_dates: pl.Series, name: str, as_of: date | str | None, later: date | None
) -> tuple[date, str]:
    if as_of:
        return parsed_date(as_of, "--against-as-of" if later else "--as-of"), "given"
    if own_dates.count():
        months = own_dates.drop_nulls().dt.month_end()  # some rows may have dates of their own
        return parsed_date(months.mode().sort()[-1], f"{name}: its as_of"), "book"
    if later:
        return pl.select(pl.lit(later).dt.offset_by("-1mo")).item(), "month_before"
    return date.today(), "today"


def _some(loans: pl.DataFrame) -> dict[str, int | list[str]]:
    ids = loans["loan_id"].fill_null("one with no id").unique(maintain_order=True)
    return {"loans": loans.height, "ids": [*ids.head(_NAMED), *["others"] * (ids.len() > _NAMED)]}


def _faults(loans: pl.DataFrame, start: date | None) -> Iterator[Notice]:
    loans = loans.select("loan_id", "status", "reason", _MADE, _AMOUNT, *_STANDING)
    owed = loans.filter(IS_OWED)
    if start and (later := owed.filter(_MADE.dt.month_start() > start)).height:
        newest = month_in_words(later["origination_date"].sort()[-1])
        yield MADE_LATER(**_some(later), month=month_in_words(start), newest=newest)
    if (above := loans.filter(IS_RATED, _BALANCE >= _AMOUNT + 1, _AMOUNT > 0)).height:
        yield ABOVE_ORIGINAL(**_some(above), excess=above.select(_BALANCE - _AMOUNT).sum().item())
    for kind, rows in (
        (WRONG_UNIT, owed.filter(_IS_TOO_LARGE)),
        (LTV_IN_FRACTIONS, owed.filter(reason=_FRACTION)),
        (UNKNOWN_STATUS, owed.filter(_IS_UNKNOWN)),
        (REPEATED_ROWS, loans.filter(status=REPEATED)),
    ):
        if rows.height:
            yield kind(**_some(rows) | owing(rows))
    median = owed.select(pl.coalesce(_BALANCE, _AMOUNT).median()).item()
    if median is not None and median < _SMALLEST_USUAL_BALANCE:
        yield TINY_BALANCES(median=median)


def _unknowns(
    loans: pl.DataFrame, start: date, is_guessed: bool, use: ColumnUse
) -> Iterator[Notice]:
    rated = loans.select("as_of", _MADE, _AMOUNT, "status", *_STANDING).filter(IS_RATED)
    month = month_in_words(start)
    others = rated.filter(pl.col("as_of").dt.month_start() != start.replace(day=1))["as_of"]
    if others.len():
        yield OTHER_DATE(loans=others.len(), month=month, other=month_in_words(others.sort()[0]))
    if is_guessed and rated["current_balance"].count():
        newest = rated["origination_date"].sort()[-1]
        if month_of(start) - month_of(newest) > _QUIET_MONTHS:
            yield MAY_BE_OLD(newest=month_in_words(newest), month=month)
    # The reader has its own notices of a column that is only partly empty.
    if rated.height and not rated["current_balance"].count():
        yield NO_BALANCE(amount=use.titles.get("loan_amount", "loan_amount"), map=use.map_name)
    live = rated.filter(pl.col("ending").is_null())
    if (untold := live.filter(pl.col("months_late").is_null())).height:
        yield NO_ARREARS(**owing(untold), map=use.map_name)
    if 2 * (late := live.filter(pl.col("months_late") > 0)).height > live.height:
        yield MOSTLY_LATE(**owing(late), map=use.map_name)
