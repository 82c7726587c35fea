"""The tables of McManus: the risk of all outstanding mortgages."""

from dataclasses import replace

from mortgage_risk.evidence.tables import CLAIM, FIT, support_table
from mortgage_risk.sources.tables import LOAN_ID
from mortgage_risk.store.columns import FILE, SOURCE
from mortgage_risk.store.schema import (
    HeadlineFigure,
    Table,
    count,
    flag,
    fraction,
    number,
    text,
    whole,
)

INVESTORS = ("ginnie", "gse", "private")
_QUARTER = text("quarter", "The quarter in whose first month the loans were outstanding.", FILE)
INVESTOR = text("investor", "Who bears the risk.", "loans.segment", INVESTORS)
_BASIS = text(
    "basis",
    "The paper's models, or yours where they could be fitted.",
    "",
    ("published", "estimated"),
)
_MODEL = (
    INVESTOR,
    text("delinquency", "Of the loans that it rates.", "", ("current", "delinquent")),
    text("scenario", "The loans of January 2000, or of January 2006.", "", ("normal", "stressed")),
)
_TERMS = " ".join(
    f"outstanding_loans.{name}"
    for name in ("age", "months_late", "current_ltv", "credit_score", "product")
)
_RISK = (
    f"{_TERMS} outstanding_models.coefficient outstanding_loans.balance outstanding_loans.weight"
)

OUTSTANDING_LOANS = Table(
    "outstanding_loans",
    "Each loan with a history, in each quarter that it was outstanding. Large files are sampled.",
    ("quarter", "source", "loan_id"),
    (
        _QUARTER,
        SOURCE,
        LOAN_ID,
        INVESTOR,
        number(
            "weight",
            "Its weight on the scale that all the vintages share, times 20 if it is sampled.",
            "loans.market_weight",
            low=0,
        ),
        whole("age", "Months since it was made.", "loans.origination_date", "months"),
        whole("months_late", "Payments missed. Null is unknown.", FILE),
        number(
            "balance",
            "What was owed; the scheduled balance where that is hidden.",
            FILE,
            "dollars",
            0,
        ),
        number(
            "current_ltv", "Balance over the home's value then.", f"loans.ltv {FILE}", "percent", 0
        ),
        number("credit_score", "Score at origination.", "loans.credit_score"),
        text(
            "product",
            "A balloon loan is `other`.",
            "loans.rate_type",
            ("fixed", "arm", "hybrid", "other"),
        ),
        flag("defaulted_later", "180 days late, in foreclosure or lost, from then on.", FILE),
        whole("months_followed", "How long its file runs on from then.", FILE, "months"),
        flag("still_open", "Whether it had neither ended nor defaulted when its file did.", FILE),
    ),
)

OUTSTANDING_FITS = Table(
    "outstanding_fits",
    "Whether each of the twelve models could be fitted on your loans.",
    tuple(column.name for column in _MODEL),
    (*_MODEL, *(replace(c, upstream="outstanding_loans.defaulted_later") for c in FIT)),
)

OUTSTANDING_SUPPORT = support_table("outstanding_support", OUTSTANDING_FITS)

OUTSTANDING_MODELS = Table(
    "outstanding_models",
    "The logits of default for outstanding loans.",
    ("basis", *OUTSTANDING_FITS.key, "term"),
    (
        _BASIS,
        *_MODEL,
        text("term", "Named as in the paper's Table 2."),
        number(
            "coefficient", "Effect on the log odds.", f"{_TERMS} outstanding_loans.defaulted_later"
        ),
        number("standard_error", "Its standard error, for your models.", _TERMS, low=0),
    ),
    from_paper="basis = 'published'",
)

_LOSS = "outstanding_risk.unexpected_loss_rate outstanding_risk.balance"
OUTSTANDING_RISK = Table(
    "outstanding_risk",
    "The expected default and unexpected loss of the mortgages outstanding in each quarter.",
    ("quarter", "investor", "basis"),
    (
        _QUARTER,
        replace(
            INVESTOR,
            meaning="`all` is all that was loaded, and `market` the nation.",
            values=(*INVESTORS, "all", "market"),
        ),
        _BASIS,
        count("loans", "Loans rated.", "outstanding_loans.loan_id"),
        number(
            "current_ltv", "Their mean, by balance.", "outstanding_loans.current_ltv", "percent", 0
        ),
        fraction(
            "default_probability", "Mean by balance, after the cut for loans that cure.", _RISK
        ),
        fraction("unexpected_loss_rate", "Loss beyond the expected, for each dollar.", _RISK),
        number(
            "balance", "Dollars outstanding.", f"outstanding_loans.balance {FILE}", "dollars", 0
        ),
        flag(
            "scaled",
            "Whether that is the Federal Reserve's total, and not the loaded loans'.",
            FILE,
        ),
        number("unexpected_loss", "The rate times the balance.", _LOSS, "dollars", 0),
        fraction("unexpected_loss_share", "The investor's share of it.", _LOSS),
        fraction("scored_share", "Share of the loaded balance that could be rated.", _TERMS),
        fraction(
            "estimated_share",
            "Share of it that a model of yours helped to rate.",
            "outstanding_fits.status outstanding_support.high",
        ),
        *CLAIM,
    ),
    headline=HeadlineFigure(
        value="unexpected_loss_rate", period="quarter", series=("investor", "basis")
    ),
)


PUBLISHED = (
    OUTSTANDING_RISK,
    OUTSTANDING_LOANS,
    OUTSTANDING_MODELS,
    OUTSTANDING_FITS,
    OUTSTANDING_SUPPORT,
)
