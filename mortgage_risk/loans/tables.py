"""Loan-level tables, from the reported loan to the scored one."""

from dataclasses import replace

from mortgage_risk.sources.tables import (
    KEPT,
    LACKS,
    LOAN_FIELDS,
    LOAN_ID,
    OBSERVED_THROUGH,
    SOURCE_KIND,
    SPELLS,
    UNSORTED_FIELDS,
)
from mortgage_risk.store.columns import (
    FILE,
    PURPOSE,
    QUARTER,
    SEGMENT,
    SOURCE,
    YEAR,
)
from mortgage_risk.store.schema import Table, count, day, flag, fraction, number, text, whole
from mortgage_risk.vocabulary import codes as words

AMOUNT_BUCKET = text("amount_bucket", "Bucket of loan amount, in dollars.", "loans.loan_amount")
_JUMBO = flag(
    "jumbo",
    "Whether it is above the conforming limit. Null if that depends on an unknown county's.",
    f"loans.loan_amount loans.units loans.state loans.msa {FILE}",
)

_LAST_DEFAULT = day("last_default_month", "Last month 180 days late, in foreclosure or lost.")
_KEY = ("source", "loan_id")
_REPORTED = (
    SOURCE,
    LOAN_ID,
    QUARTER,
    *(replace(c, values=words.LOAN_PURPOSES) if c.name == "purpose" else c for c in LOAN_FIELDS),
    KEPT,
)
# What a loan's cohort is judged by.
_OBSERVATION = (
    SOURCE_KIND,
    OBSERVED_THROUGH,
    flag("has_flags", "Whether its own record gives an outcome."),
    day("first_seen", "The first month of its history."),
    day("last_seen", "The last month of the history that gave its outcome."),
    flag("ended", "Whether that history ends in a payoff, a sale or a lost home."),
)
# From its monthly history alone. A loan may have several of these ends, of which the first counts.
_DATED_ENDS = (
    day("default_month", "First month 180 days late or lost, as `defaulted_180` counts it."),
    day("unforborne_default_month", "The same, were months in forbearance never to count."),
    day("payoff_month", "Month in which it was repaid, even after a default."),
    day("removal_month", "Month in which it was repurchased or sold."),
)
DATED_ENDS = tuple(column.name for column in _DATED_ENDS)
SAMPLE_WEIGHT = number(
    "sample_weight", "Its publisher's loans for each one in the file. Null if unknown.", low=0
)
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

RATE_ESTIMATES = tuple(
    whole(
        f"{prefix}_{part}",
        f"The row of `rate_errors` for the {part} behind `{rate}`. Where a loan has rows in "
        "`imputed_rates`, it is given only there.",
        "rate_errors.estimate",
    )
    for prefix, rate in (("rate", "stressed_default_rate"), ("shock", "shock_default_rate"))
    for part in ("cell", "factors")
)

LINKED_FILES = Table(
    "linked_files",
    "The files that have ids in common, and so are read together.",
    (),
    (
        text("path", "A file.", FILE),
        text("linked_path", "A file that it is read with.", FILE),
    ),
)
REPORTED_LOANS = Table(
    "reported_loans",
    "One row for each loan, at its latest version, with its outcome.",
    _KEY,
    (
        SOURCE,
        LOAN_ID,
        QUARTER,
        *UNSORTED_FIELDS,
        LACKS,
        _LAST_DEFAULT,
        *_OBSERVATION,
        *_DATED_ENDS,
        SPELLS,
        fraction("private_share", "Share of its months with a private investor."),
        flag("ever_enterprise", "Whether an Enterprise was ever its investor."),
        text("extract", "The tape that it is in, if the one that names its source lacks it."),
    ),
)
MERGED_LOANS = Table(
    "merged_loans",
    "The records that replace those with duplicates.",
    _KEY,
    REPORTED_LOANS.columns,
    part_of="removed_loans",
)
_MATCHED_ON = " ".join(
    f"loans.{name}"
    for name in ("zip", "origination_date", "loan_amount", "interest_rate", "credit_score", "dti")
)
REMOVED_LOANS = Table(
    "removed_loans",
    "Each record removed as another's duplicate or as no portfolio loan, for checking the match.",
    _KEY,
    (
        SOURCE,
        LOAN_ID,
        QUARTER.taken_from(FILE),
        text(
            "reason",
            "As in `exclusions`. docs/methods.md explains each.",
            _MATCHED_ON,
            (
                *("matched_duplicate", "matched_pls", "matched_enterprise", "near_pls"),
                *("sold_to_enterprise", "investor_unknown", "seldom_private", "became_conforming"),
            ),
        ),
        text("matched_source", "The source of the record that it matched.", "sources.source"),
        text("matched_loan_id", "That record's id.", _MATCHED_ON),
        fraction("score", "The weighted share of the fields that agree.", _MATCHED_ON),
    ),
)
CLEANED_LOANS = Table(
    "cleaned_loans",
    "The loans that pass the filters.",
    _KEY,
    (
        *_REPORTED,
        _JUMBO,
        AMOUNT_BUCKET,
        _LAST_DEFAULT,
        LACKS,
        *_OBSERVATION,
        SAMPLE_WEIGHT,
        *_DATED_ENDS,
        SPELLS,
    ),
)
CLEANED_OUT = Table(
    "cleaned_out",
    "True loans that the filters dropped, which HMDA's weights restore.",
    (),
    (
        QUARTER,
        *(text(n, "As in `loans`.") for n in ("source", "segment", "purpose", "state", "msa")),
        AMOUNT_BUCKET,
        count("loans", "Loans dropped."),
    ),
    part_of="cleaned_loans",
)

LOOKALIKES = Table(
    "lookalikes",
    "The sources that have many loans which seem to be there twice, under different ids.",
    (),
    (SOURCE, QUARTER, count("loans", "Its loans that are just like another.")),
    part_of="cleaned_loans",
)

FILE_MATCHES = Table(
    "file_matches",
    "How each file's records and histories pair up with loans. A row may be part of its count.",
    (),
    (
        text("path", "The file."),
        text("counted_in", "The file whose records stand for its `repeats`."),
        count("repeats", "Records of a loan that another record stands for."),
        count("shared_ids", "Records whose id their source gives to another loan too."),
        count("conflicts", "Loans with a risk factor that gave way, with no `as_of` to say so."),
        count("undated", "Those `repeats` that have no `as_of`, although their loan has one."),
        count("reversals", "Loans with a default that a later version denies."),
        count("orphans", "Histories with no loan."),
    ),
    part_of="reported_loans",
)
RENAMED_HISTORIES = Table(
    "renamed_histories",
    "The histories whose loan has another source or id than they do. A part's key is its file.",
    (),
    (text("history_id", "The id in the history's file."), SOURCE, LOAN_ID),
    part_of="reported_loans",
)
OUTCOME_COUNTS = Table(
    "outcome_counts",
    "What each source's outcomes can tell. A row may be only a part of its counts.",
    (),
    (
        SOURCE,
        count("flagged", "Loans whose record states an outcome."),
        count("histories", "Histories."),
        count("forborne", "Those that were 90 or 180 days late in forbearance."),
        count("removed", "Those that end in a repurchase or a sale."),
    ),
    part_of="reported_loans",
)
# Later work is planned from the next three, each of whose rows may be only a part of its count.
SOURCE_QUARTERS = Table(
    "source_quarters",
    "The quarters in which each source has loans.",
    (),
    (SOURCE, QUARTER, count("loans", "Distinct loans.")),
    part_of="reported_loans",
)
HISTORY_YEARS = Table(
    "history_years",
    "The vintages whose histories each file has.",
    (),
    (
        SOURCE,
        text("path", "The file."),
        day("file_last_month", "The last month of any loan in the file."),
        YEAR,
        count("months", "The monthly rows of those loans."),
    ),
    part_of="reported_loans",
)
SAMPLE_COUNTS = Table(
    "sample_counts",
    "The loans of Freddie Mac's samples, before cleaning.",
    (),
    (
        QUARTER,
        text("quarter", "The quarter in the loans' ids."),
        *(text(name, "As reported.") for name in ("state", "purpose")),
        count("loans", "Distinct loans."),
    ),
    part_of="reported_loans",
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
UNPLACED = Table(
    "unplaced",
    "Records dropped before they get a quarter.",
    (),
    EXCLUSIONS.columns,
    part_of="reported_loans",
)
FILTERED = Table(
    "filtered",
    "Loans that one quarter's filters dropped.",
    (),
    EXCLUSIONS.columns,
    part_of="cleaned_loans",
)

LOANS = Table(
    "loans",
    "Each kept loan as reported, with its weight and stressed default rate. A missing value "
    "stays null here: see `imputations`.",
    _KEY,
    (
        *_REPORTED,
        text("lender_as_given", "The lender's name as its file gives it.", FILE),
        text("cbsa", "Its metro area, under the code of the house price file.", "loans.msa"),
        text(
            "metro",
            "That area's name, where its code is known.",
            f"loans.cbsa {FILE}",
        ),
        _JUMBO,
        number(
            "weight",
            "Loans that it stands for, on the scale that `scopes` gives, after any benchmark.",
            "loans.market_weight benchmarks.factor",
            low=0,
        ),
        number("market_weight", "Its weight before any benchmark.", "market_weights.weight", low=0),
        flag("in_market", "Whether it is weighted to the nation.", "scopes.scale"),
        number(
            "state_weight",
            "Its weight within its state. It differs where only some states have totals.",
            f"loans.weight loans.state {FILE}",
            low=0,
        ),
        number(
            "metro_weight",
            "Its weight within its metro area. It differs only where HMDA gives the weights.",
            f"loans.weight loans.cbsa {FILE}",
            low=0,
        ),
        fraction(
            "stressed_default_rate",
            "Chance of ever being 180 days late had it been made in 2006-07, averaged over the "
            "imputations. Null if no table covers it.",
            f"{_RATING} loans.cltv",
        ),
        fraction(
            "rate_without_risky_features",
            "The same with full documentation, full amortization and a term of at most 30 years.",
            f"{_RATING} loans.cltv",
        ),
        fraction(
            "hcai",
            "Its rate in the published HCAI lookup. Null for a loan outside the index.",
            f"hcai_lookups.default_rate {RISK_COLUMNS} loans.cltv loans.prepayment_penalty",
        ),
        text(
            "table_segment",
            "The segment whose tables rated it, or `reference` for the package's own tables.",
            "loans.segment default_tables.segment",
            words.TABLE_SEGMENTS,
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
        fraction(
            "hcai_imputed",
            "Its `hcai` with the first imputation's values in the place of missing ones.",
            "loans.hcai imputations.value",
        ),
        flag(
            "defaulted_to_date",
            "`defaulted_180` as a rate of default should count it. It is false for a young loan "
            "that is still paying, and null where its cohort's outcomes would give a biased rate.",
            "loans.defaulted_180 cohorts.outcomes",
        ),
        *RATE_ESTIMATES,
        fraction(
            "smooth_stressed_rate",
            "The stressed default rate from a continuous, monotone logit, which suits single "
            "loans. It uses no imputed value, and is not fit for deciding on an applicant.",
            f"smooth_coefficients.coefficient {RISK_COLUMNS} loans.cltv loans.borrowers "
            "loans.prepayment_penalty loans.fixed_period_months",
        ),
        flag("smooth_rate_approximate", "Whether it has a caveat.", "loans.smooth_rate_caveats"),
        text(
            "smooth_rate_caveats",
            "Why that rate is approximate: codes that docs/models.md lists, separated by spaces.",
            f"smooth_coefficients.basis {RISK_COLUMNS} loans.cltv",
        ),
        text(
            "smooth_segment",
            "The segment whose logit gave that rate, or `reference` for the package's own.",
            "loans.segment smooth_coefficients.segment",
            words.TABLE_SEGMENTS,
        ),
    ),
)

COUNTED_COLUMNS = (
    *("defaulted_90", "defaulted_180", "jumbo"),
    *("stressed_default_rate", "shock_cltv", "shock_default_rate"),
)
_COUNTED_BY = ("quarter", "source", "segment", "purpose", "table_segment")
LOAN_COUNTS = Table(
    "loan_counts",
    "The published loans, and how many have each outcome and result, for the `coverage` notes.",
    _COUNTED_BY,
    (
        *(text(name, "As in `loans`.") for name in _COUNTED_BY),
        count("loans", "Loans."),
        *(count(name, "Those that have one.") for name in COUNTED_COLUMNS),
        count("by_metro", "Those that took their metro area's shock."),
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
            "`thin` has fewer donors than the setting asks for. With `no_donors` there are none, "
            "or too few for the loans that need them, and nothing is imputed: scores and DTIs stay "
            "missing, and the rest take their defaults.",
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


PUBLISHED = (LOANS, EXCLUSIONS, REMOVED_LOANS, IMPUTATIONS, IMPUTATION_WINDOWS, IMPUTATION_CHAINS)
