"""A backfill replaces the quarters of its range, and keeps every other quarter's parts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import dagster as dg

from mortgage_risk.quarters import all_quarters
from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.manifests import Manifest
from mortgage_risk.store.parts import Part
from mortgage_risk.store.pieces import Piece

from .partitions import CATCH_UP, quarters_added


@dataclass(frozen=True)
class Backfill:
    """What one partitioned asset keeps and replaces. A run that catches up keeps no quarter."""

    kept: frozenset[str]
    earlier_parts: list[Part]
    # By quarter, a fingerprint of the pieces that last made it, and of those that would now.
    earlier_work: Mapping[str, str]
    planned_work: Mapping[str, str]

    @classmethod
    def of(
        cls,
        context: dg.AssetExecutionContext,
        earlier: Manifest | None,
        planned: Mapping[str, Piece],
    ) -> "Backfill":
        in_range = all_quarters() if CATCH_UP in context.run.tags else quarters_added(context)
        return cls(
            kept=frozenset(all_quarters()).difference(in_range),
            earlier_parts=earlier.parts if earlier else [],
            earlier_work=earlier.quarters if earlier else {},
            planned_work=_work_by_quarter(planned),
        )

    def needs(self, piece: Piece) -> bool:
        return not self.kept.issuperset(piece.quarters)

    def merged(self, new_parts: Iterable[Part]) -> list[Part]:
        kept = [part for part in self.earlier_parts if part.key in self.kept]
        replaced = [part for part in new_parts if part.key not in self.kept]
        return sorted([*kept, *replaced], key=lambda part: part.key)

    @property
    def quarters_made(self) -> set[str]:
        """The quarters that it replaces, including those that it empties."""
        return {*self.earlier_work, *self.planned_work} - self.kept

    @property
    def work_done(self) -> dict[str, str]:
        kept = {
            quarter: work for quarter, work in self.earlier_work.items() if quarter in self.kept
        }
        new = {
            quarter: work for quarter, work in self.planned_work.items() if quarter not in self.kept
        }
        return kept | new

    @property
    def quarters_behind(self) -> list[str]:
        return sorted(
            quarter
            for quarter in self.kept
            if self.earlier_work.get(quarter) != self.planned_work.get(quarter)
        )


def _work_by_quarter(pieces: Mapping[str, Piece]) -> dict[str, str]:
    receipts: dict[str, list[str]] = {}
    for receipt, piece in pieces.items():
        for quarter in piece.quarters:
            receipts.setdefault(quarter, []).append(receipt)
    return {quarter: fingerprint(sorted(names)) for quarter, names in receipts.items()}
