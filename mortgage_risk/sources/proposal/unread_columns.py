"""Doubts that the other columns raise: by their titles and their words."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from mortgage_risk.files.cell_parsing import YES_NO, as_key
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
    unread,
    values_of,
)
from mortgage_risk.sources.proposal.code_fit import flags_of, meaning_by_words, says, spaced
from mortgage_risk.sources.proposal.columns import UNKNOWN, TapeColumn
from mortgage_risk.sources.proposal.matching import Match
from mortgage_risk.sources.proposal.number_fit import QUANTITIES

_NEARLY_ALL = 0.9
_WELL_NAMED, _FEW_CODES = 0.75, 10
_WAYS_TO_PAY = r"\b(ach|auto\w*|check|coupon|draft|online|monthly|bi ?weekly|escrow\w*)\b"
_NUMBERS = ("credit_score", "co_borrower_score", "ltv", "cltv", "dti")


class _Sign(NamedTuple):
    """Patterns that show a kind of loan: in a cell, or in the title of a column that marks it."""

    field: str
    value: Value
    in_cells: str
    in_title: str
    denied_by_title: str = "^$"  # a no in such a column marks it


_PENALTY = r"\bppp\b|prepay\w* (pen|fee|charge)|\b(hard|soft|yr|year) (prepay|pp\b)|early \w+ fee"
_LOW_DOCUMENTATION = (
    r"\b(low|no|lite|alt\w*) ?doc|stated inc|\b[sn]i[svn]a\b|bank (stat|stmt|dep)|no ratio"
    r"|\b(reduced|limited) doc|\bno income|\bniv\b|asset depl|\bdscr\b|^stated\b"
)
_SIGNS = (
    _Sign(
        "interest_only",
        True,
        r"\bi/?o\b|\bint(erest)? only|\bnon ?amortiz|\b(5/25|10/[23]0)\b",
        r"\bi/?o\b|\bint(erest)? only|\b(p(ay)?m(en)?t|repay\w*) (type|option)|repay\w* method",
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
        rf"{_PENALTY}|\bprepay(ment)? rider|. prepay(ment)?$",
        rf"{_PENALTY}|(exit|break\w*) (fee|cost)|yield maint|"
        r"\bpenalty|(prepay\w*|\bpp) (exp|end|term|month|period)|lock ?out",
        "prepay\\w* (allowed|permitted|free)",
    ),
    _Sign(
        "rate_type",
        "adjustable",
        r"\barms?\b|adjustable|\bvariable\b|\b(libor|sofr|cmt|cofi|mta|2/28|3/27)\b"
        r"|^[1-7] (yr|year) fix",
        r"\barm\b|margin|\b(life\w*|per\w*|rate|init\w*) (cap|ceiling)|reset|repric|teaser"
        r"|\brate (adj|ch)|\badjust\w* (date|dt)|\b(next|first|1 st) (adj|ch[ag])"
        r"|\bmax\w* (int\w* )?rate|^(rate )?index( name| code| type)?$",
        r"^(is )?fixed( rate)?( flag| ind\w*)?$",
    ),
    _Sign(
        "documentation",
        "low",
        _LOW_DOCUMENTATION,
        rf"{_LOW_DOCUMENTATION}|\bstated\b",
        r"full doc|inc\w* (verif|doc)|verified inc|\bvoi\b",
    ),
    _Sign("purpose", "cash_out", r"cash ?out", r"cash ?out"),
    _Sign(
        "purpose",
        "refinance",
        r"\brefi(nance)?\b",
        r"\brefi|(prior|existing) (loan|lien|mort)",
        r"\bpurchase\b|sales? price",
    ),
    _Sign(
        "occupancy",
        "investor",
        r"investment|\bnon ?owner|\brental\b|\bnoo\b|\btenant",
        r"investment|\bnon ?owner|\brental\b(?! inc)|\binvestor (flag|ind|prop)",
        r"(?<!non )\bowner occ|primary res",
    ),
    _Sign("occupancy", "second_home", r"(second|2 nd|vacation) home", r"(second|2 nd) home"),
    _Sign(
        "lien",
        "junior",
        r"^(2 nd|second|junior|subordinate)( lien| mortgage| mtg| td)"
        r"|^helo(c|an)\b|^home equity|closed end (2 nd|second)",
        "^$",
    ),
    _Sign(
        "property_type",
        "manufactured",
        rf"manufactured|mobile home|^mh\b|\b[ds]w(mh)? (w|on|with)\b|{code_spellings.MANUFACTURED}",
        r"manufactured|^mh\b|mobile home",
    ),
    _Sign(
        "units",
        2,
        r"\b(du|tri|four|quad|[2-4] ?)plex|(^|[^1o] )([2-4]|two|three|four) (unit|fam)"
        r"|multi ?(fam|unit)|apartment b|\b2 to 4|\b([5-9]|\d\d) units",
        "^$",
    ),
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
        yield unread(field, column, what, "it were", rows, {field: values})
    elif field in UNUSUAL and column.codes and not sample.use.map.constants.get(field):
        rows = _off_the_commonest(column)
        some = f"those with {quoted(column.cells.filter(rows))}"
        otherwise = f"{some} {in_words(field, UNUSUAL[field])}"
        yield unread(field, column, what, otherwise, rows, as_changes(field, UNUSUAL[field]))


def _off_the_commonest(column: TapeColumn) -> pl.Series:
    """Where nothing says what codes mean, the commonest is likely to be the usual kind."""
    cells = column.cells.fill_null("")
    return (cells != str(cells.mode().sort()[0])) & cells.is_in(column.filled.implode())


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
        if telling:
            yield _signed(sample, sign, column, column.in_groups.is_in(telling))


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
            if column.amounts.count() and sample.lacks(sign.field):  # a refinance has no price
                rows = column.amounts.fill_null(0) == 0
        elif re.search(sign.in_title, title) or (
            sign.field in FEATURES and re.search(sign.in_title, " ".join(sorted(column.words)))
        ):
            texts = column.filled.unique().to_list()
            rows = column.cells.is_in([t for t, flag in flags_of(texts).items() if flag == "yes"])
            if sample.lacks(sign.field) and not rows.any() and _are_opaque(texts):
                rows = _off_the_commonest(column)
        else:
            continue
        # A system may fill such a column for every loan.
        if sample.lacks(sign.field) or share_of(rows.fill_null(False)) < _NEARLY_ALL:
            yield _signed(sample, sign, column, rows)


def _are_opaque(texts: list[str]) -> bool:
    """Whether they are a few codes, none of which is a plain no or a way to send a payment."""
    flags = flags_of(texts).values()
    are_ways_to_pay = any(re.search(_WAYS_TO_PAY, spaced(text)) for text in texts)
    return len(texts) < _FEW_CODES and set(flags) == {UNKNOWN} and not are_ways_to_pay


def _signed(sample: Sample, sign: _Sign, column: TapeColumn, rows: pl.Series) -> Assumption:
    field, value = sign.field, sign.value
    rows &= ~sample.differs(field, USUAL[field])
    what = f"has {quoted(column.in_groups.filter(rows))}"
    otherwise = f"those loans {in_words(field, value)}"
    return unread(field, column, what, otherwise, rows, {field: value})
