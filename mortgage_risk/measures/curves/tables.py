"""The tables of what happened to loans, month by month."""

from dataclasses import replace

from mortgage_risk.evidence.tables import CLAIM, SEGMENT_SERIES
from mortgage_risk.measures.outstanding.tables import INVESTOR, INVESTORS
from mortgage_risk.store.columns import FILE, PURPOSE, SOURCE, YEAR
from mortgage_risk.store.schema import Column, Table, count, day, fraction, number, text, whole

# A state's place among these is its number of months late.
STATES = ("current", "late_30", "late_60", "late_90", "late_120", "late_150", "late_180")
ENDS = DEFAULT, PAID_OFF, REMOVED = "default", "paid_off", "removed"
FORBEARANCE = ("unmarked", "no", "yes")

_HISTORIES = f"{FILE} loans.origination_date loans.weight"
_EXPECTED = "life_coefficients.coefficient economic_series.value loans.weight"


def _with_interval(name: str, meaning: str) -> tuple[Column, ...]:
    return (
        fraction(name, meaning, _HISTORIES),
        fraction(f"{name}_low", "The lower end of its interval.", _HISTORIES),
        fraction(f"{name}_high", "The upper end of its interval.", _HISTORIES),
    )


VINTAGE_CURVES = Table(
    "vintage_curves",
    "The shares of each vintage that had defaulted, and been paid off, by each age. The two are "
    "competing risks, estimated from monthly histories by the method of Aalen and Johansen.",
    ("year", "segment", "purpose", "age_months"),
    (
        YEAR,
        SEGMENT_SERIES,
        replace(
            PURPOSE, meaning="Loan purpose, or `all` of them.", values=(*PURPOSE.values, "all")
        ),
        whole("age_months", "Months since the month of origination.", _HISTORIES, "months"),
        count("loans", "Loans that were followed at any age, not weighted.", "loans.loan_id"),
        count(
            "loans_at_risk", "Those that were followed into this month, and had not ended.", FILE
        ),
        count("defaults", "Those that became 180 days late, or lost the home, in it.", FILE),
        count("payoffs", "Those that were paid off in it.", FILE),
        count("removals", "Those that were repurchased or sold in it, which is neither.", FILE),
        *_with_interval("default_rate", "The share that had defaulted by this age."),
        *_with_interval("payoff_rate", "The share that had been paid off, with no default before."),
        fraction(
            "default_rate_outside_forbearance",
            "`default_rate`, were no month in forbearance to count. Null if the files cannot tell.",
            _HISTORIES,
        ),
        fraction(
            "forbearance_known_share",
            "The share of the defaults so far for whose month the file marks forbearance. The rest "
            "count as outside it.",
            FILE,
        ),
        fraction(
            "expected_default_rate",
            "What the life model expects of the same loans, along the economy that they met.",
            _EXPECTED,
        ),
        fraction("expected_payoff_rate", "The same for payoff.", _EXPECTED),
        fraction(
            "expected_fitted_share",
            "The share of the loans whose source and vintage that model was fitted on.",
            "life_cohorts.loans",
        ),
        fraction(
            "expected_approximate_share",
            "The share that are unlike the loans of its fit, or lack a value that it needs.",
            _EXPECTED,
        ),
        *CLAIM,
    ),
)

_MOVE = (
    text(
        "forbearance",
        "Whether the loans were in forbearance in the first of the two months. It is `unmarked` "
        "where their file cannot tell.",
        FILE,
        FORBEARANCE,
    ),
    text(
        "from_state",
        "Days late in the first month. `late_180` is that or more, and occurs only in forbearance "
        "that does not count as default.",
        FILE,
        STATES,
    ),
    text(
        "to_state",
        "The state a month later. `default` is 180 days late or a lost home, and `removed` a "
        "repurchase or a sale. A loan makes no move after one of those, or after `paid_off`.",
        FILE,
        (*STATES, *ENDS),
    ),
)

MONTHLY_MOVES = Table(
    "monthly_moves",
    "The loans that made each move. A row may be only a part of its sums.",
    (),
    (
        SOURCE,
        INVESTOR,
        *_MOVE,
        day("month", "The second of the two months."),
        count("loans", "Loans."),
        number("weight", "The sum of their weights, on the scale that all the vintages share."),
        number("squares", "The sum of those weights' squares."),
    ),
)

ROLL_RATES = Table(
    "roll_rates",
    "The share of the loans in each state of delinquency that were in each state a month later.",
    ("period", "investor", *(column.name for column in _MOVE)),
    (
        text("period", "When the second month is, like 2020, 2020Q2 or 2007-2022.", FILE),
        text(
            "period_type",
            "`span` is all the years together. Choose one type, since each holds every move.",
            FILE,
            ("year", "quarter", "span"),
        ),
        whole("months", "The months of the period that the histories cover.", FILE, "months"),
        replace(
            INVESTOR,
            meaning="Who bears the risk. `all` is all that was loaded.",
            values=(*INVESTORS, "all"),
        ),
        replace(_MOVE[0], values=(*FORBEARANCE, "all")),
        *_MOVE[1:],
        count("loan_months", "Moves from the first state, to any state. Not weighted.", FILE),
        count("moves", "Those to the second.", FILE),
        *_with_interval("rate", "Their share, by weight. It is a rate for one month."),
        *CLAIM,
    ),
)

PUBLISHED = (VINTAGE_CURVES, ROLL_RATES)
