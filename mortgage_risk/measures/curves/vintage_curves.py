"""Default and payoff by age, for one year's loans."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, floats, nullable, summed_by
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Subset, source_name
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.batching import in_batches
from mortgage_risk.loans.settings import OutcomeSettings
from mortgage_risk.loans.weights.weight_choice import with_weights
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.curves import expected, follow_up
from mortgage_risk.measures.curves.competing_risks import CompetingRisks
from mortgage_risk.measures.curves.follow_up import AT_RISK, CELL, FOLLOWED, MARKED, MARKED_DEFAULT
from mortgage_risk.measures.curves.month_sums import BATCH_COPIES, with_interval
from mortgage_risk.measures.curves.tables import DEFAULT, ENDS, PAID_OFF, REMOVED, VINTAGE_CURVES
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.codes import MARKET
from mortgage_risk.vocabulary.phrases import in_words

NO_PAYOFFS = (
    "its histories show no payoff, so they leave out the loans that ended or do not say how: add "
    "histories with their endings"
)
FEW_HISTORIES = "most of its loans cannot be followed from month to month: add their histories"
UNOBSERVED = (
    "none of its loans was followed at this age or at an earlier one: add the histories of every "
    "month from origination"
)
MIXED_PURPOSES = (
    "its purposes describe different loans, or are weighted to different totals: use the curve of "
    "one purpose"
)

_SERIES = ("segment", "purpose")
_READ = sorted({*follow_up.COLUMNS, *expected.COLUMNS})
_FIGURES = [
    *(f"{end}_rate{part}" for end in ("default", "payoff") for part in ("", "_low", "_high")),
    "default_rate_outside_forbearance",
    *expected.CURVES,
]
# Even at a slow 0.25% a month, there is one chance in 1,800 that so many pass with no payoff.
MONTHS_TO_A_PAYOFF = 3000
SEASONED = 6  # months, before which hardly any loan is paid off


def curves_of_year(
    year: int,
    cleaned_loans: pl.LazyFrame,
    source_weights: pl.DataFrame,
    cohorts: pl.DataFrame,
    scopes: pl.DataFrame,
    life: expected.LifeTables,
    outcomes: OutcomeSettings,
    evidence: EvidenceSettings,
    confidence: float,
) -> Iterator[Rows]:
    stretches = follow_up.reported_stretches(cleaned_loans)
    sums, sizes, samples = [], [], []
    for batch in in_batches(cleaned_loans, BATCH_COPIES):
        loans = with_weights(batch, source_weights, "in_market").select(_READ).collect()
        has_history = pl.col("first_seen").is_not_null()
        sizes.append(summed_by(loans.select(*CELL, "weight", histories=has_history), CELL))
        counted = loans.filter(has_history, pl.col("weight") > 0)
        sums.append(follow_up.sums_by_age(counted.select(follow_up.COLUMNS), stretches))
        samples.append(expected.sampled(counted.drop("spells")))
    by_age = pl.concat(sums)
    endless = _without_payoffs(by_age)
    by_age = by_age.remove(pl.col("source").is_in(endless))
    series = _series_with_histories(pl.concat(sizes), by_age, endless)
    if series.is_empty():
        return
    of_series = follow_up.in_series(by_age)
    curves = pl.concat(
        _curve(of_series.filter(**key), outcomes, confidence).with_columns(
            **{name: pl.lit(value) for name, value in key.items()}
        )
        for key in series.select(_SERIES).to_dicts()
    ).join(series, on=_SERIES)
    cells = summed_by(by_age.filter(counted=FOLLOWED).select(*CELL, "weight"), CELL)
    sample = expected.sampled(pl.concat(samples)).join(cells.select(CELL), on=CELL)
    ages = 1 + max(curves["age_months"])
    by_model = expected.expected_curves(sample, cells, ages, life, outcomes.count_forbearance)
    curves = curves.join(by_model, on=[*_SERIES, "age_months"], how="left")
    curves = curves.join(_followed_sources(cells, cohorts), on=_SERIES, how="left")
    yield Rows(VINTAGE_CURVES, _with_claims(curves.with_columns(year=year), scopes, evidence))


def _without_payoffs(by_age: pl.DataFrame) -> list[str]:
    """The sources that would surely have shown a payoff, did their histories tell of them."""
    loans = pl.col("loans")
    sources = (
        by_age.filter(unforborne=False)
        .group_by("source")
        .agg(
            months=loans.filter(pl.col("month") > SEASONED, counted=AT_RISK).sum(),
            payoffs=loans.filter(counted=PAID_OFF).sum(),
        )
    )
    return sources.filter(pl.col("months") >= MONTHS_TO_A_PAYOFF, payoffs=0)["source"].to_list()


def _series_with_histories(
    sizes: pl.DataFrame, by_age: pl.DataFrame, endless: list[str]
) -> pl.DataFrame:
    """Each with the share of its weight that was followed: of all, and of the sources with any."""
    has_histories = (pl.col("histories").sum() > 0).over("source", "segment")
    is_endless, weight = pl.col("source").is_in(endless), pl.col("weight")
    parts = pl.concat(
        [
            sizes.with_columns(in_sources=weight * has_histories, endless=weight * is_endless),
            by_age.filter(counted=FOLLOWED).select(*CELL, "loans", followed=weight),
        ],
        how="diagonal",
    )
    grouped = follow_up.in_series(parts).drop("source", "in_market")
    return (
        summed_by(grouped, _SERIES)
        .filter(pl.col("histories") > 0)
        .select(
            *_SERIES,
            "loans",
            share=ratio("followed", weight),
            share_in_sources=ratio("followed", "in_sources"),
            share_of_sources=ratio(pl.col("in_sources") - pl.col("endless"), weight),
            is_endless=2 * pl.col("endless") > pl.col("in_sources"),
        )
    )


def _followed_sources(cells: pl.DataFrame, cohorts: pl.DataFrame) -> pl.DataFrame:
    """The names of the sources whose loans each series follows."""
    names = cohorts.select("source", "segment", name=source_name())
    named = follow_up.in_series(cells.join(names, on=["source", "segment"]))
    series = named.group_by(_SERIES).agg(pl.col("name").unique().sort())
    words = pl.Series(
        "followed_sources", [in_words(own) for own in series["name"].to_list()], pl.String
    )
    return series.select(*_SERIES, words)


def _curve(sums: pl.DataFrame, settings: OutcomeSettings, confidence: float) -> pl.DataFrame:
    """A row for each age up to the last at which a loan of the series was at risk."""
    ages = 1 + int(sums.filter(unforborne=False)["month"].to_numpy().max(initial=0))
    parts = sums.filter(pl.col("month") < ages).partition_by("counted", "unforborne", as_dict=True)

    def by_age(counted: str, name: str = "weight", unforborne: bool = False) -> Floats:
        rows = parts.get((counted, unforborne), sums.clear())
        return np.bincount(rows["month"].to_numpy(), floats(rows[name]), ages).astype(np.float64)

    # A repurchase or a sale hides what came next, unless the settings take it for no default.
    ends = ENDS if settings.removed_loans == "not_defaulted" else (DEFAULT, PAID_OFF)
    risks, outside = (
        CompetingRisks.of(
            by_age(AT_RISK, "weight", unforborne),
            by_age(AT_RISK, "squares", unforborne),
            [by_age(end, "weight", unforborne) for end in ends],
        )
        for unforborne in (False, True)
    )
    counts = {"loans_at_risk": AT_RISK, "defaults": DEFAULT, "payoffs": PAID_OFF}
    counts |= {"removals": REMOVED, "marked_defaults": MARKED_DEFAULT}
    known_share = ratio(pl.col("marked_defaults").cum_sum(), pl.col("defaults").cum_sum())
    can_tell = known_share.ne_missing(0) & bool(by_age(MARKED).any())
    return pl.DataFrame(
        [
            pl.Series("age_months", np.arange(ages)),
            *(pl.Series(name, by_age(of, "loans")).cast(pl.Int64) for name, of in counts.items()),
            *with_interval("default_rate", risks.incidence(by_age(DEFAULT)), confidence),
            *with_interval("payoff_rate", risks.incidence(by_age(PAID_OFF)), confidence),
            nullable("outside", outside.incidence(by_age(DEFAULT, unforborne=True)).value),
            nullable("effective_loans", risks.effective_loans),
        ]
    ).with_columns(
        forbearance_known_share=known_share,
        default_rate_outside_forbearance=pl.when(can_tell).then("outside"),
    )


def _with_all_purposes(scopes: pl.DataFrame) -> pl.DataFrame:
    """Purposes can be pooled only if they are of the same sources, and weighted to one scale."""
    group, purposes = ("period", "segments"), pl.col("purpose").n_unique()
    is_mixed = (pl.struct("scope", "scale").n_unique().over(group) > 1) | (
        (pl.col("segments") == MARKET) & (purposes.over(group) < purposes.over("period"))
    )
    reason = pl.coalesce(
        figures.UNSUPPORTED.drop_nulls().first().over(group),
        pl.when(is_mixed).then(pl.lit(MIXED_PURPOSES)),
    )
    pooled = scopes.with_columns(unsupported=reason, purpose=pl.lit("all"))
    return pl.concat([scopes, pooled.unique(group, keep="first", maintain_order=True)])


def _with_claims(
    curves: pl.DataFrame, scopes: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    share = pl.col("share")
    # The period's scope would name sources, or the nation, of which the curve tells nothing.
    lacks_sources = pl.col("share_of_sources") < settings.min_covered_share
    sources = pl.coalesce(pl.when(lacks_sources).then("followed_sources"), "sources")
    only = figures.narrowed(share, Subset.WITH_HISTORIES, settings)
    scoped = figures.with_scope(curves, _with_all_purposes(scopes), "year", "segment").with_columns(
        figures.rescoped(sources=sources, only=only)
    )
    return figures.withholding(
        scoped,
        _FIGURES,
        figures.UNSUPPORTED,
        pl.when("is_endless").then(pl.lit(NO_PAYOFFS)),
        figures.too_little_scored(pl.col("share_in_sources"), FEW_HISTORIES, settings),
        figures.short_of_market(share, "segment", settings),
        pl.when(effective_loans=0).then(pl.lit(UNOBSERVED)),
        figures.too_few(settings.min_effective_loans),
    )
