"""One record from several of the same loan, by the paper's rules."""

from collections.abc import Iterable

import polars as pl

from mortgage_risk.loans.outcomes import OUTCOMES
from mortgage_risk.loans.tables import DATED_ENDS
from mortgage_risk.sources.tables import DETAILS, FILE_LOANS, KEPT, LOAN_FIELDS
from mortgage_risk.store.schema import TYPES
from mortgage_risk.vocabulary.codes import LOAN_DEFAULTS
from mortgage_risk.vocabulary.layouts import lacked_fields, lacks, stored_lacks

_HIGHEST = ("cltv", *OUTCOMES)  # a servicer may miss a lien, or a default
_MOST_SPECIFIC = {
    "loan_amount": pl.col("loan_amount") % 1000 != 0,
    "zip": pl.col("zip").str.strip_suffix("00").str.len_chars(),
    "interest_rate": pl.col("interest_rate").cast(pl.String).str.len_chars(),
    **{name: pl.col(name) % 1 != 0 for name in ("ltv", "dti")},
}
_ENTRIES = pl.col(KEPT.name).drop_nulls().map.entries().explode()
# Each detail comes from the first record that has it, and so does each kept column. A map that is
# given a key twice takes the later value.
MERGED_DETAILS = (
    *(pl.col(name).first(ignore_nulls=True) for name in DETAILS if name != KEPT.name),
    pl.when(pl.col(KEPT.name).count() > 0).then(
        _ENTRIES.sort_by(_ENTRIES.struct["value"].is_null(), maintain_order=True)
        .reverse()
        .implode()
        .cast(TYPES[KEPT.type])
    ),
)
_BITS = {name: 1 << place for place, name in enumerate(FILE_LOANS.schema)}
LACKED_BY_ALL = pl.col("lacked_bits").bitwise_and()  # of a loan's records, for `with_defaults`


def without_defaults(loans: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """Blank the defaults of lacking columns: they are no evidence, and must not beat a report."""
    lacks = loans["lacks"].unique().drop_nulls().to_list()
    reporting = {name: [one for one in lacks if name not in lacked_fields(one)] for name in names}
    bits = {one: sum(_BITS[name] for name in lacked_fields(one)) for one in lacks}
    lacked_bits = pl.col("lacks").replace_strict(bits, default=0, return_dtype=pl.Int128)
    return loans.with_columns(lacked_bits=lacked_bits).with_columns(
        pl.when(pl.any_horizontal(False, *(pl.col("lacks") == one for one in kinds))).then(name)
        for name, kinds in reporting.items()
        if len(kinds) < len(lacks) or loans["lacks"].has_nulls()
    )


def merged(records: pl.DataFrame) -> pl.DataFrame:
    """Merge the records that share a `kept_row`.

    They come from `without_defaults`, in order of preference.
    """
    firsts = (column.name for column in LOAN_FIELDS if column.name not in DETAILS)
    rules = {name: pl.col(name).first(ignore_nulls=True) for name in firsts}
    rules |= {name: pl.col(name).max() for name in _HIGHEST}
    rules |= {
        name: pl.col(name).get(rank.cast(pl.Int32).fill_null(-1).arg_max())
        for name, rank in _MOST_SPECIFIC.items()
    }
    together = records.group_by("kept_row", maintain_order=True).agg(
        pl.col("source", "loan_id", "origination_quarter", "ever_enterprise").first(),
        pl.col("source_kind", "extract").first(),
        pl.col("private_share", "first_seen", *DATED_ENDS).min(),
        pl.col("spells").drop_nulls().explode().drop_nulls(),
        pl.col("last_default_month", "last_seen", "observed_through").max(),
        pl.col("has_flags", "ended").max(),
        *(rule.alias(name) for name, rule in rules.items()),
        *MERGED_DETAILS,
        LACKED_BY_ALL,
    )
    return with_defaults(together)


def with_defaults(merged: pl.DataFrame) -> pl.DataFrame:
    """Merged records lack what all their records did, and take its default again."""
    lacked = {
        bits: stored_lacks(name for name, bit in _BITS.items() if bits & bit)
        for bits in merged["lacked_bits"].unique()
    }
    stored = pl.col("lacked_bits").replace_strict(lacked, default="", return_dtype=pl.String)
    return (
        merged.with_columns(lacks=stored)
        .with_columns(
            pl.when(lacks(name)).then(pl.lit(default)).otherwise(name).alias(name)
            for name, default in LOAN_DEFAULTS.items()
        )
        .with_columns(cltv=pl.max_horizontal("ltv", "cltv"))
    )
