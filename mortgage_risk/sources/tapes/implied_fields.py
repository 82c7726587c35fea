"""Risk factors that a tape gives in another form: as a date, as dollars, or two in one cell."""

from collections.abc import Callable
from statistics import median_low

import polars as pl

from mortgage_risk.files.dates import MONTH_FIRST, could_be_date, in_order, is_placeholder
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.input_cells import InputCells

FIRST_CHANGE, DEBTS, VALUE = "first_rate_change", "monthly_debt", "original_value"
IMPLIED_BY = {"fixed_period_months": FIRST_CHANGE, "dti": DEBTS, "ltv": VALUE}
_DAYS_A_MONTH = 365.25 / 12
_DTIS = (5, 80)  # beyond these, the debts or the income are in other units
_LTVS = (1, 200)
# Two scores are two borrowers', three are the bureaus', and two ratios are the front and the back.
_SEVERAL: dict[str, tuple[str, Callable[[list[float]], float]]] = {
    "credit_score": (r"^[3-8]\d\d( ?/ ?[3-8]\d\d){1,2}$", median_low),
    "dti": (r"^\d\d?(\.\d+)?%? ?/ ?\d\d(\.\d+)?%?$", max),
}


def one_of_several(name: str, texts: pl.Series) -> pl.Series:
    """The cells, with the number that counts in place of `712/698` or `28/41`."""
    if name not in _SEVERAL:
        return texts
    pattern, choose = _SEVERAL[name]
    chosen = {
        text: f"{choose([float(part.strip(' %')) for part in text.split('/')]):g}"
        for text in texts.filter(texts.str.contains(pattern)).unique()
    }
    return texts.replace(chosen) if chosen else texts


def months_to(cells: pl.Series, made: pl.Series) -> pl.Series:
    """The months from each loan's making to the date in its cell, if that holds one."""
    texts = [t for t in cells.drop_nulls().unique() if could_be_date(t) and not is_placeholder(t)]
    days = cells.replace_strict(in_order(texts, MONTH_FIRST), default=None, return_dtype=pl.Date)
    months = (days - made).dt.total_days() / _DAYS_A_MONTH
    return months.zip_with(months > -600, months + 1200)  # 03/01/51 was read as 1951


def fixed_months(first_changes: pl.Series, made: pl.Series) -> pl.Series:
    """A period runs from the first payment, a month or two later, so it is rounded to years."""
    months = months_to(first_changes, made)
    return ((months / 12).round() * 12).clip(1).set(~(months > 0).fill_null(False), None)


def implied(cells: InputCells, columns: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """The fields that have no column, and that follow from those that have."""
    found = {}
    if cells.has(FIRST_CHANGE) and "origination_date" in columns:
        months = fixed_months(cells.frame[FIRST_CHANGE], columns["origination_date"])
        found["fixed_period_months"] = months.cast(pl.Int32)
    if cells.has(DEBTS) and "income" in columns:
        ratios = (1200 * parse_numbers(cells.frame[DEBTS], large=True) / columns["income"]).round(2)
        found["dti"] = ratios.set(~ratios.is_between(*_DTIS).fill_null(False), None)
    if cells.has(VALUE) and "loan_amount" in columns:
        ratios = (
            100 * columns["loan_amount"] / parse_numbers(cells.frame[VALUE], large=True)
        ).round(2)
        found["ltv"] = ratios.set(~ratios.is_between(*_LTVS).fill_null(False), None)
    return {name: values for name, values in found.items() if name not in columns}
