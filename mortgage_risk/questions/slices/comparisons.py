"""The rows of `measure` set against an earlier period's, and against all their loans together."""

from collections.abc import Callable

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Ints
from mortgage_risk.errors import InputError
from mortgage_risk.evidence import figures
from mortgage_risk.measures.estimates import Estimate, Interval
from mortgage_risk.vocabulary.codes import OTHER_SELLERS, OTHER_SERVICERS

FIGURES = ("value", "low", "high")
COLUMNS = ("measure", "period", *FIGURES, "loans", "effective_loans", "scope", "withheld")
_CHANGES = ("change", "change_low", "change_high")
AGAINST = ("against_period", "against_value", *_CHANGES, "change_withheld")
UNLIKE = "the periods describe different loans: load the same sources for all of them"


def with_changes(
    rows: pl.DataFrame,
    keys: pl.DataFrame,
    estimate: Estimate,
    confidence: float,
    unlike: Callable[[int, int], str | None],
) -> pl.DataFrame:
    """Each group's row with its change from the group of the same `keys` that is `earlier`.

    `unlike` says why two groups, given by their numbers, cannot be compared.
    """
    keys = keys.with_columns(every=True)  # so that there is a key even with no `by`
    by = [name for name in keys.columns if name != "earlier"]
    candidates = keys.with_row_index("other").filter("earlier")
    other = keys.join(candidates, by, "left", nulls_equal=True, maintain_order="left")["other"]
    earlier = rows.select(pl.all().gather(other))
    change = estimate.change(np.arange(rows.height), other.fill_null(0).to_numpy(), confidence)
    reasons = [None if one is None else unlike(own, one) for own, one in enumerate(other)]
    return figures.withholding(
        rows.with_columns(
            *change.columns("change", "change_"),
            against_period=earlier["period"],
            against_value=earlier["value"],
        ),
        _CHANGES,
        pl.col("withheld"),
        pl.when(other.is_null()).then(pl.lit("the other period has no such loans")),
        pl.format("in {}, {}", "against_period", pl.lit(earlier["withheld"])),
        pl.lit(pl.Series(reasons, dtype=pl.String)),
        name="change_withheld",
    )


def differences(
    rows: pl.DataFrame,
    keys: pl.DataFrame,
    gap_of: Callable[[Ints, Ints, float], Interval],
    wholes: Ints,
    confidence: float,
) -> pl.Series:
    """Whether each group is `higher` or `lower` than its whole, by more than chance explains.

    The intervals are widened for the number of groups (Bonferroni), so that where all are alike,
    the chance of naming any is no more than one interval's chance of missing.
    """
    is_no_firm = pl.col(pl.String).is_in([OTHER_SELLERS, OTHER_SERVICERS]).fill_null(False)
    is_tested = keys.select(~pl.any_horizontal("earlier", is_no_firm)).to_series()
    is_a_part = np.bincount(wholes)[wholes] > 1
    tested = np.flatnonzero((is_tested & rows["withheld"].is_null()).to_numpy() & is_a_part)
    gap = gap_of(tested, wholes[tested], 1 - (1 - confidence) / max(len(tested), 1))
    differs = pl.Series("differs", [None] * rows.height, pl.String)
    differs.scatter(tested[gap.low.round(12) > 0], "higher")
    return differs.scatter(tested[gap.high.round(12) < 0], "lower")


def answer(name: str, named: pl.DataFrame, rows: pl.DataFrame, earlier: pl.Series) -> pl.DataFrame:
    """The groups of the period that was asked for, with their `named` keys, as a user gets them."""
    own = rows.with_columns(measure=pl.lit(name)).select(
        *COLUMNS,
        *(column for column in AGAINST if column in rows),
        "differs" if "differs" in rows else pl.lit(None, pl.String).alias("differs"),
    )
    if clash := [column for column in named.columns if column in (*own.columns, "simulated")]:
        raise InputError(f"by: the answer has its own {clash[0]}. Use `AS` and another name.")
    return pl.DataFrame([*named, *own]).filter(~earlier)
