"""The tables of Davis et al. (2019): default tables, price shocks and stressed default rates."""

from dataclasses import replace

from mortgage_risk.evidence.tables import (
    CLAIM,
    IN_MARKET,
    IS_REFERENCE,
    RATED_ON,
    SCALE,
    SEGMENT_SERIES,
    WITHHELD,
)
from mortgage_risk.loans.tables import RISK_COLUMNS
from mortgage_risk.measures.rubin import SUMS
from mortgage_risk.store.columns import (
    FILE,
    LOAN_COUNT,
    PURPOSE,
    SEGMENT,
    TABLE_SEGMENT,
    WEIGHTED_LOANS,
    WEIGHTS_USED,
    YEAR,
)
from mortgage_risk.store.schema import (
    Column,
    HeadlineFigure,
    Table,
    count,
    flag,
    fraction,
    number,
    text,
    whole,
)
from mortgage_risk.vocabulary import codes as words

_COHORT = f"loans.defaulted_180 loans.cltv loans.shock_cltv imputations.value {RISK_COLUMNS}"
_POOLING = "Figures are averaged over the imputations, and standard errors follow Rubin's rules."
TABLE_SETS = ("baseline", "shock")
_TABLE_SET = text("table_set", "Built on CLTV or on shock CLTV.", "", TABLE_SETS)
_MODEL = (_TABLE_SET, TABLE_SEGMENT, PURPOSE)
_CELL = (
    text("rate_type", "Fixed or adjustable.", "loans.rate_type", words.RATE_TYPES),
    text("documentation", "Full or low.", "loans.documentation", words.DOCUMENTATION),
    text(
        "amortization",
        "`less` is interest-only, negative amortization or balloon.",
        "loans.interest_only loans.negative_amortization loans.balloon",
        ("full", "less"),
    ),
    text("credit_score", "Credit score bucket.", "loans.credit_score"),
    text("cltv", "CLTV bucket, or shock CLTV bucket.", "loans.cltv loans.shock_cltv"),
    text("dti", "DTI bucket.", "loans.dti"),
)
_FACTOR = (
    text(
        "feature",
        "A term of up to 20 years, a term over 30 years, or an occupancy.",
        "loans.term_months loans.occupancy",
        ("short_term", "long_term", "investor", "second_home"),
    ),
    text("risk_group", "Below or above the median risk.", _COHORT, ("low", "high")),
)


def _names(*columns: Column) -> tuple[str, ...]:
    return tuple(column.name for column in columns)


DEFAULT_TABLES = Table(
    "default_tables",
    "The share of 30-year owner-occupied loans of 2006-07 that were ever 180 days late: eight "
    f"tables of 320 cells, less those for features that the loans lack. {_POOLING}",
    _names(*_MODEL, *_CELL),
    (
        *_MODEL,
        *_CELL,
        number("loans", "Loans in the cell.", _COHORT, low=0),
        fraction("default_rate", "The cell's rate.", _COHORT),
        fraction("standard_error", "Its standard error.", _COHORT),
        text(
            "method",
            "The loans' own rate, the logit's mean over them, or the logit at the cell's middle.",
            "default_tables.loans",
            ("observed", "logit_mean", "logit_midpoint"),
        ),
    ),
    from_paper=IS_REFERENCE,
)

ADJUSTMENT_FACTORS = Table(
    "adjustment_factors",
    "What a cell's rate is multiplied by for other terms and occupancies, averaged over the "
    "imputations.",
    _names(*_MODEL, *_FACTOR),
    (
        *_MODEL,
        *_FACTOR,
        number("loans", "Cohort loans in the group.", _COHORT, low=0),
        fraction("median_rate", "The logit's rate that divides the two groups.", _COHORT),
        number(
            "factor",
            "The logit's mean rate with the feature over its mean without.",
            "default_models.coefficient",
            low=0,
        ),
    ),
    from_paper=IS_REFERENCE,
)

DEFAULT_MODELS = Table(
    "default_models",
    f"The logits behind the thin cells and the adjustment factors. {_POOLING}",
    (*_names(*_MODEL), "term"),
    (
        *_MODEL,
        text("term", "The intercept, a feature, or a risk factor as docs/methods.md scales it."),
        number("coefficient", "Effect on the log odds.", _COHORT),
        number("standard_error", "Its standard error.", _COHORT, low=0),
    ),
    from_paper=IS_REFERENCE,
)

# The same three for each imputation, as rating and the intervals need them.
_IMPUTATION = whole("imputation", "The completed data set, from 1.")
_LOADINGS = Column("loadings", "DOUBLE[]", "How it moves with each independent error of the logit.")


def _by_imputation(table: Table, *extra: Column) -> Table:
    return Table(
        f"{table.name}_by_imputation",
        f"`{table.name}` before pooling. A loan is rated on each imputation's, then averaged.",
        (*table.key, "imputation"),
        (*table.columns, _IMPUTATION, *extra),
        from_paper=table.from_paper,
    )


DEFAULT_TABLES_BY_IMPUTATION = _by_imputation(DEFAULT_TABLES, _LOADINGS)
ADJUSTMENT_FACTORS_BY_IMPUTATION = _by_imputation(ADJUSTMENT_FACTORS, _LOADINGS)
DEFAULT_MODELS_BY_IMPUTATION = _by_imputation(DEFAULT_MODELS)

# The three tables in each of their forms, in the order of the fields of `RatingTables`.
POOLED = (DEFAULT_TABLES, ADJUSTMENT_FACTORS, DEFAULT_MODELS)
BY_IMPUTATION = (
    DEFAULT_TABLES_BY_IMPUTATION,
    ADJUSTMENT_FACTORS_BY_IMPUTATION,
    DEFAULT_MODELS_BY_IMPUTATION,
)
# The loadings are most of the tables' size, so only their means are published, in `rate_errors`.
PUBLISHED_BY_IMPUTATION = tuple(map(_by_imputation, POOLED))

_ERROR = "default_tables.standard_error default_models.standard_error"
RATE_ERRORS = Table(
    "rate_errors",
    "How uncertain each cell's rate and each set of adjustment factors is, as a share of its "
    "value. A loan's rate is the product of one of each, and intervals are built from these.",
    ("estimate",),
    (
        whole("estimate", "Its number, by which `loans` and `imputed_rates` refer to it."),
        _TABLE_SET,
        whole("logit", "A number for its tables' logit, whose errors its `loadings` refer to."),
        number("own_error", "The standard error that no other estimate shares.", _ERROR, low=0),
        _LOADINGS.taken_from(_ERROR),
        Column(
            "shifts",
            "DOUBLE[]",
            "How far it is from its mean in each imputation.",
            "default_tables_by_imputation.default_rate adjustment_factors_by_imputation.factor",
        ),
    ),
)

RATE_SUMS = Table(
    "rate_sums",
    "One quarter's sums over its rated loans, from which the yearly means and variances follow.",
    (),
    (
        *(YEAR, SEGMENT, PURPOSE, IN_MARKET),
        text("table_segment", "The segment whose tables rated them."),
        whole("imputation", "The completed data set, or 0 for loans that are the same in each."),
        *(whole(name, "An estimate of `rate_errors`.") for name in ("cell", "factors")),
        *(number(name, "See `rubin.terms`.") for name in SUMS),
    ),
    part_of="loans",
)

_RATE = "loans.stressed_default_rate loans.weight"
_INTERVAL = f"{_RATE} imputed_rates.stressed_default_rate rate_errors.own_error"
STRESSED_DEFAULT = Table(
    "stressed_default",
    "The share of each year's loans that would default in a repeat of the 2007 crisis. Where the "
    "loans loaded give no row, or no `market`, it has the row of `nsmo_stressed_default`, whose "
    "`weights` are `nsmo`.",
    ("year", "segment", "purpose"),
    (
        YEAR,
        SEGMENT_SERIES,
        PURPOSE,
        LOAN_COUNT,
        WEIGHTED_LOANS,
        fraction("rate", "Weighted mean stressed default rate of the loans that have one.", _RATE),
        fraction("rate_low", "Lower end of its interval, by Rubin's rules.", _INTERVAL),
        fraction("rate_high", "Upper end of its interval.", _INTERVAL),
        fraction("scored_share", "Weighted share of the loans that have a rate.", _RATE),
        count("quarters", "Quarters of the year that have loans.", "loans.origination_quarter"),
        WEIGHTS_USED,
        SCALE,
        *CLAIM,
    ),
    headline=HeadlineFigure(value="rate", period="year", series=("segment", "purpose")),
)

_REALIZED = "loans.defaulted_180 loans.market_weight cohorts.outcomes"
VINTAGE_DEFAULTS = Table(
    "vintage_defaults",
    "The share of each year's loans that did default, beside their stressed default rate.",
    ("year", "segment", "purpose"),
    (
        YEAR,
        SEGMENT_SERIES,
        PURPOSE,
        count("loans", "Loans whose outcomes count.", "loans.loan_id cohorts.outcomes"),
        whole(
            "months_observed",
            "How long its least observed cohort was followed. Null if the files do not say.",
            "cohorts.months_observed",
            "months",
        ),
        flag(
            "lifetime",
            "False if the rates are only the defaults so far; null if unstated.",
            "cohorts.outcomes",
        ),
        fraction(
            "defaulted_90",
            "Weighted share ever 90 days late. Null if the files flag only 180 days.",
            "loans.defaulted_90 loans.market_weight",
        ),
        fraction("defaulted_180", "Weighted share ever 180 days late.", _REALIZED),
        fraction(
            "defaulted_180_by_balance",
            "The same by original balance, as Fannie Mae reports it.",
            f"{_REALIZED} loans.loan_amount",
        ),
        number(
            "balance",
            "Their weighted original balance. Compare only rows with the same `scale`.",
            "loans.loan_amount loans.market_weight",
            "dollars",
            0,
        ),
        SCALE,
        fraction(
            "stressed_rate",
            "As in `stressed_default`, which has its claim.",
            "stressed_default.rate",
        ),
        *CLAIM,
    ),
)

HOUSE_PRICE_SHOCKS = Table(
    "house_price_shocks",
    "The fall in house prices, over three years, to a severe low for the area.",
    ("area_type", "area", "year"),
    (
        text("area_type", "The kind of area.", FILE, ("state", "cbsa")),
        text("area", "Postal or CBSA code.", FILE),
        whole("year", "The year from which prices fall.", FILE),
        text("name", "The area's name.", FILE),
        fraction(
            "loss",
            "The fall in prices.",
            "house_price_shocks.gap house_price_shocks.depth house_price_shocks.trend_slope",
        ),
        number("trend_slope", "Yearly real growth; 0 if negative.", FILE, "log fraction", 0),
        number("gap", "The year's real price over its trend.", FILE, "log fraction"),
        number("depth", "Distance of the lower bound below trend.", FILE, "log fraction", 0),
        text("index_area", "The area, or its state if its own series is short or broken.", FILE),
    ),
)

HOUSE_PRICES = Table(
    "house_prices",
    "The index of each area, from its newest release.",
    ("area", "year"),
    (
        text("area", "Postal or CBSA code."),
        whole("year", "Year."),
        number("index", "Index.", low=0),
    ),
)

METRO_CODES = Table(
    "metro_codes",
    "The CBSA of the house price file that each division or former code belongs to.",
    ("msa",),
    (text("msa", "The code in a loan file.", FILE), text("cbsa", "The CBSA.", FILE)),
)

METRO_NAMES = Table(
    "metro_names",
    "The name of each metro area, from the house price files, OMB's or the package's.",
    ("cbsa",),
    (text("cbsa", "The CBSA."), text("metro", "Its name.")),
    part_of="house_price_shocks",
)


def _with_interval(figure: Column) -> tuple[Column, ...]:
    ends = (("low", "Lower"), ("high", "Upper"))
    return (
        figure,
        *(
            replace(figure, name=f"{figure.name}_{end}", meaning=f"{words} end of its interval.")
            for end, words in ends
        ),
    )


LOCAL_RISK = Table(
    "local_risk",
    "Shock CLTV and the stressed default rate built on it, by place and year.",
    ("area_type", "area", "year", "purpose"),
    (
        text("area_type", "The kind of area.", "", ("nation", "state", "cbsa")),
        text("area", "US, a postal code or a CBSA code.", "loans.state loans.cbsa"),
        text("area_name", "Its name, if known.", "loans.state loans.metro"),
        YEAR,
        PURPOSE,
        count("loans", "Loans with a shock CLTV.", "loans.loan_id"),
        WEIGHTED_LOANS,
        *_with_interval(
            number(
                "cltv",
                "Their weighted mean CLTV.",
                "loans.cltv loans.weight loans.state_weight loans.metro_weight",
                "percent",
                0,
            )
        ),
        *_with_interval(
            number(
                "shock_cltv",
                "Their mean shock CLTV. Its interval takes the fall in prices as given.",
                "loans.shock_cltv loans.weight",
                "percent",
                0,
            )
        ),
        *_with_interval(
            fraction(
                "rate",
                "Mean rate from the shock tables.",
                "loans.shock_default_rate loans.weight rate_errors.own_error",
            )
        ),
        *_with_interval(
            fraction("baseline_rate", "Mean rate from the baseline tables.", _INTERVAL)
        ),
        fraction(
            "scored_share",
            "Weighted share of all the area's loans that `rate` rests on.",
            "loans.shock_default_rate loans.weight",
        ),
        *CLAIM,
        RATED_ON,
        replace(WITHHELD, name="rate_withheld", meaning="The same for the two rates alone."),
    ),
    headline=HeadlineFigure(
        value="shock_cltv", period="year", series=("purpose",), where=(("area_type", "nation"),)
    ),
)


PUBLISHED = (
    STRESSED_DEFAULT,
    VINTAGE_DEFAULTS,
    *POOLED,
    *PUBLISHED_BY_IMPUTATION,
    RATE_ERRORS,
    HOUSE_PRICE_SHOCKS,
    METRO_CODES,
    LOCAL_RISK,
)
