"""Loan-level tables, from the reported loan to the scored one."""

from mortgage_risk import vocabulary as words
from mortgage_risk.store.schema import Table, count, fraction, number, text, whole
from mortgage_risk.store.tables.inputs import FILE, LACKS, LOAN_FIELDS, LOAN_ID

SOURCE = text("source", "The publisher or tape that the loan came from.", "sources.source")
QUARTER = text("origination_quarter", "Its vintage, like 2007Q4.", "loans.origination_date")
SEGMENT = text("segment", "Who holds or insures the credit risk.", "loans.segment", words.SEGMENTS)
PURPOSE = text(
    "purpose", "Loan purpose. Purposes are never pooled.", "loans.purpose", words.PURPOSES
)
YEAR = whole("year", "Origination year.", "loans.origination_date")
LOAN_COUNT = count("loans", "Loans loaded, not weighted.", "loans.loan_id")
WEIGHTED_LOANS = number("weighted_loans", "The sum of their weights.", "loans.weight", low=0)
WEIGHTS_USED = text("weights", "The kinds of weight that they have.", "market_weights.basis")

_KEY = ("source", "loan_id")
_REPORTED = (SOURCE, LOAN_ID, QUARTER, *LOAN_FIELDS)
RISK_FACTORS = (
    "credit_score",
    "dti",
    "documentation",
    "occupancy",
    "interest_only",
    "negative_amortization",
    "balloon",
)
RISK_COLUMNS = " ".join(
    f"loans.{name}" for name in (*RISK_FACTORS, "rate_type", "term_months", "segment", "purpose")
)
_PREDICTORS = RISK_COLUMNS + "".join(
    f" loans.{name}"
    for name in (
        "origination_date",
        "state",
        "property_type",
        "defaulted_90",
        "defaulted_180",
        "interest_rate",
        "loan_amount",
        "cltv",
        "shock_cltv",
        "income",
    )
)
_RATING = (
    f"{RISK_COLUMNS} imputations.value default_tables.default_rate adjustment_factors.factor "
    "default_models.coefficient"
)

REPORTED_LOANS = Table(
    "reported_loans", "One row for each loan, with its outcome.", _KEY, (*_REPORTED, LACKS)
)
CLEANED_LOANS = Table(
    "cleaned_loans", "The loans that pass the filters.", _KEY, (*_REPORTED, LACKS)
)

HISTORY_MATCHES = Table(
    "history_matches",
    "How well each source's loans and histories pair up.",
    (),
    (
        SOURCE,
        count("loans", "Distinct loans."),
        count("matched", "Loans with a history."),
        count("orphans", "Histories with no loan."),
    ),
)

EXCLUSIONS = Table(
    "exclusions",
    "Dropped loan records, each under the first reason that applies. With `loans`, they add up "
    "to `sources.loans`.",
    ("source", "reason"),
    (
        SOURCE,
        text("reason", "Why they were dropped.", FILE),
        count("loans", "Records dropped.", "sources.loans"),
    ),
)
UNPLACED = Table("unplaced", "Records dropped before they get a quarter.", (), EXCLUSIONS.columns)
FILTERED = Table("filtered", "Loans that one quarter's filters dropped.", (), EXCLUSIONS.columns)

LOANS = Table(
    "loans",
    "Each kept loan as reported, with its weight and stressed default rate. A missing value "
    "stays null here: see `imputations`.",
    _KEY,
    (
        *_REPORTED,
        text("cbsa", "Its metro area, under the code of the house price file.", "loans.msa"),
        number("weight", "Loans in the market that it stands for.", "market_weights.weight", low=0),
        fraction(
            "stressed_default_rate",
            "Chance of ever being 180 days late had it been made in 2006-07, averaged over the "
            "imputations. Null if no table covers it.",
            f"{_RATING} loans.cltv",
        ),
        text(
            "table_segment",
            "The segment whose tables rated it.",
            "loans.segment default_tables.segment",
            words.SEGMENTS,
        ),
        text(
            "shock_area_type",
            "Whether it took its metro's or its state's shock.",
            "house_price_shocks.area_type",
            ("cbsa", "state"),
        ),
        number(
            "shock_cltv",
            "CLTV after the house price shock of its area and year.",
            "loans.cltv loans.cbsa loans.state loans.origination_date house_price_shocks.loss",
            "percent",
            0,
        ),
        fraction(
            "shock_default_rate",
            "The stressed default rate from the tables built on shock CLTV.",
            f"{_RATING} loans.shock_cltv",
        ),
    ),
)

_VARIABLE = text("variable", "The column of `loans` that was missing.", "", RISK_FACTORS)
_IMPUTATION = whole("imputation", "The completed data set, from 1.")
_WINDOW = text("window", "The loans fitted on: 2007-03, 2007Q1, 2007H1, 2007 or 2005-2009.")

IMPUTATIONS = Table(
    "imputations",
    "Imputed values, for missing cells only. Compute a statistic on each imputation and then "
    "average: default is convex in these values.",
    (*_KEY, "variable", "imputation"),
    (
        SOURCE.taken_from("loans.source"),
        LOAN_ID.taken_from("loans.loan_id"),
        _VARIABLE,
        _IMPUTATION,
        QUARTER,
        number(
            "value",
            "The donor's value. No is 0 and yes 1; full documentation 0 and low 1; owner 0, "
            "second home 1 and investor 2.",
            _PREDICTORS,
        ),
        text("label", "The value in words, for the variables that have them.", "imputations.value"),
    ),
)

IMPUTATION_WINDOWS = Table(
    "imputation_windows",
    "The window of loans from which each month's missing values were drawn.",
    ("segment", "purpose", "month", "variable"),
    (
        SEGMENT,
        PURPOSE,
        text("month", "Origination month, like 2007-03.", "loans.origination_date"),
        _VARIABLE,
        _WINDOW.taken_from("loans.origination_date"),
        count("missing", "The month's loans that lack the variable.", RISK_COLUMNS),
        count("donors", "The window's loans that report it.", RISK_COLUMNS),
        text(
            "status",
            "`thin` has fewer donors than the setting asks for. With `no_donors` nothing is "
            "imputed: scores and DTIs stay missing, and the rest take their defaults.",
            "imputation_windows.donors",
            ("imputed", "thin", "no_donors"),
        ),
    ),
)

IMPUTATION_CHAINS = Table(
    "imputation_chains",
    "The mean imputed value after each iteration. Chains that have converged show no trend.",
    ("segment", "purpose", "year", "window", "variable", "imputation", "iteration"),
    (
        SEGMENT,
        PURPOSE,
        YEAR,
        _WINDOW.taken_from("imputation_windows.window"),
        _VARIABLE,
        _IMPUTATION,
        whole("iteration", "The pass over the variables, from 1."),
        number("mean", "Mean of the values imputed in the window.", _PREDICTORS),
    ),
)

MARKET_WEIGHTS = Table(
    "market_weights",
    "The weight of the loans in each quarter, segment, purpose and state.",
    ("quarter", "segment", "purpose", "state"),
    (
        text("quarter", "Origination quarter.", "loans.origination_quarter"),
        SEGMENT,
        PURPOSE,
        text("state", "State; null if the source has none.", "loans.state"),
        LOAN_COUNT,
        number(
            "weight", "Loans in the market for each one loaded.", f"{FILE} loans.loan_id", low=0
        ),
        text(
            "basis",
            "Where the weight comes from.",
            "sources.layout",
            ("control_totals", "published_shares", "unweighted"),
        ),
    ),
)
