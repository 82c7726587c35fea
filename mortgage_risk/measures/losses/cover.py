"""What mortgage insurers, the government and lenders' repurchases pay of a sale's loss."""

from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Ints, floats
from mortgage_risk.measures.losses.severity import Sales, Severity
from mortgage_risk.vocabulary.codes import GOVERNMENT, RELIEF

COVERS = ("none", "unknown", "private", "private_assumed", *GOVERNMENT)
COVER_COLUMNS = {"mortgage_insurance_percent": pl.Float64(), "mortgage_insurance": pl.Boolean()}
_NEEDED_ABOVE, _CANCELLED_AT = 80, 78  # LTVs on the original value
# Fannie Mae's and Freddie Mac's standard coverage of a 30-year loan, above each LTV.
_STANDARD_COVERAGE = {95: 35, 90: 30, 85: 25, 0: 12}
# FHA pays no interest for the first two months, and two thirds of the costs of foreclosure.
_FHA_UNPAID_MONTHS, _FHA_UNPAID_COSTS = 2, 1 / 3
# USDA pays a loss up to the first share of the original amount, and the second of the rest.
_RURAL_FIRST, _RURAL_REST = 0.35, 0.85
_LTV, _AMOUNT, _SEGMENT = pl.col("ltv"), pl.col("loan_amount"), pl.col("segment")
_PERCENT, _IS_INSURED = pl.col("mortgage_insurance_percent"), pl.col("mortgage_insurance")
_IS_HIGH = _LTV > _NEEDED_ABOVE
# An Enterprise may buy an uninsured loan above that LTV only as a relief refinance.
_MUST_BE_INSURED = _IS_HIGH & (_SEGMENT == "enterprise") & pl.col("purpose").ne_missing(RELIEF)
_IS_ASSUMED = _IS_INSURED.fill_null(_MUST_BE_INSURED)
_KIND = (
    pl.when(_SEGMENT.is_in(GOVERNMENT))
    .then(_SEGMENT)
    .when(_PERCENT > 0)
    .then(pl.lit("private"))
    .when(_PERCENT.is_null() & _IS_ASSUMED)
    .then(pl.lit("private_assumed"))
    .when(_PERCENT.is_null() & _IS_INSURED.is_null() & _IS_HIGH)
    .then(pl.lit("unknown"))
    .otherwise(pl.lit("none"))
)
# 38 U.S.C. 3703(a)(1), for a veteran with full entitlement, as a share of the loan.
_VA_GUARANTY = (
    pl.when(_AMOUNT <= 45_000)
    .then(0.5)
    .when(_AMOUNT <= 56_250)
    .then(22_500 / _AMOUNT)
    .when(_AMOUNT <= 144_000)
    .then(pl.min_horizontal(0.4, 36_000 / _AMOUNT))
    .otherwise(0.25)
)


def with_cover(loans: pl.DataFrame) -> pl.DataFrame:
    """Add the kind of `cover` of `completed` loans, and any private insurance's `coverage`."""
    absent = {name: pl.lit(None, kind) for name, kind in COVER_COLUMNS.items() if name not in loans}
    standard = pl.coalesce(pl.when(at < _LTV).then(one) for at, one in _STANDARD_COVERAGE.items())
    cover = pl.col("cover")
    return (
        loans.with_columns(**absent)
        .with_columns(cover=_KIND)
        .with_columns(
            cover.cast(pl.Enum(COVERS)),
            coverage=pl.when(cover.is_in(["private", "private_assumed"]))
            .then(_PERCENT.fill_null(standard).clip(0, 100) / 100)
            .otherwise(0.0),
        )
    )


class Cover(NamedTuple):
    """Each loan's loss is cut in two at a limit, and a share of each layer is paid.

    Each array is a column, with a row for each loan. The first three add up to the limit.
    """

    of_claim: Floats
    dollars: Floats
    is_fha: Floats  # whose first layer is what FHA does not pay
    first_paid: Floats
    rest_paid: Floats
    ends_below: Floats  # the balance at which private insurance is cancelled
    recourse: Floats  # the share of what is left that an Enterprise puts back to lenders

    @classmethod
    def of(cls, loans: pl.DataFrame, severity: Severity) -> "Cover":
        """Of loans `with_cover`, each with its `original_value`."""

        def by_kind(otherwise: float | pl.Expr, **kinds: float | pl.Expr) -> pl.Expr:
            chosen = (pl.when(cover=kind).then(value) for kind, value in kinds.items())
            return pl.coalesce(*chosen, otherwise)

        is_private = pl.col("coverage") > 0
        columns = loans.select(
            of_claim=by_kind(pl.col("coverage"), va=_VA_GUARANTY),
            dollars=by_kind(0.0, rural=_RURAL_FIRST * pl.coalesce(_AMOUNT, "current_balance")),
            is_fha=pl.col("cover") == "fha",
            first_paid=by_kind(is_private * severity.insurance_collected, va=1.0, rural=1.0),
            rest_paid=by_kind(0.0, fha=1.0, rural=_RURAL_REST),
            ends_below=is_private * pl.col("original_value") * _CANCELLED_AT / 100,
            recourse=(_SEGMENT == "enterprise") * severity.recourse,
        )
        return cls(*(floats(column, null=0)[:, None] for column in columns))

    def take(self, rows: slice | Ints) -> "Cover":
        return Cover(*(column[rows] for column in self))

    def paid(
        self, severity: Severity, sales: Sales, claim: Floats, log_proceeds: Floats, loss: Floats
    ) -> Floats:
        """By the insurer or guarantor, of the mean `loss` of each sale."""
        unpaid_by_fha = (
            _FHA_UNPAID_MONTHS * sales.monthly_interest
            + _FHA_UNPAID_COSTS * severity.fixed_cost * sales.cost_level
            if self.is_fha.any()
            else 0
        )
        limit = self.of_claim * claim + self.dollars / sales.balance + self.is_fha * unpaid_by_fha
        above, prices, is_covered = np.broadcast_arrays(
            claim - limit,
            log_proceeds,
            (self.first_paid + self.rest_paid > 0) & (sales.balance > self.ends_below),
        )
        rest = np.zeros(is_covered.shape)  # it is slow to find, and most sales have no cover
        rest[is_covered] = severity.shortfall(above[is_covered], prices[is_covered])
        return np.asarray((self.first_paid * (loss - rest) + self.rest_paid * rest) * is_covered)
