"""From matched records to each group's LCP share of borrowers (equations A.5 to A.11)."""

import re
from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from mortgage_risk.arrays.groups import summed_by
from mortgage_risk.evidence.figures import effective_loans, withholding
from mortgage_risk.measures.access.applications import LOAN_CHANNEL
from mortgage_risk.measures.access.channels import HAS_INVESTOR
from mortgage_risk.measures.access.credit_profiles import in_imputation
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.withholding import borrower_reasons
from mortgage_risk.measures.aggregates import ratio, with_total
from mortgage_risk.vocabulary.codes import CHANNEL_OF_SEGMENT, CONVENTIONAL
from mortgage_risk.vocabulary.geography import REGION_OF_STATE

# The matched records are reweighted to HMDA within each combination of these.
_COARSE = ["race", "channel", "purpose"]
_PRINTED_STRATA = [*_COARSE, "region", "owner_occupied", "income"]
# PLS loans are the riskier part of their channel, and tapes cover them better than portfolio loans.
_STRATA = [*_PRINTED_STRATA, "is_pls"]
_COMPARED = [*_PRINTED_STRATA, "loan_amount", "sex"]
_ESTIMATES = [
    "lcp_borrower_share",
    "lcp_borrower_error",
    "matching_variance_share",
    "borrower_variance",
]
_COUNTS = ["originations", "matched", "represented", "covered", "in_absent_channels"]
_RECORDS, _MATCHED, _WEIGHT = pl.col("originations"), pl.col("matched"), pl.col("weight")


def sum_records(matched: pl.DataFrame, values: Sequence[str]) -> pl.DataFrame:
    """Sums over the records that are alike. Those of several states can be stacked."""
    income = pl.col("income")
    return (
        matched.with_columns(
            channel=LOAN_CHANNEL,
            is_pls=(LOAN_CHANNEL == "pp") & pl.col("purchaser").eq_missing("pls"),
            region=pl.col("state").replace_strict(REGION_OF_STATE, default=None),
            income=_band(100 * ratio(income, income.median().over("state")), (50, 80, 120, 200)),
            loan_amount=_band(pl.col("loan_amount") / 1000, (50, 100, 200, 300, 400), "k"),
        )
        .group_by(*_COMPARED, "is_pls", "state", "cbsa", maintain_order=True)
        .agg(
            pl.col("concentration", "uniqueness", *values).sum(),
            (pl.col(values) ** 2).sum().name.suffix(" squared"),
            originations=pl.len(),
            matched=pl.col("uniqueness").count(),
        )
    )


def match_rates(sums: pl.DataFrame, loans: pl.DataFrame) -> pl.DataFrame:
    """Table A.4. `loans` has the count of `loans` by `segment`, `level` and whether `matched`."""
    channel = pl.col("segment").replace_strict(CHANNEL_OF_SEGMENT, return_dtype=pl.String)
    size = pl.col("loans")
    loan_rates = (
        with_total(loans.with_columns(channel=channel), "channel")
        .group_by("channel")
        .agg(
            size.sum(),
            loan_match_rate=ratio(size.filter("matched").sum(), size.sum()),
            geography=pl.col("level").unique().sort().str.join(", "),
        )
    )
    hmda_rates = (
        with_total(sums, "channel")
        .group_by("channel")
        .agg(
            _RECORDS.sum(),
            hmda_match_rate=ratio(_MATCHED.sum(), _RECORDS.sum()),
            uniqueness=ratio(pl.col("uniqueness").sum(), _MATCHED.sum()),
        )
    )
    return hmda_rates.join(loan_rates, on="channel", how="left").with_columns(size.fill_null(0))


def records_per_loan(rates: pl.DataFrame) -> float:
    """How many matched records share a loan, on average. `rates` are the `match_rates`."""
    records = _RECORDS * pl.col("hmda_match_rate")
    loans = pl.col("loans") * pl.col("loan_match_rate")
    shared = rates.filter(channel="all").select(ratio(records, loans)).to_series().drop_nulls()
    return float(max([1.0, *shared]))


def reweighted(sums: pl.DataFrame, rates: pl.DataFrame, settings: AccessSettings) -> pl.DataFrame:
    """Add each matched record's `weight`, which is zero in a channel that is poorly matched.

    A channel needs loans of its own. Without them its records would still match other channels'
    loans that look alike, and take on their borrowers' profiles.

    The weights add up to the `represented` records. Those are `covered` in the states where their
    channel has a match: elsewhere, other states' borrowers stand in for them.
    """
    min_rate = settings.min_match_rate
    well_matched = rates.filter(
        pl.col("loan_match_rate") >= min_rate, pl.col("loans") >= min_rate * _RECORDS
    )
    usable = pl.col("channel").is_in(well_matched["channel"].to_list()) & (
        (_MATCHED.sum() / _RECORDS.sum()).over("channel", "purpose") >= min_rate
    )
    # A stratum with no match leaves its loans to the others of its race, channel and purpose.
    return (
        sums.with_columns(
            weight=(ratio(_RECORDS.sum(), _MATCHED.sum()).over(_STRATA) * usable).fill_null(0)
        )
        .with_columns(
            _WEIGHT * ratio(_RECORDS.sum(), (_WEIGHT * _MATCHED).sum()).over(_COARSE).fill_null(0)
        )
        .with_columns(represented=_RECORDS * (_WEIGHT.max().over(_COARSE) > 0))
        .with_columns(
            covered=pl.col("represented") * (_MATCHED.max().over("channel", "state") > 0),
            in_absent_channels=_RECORDS * (_WEIGHT.max().over("channel") == 0),
        )
    )


def comparison(sums: pl.DataFrame) -> pl.DataFrame:
    """Table A.5: each category's share of HMDA's records, the matched and the reweighted ones."""
    counts = {"hmda": _RECORDS, "matched": _MATCHED, "reweighted": _MATCHED * _WEIGHT}
    return pl.concat(
        sums.group_by(category=pl.col(name).cast(pl.String).fill_null("unknown"))
        .agg(**{side: count.sum() for side, count in counts.items()})
        .sort("category")
        .select(
            "category",
            variable=pl.lit(name),
            **{f"{side}_share": ratio(side, pl.col(side).sum()) for side in counts},
        )
        for name in _COMPARED
    )


def borrower_shares(
    sums: pl.DataFrame,
    by: Sequence[str],
    value: str,
    sharing: float,
    settings: AccessSettings,
    least_loans: int,
) -> pl.DataFrame:
    """The mean of `value`, which is 0 or 1, for each group of `by`, each also as `all`.

    `sharing` is the `records_per_loan`: records that match one loan are together worth one.
    """
    draws = [name for name in sums.columns if re.fullmatch(in_imputation(value, r"\d+"), name)]
    weighted = dict.fromkeys(["uniqueness", value, f"{value} squared", *draws])
    terms = sums.select(
        *by,
        *_COUNTS,
        *(pl.col(name) * _WEIGHT for name in weighted),
        pl.col("concentration") * _WEIGHT**2,
        weights=_WEIGHT * _MATCHED,
        squared_weights=_WEIGHT**2 * _MATCHED,
    )
    groups = summed_by(terms, by)
    for name in by:
        subtotals = [with_total(groups, name).drop_nulls(name)]
        if name == "channel":
            subtotals.append(groups.filter(HAS_INVESTOR).with_columns(channel=pl.lit(CONVENTIONAL)))
        groups = pl.concat(subtotals)
    total, mean = pl.col("weights"), pl.col("lcp_borrower_share")
    variance = mean * (1 - mean)  # (A.6)
    shares = pl.concat_list(ratio(name, total) for name in draws or [value])
    between = (1 + 1 / max(len(draws), 1)) * shares.list.var().fill_null(0)  # Rubin's rules
    estimates = (
        summed_by(groups, by)
        .select(
            *by,
            *_COUNTS,
            uniqueness=ratio("uniqueness", total),
            lcp_borrower_share=ratio(value, total).clip(0, 1),  # (A.5)
            squares=ratio(f"{value} squared", total),
            concentration=ratio("concentration", total**2),
            effective_loans=effective_loans(total, pl.col("squared_weights")) / sharing,
            between=between,
        )
        .with_columns(
            lcp_borrower_error=(variance * pl.col("concentration")).sqrt(),  # (A.11)
            matching_variance_share=ratio(mean - pl.col("squares"), variance).clip(0, 1),  # (A.8)
            # A.11 shrinks as matches get vaguer, as if each record had loans of its own. They
            # share them, so an interval is never narrower than unique matches would make it.
            borrower_variance=ratio(variance, "effective_loans") + pl.col("between"),
        )
    )
    return withholding(estimates, _ESTIMATES, *borrower_reasons(settings, least_loans))


def _band(value: pl.Expr, ends: Sequence[int], unit: str = "") -> pl.Expr:
    return pl.coalesce(
        *(
            pl.when(value <= high).then(pl.lit(f"{low}-{high}{unit}"))
            for low, high in pairwise([0, *ends])
        ),
        pl.when(value > ends[-1]).then(pl.lit(f">{ends[-1]}{unit}")),
    )
