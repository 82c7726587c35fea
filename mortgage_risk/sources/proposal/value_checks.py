"""Doubts about the columns that were read: their titles, codes, units and extreme values."""

import re
from collections.abc import Iterator

import polars as pl

from mortgage_risk.files.cell_parsing import YES_NO, as_key
from mortgage_risk.files.dates import could_be_date
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.proposal.assumptions import (
    FEATURES,
    RISK_FIELDS,
    SHORT_PERIOD,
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
from mortgage_risk.sources.proposal.code_fit import likeliest, meaning_by_words, says, spaced
from mortgage_risk.sources.proposal.code_spellings import CODINGS
from mortgage_risk.sources.proposal.code_spellings import FEATURES as FEATURE_PATTERNS
from mortgage_risk.sources.proposal.columns import TapeColumn
from mortgage_risk.sources.proposal.matching import Match
from mortgage_risk.sources.proposal.name_fit import NAMINGS, likeness, odd_words
from mortgage_risk.sources.proposal.number_fit import QUANTITIES
from mortgage_risk.sources.tapes import loan_tape
from mortgage_risk.sources.tapes.implied_fields import IMPLIED_BY
from mortgage_risk.vocabulary.codes import GOVERNMENT

_CLEARLY_NAMED = 0.7
_MOST = 0.5
_LENGTH_WORDS = {"term", "months", "years", "period"}
_LONGEST_FEATURE = 240  # months. A larger number is an amount, a code or the loan's whole term
# Beyond these, many loans with one value are more likely to have a code for "none".
_COMMON = {
    "credit_score": (500, 830),
    "co_borrower_score": (500, 830),
    "cltv": (25, 110),
    "dti": (8, 60),
}
_HEAP_LOANS, _HEAP_SHARE = 2, 0.01
_FEW_VALUES = 5  # in a column with no more, each is common, so a usual one is no heap
_LOWEST_DTI = 25  # a book's median, below which its ratios are more like the housing payment's
_LOWEST_CLTV, _UNINSURED_CLTV, _INSURED_CLTV = 55, 75, 90
_FHA_LTV = 96.5
_QM_YEAR = 2014  # when the rule on qualified mortgages took effect
_UNDER_SECONDS = [75.0, 80.0, 95.0, 97.0]  # LTVs that a second lien often brings to 100
_MEANINGS: dict[str, list[tuple[str, Value]]] = {
    "segment": [("segment", "fha"), ("segment", "conventional")],
    "property_type": [("property_type", "manufactured"), ("units", 2)],
}
_VANTAGE = (501, 990)  # the range of its first two versions


def doubts(sample: Sample) -> Iterator[Assumption]:
    for field in RISK_FIELDS:
        if not (column := sample.column_of(field)):
            continue
        if field in FEATURES:
            yield from _of_flag(sample, field, column)
        if (guess := sample.guess(field)) and guess.is_usable:
            yield from _of_title(sample, field, column)
            yield from _unplaced(sample, guess)
            yield from _ties(sample, guess)
            if field in UNUSUAL and field in CODINGS:
                yield from _of_codes(sample, guess)
    yield from _heaps(sample)
    yield from _other_units(sample)
    yield from _of_ratios(sample)
    yield from _of_periods(sample)


def _unplaced(sample: Sample, guess: Match) -> Iterator[Assumption]:
    """A code that has no known meaning may have any."""
    field, column, read = guess.field, guess.column, sample.use.map.values.get(guess.field, {})
    texts = [text for text in guess.fit.unknown_codes if read.get(text) == likeliest(field, text)]
    rows = column.cells.is_in(texts)
    taken = f"In {column}, the meaning of {quoted(column.cells.filter(rows))} is not known."
    if field in QUANTITIES:  # "<620" and "over 50" are just beyond their numbers
        is_below = column.cells.str.contains("(?i)<[^=]|under|below|less")
        bounds = column.cells.str.extract(r"(\d+)").cast(pl.Float64) + 1 - 2 * is_below.cast(int)
        rows &= bounds.is_between(*QUANTITIES[field].usual)
        otherwise, near = "each were near its number", dict.fromkeys(_with_cltv(field), bounds)
        yield Assumption(field, column.title, taken, otherwise, rows, near, topic="unknown")
    usual = [(field, USUAL[field]), (field, UNUSUAL[field])] if field in UNUSUAL else []
    for name, value in _MEANINGS.get(field, usual):
        otherwise, changes = f"those loans {in_words(name, value)}", as_changes(name, value)
        yield Assumption(field, column.title, taken, otherwise, rows, changes, topic="unknown")


def _with_cltv(field: str) -> tuple[str, ...]:
    return ("ltv", "cltv") if field == "ltv" else (field,)


def _ties(sample: Sample, guess: Match) -> Iterator[Assumption]:
    field = guess.field
    for rival in (one for one in sample.matches if one.rivals(guess)):
        if rival.column in sample.unread and rival.strength <= guess.strength:
            values, changed = values_of(rival), _with_cltv(field)
            rows = values.is_not_null() & sample.differs(field, values)
            what = f"fits as well as {guess.column}"
            yield unread(field, rival.column, what, "it were", rows, dict.fromkeys(changed, values))


def _of_title(sample: Sample, field: str, column: TapeColumn) -> Iterator[Assumption]:
    """A column of numbers, or of yes and no, is known only by its title."""
    naming, words = NAMINGS[field], column.words
    fit, is_odd = likeness(naming, words), bool(odd_words(naming, words))
    taken = f"{column} is taken for the {RISK_FIELDS[field]}, though its title does not say so."
    if field in FEATURES:
        # "Prepay" alone may say that the loan was paid off, or that it may be.
        is_bare = field == "prepayment_penalty" and not words & {"penalty", *_LENGTH_WORDS}
        if is_odd or is_bare or fit < _CLEARLY_NAMED:
            otherwise = f"they {in_words(field, False)}"
            rows = sample.loans[field] & ~_says_so(field, column)
            yield Assumption(field, column.title, taken, otherwise, rows, {field: False}, 1, "flag")
    elif field == "credit_score" and fit < _CLEARLY_NAMED and (is_odd or not fit):
        otherwise = "it were something else"
        yield Assumption(field, column.title, taken, otherwise, sample.every_loan, {field: None})


def _of_flag(sample: Sample, field: str, column: TapeColumn) -> Iterator[Assumption]:
    has_it, cells, name = sample.loans[field], column.cells, RISK_FIELDS[field]
    texts = cells.filter(has_it).drop_nulls().unique().to_list()
    is_stated = column.title == field and all(YES_NO.get(as_key(text)) for text in texts)
    if share_of(has_it.fill_null(False)) > _MOST and not (
        is_stated or _says_so(field, column).any()
    ):
        taken = f"Most loans are taken to have a risky feature, the {name}, since {column} has "
        yield Assumption(
            field,
            column.title,
            f"{taken}{quoted(cells.filter(has_it))}.",
            "it meant the reverse",
            has_it.is_not_null(),
            {field: ~has_it},
            topic="flag",
        )
    is_agency = sample.loans["segment"].is_in([*GOVERNMENT, "enterprise"])
    rows = has_it & is_agency & (sample.loans["origination_date"].dt.year() >= _QM_YEAR)
    taken = f"{column} gives a risky feature to agency loans made since {_QM_YEAR}, which is rare."
    otherwise = f"they {in_words(field, False)}"
    yield Assumption(field, column.title, taken, otherwise, rows, {field: False}, topic="flag")
    has_plain_yes = any(YES_NO.get(as_key(text)) for text in texts)
    rows = has_it & cells.is_in([t for t in texts if _may_mean_no(t, column, has_plain_yes)])
    yield Assumption(
        field,
        column.title,
        f"In {column}, {quoted(cells.filter(rows))} is taken for a yes.",
        f"those loans {in_words(field, False)}",
        rows,
        {field: False},
        topic="flag",
    )


def _says_so(field: str, column: TapeColumn) -> pl.Series:
    """Whether each cell names the feature, as `5/1 ARM IO` does."""
    pattern = FEATURE_PATTERNS.get(field, "prepay|ppp|hard|soft")
    return column.cells.is_in([t for t in column.codes or () if says(pattern, spaced(t))])


def _is_word(text: str) -> bool:
    return bool(re.search("[A-Za-z]{2}", text)) and as_key(text) not in YES_NO


def _may_mean_no(text: str, column: TapeColumn, has_plain_yes: bool) -> bool:
    """Whether it is a date, an amount or a code, and not a yes or the feature's length."""
    if YES_NO.get(as_key(text)):
        return False
    if as_key(text) == "x" or (text == "-1" and "0" in (column.codes or ())):
        return has_plain_yes
    if (size := parse_numbers(pl.Series([text]), large=True)[0]) is None:
        return could_be_date(text)
    is_code = size in (77, 88, 97, 98, 99) or (size < 10 and not column.words & _LENGTH_WORDS)
    return bool(is_code or size < 0 or size > _LONGEST_FEATURE)


def _of_codes(sample: Sample, guess: Match) -> Iterator[Assumption]:
    """A code that is no word of the field is believed if it is customary and its share is too."""
    field, column = guess.field, guess.column
    values, cells, usual = sample.loans[field], column.cells.fill_null(""), USUAL[field]
    coding, ours = CODINGS[field], set(map(as_key, loan_tape.words_for(field)))
    meanings = dict(pl.DataFrame({"text": cells, "value": values}).drop_nulls().unique().rows())
    guessed = {
        text: value
        for text, value in sorted(meanings.items())
        if guess.fit.codes.get(text) == value
        if as_key(text) not in ours and not meaning_by_words(field, text)
    }

    def other_reading(texts: list[str], other: Value) -> Assumption:
        rows = cells.is_in(texts)
        said = ", ".join(f"{text!r} is taken for {guessed[text]}" for text in texts[:4])
        otherwise = f"those loans {in_words(field, other)}"
        return Assumption(
            field, column.title, f"In {column}, {said}.", otherwise, rows, {field: other}, 1, "code"
        )

    unusual = [text for text, value in guessed.items() if value != usual]
    # Refinances may well be most of a book, but no other unusual kind is.
    if field != "purpose" and share_of(cells.is_in(unusual)) > _MOST:
        yield Assumption(
            field,
            column.title,
            f"In {column}, {quoted(cells.filter(cells.is_in(unusual)))} is taken for "
            f"{guessed[unusual[0]]}, which most loans then are.",
            f"those loans {in_words(field, usual)} and the others were not",
            values.is_not_null(),
            {field: (values == usual).replace_strict({True: UNUSUAL[field], False: usual})},
            topic="code",
        )
    # P, S and I are customary, so S is no owner beside P. Documentation has no such custom.
    for text in guessed:
        rival = coding.rivals.get(as_key(text))
        if rival and (field == "documentation" or rival not in meanings.values()):
            yield other_reading([text], rival)
    customary = " ".join(coding.short.values()).split()
    strange = [t for t in guessed if _is_word(t) and as_key(t) not in customary]
    if field == "documentation" and (texts := [t for t in strange if t in unusual]):
        yield other_reading(texts, usual)
    # A product's code, such as "A30", may hide an adjustable rate.
    if field == "rate_type" and (
        texts := [t for t in guessed if _is_opaque(t) and t not in unusual]
    ):
        yield other_reading(texts, UNUSUAL[field])


def _is_opaque(product: str) -> bool:
    words = spaced(product).split()
    has_known_word = re.search(r"\bi/?o\b|[a-z]{4}|\b(yr|mo|fr?|cf|fha|va|rd)\b", " ".join(words))
    return len(words) > 1 and not has_known_word and not meaning_by_words("segment", product)


def _heaps(sample: Sample) -> Iterator[Assumption]:
    loans = sample.loans
    for field, (low, high) in _COMMON.items():
        source = "ltv" if field == "cltv" and not sample.column_of(field) else field
        values = loans["borrower_score" if field == "credit_score" else field].rename("value")
        if not (column := sample.column_of(source)) or not values.count():
            continue
        counts = values.drop_nulls().value_counts()
        value, count = pl.col("value"), pl.col("count")
        is_extreme = ~value.is_between(low, high) & (count >= _HEAP_LOANS)
        stands_out = (count > 2 * count.median()) | (value == value.min()) | (value == value.max())
        is_heap = is_extreme & (count >= _HEAP_SHARE * values.len()) & stands_out
        # No true score or DTI is that of a quarter of the loans, though an LTV of 80 may be.
        if field != "cltv" and counts.height > _FEW_VALUES:
            is_heap |= count >= max(10, values.len() / 4)
            is_heap |= (count >= max(8, values.len() / 12)) & (count > 6 * count.median())
        elif field == "cltv" and not _explains_no_equity(loans):
            is_heap |= (
                (value == 100) & (value == value.max()) & (count >= max(10, values.len() / 8))
            )
        for heap in counts.filter(is_heap)["value"].sort():
            rows = values == heap
            changes: dict[str, Value | pl.Series] = {field: None}
            if field.endswith("score"):
                other = "co_borrower_score" if field == "credit_score" else "borrower_score"
                changes = {"credit_score": loans[other]}
            elif field == "cltv":
                changes = {field: loans["ltv"].set(loans["ltv"] == heap, None)}
            taken = f"In {column}, {heap:g} is taken for a true {RISK_FIELDS[source]}."
            otherwise = "it stood for an unknown one"
            yield Assumption(source, column.title, taken, otherwise, rows, changes)


def _explains_no_equity(loans: pl.DataFrame) -> bool:
    """Whether a CLTV of 100 is that of a loan with no down payment, or of a usual second lien."""
    has_seconds = share_of(loans.filter(cltv=100)["ltv"].is_in(_UNDER_SECONDS)) > 0.8
    has_fha = (loans["ltv"] == _FHA_LTV).any()  # so it may have VA loans, though it names none
    return has_seconds or has_fha or loans["segment"].is_in(["va", "rural"]).any()


def _other_units(sample: Sample) -> Iterator[Assumption]:
    """Some of a column's values may be in other units than the rest."""
    for field in ("ltv", "cltv", "dti"):
        if (values := sample.numbers_of(field)) is None:
            continue
        low, high = _COMMON["dti" if field == "dti" else "cltv"]
        title = sample.use.titles[field]
        for factor, units in ((100, "fractions"), (0.01, "hundredths of a percent")):
            scaled = (values * factor).round(9)
            rows = scaled.is_between(low, high) & ~values.is_in([1.0, 9999.0])
            changes = {field: scaled}
            if field == "ltv":
                changes["cltv"] = scaled.zip_with(
                    ~(sample.loans["cltv"] > scaled).fill_null(False), sample.loans["cltv"]
                )
            taken = f"{title!r} has values such as {quoted(values.filter(rows).cast(pl.String))}."
            yield Assumption(field, title, taken, f"those were {units}", rows, changes)
    scores = sample.numbers_of("credit_score")
    if scores is not None and share_of(scores.is_between(851, _VANTAGE[1] - 1)) > 2 * _HEAP_SHARE:
        title, (low, high) = sample.use.titles["credit_score"], _VANTAGE
        yield Assumption(
            "credit_score",
            title,
            f"{title!r} is taken for FICO scores, though some are over 850.",
            f"its scale ran from {low} to {high}",
            scores.is_between(low, high),
            {"credit_score": 300 + (scores - low) * 550 / (high - low)},
        )


def _of_ratios(sample: Sample) -> Iterator[Assumption]:
    loans, titles = sample.loans, sample.use.titles
    for field, lowest, instead in (
        ("dti", _LOWEST_DTI, "of the housing payment alone"),
        ("cltv", _LOWEST_CLTV, "of today's balance or value"),
    ):
        source, values = "ltv" if field == "cltv" else field, loans[field]
        title = titles.get(source) or titles.get(IMPLIED_BY.get(source, ""))
        if title and values.count() >= 10 and share_of(values < lowest) > _MOST:
            name = RISK_FIELDS[source]
            taken = f"Most {name}s from {title!r} are under {lowest}, which is low for new loans."
            otherwise = f"it were a ratio {instead}, and the true one unknown"
            rows = sample.every_loan
            yield Assumption(source, title, taken, otherwise, rows, {field: None})
    combined, ltv = sample.numbers_of("cltv"), loans["ltv"]
    if combined is not None and share_of((combined < ltv - 1).filter(combined > 0)) > 0.1:
        yield Assumption(
            "cltv",
            titles["cltv"],
            f"{titles['cltv']!r} is often below the LTV, which a combined LTV cannot be.",
            "it were the current LTV, and left out",
            loans["cltv"] > ltv,
            {"cltv": ltv},
        )
    if title := titles.get("mortgage_insurance"):
        is_insured = loans["mortgage_insurance"] & ~loans["segment"].is_in(GOVERNMENT)
        yield Assumption(
            "ltv",
            title,
            f"{title!r} gives mortgage insurance to loans with an LTV under {_UNINSURED_CLTV}, "
            "which need none.",
            f"their LTV was {_INSURED_CLTV} when they were made",
            is_insured & (loans["cltv"] < _UNINSURED_CLTV),
            {"cltv": _INSURED_CLTV},
        )


def _of_periods(sample: Sample) -> Iterator[Assumption]:
    field, loans = "fixed_period_months", sample.loans
    if not (column := sample.column_of(field)):
        return
    months, is_adjustable = loans[field], loans["rate_type"] == "adjustable"

    def other(taken: str, otherwise: str, rows: pl.Series, value: Value | pl.Series) -> Assumption:
        taken = f"In {column}, {quoted(column.cells.filter(rows & is_adjustable))} {taken}."
        return Assumption(
            field, column.title, taken, otherwise, rows & is_adjustable, {field: value}
        )

    in_years = months.is_in([2, 3, 5, 7, 10, 15])
    yield other("is taken for months", "it were years", in_years, months * 12)
    yield other("is under five years", "it were five years", months.is_between(57, 59), 60)
    is_long = months >= loans["term_months"].clip(upper_bound=360)
    is_code = is_long | months.is_in([77, 88, 98, 99])
    yield other("is taken for a fixed period", "it stood for a short one", is_code, SHORT_PERIOD)
    is_bare = not column.words & {"initial", "fixed"} or "reset" in column.words
    if is_bare and share_of(months.filter(is_adjustable).is_in([6, 12])) > _MOST:
        otherwise = "it were the time between changes, after five years"
        yield other("is taken for a fixed period", otherwise, months.is_in([6, 12]), 60)
    if "rate_type" not in {*sample.use.titles, *sample.use.map.constants}:
        yield Assumption(
            "rate_type",
            column.title,
            f"No column gives the rate type, so a loan with a period in {column} is adjustable.",
            f"they {in_words('rate_type', 'fixed')}",
            is_adjustable & (not column.words & {"arm", "reset", "fixed"}),
            {"rate_type": "fixed"},
        )
