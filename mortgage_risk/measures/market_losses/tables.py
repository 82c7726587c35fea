"""The market's losses, and the weights that put all its vintages on one scale."""

from typing import get_args

from mortgage_risk.evidence.outstanding_loans import StockScale
from mortgage_risk.evidence.tables import CLAIM
from mortgage_risk.loans.tables import SAMPLE_WEIGHT
from mortgage_risk.store.columns import QUARTER, SEGMENT, SOURCE
from mortgage_risk.store.schema import Column, Table, count, day, fraction, number, text

GROUPINGS = ("all", "vintage", "state", "metro")
_OWED = "loans.loan_amount loans.weight outstanding_loans.balance life_coefficients.coefficient"
_LOST = f"{_OWED} loans.ltv economic_series.value severity_model.value"


def _dollars(name: str, meaning: str, upstream: str = _LOST) -> Column:
    return number(name, meaning, upstream, "dollars", 0)


STRESS_LOSSES = Table(
    "stress_losses",
    "What the loaded loans that are still owed would lose over their lives, under each scenario. "
    "The dollars are those of the loans in the `scope`, and are never scaled to the nation's debt.",
    ("scenario", "grouping", "name"),
    (
        text("scenario", "`baseline`, `repeat_2007`, `shock`, or one of the Federal Reserve's."),
        text("grouping", "What the rows are split by.", values=GROUPINGS),
        text(
            "name",
            "`all`, or the year of origination, state or metro area, or else `none`.",
            "loans.origination_date loans.state loans.metro",
        ),
        day("as_of", "The month in which the loans stand.", "loans.origination_date"),
        count("loans", "Those that were walked. Above a setting, they are a sample.", _OWED),
        _dollars("balance", "What is owed on the rated loans.", _OWED),
        fraction(
            "estimated_share",
            "The part of it that no recent history shows to be owed, and so is estimated.",
            _OWED,
        ),
        _dollars("approximate_balance", "The part on loans unlike those of the models.", _OWED),
        _dollars("unrated_balance", "What is owed on other loans, which have no loss.", _OWED),
        fraction("default_probability", "Of ever being 180 days late, by balance.", _LOST),
        _dollars("gross_loss", "Before insurance, guarantees and lenders' repurchases."),
        _dollars("expected_loss", "After them, and not discounted."),
        _dollars("low", "The low end of its range, for the model's error and the sample's."),
        _dollars("high", "The high end."),
        number("loss_rate", "`expected_loss` over `balance`.", _LOST, "fraction", 0),
        number("sampling_error", "Its standard error, as a share of it.", _LOST, "fraction", 0),
        *CLAIM,
    ),
)

STOCK_WEIGHTS = Table(
    "stock_weights",
    "What puts loans of every vintage on one scale, so that those still owed can be added up.",
    (QUARTER.name, "source", "segment"),
    (
        QUARTER,
        SOURCE,
        SEGMENT,
        SAMPLE_WEIGHT.taken_from("loans.weight"),
        text(
            "scale",
            "A loan counts by its `weight` in its `vintage`, by its `sample_weight` among its "
            "`publisher`'s loans, or once, as `loaded`.",
            "market_weights.basis",
            get_args(StockScale),
        ),
        text(
            "history_scale",
            "The same for `outstanding_loans`.",
            "market_weights.basis",
            get_args(StockScale),
        ),
    ),
)

PUBLISHED = (STRESS_LOSSES, STOCK_WEIGHTS)
