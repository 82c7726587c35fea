"""What the scorecards' results describe, and which of them the holdout supports."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.periods import pooled_scope
from mortgage_risk.evidence.scope import WORDS, Subset
from mortgage_risk.evidence.settings import EvidenceSettings

SEGMENTS_OF_MARKET = {"prime": "conventional", "subprime": "conventional", "government": "fvr"}
_UNSEEN = "most of its loans are unlike those that the model was fitted on: add their outcomes"


@dataclass(frozen=True)
class Claims:
    """What may be said of one market's purchases. `scopes` are those of the quarters asked for."""

    scopes: pl.DataFrame
    settings: EvidenceSettings

    @property
    def pooled_years(self) -> list[int]:
        stopped = self.scopes.drop_nulls("unsupported")["year"]
        return sorted(set(self.scopes["year"]) - set(stopped))

    def supported(
        self, rows: pl.DataFrame, values: Sequence[str], limit: str | None
    ) -> pl.DataFrame:
        """Add the scope to rows by `year` (null for all). A scenario's `limit` withholds them."""
        pooled = self.scopes.filter(pl.col("year").is_in(self.pooled_years))
        years = (
            self.scopes.sort("period")
            .group_by("year")
            .agg(figures.UNSUPPORTED.drop_nulls().first(), **figures.one_scope())
        )
        share = pl.col("scored_share")
        is_narrowed = figures.narrowed(share, Subset.IN_SCORECARD, self.settings).is_not_null()
        only = pl.when(is_narrowed).then(pl.lit(WORDS[Subset.IN_SCORECARD]))
        scope = pl.col("scope").fill_null(pooled_scope(pooled))
        is_national = pl.col("national").fill_null(pooled.height > 0 and pooled["national"].all())
        scoped = rows.join(years, on="year", how="left", maintain_order="left").with_columns(
            scope=pl.concat_str(scope, only, separator="; ", ignore_nulls=True),
            national=is_national & ~is_narrowed,
            overflow=pl.col("overflow").fill_null(False),
        )
        return figures.withholding(
            scoped,
            values,
            figures.UNSUPPORTED,
            pl.lit(limit, pl.String),
            figures.too_little_scored(share, _UNSEEN, self.settings),
            figures.too_few(self.settings.min_effective_loans),
        )
