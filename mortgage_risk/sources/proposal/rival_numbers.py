"""Doubts that other columns' numbers and dates raise: a rival for a field, or a contradiction."""

import re
from collections.abc import Iterator
from itertools import permutations

import polars as pl

from mortgage_risk.files.cell_parsing import YES_NO, as_key
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.proposal.assumptions import (
    Assumption,
    Sample,
    in_words,
    quoted,
    share_of,
    unread,
    values_of,
)
from mortgage_risk.sources.proposal.code_fit import spaced
from mortgage_risk.sources.proposal.columns import TapeColumn
from mortgage_risk.sources.proposal.matching import Match
from mortgage_risk.sources.proposal.name_fit import CONTRARY
from mortgage_risk.sources.proposal.number_fit import HOME_VALUE, quantity_fit
from mortgage_risk.sources.proposal.title_words import KNOWN_WORDS
from mortgage_risk.sources.tapes.implied_fields import VALUE, fixed_months, months_to

_NEARLY_ALL = 0.9
_SLACK = 5  # points, by which an appraisal or a financed premium may move a ratio
_USUAL_SECOND = 15  # points of LTV
_YEARS_APART = 36  # months between two ends that are not the same
_SECOND_LIEN = r"\b(2 nd|second(ary)?|junior|jr|sub(ord\w*)?|piggy ?back|helo(c|an)|dpa|lien 2)\b"


def doubts(sample: Sample) -> Iterator[Assumption]:
    for column in sample.unread:
        yield from _second_liens(sample, column)
        yield from _dates(sample, column)
        if column.amounts.count():
            yield from _other_scores(sample, column)
            yield from _other_ratios(sample, column)
            yield from _payments(sample, column)
    for column in sample.columns:
        yield from _structures(sample, column)
    yield from _home_values(sample)
    yield from _debts(sample)
    yield from _schedules(sample)


def _is_current(column: TapeColumn) -> bool:
    is_earlier = "original" in column.words or re.search("prior|previous", spaced(column.title))
    return bool(column.words & CONTRARY - {"measure"}) and not is_earlier


def _numbers(field: str, column: TapeColumn) -> pl.Series | None:
    fit = quantity_fit(field, column)
    return values_of(Match(field, column, fit, 1)) if fit else None


def _other_scores(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    """Whole numbers from 300 to 850 are seldom anything else."""
    field, own = "credit_score", sample.loans["credit_score"]
    if (scores := _numbers(field, column)) is None or (scores % 1 != 0).any():
        return
    if "score" not in column.words and (scores.count() < 8 or share_of(column.amounts > 850) > 0.1):
        return
    what, rows = "looks like a credit score", scores.is_not_null()
    if not (read := sample.column_of(field)) or (_is_current(read) and not _is_current(column)):
        yield unread(field, column, what, "it were", rows, {field: scores})
    elif not _is_current(column) and ("representative" not in read.words or "co" in column.words):
        if "original" not in read.words or "original" in column.words:
            yield unread(field, column, what, "it were", rows, {field: scores})
        if column.words & {"co", "2"} or rows.sum() < _NEARLY_ALL * own.count():
            otherwise = "it were a co-borrower's, and the lower counted"
            yield unread(field, column, what, otherwise, scores < own, {field: scores})


def _other_ratios(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    """A combined LTV is at least the LTV, and a DTI at least that of the housing payment."""
    words = column.words
    is_opaque = not words & KNOWN_WORDS - {"ratio", "percent", "total", "combined", "back"}
    for field, names in (("cltv", {"ltv", "cltv"}), ("dti", {"dti", "debt", "back", "front"})):
        is_named = bool(words & names) and "hcltv" not in words
        if not (is_named or is_opaque) or (values := _numbers(field, column)) is None:
            continue
        own, source = sample.loans[field], "ltv" if field == "cltv" else field
        read = sample.column_of(source) or sample.column_of(field)
        gaps = values - own
        is_larger = share_of(gaps.is_between(-0.5, 35)) >= _NEARLY_ALL
        if not read or _is_current(read):
            is_rival = is_named
        elif _is_current(column) or "measure" in words:
            is_rival = False
        elif field == "dti":
            is_settled = bool(read.words & {"back", "total", "original"}) or "front" in words
            is_rival = is_larger or (is_named and not is_settled)
        else:
            is_settled = "original" in read.words or share_of(gaps <= 0) == 1
            is_rival = is_larger or (is_named and not is_settled)
        if is_rival and (is_named or values.n_unique() >= 8):
            what, rows = f"looks like {'an LTV' if field == 'cltv' else 'a DTI'}", values > 0
            yield unread(field, column, what, "it were", rows, {source: values, field: values})


def _second_liens(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    """The CLTV that a second lien gives, whether it is in dollars or a share of the value."""
    title, loans = spaced(column.title), sample.loans
    is_other = column.words & {
        "rate",
        "date",
        "id",
        "term",
        "score",
        "payment",
        "income",
        "occupancy",
    }
    if is_other or not re.search(rf"{_SECOND_LIEN}|other (lien|fin|mort)", title):
        return
    if "home" in title.split():
        return
    if column.codes and all(as_key(text) in YES_NO for text in column.codes):
        marked = column.cells.is_in([text for text in column.codes if YES_NO[as_key(text)]])
        rows, changes = (
            marked & (loans["cltv"] == loans["ltv"]),
            {"cltv": loans["ltv"] + _USUAL_SECOND},
        )
        otherwise = f"each added {_USUAL_SECOND} points to the LTV"
        yield unread("cltv", column, "marks second liens", otherwise, rows, changes)
        return
    sizes = column.amounts.set(column.cells.str.contains(r"^9{3,}(\.\d*)?$").fill_null(False), None)
    if share_of(sizes.filter(sizes > 0) > 1000) > 0.5:
        added = loans["ltv"] * sizes / loans["loan_amount"]
    else:
        added = parse_numbers(column.cells, large=False) * (100 if (sizes < 1).all() else 1)
    combined = (loans["ltv"] + added).round(2)
    rows = (added < 100) & (combined > loans["cltv"] + 1)
    otherwise = "it were added to the LTV"
    yield unread("cltv", column, "looks like a second lien", otherwise, rows, {"cltv": combined})


def _structures(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    """In `80/15/5`, a second lien adds 15 points."""
    seconds = column.cells.str.extract(r"(?:^|[^\d./-])(?:75|80)[/-](5|10|15|20|25)\b")
    combined = sample.loans["ltv"] + seconds.cast(pl.Float64)
    rows, otherwise = combined > sample.loans["cltv"] + 1, "those were a first and a second lien"
    what = f"has {quoted(column.cells.filter(rows))}"
    yield unread("cltv", column, what, otherwise, rows, {"cltv": combined})


def _home_value(column: TapeColumn, amounts: pl.Series) -> pl.Series | None:
    title = spaced(column.title)
    if re.fullmatch(r"down ?p(ay)?m(en)?t( amount| amt)?", title):
        return amounts + column.amounts.set(~(column.amounts > 100).fill_null(False), None)
    return column.amounts if re.search(HOME_VALUE, title) and not _is_current(column) else None


def _home_values(sample: Sample) -> Iterator[Assumption]:
    """An LTV is the amount over the lower of the price and the appraisal."""
    loans = sample.loans
    read = sample.column_of("ltv") or sample.column_of("cltv") or sample.column_of(VALUE)
    implied = [
        (column, ratios.set(~ratios.is_between(5, 150), None))
        for column in sample.unread
        if (values := _home_value(column, loans["loan_amount"])) is not None
        if (ratios := (100 * loans["loan_amount"] / values).round(2)).count()
        if share_of(ratios.filter(column.amounts > 0).is_between(5, 150)) > 0.5
    ]
    amount = sample.column_of("loan_amount")
    if not (implied and amount):
        return
    ratios = pl.select(pl.max_horizontal(one for _, one in implied)).to_series()
    gaps = ratios - loans["ltv"].fill_null(loans["cltv"])
    # The amount may have been paid down since, or the value may have risen.
    is_too_high = (gaps < -_SLACK) & all("original" in one.words for one in (amount, implied[0][0]))
    quotient = f"{amount} with {implied[0][0]}"
    yield Assumption(
        "ltv",
        implied[0][0].title,
        f"{quotient} does not agree with {read}." if read else f"No LTV is taken from {quotient}.",
        "that were the LTV",
        ratios.is_not_null() & ((gaps > _SLACK) | is_too_high).fill_null(True),
        {"ltv": ratios, "cltv": ratios + (loans["cltv"] - loans["ltv"]).fill_null(0)},
    )


def _dates(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    """A date may tell how long a rate is fixed, when repayment starts, or how new a score is."""
    title, loans, made = spaced(column.title), sample.loans, sample.loans["origination_date"]
    if re.search(r"\b(first|1 st|init\w*)\b.*\b(ch[ag]|reset|adj)", title):
        field, months = "fixed_period_months", fixed_months(column.cells, made)
        rows = (loans["rate_type"] == "adjustable") & (months > 0) & sample.differs(field, months)
        yield unread(field, column, "dates the first change", "it were", rows, {field: months})
    elif re.search(r"(first|1 st) prin|(amort|prin)\w* (start|begin)", title):
        field, what = "interest_only", "puts off the repayment of some loans"
        rows = (months_to(column.cells, made) > 12) & sample.differs(field, True)
        yield unread(field, column, what, f"they {in_words(field, True)}", rows, {field: True})
    elif {"score", "date"} <= column.words and (read := sample.column_of("credit_score")):
        is_its_date = "original" not in read.words and not _is_current(column)
        taken = f"{read} is taken for the score at origination, though {column} is later."
        rows, changes = (months_to(column.cells, made) > 6) & is_its_date, {"credit_score": None}
        yield Assumption("credit_score", column.title, taken, "it were unknown", rows, changes)


def _schedules(sample: Sample) -> Iterator[Assumption]:
    """A schedule that outlasts the term means a balloon, and a shorter one a late start."""
    lengths = []
    for column in sample.columns:
        words = column.words
        is_other = words & {"io", "prepay", "penalty", "fixed", "arm", "initial", "reset"}
        if is_other or _is_current(column) or not words & {"term", "amortization", "maturity"}:
            continue
        if (months := _numbers("term_months", column)) is not None:
            lengths.append((column, months, False))
        elif "maturity" in words:
            lengths.append(
                (column, months_to(column.cells, sample.loans["origination_date"]), True)
            )
    for (term, months, is_date), (schedule, its_months, _) in permutations(lengths, 2):
        gaps, is_schedule = its_months - months, "amortization" in schedule.words
        for field, rows, what in (
            ("balloon", (gaps >= _YEARS_APART) & (is_schedule or is_date), "before"),
            ("interest_only", (gaps <= -_YEARS_APART) & is_schedule, "after"),
        ):
            otherwise, rows = f"they {in_words(field, True)}", rows & sample.differs(field, True)
            yield unread(field, term, f"ends {what} {schedule}", otherwise, rows, {field: True})


def _debts(sample: Sample) -> Iterator[Assumption]:
    """A DTI is all of a month's debt payments over its income."""
    loans, amounts = sample.loans, [one for one in sample.unread if one.amounts.count()]
    for column in (one for one in amounts if "debt" in one.words and "income" not in one.words):
        ratios = (1200 * column.amounts / loans["income"]).round(2)
        rows = ratios.is_between(5, 80) & (ratios > loans["dti"] + _SLACK).fill_null(True)
        what = "over the income gives a higher DTI"
        yield unread("dti", column, what, "that were the DTI", rows, {"dti": ratios})


def _payments(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    if "payment" in column.words:
        interest = sample.loans["loan_amount"] * sample.loans["interest_rate"] / 1200
        field, what = "interest_only", "is the interest alone for some loans"
        rows = ((column.amounts - interest).abs() < 1) & sample.differs(field, True)
        yield unread(field, column, what, f"they {in_words(field, True)}", rows, {field: True})
        growth = (1 + sample.loans["interest_rate"] / 1200) ** sample.loans[
            "term_months"
        ].fill_null(360)
        rows = ((column.amounts - interest / (1 - 1 / growth)).abs() < 1) & sample.loans[field]
        what = "repays some interest-only loans from the start"
        yield unread(field, column, what, f"they {in_words(field, False)}", rows, {field: False})
