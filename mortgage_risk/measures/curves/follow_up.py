"""The ages at which each loan was at risk of an end that its files would have shown."""

import numpy as np
import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.loans.outcomes import POOLED_WITHIN
from mortgage_risk.loans.tables import DATED_ENDS
from mortgage_risk.measures.aggregates import with_total
from mortgage_risk.measures.curves.month_sums import first_end, sums_by_month
from mortgage_risk.measures.curves.tables import DEFAULT
from mortgage_risk.sources.spells import Forbearance, Spells, month_number
from mortgage_risk.vocabulary.codes import SEGMENT_SERIES

CELL = ("source", "segment", "purpose", "in_market")
COLUMNS = (*CELL, "weight", "origination_date", "first_seen", "spells", *DATED_ENDS)
# What is counted at each age, beside the ends.
AT_RISK, FOLLOWED, MARKED, MARKED_DEFAULT = "at_risk", "followed", "marked", "marked_default"


def in_series(cells: pl.DataFrame) -> pl.DataFrame:
    """Each row of a `CELL` once for each curve that it is a part of."""
    return with_total(figures.in_groups(cells, SEGMENT_SERIES), "purpose")


def reported_stretches(loans: pl.LazyFrame) -> pl.DataFrame:
    """For each `source`, the runs of two or more months in which it reports any of the loans.

    A loan that ends in a month between two runs just vanishes, so none is at risk in such a month.
    """
    kinds = loans.select("source", "spells").explode("spells").drop_nulls().unique()
    sources = kinds.group_by("source").agg("spells").collect()
    spells = Spells.of(sources["spells"])
    runs = spells._replace(state=np.zeros_like(spells.state)).joined()
    return pl.DataFrame(
        {"source": sources["source"].gather(runs.loan), "opens": runs.first, "closes": runs.last}
    ).filter(pl.col("closes") > pl.col("opens"))


def sums_by_age(loans: pl.DataFrame, stretches: pl.DataFrame) -> pl.DataFrame:
    """By `CELL` and `month` of age, the sums of each thing `counted`, for loans with a `weight`.

    Those that are `unforborne` take no month in forbearance for a default.
    """
    seen = _with_months_seen(loans).join(stretches, on="source", maintain_order="left")
    counted, at_end = [], {"first": pl.col("last")}
    for unforborne in (False, True):
        ends = first_end("unforborne_default_month" if unforborne else "default_month")
        spans = _ages_at_risk(seen.with_columns(**ends, unforborne=unforborne))
        counted += [
            spans.with_columns(counted=pl.lit(AT_RISK)),
            spans.drop_nulls("ending").with_columns(**at_end, counted=pl.col("ending").cast(str)),
        ]
        if not unforborne:
            once = spans.filter(pl.col("loan").is_first_distinct()).with_columns(last="first")
            marked_defaults = spans.filter("is_default_marked", ending=DEFAULT)
            counted += [
                once.with_columns(counted=pl.lit(FOLLOWED)),
                once.filter("is_marked").with_columns(counted=pl.lit(MARKED)),
                marked_defaults.with_columns(**at_end, counted=pl.lit(MARKED_DEFAULT)),
            ]
    columns = (*CELL, "unforborne", "counted", "first", "last", "weight")
    return pl.concat(sums_by_month(rows.select(columns)) for rows in counted)


def _with_months_seen(loans: pl.DataFrame) -> pl.DataFrame:
    spells = Spells.of(loans["spells"])
    last_seen = np.zeros(loans.height, np.int64)
    np.maximum.at(last_seen, spells.loan, spells.last)
    marked = spells.take(spells.forbearance != Forbearance.UNMARKED)
    defaults = loans.select(month_number(pl.col("default_month")).fill_null(-1)).to_series()
    default = defaults.to_numpy()[marked.loan]
    in_default = marked.loan[(marked.first <= default) & (default <= marked.last)]
    return (
        loans.drop("spells")
        .with_row_index("loan")
        .with_columns(
            made=month_number(pl.col("origination_date")),
            first_seen=month_number(pl.col("first_seen")),
            last_seen=pl.Series(last_seen),
            is_marked=pl.Series(np.bincount(marked.loan, minlength=loans.height) > 0),
            is_default_marked=pl.Series(np.bincount(in_default, minlength=loans.height) > 0),
        )
    )


def _ages_at_risk(loans: pl.DataFrame) -> pl.DataFrame:
    """The `first` and `last` age of each loan in each stretch, and any `ending` at the last.

    A loan is at risk from the month after it is first seen, since it had to last until then to be
    seen at all. One that is seen as soon as new loans usually are is at risk from its start.
    """
    made, seen = pl.col("made"), pl.col("first_seen")
    is_new = (seen - made <= POOLED_WITHIN) & seen.is_between("opens", "closes")
    after_seen = pl.max_horizontal(seen, "opens") + 1
    enters = pl.when(is_new).then(pl.min_horizontal(made, seen)).otherwise(after_seen)
    leaves = pl.min_horizontal("end", "last_seen", "closes")
    return loans.filter(enters <= leaves).with_columns(
        first=(enters - made).clip(0),
        last=(leaves - made).clip(0),
        ending=pl.when(pl.col("end") == leaves).then("ending"),
    )
