"""The tables of the further analyses of Davis et al. (2019): sections 4 and 5, and Appendix B."""

from mortgage_risk.evidence.tables import CLAIM, IN_MARKET, SCOPE
from mortgage_risk.loans.tables import RISK_COLUMNS
from mortgage_risk.store.columns import (
    LOAN_COUNT,
    PURPOSE,
    SEGMENT,
    WEIGHTED_LOANS,
    WEIGHTS_USED,
    YEAR,
)
from mortgage_risk.store.schema import Table, count, fraction, number, text, whole
from mortgage_risk.vocabulary import codes as words

_IMPUTATION = whole("imputation", "The completed data set, from 1.")
_ANY_SEGMENT = text(
    "segment", "`all` is all that was loaded.", "loans.segment", (*words.SEGMENTS, "all")
)
_VALUES = (
    f"{RISK_COLUMNS} loans.cltv loans.ltv loans.weight imputations.value "
    "loans.stressed_default_rate loans.rate_without_risky_features "
    "pre_crisis_scores.shift"
)
_COHORT = f"{RISK_COLUMNS} loans.cltv loans.defaulted_180 imputations.value"

MARKET_SHARES = Table(
    "market_shares",
    "Each segment's share of the year's loans.",
    ("year", "purpose", "segment"),
    (
        YEAR,
        PURPOSE,
        SEGMENT,
        LOAN_COUNT,
        WEIGHTED_LOANS,
        fraction("share", "Its share of the weighted loans loaded.", "market_weights.weight"),
        WEIGHTS_USED,
        *CLAIM,
    ),
)

_SCORES = "loans.credit_score loans.market_weight"
MEAN_SCORES = Table(
    "mean_scores",
    "Each year's mean reported credit score, from which `pre_crisis_scores` follows.",
    ("year", "segment", "purpose"),
    (
        YEAR,
        SEGMENT,
        PURPOSE,
        number("credit_score", "The weighted mean."),
        number("effective_loans", "The loans of equal weight that it is worth."),
    ),
)
PRE_CRISIS_SCORES = Table(
    "pre_crisis_scores",
    "How far each later year's credit scores move in `rate_with_pre_crisis_scores`.",
    ("year", "segment", "purpose"),
    (
        YEAR,
        SEGMENT,
        PURPOSE,
        SCOPE,
        number("credit_score", "The year's weighted mean reported score.", _SCORES, low=0),
        number("pre_crisis_score", "The mean of the pre-crisis vintages' means.", _SCORES, low=0),
        count("vintages", "Those that have loans of the same scope.", "scopes.scope"),
        number(
            "shift", "What is added to each score.", "pre_crisis_scores.pre_crisis_score", "points"
        ),
    ),
)

SHARE_VARIABLES = (
    *("low_score_share", "low_documentation_share", "less_amortization_share", "adjustable_share"),
    *("investor_share", "short_term_share", "piggyback_share"),
)
RATE_VARIABLES = (
    "stressed_default_rate",
    "rate_without_risky_features",
    "rate_with_pre_crisis_scores",
)
_FACTOR_KEY = (
    YEAR,
    text(
        "segment",
        "As in `stressed_default`, or PLS and portfolio loans within or over the loan limit.",
        "loans.segment loans.jumbo",
        (*words.SEGMENT_SERIES, "private_conforming", "jumbo"),
    ),
    PURPOSE,
    text(
        "score_group",
        "`low` is a credit score under 660.",
        "loans.credit_score imputations.value",
        ("all", "low", "higher"),
    ),
    text(
        "variable",
        "A mean score, CLTV or DTI, a share of loans, or a mean rate.",
        "",
        ("credit_score", "cltv", "dti", *SHARE_VARIABLES, *RATE_VARIABLES),
    ),
)
RISK_FACTOR_SERIES = Table(
    "risk_factors",
    "The yearly mean of each risk factor, with missing values imputed.",
    tuple(column.name for column in _FACTOR_KEY),
    (
        *_FACTOR_KEY,
        number(
            "loans", "Loans that it rests on, averaged over imputations.", "loans.loan_id", low=0
        ),
        number("value", "The weighted mean.", _VALUES, low=0),
        number("low", "Lower end of its interval. For rates, see `stressed_default`.", _VALUES),
        number("high", "Upper end of its interval.", _VALUES),
        *CLAIM,
    ),
)
RISK_FACTOR_SUMS = Table(
    "risk_factor_sums",
    "One quarter's sums, from which `risk_factors` follows.",
    (),
    (
        *_FACTOR_KEY,
        IN_MARKET,
        text("size", "`private_conforming` or `jumbo`, for PLS and portfolio loans."),
        _IMPUTATION,
        *(number(name, "See `rubin.sums`.") for name in ("loans", "w", "wx", "ww", "wwx", "wwxx")),
    ),
    part_of="loans",
)

IMPUTED_SHARES = Table(
    "imputed_shares",
    "The share of each year's loans that do not report a risk factor.",
    ("year", "segment", "purpose", "variable"),
    (
        YEAR,
        _ANY_SEGMENT,
        PURPOSE,
        text(
            "variable",
            "The risk factor.",
            "",
            ("credit_score", "dti", "documentation", "amortization", "occupancy"),
        ),
        LOAN_COUNT,
        fraction("share", "Share of the loans loaded.", RISK_COLUMNS),
        fraction("weighted_share", "Share of their weight.", f"{RISK_COLUMNS} loans.weight"),
    ),
)

_TIER = (
    YEAR,
    SEGMENT,
    PURPOSE,
    text("risk_tier", "Stressed default rate, in percent.", "loans.stressed_default_rate"),
)
_NOTE_RATE = "loans.interest_rate loans.weight loans.mortgage_insurance loans.term_months"
RATE_SPREADS = Table(
    "rate_spreads",
    "What risk cost on uninsured 30-year fixed-rate PLS and portfolio loans.",
    tuple(column.name for column in _TIER),
    (
        *_TIER,
        number("loans", "Loans in the tier, averaged over imputations.", "loans.loan_id", low=0),
        number("interest_rate", "Their weighted mean note rate.", _NOTE_RATE, "percent", 0),
        number("spread", "Over the lowest tier's.", "rate_spreads.interest_rate", "points"),
        *CLAIM,
    ),
)
SPREAD_SUMS = Table(
    "spread_sums",
    "One quarter's sums, from which `rate_spreads` follows.",
    (),
    (
        *_TIER,
        _IMPUTATION,
        *(number(name, "See `rubin.sums`.") for name in ("loans", "w", "wx", "ww")),
    ),
    part_of="loans",
)

LOCAL_QUINTILES = Table(
    "local_quintiles",
    "States and metro areas ranked by their rate on shock CLTV in 2006-07.",
    ("area_type", "purpose", "area"),
    (
        text("area_type", "The kind of area.", "local_risk.area_type", ("state", "cbsa")),
        PURPOSE,
        text("area", "Postal or CBSA code.", "local_risk.area"),
        count("loans", "Loans in those years.", "local_risk.loans"),
        fraction("rate", "The mean of those years' rates.", "local_risk.rate"),
        whole("quintile", "From 1, the safest fifth of the areas, to 5.", "local_quintiles.rate"),
    ),
)

_MODEL = text(
    "model", "The default tables, or another model.", "", ("tables", "logit", "tree", "forest")
)
MODEL_RATES = Table(
    "model_rates",
    "The stressed default rate of Enterprise and PLS purchases under four models.",
    ("year", "segment", "model"),
    (
        YEAR,
        SEGMENT,
        _MODEL,
        count("loans", "Loans rated, the same for each model.", "loans.loan_id"),
        fraction("rate", "Their weighted mean rate.", f"{_COHORT} loans.weight"),
        *CLAIM,
    ),
)
MODEL_SCORES = Table(
    "model_scores",
    "How well each model predicts a fifth of the 2006-07 purchases, fitted on the rest.",
    ("segment", "model"),
    (
        SEGMENT,
        _MODEL,
        count("loans", "Loans held out.", "loans.loan_id"),
        fraction("observed_rate", "Their default rate.", "loans.defaulted_180"),
        fraction("predicted_rate", "The model's mean for them.", _COHORT),
        fraction(
            "auc", "Chance that a default is rated above a loan that did not default.", _COHORT
        ),
        fraction("brier_score", "Mean squared error.", _COHORT),
        number("log_loss", "Mean negative log likelihood.", _COHORT, low=0),
    ),
)
MODEL_IMPORTANCES = Table(
    "model_importances",
    "Each risk factor's part in a model's fit.",
    ("segment", "model", "factor"),
    (
        SEGMENT,
        _MODEL,
        text("factor", "One of the eight risk factors."),
        fraction(
            "importance",
            "Its share of the fall in squared error, or in the logit of the spread in log odds.",
            _COHORT,
        ),
    ),
)


PUBLISHED = (
    LOCAL_QUINTILES,
    MARKET_SHARES,
    RISK_FACTOR_SERIES,
    PRE_CRISIS_SCORES,
    IMPUTED_SHARES,
    RATE_SPREADS,
    MODEL_RATES,
    MODEL_SCORES,
    MODEL_IMPORTANCES,
)

_SEGMENT = text("segment", "As in `loans`.")

MODEL_TERMS = Table(
    "model_terms",
    "The coefficients of the logit that is compared with the default tables.",
    ("segment", "position"),
    (
        _SEGMENT,
        whole("position", "The term's place in the design. The intercept's is 0."),
        number("coefficient", "Effect on the log odds."),
    ),
    part_of="model_scores",
)
MODEL_NODES = Table(
    "model_nodes",
    "The nodes of the pruned tree and of the forest's trees.",
    ("segment", "model", "node"),
    (
        _SEGMENT,
        text("model", "The tree or the forest."),
        whole("node", "Its number, from 0. Loans at or under its threshold go to the next."),
        whole("root", "The first node of its tree."),
        whole("term", "The place of the term that it splits on, or -1 for a leaf."),
        number("threshold", "The value of the term at which it splits."),
        whole("right_node", "Where loans over the threshold go."),
        fraction("node_rate", "The default rate of the loans that it was fitted on."),
    ),
    part_of="model_scores",
)
