"""The measures that are computed from `loans`: what each needs, and how it is estimated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, floats
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Subset
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.estimates import Estimate, Means, MeansBothWays, Ratios, Shares
from mortgage_risk.measures.hcai.index import NO_SCORE
from mortgage_risk.measures.stressed_default.local_rates import NO_SHOCK
from mortgage_risk.questions.slices.claims import Needs
from mortgage_risk.questions.slices.sample import Sample
from mortgage_risk.summary import vocabulary as words

SHARE, ACTUAL_TO_EXPECTED = "share", "actual_to_expected"

_OF_RATES = pl.coalesce(figures.UNSUPPORTED, figures.NO_DONORS, "tables_unsupported")
_HAS_BOTH = "defaulted_to_date IS NOT NULL AND stressed_default_rate IS NOT NULL"
_ACTUAL, _EXPECTED = "defaulted_to_date::INTEGER", "stressed_default_rate"


class Estimated(NamedTuple):
    """A measure's figure for each group and whole of a sample, and the loans behind it."""

    estimate: Estimate
    loans: Floats
    effective_loans: Floats
    known_weight: Floats  # of those that have what the measure needs

    @classmethod
    def of(cls, estimate: Estimate, means: Means) -> "Estimated":
        return cls(estimate, means.loans, means.effective_loans, means.weight)


@dataclass(frozen=True)
class LoanMeasure(Needs):
    meaning: str
    estimated: Callable[[Sample], Estimated]
    bears_on: str  # the measure of `coverage` whose assumptions it shares
    applies: str = "true"
    before_benchmarks: bool = False  # its weights, as in its published series
    most: float = 1
    shown_as: str = ".2%"


def _mean(value: str, sample: Sample) -> Estimated:
    (means,) = sample.means(value)
    return Estimated.of(means, means)


def _rate(table_set: str, sample: Sample) -> Estimated:
    means = sample.rate_means(table_set)
    return Estimated.of(means, means)


def _hcai(sample: Sample) -> Estimated:
    """A missing value takes the whole market's margin, which may not suit these loans."""
    reported, imputed, scores = sample.means("hcai", "hcai_imputed", "credit_score")
    estimated = Estimated.of(MeansBothWays(reported, imputed), reported)
    return estimated._replace(known_weight=scores.weight)


def share_with(outcome: str, sample: Sample) -> Estimated:
    (means,) = sample.means(outcome)
    shares = Shares(means.value.clip(0, 1), means.effective_loans, means.weight)
    return Estimated.of(shares, means)


def _share_of_whole(sample: Sample) -> Estimated:
    (means,) = sample.means("1")
    whole = np.concatenate([sample.wholes, np.arange(len(sample.wholes), sample.count)])
    with np.errstate(all="ignore"):
        share, own = means.weight / means.weight[whole], means.squares / means.weight[whole] ** 2
        # The group's loans may weigh more than the others do, as large loans do by balance.
        variance = own * (1 - share) ** 2 + (1 / means.effective_loans[whole] - own) * share**2
        loans = np.where(variance > 0, share * (1 - share) / variance, 0)
    loans = np.where(loans > 0, loans, means.effective_loans[whole])
    shares = Shares(share.clip(0, 1), loans)
    return Estimated(shares, means.loans, means.effective_loans[whole], means.weight[whole])


def _actual_to_expected(sample: Sample) -> Estimated:
    """Defaults over the stressed rates, scaled so that all of a vintage's loans together give 1.

    The variance is the delta method's. It allows for the group's own part in its vintages' scales.
    """
    everyone = sample
    if sample.selection.where:
        everyone = replace(sample, selection=sample.selection.unfiltered().undivided())
    vintage = ["year", "purpose"]
    products = {"a": _ACTUAL, "e": _EXPECTED, "aa": f"_w * {_ACTUAL}", "w": "1", "ww": "_w"}
    products |= {"ae": f"_w * {_ACTUAL} * {_EXPECTED}", "ee": f"_w * {_EXPECTED} * {_EXPECTED}"}
    sums = {"loans": "count(*)", **{name: f"sum(_w * {sql})" for name, sql in products.items()}}

    a, e, aa, ae, ee, scale = (pl.col(name) for name in ("a", "e", "aa", "ae", "ee", "scale"))

    def squared_residuals(multiple: pl.Expr) -> pl.Expr:
        return aa - 2 * multiple * ae + multiple**2 * ee

    own = sample.sums(sums, *vintage, where=_HAS_BOTH)
    vintages = (
        (own if everyone is sample else everyone.sums(sums, *vintage, where=_HAS_BOTH))
        .filter(pl.col("group") < everyone.keys.height)
        .group_by(vintage)
        .sum()
        .with_columns(scale=ratio(a, e).fill_null(0))
        .select(*vintage, scale, all_e=e, all_residuals=squared_residuals(scale))
    )
    expected = (scale * e).sum()
    value = ratio(a.sum(), expected)
    pull = value * ratio(e, "all_e").fill_null(0)
    variance = (
        squared_residuals(value * scale)
        - 2 * pull * (aa - (1 + value) * scale * ae + value * scale**2 * ee)
        + pull**2 * pl.col("all_residuals")
    )
    rows = (
        own.join(vintages, on=vintage)
        .group_by("group")
        .agg(
            pl.col("loans", "w", "ww").sum(),
            value=value,
            variance=ratio(variance.sum(), expected**2),
            # With no default there is no spread to measure, so that of the expected ones serves.
            expected=ratio(expected * pl.col("w").sum(), pl.col("ww").sum()),
        )
    )
    found = pl.DataFrame({"group": np.arange(sample.count)}).join(
        rows, on="group", how="left", maintain_order="left"
    )
    value_of, variance_of = floats(found["value"]), floats(found["variance"]).clip(0)
    variance_of = variance_of + value_of**2 * _table_variance(sample, everyone)
    with np.errstate(all="ignore"):
        precision = np.where(
            value_of > 0, value_of / variance_of.round(14), floats(found["expected"])
        )
    effective = found.select(figures.effective_loans(pl.col("w"), pl.col("ww"))).to_series()
    loans, weight = (floats(found[name], null=0) for name in ("loans", "w"))
    return Estimated(Ratios(value_of, precision), loans, floats(effective), weight)


def _table_variance(own: Sample, everyone: Sample) -> Floats:
    """That of the log of each group's expected defaults over those of all the period's loans."""
    mine = own.rate_means("baseline").relative_moves
    theirs, numbers = mine, own.wholes
    if everyone is not own:
        theirs, numbers = everyone.rate_means("baseline").relative_moves, own.numbers_in(everyone)
    others = np.empty(own.count, np.intp)
    others[: own.keys.height] = others[own.wholes] = numbers
    return np.asarray((mine - theirs[others]).power(2).sum(axis=1), float)


LOAN_MEASURES = {
    words.HCAI: LoanMeasure(
        "the share of owner-occupied purchase loans that are expected to fall 90 days behind.",
        _hcai,
        "hcai",
        lacking=NO_SCORE,
        stopped=pl.coalesce(figures.UNSUPPORTED, figures.NO_DONORS),
        applies="hcai IS NOT NULL",
        before_benchmarks=True,
    ),
    words.STRESSED_RATE: LoanMeasure(
        "the share of loans that would fall 180 days behind in a repeat of the 2007 crisis.",
        partial(_rate, "baseline"),
        "stressed_default",
        lacking=figures.UNRATED,
        only=Subset.RATED,
        stopped=_OF_RATES,
        is_rated=True,
    ),
    words.SHOCK_RATE: LoanMeasure(
        "the stressed default rate that allows for a severe fall in local house prices.",
        partial(_rate, "shock"),
        "local_risk",
        lacking="most of its loans have no rate by shock CLTV: add house prices and consumer "
        "prices, and loans of 2006-07 with their lifetime outcomes",
        only=Subset.RATED,
        stopped=_OF_RATES,
        is_rated=True,
    ),
    words.ACTUAL_RATE: LoanMeasure(
        "the share of loans that did fall 180 days behind.",
        partial(share_with, _ACTUAL),
        "loans",
        lacking=figures.UNOBSERVED,
        only=Subset.WITH_OUTCOMES,
        before_benchmarks=True,
        uses_outcomes=True,
    ),
    ACTUAL_TO_EXPECTED: LoanMeasure(
        "defaults over those that the stressed rates predict, where all loans of a year and "
        "purpose give 1. It does not allow for where the homes are.",
        _actual_to_expected,
        "stressed_default",
        lacking="most of its loans lack an outcome or a stressed default rate: add their outcomes",
        only=Subset.WITH_OUTCOMES,
        stopped=_OF_RATES,
        before_benchmarks=True,
        is_rated=True,
        uses_outcomes=True,
        most=np.inf,
        shown_as=".2f",
    ),
    words.CLTV: LoanMeasure(
        "the mean combined loan-to-value ratio, in percent.",
        partial(_mean, "cltv"),
        "loans",
        most=np.inf,
        shown_as=".1f",
    ),
    words.SHOCK_CLTV: LoanMeasure(
        "the mean CLTV after a severe fall in local house prices, in percent.",
        partial(_mean, "shock_cltv"),
        "local_risk",
        lacking=NO_SHOCK,
        only=Subset.WITH_SHOCK,
        most=np.inf,
        shown_as=".1f",
    ),
    SHARE: LoanMeasure(
        "the group's part of the loans of its period and purpose.", _share_of_whole, "loans"
    ),
}
