"""Whether a column's numbers could be a field's, and in what units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.proposal.code_fit import spaced
from mortgage_risk.sources.proposal.columns import UNKNOWN, ColumnFit, TapeColumn
from mortgage_risk.sources.tapes.implied_fields import one_of_several

_NO_VALUE = re.compile(r"(?i)^(not?\b|n/?[a-z]$|unk|missing|none|exempt|tbd|pending|nd$|x+$|\?+$)")
_NINES = r"^9{3,}(\.0*|\.9+)?$|^99\.9+0*$"  # how systems write "no value" in a numeric field
HOME_VALUE = r"^(?!.*\b(book|assessed|par|fair)\b).*(apprai|\bappr\b|price|\bval(ue|uation)?\b)"
_LEAST_NUMERIC_SHARE, _LEAST_IN_RANGE, _MIXED_SHARE = 0.8, 0.8, 0.05


@dataclass(frozen=True)
class Quantity:
    usual: tuple[float, float]  # where nearly all values lie, in our units
    median: tuple[float, float]
    other_units: Mapping[float, str]  # by the factor that gives ours


_PERCENT = {100: "fractions", 0.01: "hundredths of a percent"}
_SCORE = Quantity((300, 850), (450, 850), {})
_LTV = Quantity((3, 400), (20, 190), _PERCENT)
QUANTITIES = {
    "credit_score": _SCORE,
    "co_borrower_score": _SCORE,
    "ltv": _LTV,
    "cltv": _LTV,
    "dti": Quantity((2, 100), (8, 65), _PERCENT),
    "interest_rate": Quantity((0.5, 20), (1, 16), {**_PERCENT, 0.001: "thousandths of a percent"}),
    "loan_amount": Quantity((2e3, 2e7), (1e4, 4e6), {1000: "thousands", 0.01: "cents"}),
    "income": Quantity((1e3, 1e7), (2.5e4, 1e6), {1000: "thousands", 12: "dollars a month"}),
    "term_months": Quantity((12, 600), (60, 480), {12: "years"}),
    "fixed_period_months": Quantity((1, 480), (12, 360), {12: "years"}),
    "units": Quantity((1, 4), (1, 4), {}),
}
_TERMS = [120.0, 180.0, 240.0, 300.0, 360.0, 480.0]
_DOLLARS = ("loan_amount", "income")


def quantity_fit(name: str, column: TapeColumn) -> ColumnFit | None:
    quantity, texts = QUANTITIES[name], one_of_several(name, column.filled)
    values = parse_numbers(texts, large=name in _DOLLARS)
    codes = {text: "" for text in texts.filter(values.is_null()).unique() if _NO_VALUE.match(text)}
    is_stated = ~texts.is_in(list(codes))
    if values.count() < _LEAST_NUMERIC_SHARE * int(is_stated.sum()):
        return None
    is_code = texts.str.contains(_NINES) & (name not in _DOLLARS)
    if quantity is _SCORE:  # the bureaus' reasons for having none, and HMDA's
        is_code |= texts.str.contains(r"^(9\d{3}|7777|8888|1111)$")
    positive = values.filter((values > 0) & ~is_code)
    scale = _scale(name, column, positive)
    if scale is None:
        return None
    if name == "dti":  # the only field in whose range such a code can lie
        codes |= dict.fromkeys(texts.filter(is_code & (values * scale <= 100)), "")
    others = texts.filter(values.is_null() & is_stated).unique().sort().to_list()
    fit = ColumnFit(
        codes=dict(sorted(codes.items())) | dict.fromkeys(others[:20], UNKNOWN),
        scale=None if scale == 1 else scale,
        assumptions=(f"{column} is in {quantity.other_units[scale]}.",) if scale != 1 else (),
    )
    fit = replace(fit, is_evident=_shows_itself(name, values.drop_nulls()))
    if (are_several := texts != column.filled).any():
        first = are_several.arg_true()[0]
        said = f"In {column}, {column.filled[first]} counts as {texts[first]}."
        is_evident = fit.is_evident or _mostly(are_several)
        fit = replace(fit, assumptions=(*fit.assumptions, said), is_evident=is_evident)
    if _mixes_units(quantity, positive * scale):
        question = f"{column} seems to mix fractions with percent. Put it in one of the two."
        return replace(fit, questions=(question,))
    return fit


def _scale(name: str, column: TapeColumn, positive: pl.Series) -> float | None:
    """The factor that brings the values into the field's range."""
    quantity = QUANTITIES[name]
    if positive.is_empty():
        return None
    factors = [1, *quantity.other_units]
    if name == "income" and "monthly" in column.words:
        factors = [12]
    elif name in _DOLLARS and "thousands" in column.words:
        factors = [1000]
    for factor in factors:
        scaled = positive * factor
        in_range = scaled.is_between(*quantity.usual)
        if 100 in quantity.other_units:  # a column that mixes units is still that field
            in_range |= (scaled * 100).is_between(*quantity.usual)
            in_range |= (scaled / 100).is_between(*quantity.usual)
        low, high = quantity.median
        is_usual = low <= scaled.sort()[scaled.len() // 2] <= high
        if is_usual and _mostly(in_range):
            return factor
    return None


def _mixes_units(quantity: Quantity, values: pl.Series) -> bool:
    if 100 not in quantity.other_units:
        return False
    low, high = quantity.median
    others = (values * 100).is_between(low, min(high, 99)) | (values / 100).is_between(low, high)
    return others.sum() >= _MIXED_SHARE * values.len()


def _shows_itself(name: str, values: pl.Series) -> bool:
    """Whether a column that fits a field has values that are seldom anything else."""
    if name in ("credit_score", "co_borrower_score"):
        return values.n_unique() >= 8 and (values % 1 == 0).all()
    if name == "interest_rate":  # set in eighths of a point
        eighths = values * (800 if (values < 1).all() else 8)
        is_typical = (eighths - eighths.round()).abs() < 1e-6
        return _mostly(is_typical) and (eighths.round() % 2 == 1).any()
    if name == "loan_amount":  # a balance that has been paid down is seldom round
        return values.n_unique() >= 8 and _mostly((values % 25 == 0) & (values >= 20_000))
    return name == "term_months" and _mostly(values.is_in(_TERMS)) and (values == 360).any()


def _mostly(flags: pl.Series) -> bool:
    return int(flags.sum()) >= _LEAST_IN_RANGE * max(flags.len(), 1)


def value_likeness(column: TapeColumn) -> float:
    """How well a title fits the home's value at origination. A price may be of an earlier sale."""
    title, words = spaced(column.title), column.words
    is_original = "original" in words
    if not re.search(HOME_VALUE, title) or words & {"loan", "note", "balance", "ltv", "date"}:
        return 0
    if ("current" in words or re.search("market|land|insur", title)) and not is_original:
        return 0
    return 0.6 + 0.2 * is_original + 0.1 * ("appr" in title) - 0.2 * ("price" in title)


def is_home_value(column: TapeColumn, table: Sequence[TapeColumn]) -> bool:
    """Whether another column of round amounts is a little below it, as loans are below values."""
    for other in table:
        ratios = (other.amounts / column.amounts).drop_nulls()
        is_below = (
            _mostly(ratios.is_between(0.3, 1.05)) and 2 * (ratios < 0.99).sum() > ratios.len()
        )
        if is_below and (fit := quantity_fit("loan_amount", other)) and fit.is_evident:
            return True
    return False
