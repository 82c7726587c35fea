"""What a tape's own cells say of its loans, beyond the fields that the model takes."""

import re
from collections.abc import Callable, Iterator

import polars as pl

from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.questions.book_reading import Book, titles_read
from mortgage_risk.questions.stress.portfolio import IS_RATED
from mortgage_risk.sources.proposal.code_fit import flags_of, says, spaced
from mortgage_risk.sources.tapes.loan_status import Status, is_troubled
from mortgage_risk.sources.tapes.servicing_fields import STATUSES
from mortgage_risk.sources.tapes.tape_mapping import translated
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

LOANS_OWING = "{loans:,} {loans:loan|loans} with a balance {of} ${dollars:,.0f}"
TROUBLED = NoticeKind(
    "troubled_but_current",
    Severity.WARNING,
    "By {columns:and}, " + LOANS_OWING + " {loans:is|are} modified, in bankruptcy, not accruing "
    "or otherwise troubled, though not late. The model takes such a loan for any other that is "
    "current, so its loss is likely to be too low.",
)
DEFERRED = NoticeKind(
    "deferred_principal",
    Severity.WARNING,
    "{column!r} has ${dollars:,.0f} for {loans:,} {loans:loan|loans}, and is not read. If the "
    "balance leaves that out, the loss is too low: add it to the balance.",
)
PARTLY_OWNED = NoticeKind(
    "partly_owned",
    Severity.WARNING,
    "By {columns:and}, " + LOANS_OWING + " {loans:is|are} owned only in part. The losses are "
    "those of the whole loans, and not your share of them.",
)
OF_ENTERPRISES = NoticeKind(
    "sold_to_enterprises",
    Severity.WARNING,
    LOANS_OWING + " {loans:is|are} marked as Fannie Mae's or Freddie Mac's. That loss is in these "
    "figures, but it falls on the investor and not on the servicer, unless there is recourse.",
)
OF_GINNIE_MAE = NoticeKind(
    "in_ginnie_mae_pools",
    Severity.WARNING,
    LOANS_OWING + " {loans:is|are} marked as Ginnie Mae's. That loss is in these figures. What "
    "the insurer does not pay falls on the pool's issuer, and not on one who only services it.",
)
CURRENT_LTV = NoticeKind(
    "current_ltv_unused",
    Severity.NOTE,
    "{columns:and} {columns:is|are} not used, since a home's value is always its original one, "
    "moved by a house price index.",
)

# Patterns for a title's words, as `spaced` gives them.
_TROUBLE = r"^(?!.*(score|prior|since|eligib|rate|term|bal|upb|user|\bby\b|(last|date) modified))"
_TROUBLE += r".*(\bmod\b|modif|restruct|\btdr|non ?accru|bankr|\bbky?\b|forbear|loss mit|workout)"
_STATUS = r"stat(us)?\b|\bsts\b"
_DEFERRED = r"(defer|forbear|forborne|non int\w* bearing).*(prin|bal|upb|am(oun)?t)|prin.*defer"
_SHARE = r"participat|^own(ed|ership)$|(pct|percent\w*|share) (owned|ownership|sold|retained)"
_SHARE += r"|(owned|ownership|sold|retained) (pct|percent|share)"
_INVESTOR = r"\binv(estor|str)?\b|owner|agency|sold to|\bpool|holder|purchaser"
_CURRENT_LTV = r"(\bcur|updated|\bmtm|to market|indexed|refreshed).*(ltv|value)|^e ?ltv$"
_ENTERPRISES, _GINNIE_MAE = r"\b(fnma?|fhlmc|fannie|freddie|gse)", r"\b(gnma|ginnie)"


def owing(loans: pl.DataFrame) -> dict[str, float | str]:
    """The values of `LOANS_OWING`. A loan with no current balance counts at its original one."""
    dollars = loans.select(pl.coalesce("current_balance", "loan_amount").sum()).item()
    of = "of up to" if loans["current_balance"].has_nulls() else "of"
    return {"loans": loans.height, "of": of, "dollars": dollars}


def says_paid_off(book: Book) -> pl.Series:
    """Whether a cell says so of each loan, as a balance of zero does not."""
    said = pl.repeat(not book.use.titles, book.loans.height, eager=True)
    for field, cells in _statuses(book).items():
        texts = cells.drop_nulls().unique()
        paid = [text for text in texts if (STATUSES[field](text) or Status()).ending == "paid_off"]
        said |= cells.is_in(paid).fill_null(False)
    return said


def current_ltvs(book: Book) -> list[Notice]:
    read = titles_read(book.evidence, book.use).values()
    unread = [repr(one.name) for one in _titled(book, _CURRENT_LTV) if one.name not in read]
    return [CURRENT_LTV(columns=unread)] if unread else []


def unmodelled(book: Book, loans: pl.DataFrame) -> Iterator[Notice]:
    """What bears on the rated loans' loss, or on whose it is. A publisher's file has none."""
    if not book.use.titles:
        return
    is_rated, is_current = loans.select(
        IS_RATED, pl.col("ending").is_null() & (pl.col("months_late").fill_null(0) == 0)
    )
    statuses = [*_statuses(book).values(), *_titled(book, _STATUS)]
    troubles = [*map(_flagged, _titled(book, _TROUBLE)), *_marked(statuses, is_troubled)]
    investors = [*_titled(book, _INVESTOR), *statuses]
    marks = {
        TROUBLED: [rows & is_current for rows in troubles],
        PARTLY_OWNED: list(map(_is_part, _titled(book, _SHARE))),
        OF_ENTERPRISES: [
            loans["segment"] == "enterprise",
            *_marked(investors, lambda text: says(_ENTERPRISES, spaced(text))),
        ],
        OF_GINNIE_MAE: _marked(investors, lambda text: says(_GINNIE_MAE, spaced(text))),
    }
    for kind, columns in marks.items():
        if found := [rows & is_rated for rows in columns if (rows & is_rated).any()]:
            some = loans["current_balance", "loan_amount"].filter(pl.any_horizontal(*found))
            yield kind(columns={repr(rows.name) for rows in found}, **owing(some))
    for cells in _titled(book, _DEFERRED):
        amounts = parse_numbers(cells, large=True)
        if (owed := amounts.filter(is_rated & (amounts > 1))).len():
            yield DEFERRED(column=cells.name, loans=owed.len(), dollars=float(owed.sum()))


def _titled(book: Book, pattern: str) -> list[pl.Series]:
    return [one for one in book.evidence if re.search(pattern, spaced(one.name)) and one.count()]


def _statuses(book: Book) -> dict[str, pl.Series]:
    """The columns that are read as statuses, in the words that the map gives them."""
    return {
        field: translated(book.evidence[title], book.use.map.values.get(field, {}))
        for field, title in titles_read(book.evidence, book.use).items()
        if field in STATUSES
    }


def _marked(columns: list[pl.Series], is_so: Callable[[str], bool]) -> list[pl.Series]:
    distinct = (cells.filter(cells.str.contains("[A-Za-z]{2}")).unique() for cells in columns)
    chosen = ([text for text in texts if is_so(text)] for texts in distinct)
    return [cells.is_in(texts) for cells, texts in zip(columns, chosen, strict=True)]


def _flagged(cells: pl.Series) -> pl.Series:
    """A word that is no answer, such as a program's name, marks a loan too."""
    flags = flags_of(cells.drop_nulls().unique().to_list())
    return cells.is_in([text for text, flag in flags.items() if flag not in ("no", "")])


def _is_part(cells: pl.Series) -> pl.Series:
    """Shares may be fractions or percent. A zero is a whole loan, unless it is the share owned."""
    shares = parse_numbers(cells, large=False).alias(cells.name)
    whole = 100 if (shares > 1).any() else 1
    return (shares < whole) & ((shares > 0) | ("own" in spaced(cells.name)))
