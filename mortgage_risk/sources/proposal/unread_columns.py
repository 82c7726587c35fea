"""Doubts that the other columns raise: by their titles, their words or their numbers."""

import re
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import polars as pl

from mortgage_risk.files.cell_parsing import YES_NO, as_key
from mortgage_risk.files.dates import MONTH_FIRST, could_be_date, in_order, is_placeholder
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.proposal import code_spellings
from mortgage_risk.sources.proposal.assumptions import (
    FEATURES,
    RISK_FIELDS,
    UNUSUAL,
    USUAL,
    Assumption,
    Sample,
    Value,
    as_changes,
    in_words,
    quoted,
    share_of,
    values_of,
)
from mortgage_risk.sources.proposal.code_fit import flags_of, meaning_by_words, says, spaced
from mortgage_risk.sources.proposal.columns import TapeColumn
from mortgage_risk.sources.proposal.matching import Match
from mortgage_risk.sources.proposal.name_fit import CONTRARY
from mortgage_risk.sources.proposal.number_fit import QUANTITIES, quantity_fit
from mortgage_risk.sources.proposal.title_words import KNOWN_WORDS

_TOPIC = "unread"
_NEARLY_ALL = 0.9
_WELL_NAMED = 0.75
_LTV_SLACK = 5  # points, by which an appraisal or a financed premium may move an LTV
_BALLOON_MONTHS, _DAYS_A_MONTH = 36, 365.25 / 12  # a schedule is at least so much longer
_NUMBERS = ("credit_score", "co_borrower_score", "ltv", "cltv", "dti")
_NOT_A_LOAN = (
    r"^(loan |application |app )?(denied|declined|withdrawn|cancell?ed|rejected)( by \w+)?$"
    r"|^(auto|vehicle|commercial|reverse|hecm|land|lot)( loan| mortgage| real estate)?$"
)
_SECOND_LIEN = r"\b(2 nd|second(ary)?|junior|jr|sub(ord\w*)?|piggy ?back|helo(c|an)|dpa|lien 2)\b"
_HOME_VALUE = r"^(?!.*\b(book|assessed|par|fair)\b).*(apprai|\bappr\b|price|\bval(ue|uation)?\b)"


class _Sign(NamedTuple):
    """Patterns that show a kind of loan: in a cell, or in the title of a column that marks it."""

    field: str
    value: Value
    in_cells: str
    in_title: str
    denied_by_title: str = "^$"  # a no in such a column marks it


_PENALTY = r"\bppp\b|prepay\w* (pen|fee|charge)|\b(hard|soft|yr|year) (prepay|pp\b)|early \w+ fee"
_LOW_DOCUMENTATION = r"\b(low|no|lite|alt\w*) ?doc|stated inc|\b[sn]i[svn]a\b|bank stat|no ratio"
_SIGNS = (
    _Sign(
        "interest_only",
        True,
        r"\bi/?o\b|\bint(erest)? only",
        r"\bi/?o\b|\bint(erest)? only|amort\w* (start|begin)",
        "amortiz(ing|es|ed)|fully am",
    ),
    _Sign(
        "negative_amortization",
        True,
        code_spellings.FEATURES["negative_amortization"] + "|pick a pay",
        r"\bneg\w* ?am|pay\w* option|option arm|recast",
    ),
    _Sign("balloon", True, r"\bballoon|\bbln\b|\bdue in \d|\b[34]0/(5|7|10|15)\b", r"ball?oon"),
    _Sign(
        "prepayment_penalty",
        True,
        _PENALTY,
        rf"{_PENALTY}|\bpenalty|(prepay\w*|\bpp) (exp|end|term|month|period)|lock ?out",
        "prepay\\w* (allowed|permitted|free)",
    ),
    _Sign(
        "rate_type",
        "adjustable",
        r"\barms?\b|adjustable|\b(libor|sofr|cmt|cofi)\b",
        r"\barm\b|margin|\b(life\w*|per\w*|rate|init\w*) (cap|ceiling)|reset|repric|teaser"
        r"|\brate (adj|ch)|\badjust\w* (date|dt)|\b(next|first|1 st) (adj|ch[ag])",
        r"^(is )?fixed( rate)?( flag| ind\w*)?$",
    ),
    _Sign(
        "documentation",
        "low",
        _LOW_DOCUMENTATION,
        rf"{_LOW_DOCUMENTATION}|\bstated\b",
        r"full doc|inc\w* (verif|doc)|verified inc",
    ),
    _Sign("purpose", "cash_out", r"cash ?out", r"cash ?out"),
    _Sign("purpose", "refinance", r"\brefi(nance)?\b", r"\brefi", r"\bpurchase\b"),
    _Sign(
        "occupancy",
        "investor",
        r"investment|\bnon ?owner|\brental\b",
        r"investment|\bnon ?owner|\brental\b(?! inc)|\binvestor (flag|ind|prop)",
        r"(?<!non )\bowner occ|primary res",
    ),
    _Sign("occupancy", "second_home", r"(second|2 nd|vacation) home", r"(second|2 nd) home"),
    _Sign("lien", "junior", r"^(2 nd|second|junior)( lien| mortgage| mtg)|^helo(c|an)\b", "^$"),
    _Sign("property_type", "manufactured", r"^manufactured|mobile home", r"manufactured"),
)
# Polars finds the few texts that are worth a closer look, in a column of thousands.
_ANY_SIGN = "|".join(sign.in_cells for sign in _SIGNS)


def doubts(sample: Sample) -> Iterator[Assumption]:
    for match in sample.matches:
        if match.field not in _NUMBERS:
            yield from _other_kinds(sample, match)
    for column in sample.columns:
        yield from _words(sample, column)
    for column in sample.unread:
        yield from _marks(sample, column)
        if column.amounts.count():
            yield from _other_scores(sample, column)
            yield from _other_ratios(sample, column)
            yield from _second_liens(sample, column)
            yield from _payments(sample, column)
    yield from _home_values(sample)
    yield from _balloons(sample)


def _unread(
    field: str,
    column: TapeColumn,
    what: str,
    otherwise: str,
    rows: pl.Series,
    changes: dict[str, Value | pl.Series],
) -> Assumption:
    taken = f"{column} {what}, but is not read as {field}."
    return Assumption(field, column.title, taken, otherwise, rows, changes, topic=_TOPIC)


def _other_kinds(sample: Sample, match: Match) -> Iterator[Assumption]:
    """A second column for a field, which says more than the first or contradicts it."""
    field, column = match.field, match.column
    is_read = not sample.lacks(field) and field not in sample.use.map.constants
    if not (match.is_usable or (column in sample.unread and not is_read)):
        return
    if is_read and field in QUANTITIES and not match.fit.codes and match.strength < _WELL_NAMED:
        return
    what, values = f"looks like the {RISK_FIELDS[field]}", values_of(match)
    if match.is_usable or (match.fit.codes and values.count()):
        rows = values.is_not_null() & sample.differs(field, values)
        if is_read and field in code_spellings.CODINGS:
            stated = [text for text in match.fit.codes if meaning_by_words(field, text)]
            rows &= column.cells.is_in(stated)
        elif is_read and field in USUAL:
            rows &= values != USUAL[field]
        yield _unread(field, column, what, "it were", rows, {field: values})
    elif field in UNUSUAL and column.codes and not sample.use.map.constants.get(field):
        # Nothing says what its codes mean, but the commonest is likely to be the usual kind.
        commonest = max(column.codes, key=lambda text: column.share_of([text]))
        otherwise = f"the loans without {commonest!r} {in_words(field, UNUSUAL[field])}"
        changes = as_changes(field, UNUSUAL[field])
        yield _unread(field, column, what, otherwise, column.cells != commonest, changes)


def _words(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    """A description or a comment may name a feature, whatever its column is read as."""
    texts = column.filled.unique().sort()
    if column.codes is None:
        texts = texts.filter(
            texts.str.to_lowercase().str.replace_all(r"[-_.]", " ").str.contains(_ANY_SIGN)
        )
    words = {text: spaced(text) for text in texts.filter(texts.str.contains("[A-Za-z]{2}"))}
    # The loan type "Refinance Plus" is a sign, but the lender "Refinance Direct" is none.
    for sign in _SIGNS if not column.words & {"party", "person"} else ():
        telling = [text for text, its in words.items() if says(sign.in_cells, its)]
        if telling and column.title != sample.use.titles.get(sign.field):
            yield _signed(sample, sign, column, column.cells.is_in(telling))
    if unmade := [text for text, its in words.items() if re.search(_NOT_A_LOAN, its)]:
        rows = column.cells.is_in(unmade)
        taken = f"Rows with {quoted(column.cells.filter(rows))} in {column} count as home loans."
        changes = {"set_aside": "no_loan"}
        yield Assumption("loan_id", column.title, taken, "they were deleted", rows, changes)


def _marks(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    """A column such as an ARM's margin or a penalty's end is filled for the loans that have one."""
    title = spaced(column.title)
    for sign in _SIGNS:
        is_denied = bool(re.search(sign.denied_by_title, title)) or (
            bool(re.search(sign.in_title, title)) and not says(sign.in_title, title)
        )
        if is_denied:
            noes = [text for text in column.codes or () if YES_NO.get(as_key(text)) is False]
            is_yes_or_no = all(as_key(text) in YES_NO for text in column.codes or ())
            rows = column.cells.is_in(noes) & is_yes_or_no
        elif re.search(sign.in_title, title) or (
            sign.field in FEATURES and re.search(sign.in_title, " ".join(sorted(column.words)))
        ):
            texts = column.filled.unique().to_list()
            rows = column.cells.is_in([t for t, flag in flags_of(texts).items() if flag == "yes"])
        else:
            continue
        # A system may fill such a column for every loan.
        if sample.lacks(sign.field) or share_of(rows.fill_null(False)) < _NEARLY_ALL:
            yield _signed(sample, sign, column, rows)


def _signed(sample: Sample, sign: _Sign, column: TapeColumn, rows: pl.Series) -> Assumption:
    field, value = sign.field, sign.value
    rows &= ~sample.differs(field, USUAL[field])
    what = f"has {quoted(column.cells.filter(rows))}"
    otherwise = f"those loans {in_words(field, value)}"
    return _unread(field, column, what, otherwise, rows, {field: value})


def _is_current(column: TapeColumn) -> bool:
    return bool(column.words & CONTRARY - {"measure"}) and "original" not in column.words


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
        yield _unread(field, column, what, "it were", rows, {field: scores})
    elif not _is_current(column) and ("representative" not in read.words or "co" in column.words):
        if "original" not in read.words or "original" in column.words:
            yield _unread(field, column, what, "it were", rows, {field: scores})
        if column.words & {"co", "2"} or rows.sum() < _NEARLY_ALL * own.count():
            otherwise = "it were a co-borrower's, and the lower counted"
            yield _unread(field, column, what, otherwise, scores < own, {field: scores})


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
            yield _unread(field, column, what, "it were", rows, {source: values, field: values})


def _second_liens(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    """The CLTV that a second lien gives, whether it is in dollars or a share of the value."""
    title, loans = spaced(column.title), sample.loans
    is_other = column.words & {"rate", "date", "id", "term", "score", "payment", "income", "flag"}
    if is_other or not re.search(rf"{_SECOND_LIEN}|other (lien|fin|mort)", title):
        return
    sizes = column.amounts.set(column.cells.str.contains(r"^9{3,}(\.\d*)?$").fill_null(False), None)
    if share_of(sizes.filter(sizes > 0) > 1000) > 0.5:
        added = loans["ltv"] * sizes / loans["loan_amount"]
    else:
        added = parse_numbers(column.cells, large=False) * (100 if (sizes < 1).all() else 1)
    combined = (loans["ltv"] + added).round(2)
    rows = (added < 100) & (combined > loans["cltv"] + 1)
    otherwise = "it were added to the LTV"
    yield _unread("cltv", column, "looks like a second lien", otherwise, rows, {"cltv": combined})


def _home_values(sample: Sample) -> Iterator[Assumption]:
    """An LTV is the amount over the lower of the price and the appraisal."""
    loans, read = sample.loans, sample.column_of("ltv") or sample.column_of("cltv")
    implied = [
        (column, ratios.set(~ratios.is_between(5, 150), None))
        for column in sample.unread
        if re.search(_HOME_VALUE, spaced(column.title)) and not _is_current(column)
        if (ratios := (100 * loans["loan_amount"] / column.amounts).round(2)).count()
        if share_of(ratios.filter(column.amounts > 0).is_between(5, 150)) > 0.5
    ]
    amount = sample.column_of("loan_amount")
    if not (implied and amount):
        return
    ratios = pl.select(pl.max_horizontal(one for _, one in implied)).to_series()
    gaps = ratios - loans["ltv"].fill_null(loans["cltv"])
    # The amount may have been paid down since, or the value may have risen.
    is_too_high = (gaps < -_LTV_SLACK) & all(
        "original" in one.words for one in (amount, implied[0][0])
    )
    quotient = f"{amount} over {implied[0][0]}"
    yield Assumption(
        "ltv",
        implied[0][0].title,
        f"{quotient} does not agree with {read}." if read else f"No LTV is taken from {quotient}.",
        "that were the LTV",
        ratios.is_not_null() & ((gaps > _LTV_SLACK) | is_too_high).fill_null(True),
        {"ltv": ratios, "cltv": ratios + (loans["cltv"] - loans["ltv"]).fill_null(0)},
    )


def _balloons(sample: Sample) -> Iterator[Assumption]:
    """A loan that matures before its schedule of payments ends has a balloon payment."""
    made, lengths = sample.loans["origination_date"], []
    for column in sample.columns:
        words = column.words
        is_other = words & {"io", "prepay", "penalty", "fixed", "arm", "initial", "reset"}
        if is_other or _is_current(column) or not words & {"term", "amortization", "maturity"}:
            continue
        if (months := _numbers("term_months", column)) is None and "maturity" in words:
            texts = [
                t for t in column.filled.unique() if could_be_date(t) and not is_placeholder(t)
            ]
            days = in_order(texts, MONTH_FIRST)
            ends = column.cells.replace_strict(days, default=None, return_dtype=pl.Date)
            months = (ends - made).dt.total_days() / _DAYS_A_MONTH
        if months is not None:
            lengths.append((column, months))
    for (column, months), (schedule, longer) in permutations(lengths, 2):
        if "amortization" in schedule.words or "date" in column.words:
            rows = (longer - months >= _BALLOON_MONTHS) & sample.differs("balloon", True)
            what, otherwise = f"ends before {schedule} does", f"they {in_words('balloon', True)}"
            yield _unread("balloon", column, what, otherwise, rows, {"balloon": True})


def _payments(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    if "payment" in column.words:
        interest = sample.loans["loan_amount"] * sample.loans["interest_rate"] / 1200
        field, what = "interest_only", "is the interest alone for some loans"
        rows = ((column.amounts - interest).abs() < 1) & sample.differs(field, True)
        yield _unread(field, column, what, f"they {in_words(field, True)}", rows, {field: True})
