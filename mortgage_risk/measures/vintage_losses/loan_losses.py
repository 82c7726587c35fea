"""One loss for each loan, however many files and releases tell of its sale."""

from typing import NamedTuple

import polars as pl

from mortgage_risk.sources.shards import shard_and_path
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOSSES, LossUnknown
from mortgage_risk.store.rows import ByKey

LOAN = ["source", "loan_id"]


class LossFiles(NamedTuple):
    """The files that tell of some of the Enterprises' loans. The tables are by path."""

    sources: list[tuple[str, str]]  # each path with its source, from the earliest to the latest
    losses: ByKey
    histories: ByKey
    renamed: ByKey

    def sales(self) -> pl.DataFrame:
        """Each loan's sale, as the latest file that has the fields of a loss gives it.

        There is none if a later file ends the loan in another way. Freddie Mac has, for one, moved
        its sales of reperforming loans to a code of their own.
        """
        sales = self._rows(FILE_LOSSES.empty(), list(self.losses.items()))
        ended = self._ends(pl.any_horizontal(pl.col("paid_off", "removed").is_not_null()))
        last_word = ended.join(sales.select(LOAN), on=LOAN, how="semi").join(
            sales, on=[*LOAN, "file"], how="anti"
        )
        overruled = last_word.group_by(LOAN).agg(overruled_by=pl.col("file").max())
        return (
            sales.join(overruled, on=LOAN, how="left")
            .filter(pl.col("file") > pl.col("overruled_by").fill_null(-1))
            .sort(pl.col("unknown").ne_missing(LossUnknown.FIELDS_LACKING.value), "file")
            .unique(LOAN, keep="last")
            .drop("file", "overruled_by")
            .collect()
        )

    def lost_homes(self) -> pl.DataFrame:
        return self._ends(pl.col("lost_home").is_not_null()).select(LOAN).unique().collect()

    def _ends(self, condition: pl.Expr) -> pl.LazyFrame:
        parts = [
            (shard_and_path(key)[1], rows.filter(condition).select("loan_id"))
            for key, rows in self.histories.items()
        ]
        return self._rows(FILE_HISTORIES.empty().select("loan_id"), parts)

    def _rows(self, empty: pl.DataFrame, parts: list[tuple[str, pl.LazyFrame]]) -> pl.LazyFrame:
        """The rows under their loans' `source` and id, each with the number of its `file`."""
        places = {path: (number, source) for number, (path, source) in enumerate(self.sources)}
        named = [empty.lazy().with_columns(source=pl.lit(""), file=0)]
        for path, rows in parts:
            number, source = places[path]
            rows = rows.with_columns(source=pl.lit(source), file=number)
            if path in self.renamed:
                rows = (
                    rows.join(
                        self.renamed[path], left_on="loan_id", right_on="history_id", how="left"
                    )
                    .with_columns(pl.coalesce(f"{name}_right", name).alias(name) for name in LOAN)
                    .drop("^.*_right$")
                )
            named.append(rows)
        return pl.concat(named)
