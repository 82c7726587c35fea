"""The tables of Courchane, Kiefer and Zorn (2015): underwriting scorecards."""

from mortgage_risk.evidence.tables import CLAIM, FIT, WITHHELD, support_table
from mortgage_risk.store.columns import FILE, WEIGHTED_LOANS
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

MARKETS = ("prime", "subprime", "government")
_OUTCOME = "loans.defaulted_90_in_36"
_TERMS = (
    "loans.credit_score loans.ltv loans.dti loans.loan_amount loans.documentation loans.occupancy "
    f"loans.origination_channel loans.rate_type loans.term_months loans.property_type {FILE}"
)
_SCORE = (
    "scorecard_coefficients.coefficient scorecard_scenarios.house_prices "
    f"loans.market_weight {_TERMS}"
)

_MARKET = text(
    "market", "`subprime` needs a tape that says so.", "loans.segment loans.subprime", MARKETS
)
_YEAR = whole("year", "Origination year; null for all years.", "loans.origination_date")
_SCORECARD = text(
    "scorecard",
    "`through_the_cycle`, `stress`, a blend like `blend_50`, or a Federal Reserve scenario.",
)
_POPULATION = text(
    "population",
    "`target` is owner-occupiers in low-income tracts with a score up to 720 and an LTV from 90.",
    "loans.tract_income loans.credit_score loans.ltv loans.occupancy",
    ("full", "target"),
)
_LOANS = count("loans", "Purchase loans of the 20% holdout.", "loans.loan_id")

SCORECARD_FITS = Table(
    "scorecard_fits", "Whether each market's model could be fitted.", ("market",), (_MARKET, *FIT)
)

SCORECARD_SUPPORT = support_table("scorecard_support", SCORECARD_FITS)
SCORECARD_LIMITS = Table(
    "scorecard_limits",
    "Whether each market's model saw enough of each scorecard's scenario to be used for it.",
    ("market", "scorecard"),
    (
        _MARKET,
        _SCORECARD,
        number("standard_error", "Of the mean loan's log odds in the scenario.", _SCORE, low=0),
        WITHHELD.taken_from("scorecard_support.low scorecard_support.high"),
    ),
)

SCORECARD_COEFFICIENTS = Table(
    "scorecard_coefficients",
    "Logits of being 90 days late within three years, fitted on 80% of the purchase loans.",
    ("market", "term"),
    (
        _MARKET,
        text("term", "A step like `ltv>80` adds to the steps below it. See docs/methods.md."),
        number("coefficient", "Effect on the log odds.", f"{_OUTCOME} {_TERMS}"),
        number("standard_error", "Its standard error.", f"{_OUTCOME} {_TERMS}", low=0),
    ),
)

SCORECARD_SCENARIOS = Table(
    "scorecard_scenarios",
    "What each scorecard assumes of the three years after a loan is made.",
    ("scorecard", "years"),
    (
        _SCORECARD,
        whole("years", "Years after origination."),
        number("house_prices", "Cumulative change in prices.", FILE, "fraction", -1),
        number("unemployment", "Unemployment rate.", FILE, "percent", 0),
        number("rate_change", "Change in the market's mortgage rate.", FILE, "points"),
        text("origin", "Where the path comes from.", FILE),
    ),
)

_BUCKET = (
    _LOANS,
    fraction("predicted_rate", "Their mean prediction, given what the economy did.", _SCORE),
    fraction("actual_rate", "The share that were 90 days late within three years.", _OUTCOME),
)
SCORECARD_CALIBRATION = Table(
    "scorecard_calibration",
    "The holdout in up to 200 equal buckets of predicted risk, unweighted.",
    ("market", "bucket"),
    (_MARKET, whole("bucket", "From 1, the safest.", _SCORE), *_BUCKET),
)
SCORECARD_RISK_SPREAD = Table(
    "scorecard_risk_spread",
    "The range of weighted default rates over each year's buckets of risk, as in Exhibit 4.",
    ("year", "market"),
    (
        _YEAR,
        _MARKET,
        _LOANS,
        count("buckets", "Up to 200, of at least 50 loans each.", "loans.loan_id"),
        *(
            fraction(f"p{n}", f"The {n}th percentile.", f"{_SCORE} {_OUTCOME}")
            for n in (5, 25, 50, 75, 95)
        ),
    ),
)

_CUT = (
    _YEAR,
    _MARKET,
    _SCORECARD,
    _POPULATION,
    fraction("cutpoint", "The highest predicted default rate that is accepted."),
    _LOANS,
    WEIGHTED_LOANS,
    fraction("accept_rate", "Weighted share of the loans that are accepted.", _SCORE),
    fraction("default_share", "Their share of the defaults.", f"{_SCORE} {_OUTCOME}"),
    fraction("default_rate", "Their realized default rate.", f"{_SCORE} {_OUTCOME}"),
    fraction("caution_default_rate", "That of the loans not accepted.", f"{_SCORE} {_OUTCOME}"),
    *CLAIM,
)
_CUT_KEY = ("year", "market", "scorecard", "population", "cutpoint")
SCORECARD_RESULTS = Table(
    "scorecard_results",
    "Access against defaults at the paper's cutpoints, as in its Exhibits 3, 5 and 6.",
    _CUT_KEY,
    (
        *_CUT,
        flag("is_select", "Whether it is the paper's choice for the market."),
        fraction(
            "market_share", "The market's share of the population's loans.", "loans.market_weight"
        ),
    ),
    headline=HeadlineFigure(
        value="accept_rate",
        period="year",
        series=("market", "scorecard", "population"),
        where=(("is_select", True),),
    ),
)
SCORECARD_CURVES = Table(
    "scorecard_curves", "The same at every half point up to 50%.", _CUT_KEY, _CUT
)

SCORECARD_PROFILES = Table(
    "scorecard_profiles",
    "The loans on either side of the select cutpoint, as in Exhibit 7.",
    ("market", "scorecard", "population", "risk_class"),
    (
        _MARKET,
        _SCORECARD,
        _POPULATION,
        text("risk_class", "Within the cutpoint, or above it.", _SCORE, ("accept", "caution")),
        _LOANS,
        fraction("default_rate", "Their weighted default rate.", _OUTCOME),
        number("credit_score", "Their mean reported score.", "loans.credit_score", low=0),
        number("ltv", "Their mean LTV.", "loans.ltv", "percent", 0),
        fraction("condo_share", "Condominiums' share.", "loans.property_type"),
        fraction("fixed_rate_share", "Fixed rates' share.", "loans.rate_type"),
        *CLAIM,
    ),
)


PUBLISHED = (
    SCORECARD_RESULTS,
    SCORECARD_CURVES,
    SCORECARD_PROFILES,
    SCORECARD_RISK_SPREAD,
    SCORECARD_CALIBRATION,
    SCORECARD_COEFFICIENTS,
    SCORECARD_SCENARIOS,
    SCORECARD_FITS,
    SCORECARD_SUPPORT,
    SCORECARD_LIMITS,
)
