"""The outcomes of HMDA's applications (note 17)."""

from collections.abc import Sequence

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.access.scope import Register
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.aggregates import ratio, with_each_total
from mortgage_risk.vocabulary.codes import CONVENTIONAL, GOVERNMENT

_ACTIONS_OF_OUTCOME = {
    "applications": [1, 2, 3, 7, 8],
    "denied": [3, 7],
    "originated": [1],
    "approved_not_accepted": [2, 8],
    "withdrawn": [4, 5],
}
IS_DECIDED, IS_DENIED = (
    pl.col("action").is_in(_ACTIONS_OF_OUTCOME[name]) for name in ("applications", "denied")
)
APPLICATION_CHANNEL = pl.col("loan_type").replace(dict.fromkeys(GOVERNMENT, "fvr"))
# Of an origination. One that reaches an Enterprise later, or through another lender, shows as `pp`.
LOAN_CHANNEL = (
    pl.when(pl.col("loan_type") != CONVENTIONAL)
    .then(pl.lit("fvr"))
    .when(purchaser="enterprise")
    .then(pl.lit("gse"))
    .otherwise(pl.lit("pp"))
)


def in_scope(settings: AccessSettings) -> pl.Expr:
    return ~(pl.col("junior_lien") & settings.first_liens_only) & (
        pl.col("owner_occupied") | (not settings.owner_occupied_only)
    )


def denials(
    records: pl.LazyFrame, settings: AccessSettings, by: Sequence[str] = ("channel", "purpose")
) -> pl.DataFrame:
    """Counts by year, race and `by`, each also as `all`. A purchased loan is no application."""
    return with_totals(count_outcomes(records, settings, by), by)


def count_outcomes(
    records: pl.LazyFrame, settings: AccessSettings, by: Sequence[str]
) -> pl.DataFrame:
    action = pl.col("action")
    return (
        records.filter(action.is_in([1, 2, 3, 4, 5, 7, 8]), in_scope(settings))
        .with_columns(channel=APPLICATION_CHANNEL)
        .group_by("year", "race", *by)
        .agg(**{name: action.is_in(codes).sum() for name, codes in _ACTIONS_OF_OUTCOME.items()})
        .collect()
    )


def with_totals(counts: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The rows of `denials`, from `count_outcomes` by these columns or by more."""
    key, sums = ["year", "race", *by], pl.col(list(_ACTIONS_OF_OUTCOME)).sum()
    counts = with_each_total(counts.group_by(key).agg(sums), "race", *by)
    return (
        counts.group_by(key)
        .agg(sums)
        .with_columns(observed_denial_rate=ratio("denied", "applications"))
    )


def supported_denials(
    counts: pl.DataFrame, register: Register, settings: EvidenceSettings
) -> pl.DataFrame:
    """The rows of `denials` with their scope. Counts are facts, so only the rate is withheld."""
    return figures.withholding(
        counts.with_columns(
            **register.scope(settings).columns(),
            effective_loans="applications",
        ),
        ["observed_denial_rate"],
        figures.too_few_records(register.least_records(settings)),
    )
