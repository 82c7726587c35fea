"""How the errors of the default tables carry into a sum of weight times rate."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Groups, floats
from mortgage_risk.evidence import figures
from mortgage_risk.measures.stressed_default.table_cells import CELL
from mortgage_risk.vocabulary.codes import SEGMENT_SERIES

DRAW = ["year", "segment", "purpose", "imputation"]
RATED_BY = [*DRAW, "table_segment"]
SUMMED_BY = [*RATED_BY, "in_market"]
FACTOR = ["feature", "risk_group"]
_MODEL = ["table_segment", "purpose", "imputation"]


@dataclass(frozen=True)
class _Estimates:
    """The baseline cells or factors, found by a `number` that their labels spell."""

    number: pl.Expr
    row_of_number: pl.Series
    own_errors: Floats  # of an observed cell, which no other estimate shares
    loadings: Floats  # a row for each independent error of the logit

    @classmethod
    def of(
        cls, estimates: pl.DataFrame, key: list[str], own_errors: Floats, scale: Floats, errors: int
    ) -> "_Estimates":
        number, count = pl.lit(0, pl.Int64), 1
        for name in (*_MODEL, *key):
            levels = estimates[name].unique().sort()
            place = (
                pl.col(name).cast(pl.Enum(levels), strict=False).to_physical()
                if levels.dtype == pl.String
                else pl.col(name).replace_strict(levels, np.arange(len(levels)), default=None)
            )
            number, count = number * len(levels) + place, count * len(levels)
        rows = pl.repeat(None, count, dtype=pl.UInt32, eager=True)
        rows.scatter(estimates.select(number).to_series(), np.arange(estimates.height))
        columns = (estimates["loadings"].list.get(n, null_on_oob=True) for n in range(errors))
        loadings = np.array([floats(column, null=0) * scale for column in columns])
        return cls(number, rows, own_errors, loadings)

    def moves(self, exposures: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """How far each series moves with each observed estimate, and with each logit error."""
        rows = self.row_of_number.gather(exposures.select(self.number).to_series())
        found = exposures.select(*SUMMED_BY, "exposure", row=rows).drop_nulls("row")
        series, exposure = Groups.of(found.select(SUMMED_BY)), floats(found["exposure"])
        row = found["row"].to_numpy().astype(np.intp)
        observed = np.flatnonzero(self.own_errors[row])
        estimates = Groups.of(
            pl.DataFrame({"series": series.of_row[observed], "estimate": row[observed]})
        )
        own = estimates.sums(move=exposure[observed] * self.own_errors[row[observed]])
        return (
            series.keys(own["series"].to_numpy()).hstack(own.drop("series")),
            series.sums(**{f"move_{n}": exposure * on[row] for n, on in enumerate(self.loadings)}),
        )


@dataclass(frozen=True)
class TableErrors:
    cells: _Estimates
    factors: _Estimates

    @classmethod
    def of(cls, default_tables: pl.DataFrame, adjustment_factors: pl.DataFrame) -> "TableErrors":
        cells, factors = (
            frame.filter(table_set="baseline").rename({"segment": "table_segment"})
            for frame in (default_tables, adjustment_factors)
        )
        errors = max(
            int(frame["loadings"].list.len().to_numpy().max(initial=1))
            for frame in (cells, factors)
        )
        is_observed = floats(cells["method"] == "observed")
        cell_errors = is_observed * floats(cells["standard_error"])
        # An exposure to a factor is relative to it.
        relative = 1 / floats(factors["factor"])
        return cls(
            _Estimates.of(cells, CELL, cell_errors, 1 - is_observed, errors),
            _Estimates.of(factors, FACTOR, np.zeros(factors.height), relative, errors),
        )

    def variance(
        self, cell_exposures: pl.DataFrame, factor_exposures: pl.DataFrame
    ) -> pl.DataFrame:
        """The `table_variance` of each `DRAW`'s sum of weight times rate."""
        with_observed, with_cells = self.cells.moves(cell_exposures)
        _, with_factors = self.factors.moves(factor_exposures)
        # The logit's estimates share its independent errors, so their moves add before squaring.
        with_logit = pl.concat([with_cells, with_factors], how="vertical_relaxed")
        moves = pl.col("^move.*$")
        parts = (
            figures.in_groups(rows, SEGMENT_SERIES)
            .group_by(*RATED_BY, *errors, maintain_order=True)
            .agg(moves.sum())
            .select(*DRAW, part=pl.sum_horizontal(moves**2))
            for rows, errors in ((with_observed, ["estimate"]), (with_logit, []))
        )
        return (
            pl.concat(parts, rechunk=True).group_by(DRAW).agg(table_variance=pl.col("part").sum())
        )
