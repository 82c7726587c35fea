"""The tables of Li and Goodman (2014): the Housing Credit Availability Index."""

from dataclasses import replace

from mortgage_risk.evidence.tables import CLAIM, SCOPE
from mortgage_risk.store.columns import FILE, LOAN_COUNT, WEIGHTED_LOANS, WEIGHTS_USED, YEAR
from mortgage_risk.store.schema import HeadlineFigure, Table, count, flag, fraction, number, text
from mortgage_risk.vocabulary.codes import CHANNEL_SERIES, CHANNELS, MARKET

_PRODUCT = (
    "loans.rate_type loans.fixed_period_months loans.prepayment_penalty loans.balloon "
    "loans.interest_only loans.negative_amortization"
)
_BORROWER = "loans.credit_score loans.cltv loans.dti loans.documentation"
_SCOPE = "loans.purpose loans.occupancy loans.units loans.property_type"
_RISK = f"hcai_lookups.default_rate loans.market_weight {_SCOPE} {_BORROWER}"
_ANY_RISK = "hcai.total_risk hcai.borrower_risk hcai.product_risk"

_QUARTER = text("quarter", "Origination quarter.", "loans.origination_quarter")
_CHANNEL = text(
    "channel",
    "Fannie Mae and Freddie Mac; FHA, VA and rural; portfolio and private-label; all loaded; "
    "or the nation, where every channel stands for it.",
    "loans.segment",
    CHANNEL_SERIES,
)
_LOOKUP = text(
    "lookup", "The paper's default rates, or the loaded loans'.", "", ("published", "estimated")
)
_SCENARIO = text(
    "scenario",
    "The experience of 2001-02, of 2005-06, or the index itself: 90% and 10% of them.",
    "",
    ("weighted", "normal", "stressed"),
)
_PERIOD = text(
    "period",
    "1998Q1-2003Q4, 2004Q1-2007Q2, 2007Q3-2009Q2, 2009Q3-2013Q4, and outside the paper's years.",
    "loans.origination_quarter",
    ("pre_bubble", "bubble", "crisis", "post_crisis", "earlier", "later"),
)
_QUARTERS = count("quarters", "Quarters of the period with loans.", "loans.origination_quarter")
_WHOLE = replace(SCOPE, meaning="The loans that the channels share between them.")

HCAI = Table(
    "hcai",
    "The expected share of a quarter's owner-occupied purchase loans that go 90 days late.",
    ("quarter", "channel", "lookup", "scenario"),
    (
        _QUARTER,
        _CHANNEL,
        _LOOKUP,
        _SCENARIO,
        LOAN_COUNT,
        WEIGHTED_LOANS,
        fraction("total_risk", "Weighted mean default rate.", f"{_RISK} {_PRODUCT}"),
        fraction("borrower_risk", "The same had no loan been a risky product.", _RISK),
        number(
            "product_risk",
            "Total less borrower risk.",
            "hcai.total_risk hcai.borrower_risk",
            "fraction",
        ),
        fraction("scored_share", "Weighted share of loans that the lookup covers.", _RISK),
        WEIGHTS_USED,
        fraction(
            "total_risk_low",
            "Lower end of its interval, which also holds `total_risk_imputed`.",
            "hcai.total_risk hcai.total_risk_imputed hcai.effective_loans",
        ),
        fraction("total_risk_high", "Upper end of it.", "hcai.total_risk hcai.effective_loans"),
        fraction(
            "total_risk_imputed",
            "The index with imputed values in the place of the lookup's margins.",
            f"{_RISK} imputations.value",
        ),
        *CLAIM,
    ),
    headline=HeadlineFigure(
        value="total_risk",
        period="quarter",
        series=("channel", "lookup"),
        where=(("scenario", "weighted"),),
    ),
)
HCAI_BY_YEAR = Table(
    "hcai_by_year",
    "`hcai` by year, for sources too thin for quarters. Where the loans loaded give no row, or no "
    "`market`, it has the row of `nsmo_hcai`, whose `weights` are `nsmo`.",
    ("year", *HCAI.key[1:]),
    (YEAR, *HCAI.columns[1:]),
)

HCAI_PERIODS = Table(
    "hcai_periods",
    "The index by period, as in the paper's Table 1.",
    ("period", "channel", "lookup", "scenario", "risk"),
    (
        _PERIOD,
        _CHANNEL,
        _LOOKUP,
        _SCENARIO,
        text("risk", "The part of the index.", "", ("total", "borrower", "product")),
        _QUARTERS,
        number("period_risk", "Mean over the period's loans.", _ANY_RISK, "fraction"),
        number("quarter_min", "The lowest quarter.", _ANY_RISK, "fraction"),
        number("quarter_median", "The median quarter.", _ANY_RISK, "fraction"),
        number("quarter_max", "The highest quarter.", _ANY_RISK, "fraction"),
        *CLAIM,
    ),
)

HCAI_VOLUMES = Table(
    "hcai_volumes",
    "The index's loans by quarter, channel and product, as in the paper's Table A.3.",
    ("quarter", "channel"),
    (
        _QUARTER,
        _CHANNEL,
        LOAN_COUNT,
        WEIGHTED_LOANS,
        number("risky_loans", "Weighted risky products.", f"loans.market_weight {_PRODUCT}", low=0),
        fraction("market_share", "The channel's share of the quarter.", "loans.market_weight"),
        fraction("risky_share", "Risky products' share of it.", "hcai_volumes.risky_loans"),
        _WHOLE,
    ),
)

_VOLUME = "hcai_volumes.weighted_loans hcai_volumes.risky_loans"
HCAI_VOLUME_SUMMARY = Table(
    "hcai_volume_summary",
    "Quarterly volumes summarized by period, as in the paper's Table 2.",
    ("period", "channel", "statistic"),
    (
        _PERIOD,
        _CHANNEL,
        text(
            "statistic",
            "A weighted count of loans, or a fraction.",
            "",
            ("weighted_loans", "non_risky_loans", "risky_loans", "risky_share"),
        ),
        _QUARTERS,
        number("quarter_min", "The lowest quarter.", _VOLUME),
        number("quarter_mean", "The mean of the quarters.", _VOLUME),
        number("quarter_median", "The median quarter.", _VOLUME),
        number("quarter_max", "The highest quarter.", _VOLUME),
        _WHOLE,
    ),
)

HCAI_CHANNEL_SHARES = Table(
    "hcai_channel_shares",
    "Each channel's part in a period's lending, as in the paper's Table 3.",
    ("period", "channel"),
    (
        _PERIOD,
        _CHANNEL,
        fraction("market_share", "Its share of all loans.", _VOLUME),
        fraction("risky_share", "Risky products' share of its loans.", _VOLUME),
        fraction("share_of_risky", "Its share of all risky products.", _VOLUME),
        fraction("share_of_non_risky", "Its share of all other loans.", _VOLUME),
        _WHOLE,
    ),
)

_OUTCOME = f"loans.defaulted_90 loans.market_weight {_SCOPE} {_BORROWER} {_PRODUCT}"
HCAI_LOOKUPS = Table(
    "hcai_lookups",
    "The default rates that the index looks up. A missing value takes the `average` level.",
    ("lookup", "scenario", "product", "dti", "cltv", "credit_score"),
    (
        _LOOKUP,
        text("scenario", "Loans of 2001-02 or of 2005-06.", "", ("normal", "stressed")),
        text("product", "Whether it has a risky feature.", _PRODUCT, ("non_risky", "risky")),
        text("dti", "DTI level, or low documentation.", "loans.dti loans.documentation"),
        text("cltv", "CLTV level.", "loans.cltv"),
        text("credit_score", "Credit score level.", "loans.credit_score"),
        count("loans", "Loans in an estimated cell.", "loans.loan_id"),
        fraction("default_rate", "Share ever 90 days late.", _OUTCOME),
        text(
            "method",
            "As printed, the loans' own rate, or a logit's for a thin or empty cell.",
            "hcai_lookups.loans",
            ("published", "observed", "logit"),
        ),
    ),
    from_paper="lookup = 'published'",
)

HCAI_COUNTS = Table(
    "hcai_counts",
    "The index's loans by quarter and cell, from which the index and its lookups follow.",
    (),
    (
        _QUARTER,
        flag("imputed", "Whether the loans are placed with their first imputation's values."),
        *(text(name, "As in `market_weights`.") for name in ("segment", "basis", "scale")),
        flag("in_market", "Whether they are weighted to the nation."),
        *(
            text(name, "As in `hcai_lookups`.")
            for name in ("product", "dti", "cltv", "credit_score")
        ),
        flag("defaulted_90", "Their outcome. Null if it cannot fill a lookup."),
        LOAN_COUNT,
        number("weighted_loans", "The sum of their weights."),
        number("squares", "The sum of their squared weights."),
    ),
)

URBAN_HCAI = Table(
    "urban_hcai",
    "The index as the Urban Institute publishes it, from licensed data on the whole market.",
    ("quarter", "channel"),
    (
        text("quarter", "Origination quarter.", FILE),
        text("channel", "As in `hcai`.", FILE, (*CHANNELS, MARKET)),
        fraction("total_risk", "Their index.", FILE),
        text("edition", "`shipped` with the package, or the path of a newer download.", FILE),
    ),
    from_paper="edition = 'shipped'",
)


PUBLISHED = (
    HCAI,
    HCAI_BY_YEAR,
    HCAI_PERIODS,
    HCAI_VOLUMES,
    HCAI_VOLUME_SUMMARY,
    HCAI_CHANNEL_SHARES,
    HCAI_LOOKUPS,
    URBAN_HCAI,
)
