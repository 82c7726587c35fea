"""What Fannie Mae and Freddie Mac have lost, as their own files report it."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.vintage_losses.tables import LOAN_LOSSES, VINTAGE_LOSSES
from mortgage_risk.measures.vintage_losses.vintage_losses import losses_of_year
from mortgage_risk.sources.shards import shard_and_path
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.layouts import Publisher
from mortgage_risk.vocabulary.quarters import quarters_of

from .support.asset_checks import claims_supported
from .support.asset_declaration import Quarters
from .support.table_assets import table_assets


@table_assets(
    VINTAGE_LOSSES,
    LOAN_LOSSES,
    group="histories",
    audits=[claims_supported({VINTAGE_LOSSES: "net_loss_rate"})],
)
def vintage_losses(
    file_versions: Stored,
    file_losses: Stored,
    file_histories: Stored,
    history_years: Stored,
    renamed_histories: Stored,
    cleaned_loans: Stored,
    cohorts: Stored,
    source_weights: Stored,
    quarters: Quarters,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """What Fannie Mae and Freddie Mac have lost to date on each vintage, and on each loan sold."""
    is_enterprise = pl.col("publisher").is_in([Publisher.FANNIE_MAE, Publisher.FREDDIE_MAC])
    files = file_versions.read().sort("version").filter(is_enterprise.any().over("source"))
    vintages = history_years.read()
    without_histories = set(file_losses.keys) - set(vintages["path"])  # each may be of any year
    for year, in_year in cleaned_loans.only(quarters).keys_by_year().items():
        wanted = without_histories.union(vintages.filter(year=int(year))["path"])
        sources = files.filter(pl.col("path").is_in(wanted)).select("path", "source").rows()
        if not sources:
            continue
        paths = {path for path, _ in sources}
        yield Piece(
            year,
            losses_of_year,
            year=int(year),
            files={
                "sources": sources,
                "losses": file_losses.only(paths),
                "histories": file_histories.only(
                    key for key in file_histories.keys if shard_and_path(key)[1] in paths
                ),
                "renamed": renamed_histories.only(paths),
            },
            cleaned_loans=cleaned_loans.only(in_year),
            cohorts=cohorts.only([year]),
            source_weights=source_weights.only(quarters_of(*range(int(year) - 1, int(year) + 2))),
            evidence=evidence,
        )
