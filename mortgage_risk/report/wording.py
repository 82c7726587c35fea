"""Codes, periods and numbers in the words of a reader who has not seen the tables."""

import calendar
from collections.abc import Collection

import polars as pl

from mortgage_risk.summary.vocabulary import CHANNEL_OF
from mortgage_risk.vocabulary.phrases import capitalized, in_words, years_in_words
from mortgage_risk.vocabulary.quarters import between

_SCENARIOS = {
    "repeat_2007": "Repeat of 2007",
    "shock": "Local price shock",
    "actual": "What did happen",
}
# Each of these is in the order of a chart's menu.
CHANNELS = {
    "market": "The whole market",
    "all_loaded": "All loans in the files",
    "fannie_freddie": "Fannie Mae and Freddie Mac",
    "government": "Government (FHA, VA and rural)",
    "private": "Portfolio and private-label",
    "conventional": "Conventional",
    "fha_va": "FHA and VA",
    "fha": "FHA",
    "va": "VA",
    "rural": "Rural housing",
    "portfolio": "Lenders' portfolios",
    "private_label": "Private-label securities",
}
PURPOSES = {
    "purchase": "Home purchase",
    "refinance": "Refinance",
    "cash_out": "Cash-out refinance",
    "relief_refinance": "Relief refinance",
    "improvement": "Home improvement",
    "other": "Other",
    "all": "All purposes",
}
BASES = {"loan_files": "Loan files", "survey": "Survey of borrowers"}
LENDER_TYPES = {"bank": "Banks", "nonbank": "Nonbanks", "credit_union": "Credit unions"}
RACES = {
    "all": "Everyone",
    "asian": "Asian",
    "black": "Black",
    "hispanic": "Hispanic",
    "white": "White",
    "other": "Other races",
}
FACTORS = {
    "credit_score": "Credit scores",
    "cltv": "Loan-to-value ratios",
    "dti": "Debt-to-income ratios",
    "product": "Loan features",
    "channel": "The mix of channels",
}
LOAN_FEATURES = (
    "Loan features are an adjustable rate, low documentation, slow repayment, the term and who "
    "lives in the home. In the HCAI they are its risky products."
)
_ORDINALS = ("first", "second", "third", "fourth")
_FIRST_MONTHS = ("January", "April", "July", "October")
_LAST_MONTHS = ("March", "June", "September", "December")


def period_in_words(period: str) -> str:
    """`2022Q1+Q2` is January to June 2022."""
    year, quarters = period[:4], _quarters_of(period)
    if not quarters:
        return year
    if months := _months(quarters):
        return f"{months} {year}"
    return f"the {in_words(_ORDINALS[quarter] for quarter in quarters)} quarters of {year}"


def period_label(period: str) -> str:
    """With the year first, so that it can end a span: `2022 Q1`, or `2022 (January to June)`."""
    quarters = _quarters_of(period)
    if len(quarters) < 2:
        return period.replace("Q", " Q")
    return f"{period[:4]} ({_months(quarters) or in_words(f'Q{one + 1}' for one in quarters)})"


def _quarters_of(period: str) -> list[int]:
    """Counted from 0."""
    return [int(digit) - 1 for digit in period[5::3]]


def _months(quarters: list[int]) -> str:
    """Empty if the quarters have a gap."""
    is_unbroken = quarters[-1] - quarters[0] == len(quarters) - 1
    return f"{_FIRST_MONTHS[quarters[0]]} to {_LAST_MONTHS[quarters[-1]]}" if is_unbroken else ""


def periods_in_words(periods: Collection[str]) -> str:
    """One period as it is, and several by their years."""
    first, *others = periods
    return years_in_words({int(one[:4]) for one in periods}) if others else period_in_words(first)


def quarters_in_words(
    quarters: Collection[str], first_month: str | None = None, last_month: str | None = None
) -> str:
    """The months, such as `2012-06`, narrow the span to what the end quarters really have."""
    first, last = min(quarters), max(quarters)
    start, end = (
        f"{calendar.month_name[int(month[5:])]} {month[:4]}"
        for month in (
            first_month or f"{first[:4]}-{3 * int(first[-1]) - 2}",
            last_month or f"{last[:4]}-{3 * int(last[-1])}",
        )
    )
    gaps = ", with gaps" if len(quarters) < len(between(first, last)) else ""
    return f"in {start}" if start == end else f"between {start} and {end}{gaps}"


def scenario_title(name: str) -> str:
    title = _SCENARIOS.get(name) or capitalized(name.replace("_", " "))
    return f"{title}%" if name.startswith(("prices_down_", "prices_up_")) else title


def dollars(value: float, digits: int = 3) -> str:
    """To so many significant digits. No modelled figure can claim more than three."""
    rounded = float(f"{value:.{digits}g}")
    for size, name in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if rounded >= size:
            decimals = max(digits - len(str(int(rounded / size))), 0)
            return f"${rounded / size:.{decimals}f} {name}"
    return f"${rounded:,.0f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capitalized_column(texts: pl.Expr) -> pl.Expr:
    return texts.str.head(1).str.to_uppercase() + texts.str.slice(1)


def range_in_words(ranges: pl.Expr) -> pl.Expr:
    """For labels such as `<=60`, `61-70` and `>60`."""
    for pattern, words in {
        "-": " to ",
        "^<=(.*)": "${1} or less",
        "^>=(.*)": "${1} or more",
        "^<": "under ",
        "^>": "over ",
    }.items():
        ranges = ranges.str.replace(pattern, words)
    return ranges


def with_channel(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """A table's rows with the `channel` that the views would call their segment or channel."""
    return rows.filter(pl.col(column).is_in(CHANNEL_OF)).with_columns(
        channel=pl.col(column).replace(CHANNEL_OF)
    )
