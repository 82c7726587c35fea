"""Section 3: the table and the cell that a loan belongs to, and its terms in the logit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.arrays.groups import Bools, Floats, Ints, floats, nullable
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.vocabulary.loan_terms import IS_LONG_TERM, IS_SHORT_TERM


class Trait(NamedTuple):
    """A trait's two levels, and the logit's term for the risky one."""

    plain: str
    risky: str
    term: str


# The three traits that make eight tables.
TRAITS = {
    "rate_type": Trait(plain="fixed", risky="adjustable", term="adjustable"),
    "documentation": Trait(plain="full", risky="low", term="low_documentation"),
    "amortization": Trait(plain="full", risky="less", term="less_amortization"),
}
# The three risk factors that make 320 cells, with the center and unit that the logit uses.
SCALES = {"credit_score": (700, 100), "cltv": (80, 10), "dti": (36, 10)}
CELL = [*TRAITS, *SCALES]
# The loans that the tables leave out, and rate through adjustment factors.
FEATURES = ("short_term", "long_term", "investor", "second_home")

TERMS = {
    "intercept": pl.lit(1.0),
    **{name: (pl.col(f"{name}_value") - mid) / unit for name, (mid, unit) in SCALES.items()},
    **{trait.term: pl.col(name) == trait.risky for name, trait in TRAITS.items()},
    **{feature: pl.col(feature) for feature in FEATURES},
}

_FLAGS = {
    "rate_type": pl.col("rate_type") == "adjustable",
    "documentation": pl.col("documentation") == "low",
    "amortization": pl.any_horizontal(
        "interest_only", "negative_amortization", "balloon"
    ).fill_null(False),
    "short_term": IS_SHORT_TERM,
    "long_term": IS_LONG_TERM,
    "investor": pl.col("occupancy") == "investor",
    "second_home": pl.col("occupancy") == "second_home",
}
# A product is a table and a set of features. Each of the three is numbered by its row here.
TABLES = pl.DataFrame(
    list(product(*((trait.plain, trait.risky) for trait in TRAITS.values()))),
    schema={name: pl.Enum([trait.plain, trait.risky]) for name, trait in TRAITS.items()},
    orient="row",
)
FEATURE_SETS = np.array(list(product((False, True), repeat=len(FEATURES))))
PRODUCTS = np.array(list(product((False, True), repeat=len(_FLAGS))))
# The logit's terms that a product decides, with their values for each.
PRODUCT_TERMS = {
    "intercept": np.ones(len(PRODUCTS)),
    **dict(
        zip([*(trait.term for trait in TRAITS.values()), *FEATURES], PRODUCTS.T * 1.0, strict=True)
    ),
}


@dataclass(frozen=True)
class Positions:
    """Where each of some completed loans is in the tables."""

    table: Ints
    features: Ints
    values: dict[str, Floats]  # the risk factors, rounded
    bucket: Ints  # its row of `buckets`
    has_cell: Bools
    has_known_features: Bools

    @classmethod
    def of(
        cls, loans: pl.DataFrame, table_set: str, settings: StressedDefaultSettings
    ) -> "Positions":
        flags = loans.select(**_FLAGS)
        values = _rounded_values(loans, table_set)
        return cls(
            _as_digits(flags, TRAITS),
            _as_digits(flags, FEATURES),
            values,
            bucket=bucket_numbers(values, bucket_ends(table_set, settings)),
            has_cell=_are_known(flags, TRAITS) & ~np.isnan(sum(values.values())),
            has_known_features=_are_known(flags, FEATURES),
        )

    @cached_property
    def product(self) -> Ints:
        return self.table * len(FEATURE_SETS) + self.features


def bucket_ends(table_set: str, settings: StressedDefaultSettings) -> dict[str, list[int]]:
    cltv = settings.shock_cltv_buckets if table_set == "shock" else settings.cltv_buckets
    return {"credit_score": settings.score_buckets, "cltv": cltv, "dti": settings.dti_buckets}


def bucket_labels(ends: Sequence[int]) -> list[str]:
    inner = [f"{low + 1}-{high}" for low, high in pairwise(ends)]
    return [f"<={ends[0]}", *inner, f">={ends[-1] + 1}"]


def buckets(table_set: str, settings: StressedDefaultSettings) -> pl.DataFrame:
    """The labels of a table's cells. Cells are numbered by table, and then in this order."""
    labels = {name: bucket_labels(ends) for name, ends in bucket_ends(table_set, settings).items()}
    schema = {name: pl.Enum(levels) for name, levels in labels.items()}
    return pl.DataFrame(list(product(*labels.values())), schema, orient="row")


def bucket_numbers(values: dict[str, Floats], ends: dict[str, list[int]]) -> Ints:
    """The row of `buckets` for each loan's rounded risk factors."""
    number = np.zeros(len(values["cltv"]), np.int32)
    for name in SCALES:
        number = number * (len(ends[name]) + 1) + _ends_passed(values[name], ends[name])
    return number.astype(np.intp)


def cell_numbers(buckets: pl.DataFrame) -> pl.Expr:
    """The number of the cell with each row's labels, or null if there is no such cell."""
    number = pl.lit(0, pl.Int64)
    for level in (*TABLES, *buckets):
        place = pl.col(level.name).cast(level.dtype, strict=False).to_physical()
        number = number * level.n_unique() + place
    return number


def scaled(name: str, values: Floats) -> Floats:
    """A risk factor as its term in the logit."""
    center, unit = SCALES[name]
    return (values - center) / unit


def in_cells(
    loans: pl.DataFrame, table_set: str, settings: StressedDefaultSettings, *keep: str
) -> pl.DataFrame:
    """Give each completed loan its cell, its features, and each risk factor's rounded `_value`."""
    values = _rounded_values(loans, table_set)
    return loans.select(
        *keep,
        "rate_type",
        "documentation",
        pl.when(_FLAGS["amortization"])
        .then(pl.lit("less"))
        .otherwise(pl.lit("full"))
        .alias("amortization"),
        *(
            _labels(values[name], ends).alias(name)
            for name, ends in bucket_ends(table_set, settings).items()
        ),
        *(nullable(f"{name}_value", value) for name, value in values.items()),
        **{feature: _FLAGS[feature] for feature in FEATURES},
    )


def _rounded_values(loans: pl.DataFrame, table_set: str) -> dict[str, Floats]:
    source = {name: name for name in SCALES}
    if table_set == "shock":
        source["cltv"] = "shock_cltv"
    # Halves go up, which NumPy's own rounding does not do.
    return {name: np.floor(floats(loans[column]) + 0.5) for name, column in source.items()}


def _ends_passed(values: Floats, ends: Sequence[int]) -> NDArray[np.int16]:
    passed = np.zeros(len(values), np.int16)
    for end in ends:  # for so few, this is several times quicker than a search
        passed += values > end
    return passed


def _labels(values: Floats, ends: Sequence[int]) -> pl.Series:
    positions = np.where(np.isnan(values), len(ends) + 1, _ends_passed(values, ends))
    return pl.Series([*bucket_labels(ends), None]).gather(positions)


def _as_digits(flags: pl.DataFrame, names: Iterable[str]) -> Ints:
    """The binary number that some flags spell. An unknown one is 0."""
    number = np.zeros(flags.height, np.uint8)
    for flag in map(flags.get_column, names):
        number = 2 * number + (flag.fill_null(False) if flag.has_nulls() else flag).to_numpy()
    return number.astype(np.intp)


def _are_known(flags: pl.DataFrame, names: Iterable[str]) -> Bools:
    known = np.ones(flags.height, np.bool_)
    for name in names:
        if flags[name].has_nulls():
            known &= flags[name].is_not_null().to_numpy()
    return known
