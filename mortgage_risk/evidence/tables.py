"""The tables that say what each figure may claim, and the columns in which a figure says it."""

from mortgage_risk.evidence.scope import Pooling, Scope
from mortgage_risk.store.columns import (
    FILE,
    LOAN_COUNT,
    PURPOSE,
    SEGMENT,
    SOURCE,
    TABLE_SEGMENT,
    YEAR,
)
from mortgage_risk.store.schema import Table, count, flag, fraction, number, text, whole
from mortgage_risk.vocabulary import codes as words

SCOPE = text(
    "scope", "The loans that it describes. Compare only rows with the same scope.", "scopes.scope"
)
EFFECTIVE_LOANS = number(
    "effective_loans",
    "How many equally weighted loans would be as precise: (Σw)²/Σw².",
    "loans.weight",
    low=0,
)
WITHHELD = text(
    "withheld", "Why its figures are null, and what to add. Null if they are given.", "scopes.scope"
)
NATIONAL = flag(
    "national",
    "Whether it stands for all such loans in the country, as the papers' figures do.",
    "scopes.national",
)
OVERFLOW = flag(
    "overflow",
    "True if it has only a few stray loans from another period's file.",
    "scopes.overflow",
)
PART_YEAR = text("part_year", "The survey's quarters, like `Q1+Q2`, if it lacks any.", FILE)
CLAIM = (SCOPE, EFFECTIVE_LOANS, WITHHELD, NATIONAL, OVERFLOW)
SEGMENT_SERIES = text(
    "segment",
    "`fha_va` is those two together. `all` is all that was loaded, and `market` the nation.",
    "loans.segment",
    words.SEGMENT_SERIES,
)

SCALE = text(
    "scale",
    "What the weights of the year and purpose add up to: the nation's loans, the publishers' "
    "public loans, or the loans loaded.",
    "market_weights.basis cohorts.stands_for",
    ("nation", "publisher", "loaded"),
)
IN_MARKET = flag(
    "in_market", "Whether it is weighted to the nation, and so in `market` figures.", SCALE.upstream
)

COHORTS = Table(
    "cohorts",
    "What each source's loans of a segment and year stand for, and what their outcomes can tell.",
    ("year", "source", "segment"),
    (
        YEAR,
        SOURCE,
        SEGMENT,
        LOAN_COUNT,
        count("states", "States that they come from.", "loans.state"),
        fraction(
            "spread",
            "How far their shares by state overlap with the population's: one if they are equal.",
            "loans.state",
        ),
        count("histories", "Those with a monthly history.", FILE),
        text(
            "stands_for",
            "A publisher's public loans, the segment, the segment only because a control `total` "
            "covers them, or only themselves.",
            f"cohorts.loans cohorts.states cohorts.spread {FILE}",
            ("publisher", "segment", "total", "book"),
        ),
        flag(
            "survivors",
            "Whether they are what was left of the vintage when their histories began. Such "
            "loans have a weight of zero.",
            FILE,
        ),
        whole(
            "months_observed",
            "How long nine in ten were observed. Null if the file does not say.",
            f"loans.origination_date {FILE}",
            "months",
        ),
        text(
            "outcomes",
            "Only `lifetime` ones, and `trusted` flags of unstated date, fill tables of default. "
            "The others were observed too briefly, from too late, or for too few loans.",
            "cohorts.months_observed loans.defaulted_180",
            ("lifetime", "trusted", "short", "late_start", "incomplete", "none"),
        ),
        text(
            "unreported",
            "What a conventional tape's loans are taken to be, since it never says.",
            FILE,
        ),
    ),
)

_DONORS = "imputation_windows.status market_weights.weight"
_SEGMENTS = text(
    "segments",
    "A segment, a channel or a wider group.",
    "loans.segment",
    (*words.SEGMENTS, *words.GROUPS, words.MARKET),
)
_STANDING = "cohorts.stands_for loans.state"
# The fields of a `Scope` that every figure of a period shares. A measure may add others.
_SCOPE_FIELDS = (
    OVERFLOW.taken_from("loans.origination_quarter"),
    text("sources", "The loans' sources, with the places and quarters that limit them.", _STANDING),
    text(
        "pooling",
        "How several sources are put together. Null where the scope need not say.",
        "market_weights.basis",
        tuple(Pooling),
    ),
    text("unweighted_sources", "Sources that count beside the weighted ones.", _STANDING),
    PART_YEAR,
    text("shortfalls", "What else the survey's file lacks.", FILE),
)
SCOPE_FIELDS = tuple(column.name for column in (NATIONAL, *_SCOPE_FIELDS))
SCOPES = Table(
    "scopes",
    "What a figure of each period, purpose and group of segments describes, and what stops it.",
    ("period", "purpose", "segments"),
    (
        text("period", "An origination year or quarter.", "loans.origination_quarter"),
        PURPOSE,
        _SEGMENTS,
        SCOPE.taken_from(_STANDING),
        SCALE,
        NATIONAL.taken_from(_STANDING),
        text("unsupported", "Why no figure can be given, if so.", "cohorts.survivors"),
        text("no_score_donors", "Why none that needs credit scores can be.", _DONORS),
        text("no_dti_donors", "Why none that needs DTIs can be.", _DONORS),
        *_SCOPE_FIELDS,
    ),
)


def scope_row(scope: Scope) -> dict[str, object]:
    """The values that `scopes` stores of a scope: its words and its fields."""
    return {"scope": str(scope), **{name: getattr(scope, name) for name in SCOPE_FIELDS}}


IS_REFERENCE = f"segment = '{words.REFERENCE}'"  # in SQL
_FITTED = "loans.defaulted_180 loans.state cohorts.stands_for cohorts.outcomes"
TABLE_FITS = Table(
    "default_table_fits",
    "The loans whose outcomes filled each segment's default tables.",
    ("segment", "purpose"),
    (
        TABLE_SEGMENT,
        PURPOSE,
        text("fitted_on", "Their sources, with any places and quarters that limit them.", _FITTED),
        flag("national", "Whether most are of national sources, as the paper's are.", _FITTED),
        flag("whole", "Whether they also have every state and quarter, and no book.", _FITTED),
    ),
    from_paper=IS_REFERENCE,
)

RATED_ON = text(
    "rated_on",
    "Which default tables gave the rates. Null if they are the loans' own segment's, and whole.",
    "loans.table_segment default_table_fits.fitted_on",
)
# The fields of a `Scope` that `rated_on` puts in words.
_RATING_FIELDS = (
    flag("borrowed", "Whether some loans use another segment's tables.", "loans.table_segment"),
    flag("on_reference", "Whether some use the tables in the package.", "loans.table_segment"),
    text(
        "tables_from",
        "The loans behind any tables that lack places or quarters.",
        "default_table_fits.fitted_on",
    ),
)
RATING_FIELDS = tuple(column.name for column in _RATING_FIELDS)
RATE_SCOPES = Table(
    "rate_scopes",
    "What the default tables add to `scopes`, for the figures that are looked up in them.",
    ("year", "purpose", "segments"),
    (
        YEAR,
        PURPOSE,
        _SEGMENTS,
        RATED_ON,
        text(
            "tables_unsupported",
            "Why the tables cannot give a rate for the market, if so.",
            "default_table_fits.national",
        ),
        *_RATING_FIELDS,
    ),
)


def support_table(name: str, model: Table) -> Table:
    """The declaration of the ranges that the fits of `model` saw."""
    key = tuple(column for column in model.columns if column.name in model.key)
    seen = f"{model.name}.loans"
    return Table(
        name,
        f"The values that each model of `{model.name}` was fitted on. It scores no others.",
        (*model.key, "term"),
        (
            *key,
            text("term", "A term of the model, or a feature that it has no term for."),
            number("low", "The least value that it can be given.", seen),
            number("high", "The greatest.", seen),
        ),
    )


_OUTCOME = "loans.defaulted_90_in_36"
# The columns that say whether a model of default could be fitted.
FIT = (
    text("status", "Only a model that was fitted is used.", _OUTCOME, ("fitted", "skipped")),
    count("loans", "Loans with an outcome to fit on.", "loans.loan_id"),
    count("defaults", "Those that defaulted.", _OUTCOME),
    text("note", "Why it was skipped."),
)


PUBLISHED = (COHORTS, SCOPES, RATE_SCOPES, TABLE_FITS)
