"""A selection's groups of loans, and the sums over them that DuckDB takes for one measure."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Groups, Ints
from mortgage_risk.errors import InputError
from mortgage_risk.evidence import slice_claims
from mortgage_risk.measures import rubin
from mortgage_risk.measures.estimates import Means, TableErrors
from mortgage_risk.measures.stressed_default.rate_sums import RATE_COLUMNS
from mortgage_risk.measures.stressed_default.tables import RATE_ERRORS
from mortgage_risk.questions.slices.selection import Selection, is_among

MOST_GROUPS = 100_000


@dataclass(frozen=True)
class Sample:
    """The groups are numbered in the order of their `keys`, and then come their `wholes`.

    A whole is all the groups of one period and purpose together, which each is set against.
    """

    selection: Selection
    weight: str  # in SQL
    stopped: pl.Expr  # of a row of `scopes`: why it can have no such figure
    applies: str = "true"  # in SQL: the loans that the measure is defined for

    @cached_property
    def parts(self) -> pl.DataFrame:
        """Those of each group and whole, as `slice_claims` takes them."""
        parts = self._numbered(self._found_parts)
        periods = (self._left_out, self.selection.counted_once)
        is_left_out, counts_once = (
            pl.struct("period", "purpose").is_in(rows["period", "purpose"].to_struct().implode())
            for rows in periods
        )
        series = self.keys.select(
            pl.struct(pl.exclude("earlier", *map(self._key_of, self.selection.times))).rank("dense")
        ).to_series()
        of_wholes = series.len() + 1 + np.arange(self.count - series.len())
        return parts.with_columns(
            series=np.concatenate([series.to_numpy(), of_wholes])[parts["group"].to_numpy()],
            is_left_out=is_left_out & pl.col("book").is_null(),
            counts_once=counts_once,
        )

    @cached_property
    def keys(self) -> pl.DataFrame:
        """Each group's values of `by`, as `_0`, `_1` and so on, and whether it is `earlier`."""
        keys = self._found_parts.select(*self._key_sql).unique()
        if keys.height > MOST_GROUPS:
            raise InputError(
                f"by: {', '.join(self.selection.by)} gives over {MOST_GROUPS:,} groups. Use "
                "fewer columns, or bands such as loan_size."
            )
        return keys.sort(keys.columns, nulls_last=True)

    @cached_property
    def wholes(self) -> Ints:
        """The number of each group's whole."""
        within = self.keys.select("earlier", *map(self._key_of, self.selection.within))
        return self.keys.height + Groups.of(within).of_row

    @property
    def count(self) -> int:
        return int(self.wholes.max(initial=-1)) + 1

    def means(self, *values: str) -> list[Means]:
        """The mean of each value, given in SQL, over the loans that have it."""
        sums = self.sums(
            {
                f"{n}{name}": sql
                for n, x in enumerate(values)
                for name, sql in sums_in_sql(x).items()
            }
        )
        return [
            Means.of(sums.select(pl.col(f"{n}{s}").alias(s) for s in rubin.SUMS), self.groups(sums))
            for n in range(len(values))
        ]

    def rate_means(self, table_set: str) -> Means:
        """The mean rate from those default tables, of the copies that `rate_terms` gives."""
        rate, keys = RATE_COLUMNS[table_set], ", ".join(self._key_sql)
        selected = f"SELECT {self._selected}, _w, source, loan_id, weight, {', '.join(rate)}"
        rated = f"({selected} FROM {self._counted} WHERE {rate.value} IS NOT NULL)"
        same_in_each = f"""
            SELECT {keys}, 0 AS imputation, {", ".join(rate)}, _w
            FROM {rated} WHERE {rate.cell} IS NOT NULL"""
        imputed = f"""
            SELECT {keys}, imputation, {", ".join(f"copy.{name}" for name in rate)},
                _w * coalesce(copy.weight / nullif(loan.weight, 0), 1) AS _w
            FROM {rated} AS loan JOIN imputed_rates AS copy USING (source, loan_id)
            WHERE loan.{rate.cell} IS NULL"""
        summed = (  # apart, which is quicker than summing their union
            f"""SELECT {keys}, imputation, {rate.cell} AS cell, {rate.factors} AS factors,
            {_listed(sums_in_sql(rate.value))} FROM ({copies}) GROUP BY ALL"""
            for copies in (same_in_each, imputed)
        )
        sums = self._numbered(self.selection.results.query(" UNION ALL ".join(summed)))
        errors = self.selection.results.read(RATE_ERRORS, f"table_set = '{table_set}'")
        return Means.of(sums, self.groups(sums), TableErrors.of(errors))

    def sums(
        self,
        aggregates: Mapping[str, str],
        *by: str,
        where: str = "true",
        of: Callable[[str], str] = str,
    ) -> pl.DataFrame:
        """Sums in SQL, in which `_w` is a loan's weight, by `group` and any other columns.

        They are of the loans, or `of` some rows that are made from the loans' SQL.
        """
        selected = ", ".join([self._selected, *by, _listed(aggregates)])
        query = f"SELECT {selected} FROM {of(self._counted)} WHERE {where} GROUP BY ALL"
        return self._numbered(self.selection.results.query(query))

    def groups(self, rows: pl.DataFrame) -> Groups:
        numbers = pl.DataFrame({"group": np.arange(self.count)})
        return Groups((numbers,), rows["group"].to_numpy())

    def named(self, keys: pl.DataFrame) -> pl.DataFrame:
        """Some `keys` under the names that the user gave them."""
        return keys.select(pl.col(self._key_of(name)).alias(name) for name in self.selection.by)

    def numbers_in(self, undivided: "Sample") -> Ints:
        """For each group, the one of its period and purpose in a sample that has no other cut."""
        kinds = ["earlier", *undivided.selection.by]
        own, theirs = (
            one.named(one.keys).with_columns(one.keys["earlier"]).select(kinds)
            for one in (self, undivided)
        )
        numbers = own.join(theirs.with_row_index(), on=kinds, how="left", maintain_order="left")
        return numbers["index"].fill_null(0).to_numpy().astype(np.intp)

    @cached_property
    def _key_sql(self) -> dict[str, str]:
        """A user's names stay out of the queries, in which they could be taken for ours."""
        by = {self._key_of(name): sql for name, sql in self.selection.by.items()}
        return by | {"earlier": "_earlier"}

    def _key_of(self, name: str) -> str:
        return f"_{list(self.selection.by).index(name)}"

    @property
    def _selected(self) -> str:
        return _listed(self._key_sql)

    @property
    def _weighted(self) -> str:
        return f"(SELECT *, {self.weight} AS _w FROM {self.selection.rows} AND {self.applies})"

    @property
    def _counted(self) -> str:
        is_left_out = f"_book IS NULL AND {is_among(self._left_out)}"
        return f"(FROM {self._weighted} WHERE _w > 0 AND NOT ({is_left_out}))"

    @cached_property
    def _left_out(self) -> pl.DataFrame:
        return slice_claims.left_out(self.selection.overview, self.selection.scopes, self.stopped)

    @cached_property
    def _found_parts(self) -> pl.DataFrame:
        by_quarter = f"""
            SELECT {self._selected}, quarter, purpose, segment, _book AS book,
                count(*) AS loans, sum(_w) AS weight, bool_and(in_market) AS in_market
            FROM {self._weighted} GROUP BY ALL"""
        return self.selection.results.query(
            f"""SELECT {", ".join(self._key_sql)}, {self.selection.period} AS period, purpose,
                segment, book, sum(loans)::BIGINT AS loans, sum(weight) AS weight,
                bool_and(in_market) AS in_market
            FROM ({by_quarter}) GROUP BY ALL"""
        )

    def _numbered(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows with their `group` in the place of their keys, and again with their whole."""
        numbers = self.keys.with_columns(group=np.arange(self.keys.height), whole=self.wholes)
        found = rows.join(numbers, on=self.keys.columns, nulls_equal=True).drop(self.keys.columns)
        return pl.concat([found, found.with_columns(group="whole")]).drop("whole")


def sums_in_sql(value: str, weight: str = "_w") -> dict[str, str]:
    """`rubin.SUMS` in SQL."""
    x, w = f"({value})::DOUBLE", f"{weight} * (({value}) IS NOT NULL)::INTEGER"
    wx = f"{weight} * {x}"
    terms = (w, wx, f"{weight} * {w}", f"{weight} * {wx}", f"{wx} * {wx}")
    return dict(zip(rubin.SUMS, (f"count({x})", *(f"sum({one})" for one in terms)), strict=True))


def _listed(columns: Mapping[str, str]) -> str:
    return ", ".join(f'{sql} AS "{name}"' for name, sql in columns.items())
