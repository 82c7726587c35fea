"""Origination quarters as Dagster's partitions, and the quarters that a run is for.

A backfill names a range, and changes no quarter outside it. Any other run catches up: it makes
whichever quarters the file needs. Dagster cannot run a partitioned asset without a range, so such a
run names one quarter, and the others are recorded as they are made.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import dagster as dg

from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.manifests import Manifest
from mortgage_risk.store.parts import Part
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import FIRST_YEAR, all_quarters, from_spans, spans


class _Quarters(dg.TimeWindowPartitionsDefinition):
    def get_partition_keys(
        self, current_time: datetime | None = None, dynamic_partitions_store: Any = None
    ) -> list[str]:
        """Dagster lists them for most steps, and its walk of the schedule takes a second a run."""
        with dg.partition_loading_context(current_time):
            last = self.get_last_partition_key() or "0000"
        years = range(FIRST_YEAR, int(last[:4]) + 1)
        keys = (f"{year}-{month:02}" for year in years for month in (1, 4, 7, 10))
        return [key for key in keys if key <= last]


# A key is a quarter's first month, since no date format can write `2007Q4`.
QUARTERS = _Quarters(
    cron_schedule="0 0 1 1,4,7,10 *", start=f"{FIRST_YEAR}-01", fmt="%Y-%m", end_offset=1
)
# Its value is the quarters to add to those published, such as `2006Q1-2007Q4`, or else `_NO_MORE`.
CATCH_UP = "mortgage_risk/catch_up"
_NO_MORE = "as_published"
_ONE_QUARTER = "dagster/partition"
_RANGE = ("dagster/asset_partition_range_start", "dagster/asset_partition_range_end")
# A job's default tags, which stand until a user chooses quarters.
NO_RANGE = dict.fromkeys(_RANGE, f"{FIRST_YEAR}-01")


def quarters_by_key(keys: Iterable[str]) -> dict[str, str]:
    return {key: f"{key[:4]}Q{(int(key[5:]) + 2) // 3}" for key in keys}


def keys_of(quarters: Collection[str]) -> list[str]:
    """Return the partition keys of some quarters, as far as Dagster's clock has reached."""
    known = quarters_by_key(QUARTERS.get_partition_keys())
    return [key for key, quarter in known.items() if quarter in quarters]


def catch_up_tags(expected: Collection[str], added: Collection[str] = ()) -> dict[str, str]:
    """Return the tags of a run that catches up. It names the last quarter `expected` of it."""
    keys = keys_of(expected)
    return {CATCH_UP: spans(added) or _NO_MORE} | (
        dict.fromkeys(_RANGE, keys[-1]) if keys else NO_RANGE
    )


def asked_keys(context: dg.AssetExecutionContext) -> list[str]:
    """Return the partitions that Dagster expects of a run. A run of checks can have none."""
    has_range = context.has_partition_key or context.has_partition_key_range
    return list(context.partition_keys) if has_range else []


def quarters_added(context: dg.AssetExecutionContext) -> list[str]:
    return quarters_added_by(context.run)


def quarters_added_by(run: dg.DagsterRun) -> list[str]:
    """Return the quarters that a run adds to the published ones."""
    if added := run.tags.get(CATCH_UP):
        return [] if added == _NO_MORE else from_spans(added)
    chosen = _chosen_quarters(run.tags)
    return all_quarters() if chosen is None else chosen


def catches_up(context: dg.AssetExecutionContext) -> bool:
    """Return whether a run makes every quarter that the file needs.

    So does a backfill that must materialize `database`, which it could not while any is behind.
    """
    tags = context.run.tags
    if CATCH_UP in tags or not _chosen_quarters(tags):
        return True
    backfill = backfill_of(context.run, context.instance)
    return bool(
        backfill
        and backfill.is_asset_backfill
        and dg.AssetKey("database") in (backfill.asset_selection or ())
    )


def backfill_of(run: dg.DagsterRun, instance: dg.DagsterInstance) -> Any:
    """Return the backfill that launched a run, or None."""
    backfill_id = run.tags.get("dagster/backfill")
    return instance.get_backfill(backfill_id) if backfill_id else None


def _chosen_quarters(tags: Mapping[str, str]) -> list[str] | None:
    """Return the quarters that a user chose for a run, or None if the choice means them all.

    The UI's first button, Latest, gives the quarter under way, of which nobody has loans yet.
    """
    if _ONE_QUARTER in tags:
        first = last = tags[_ONE_QUARTER]
    elif NO_RANGE.items() <= tags.items():
        return None
    else:
        first, last = (tags.get(end, "") for end in _RANGE)
    keys = QUARTERS.get_partition_keys()
    chosen = quarters_by_key(key for key in keys if first <= key <= last)
    return None if first == keys[-1] else list(chosen.values())


def published_quarters(lake: Lake, added: Iterable[str] = ()) -> frozenset[str]:
    """Return every quarter that has ever been asked for, or all quarters if none has."""
    stored = lake.load("quarters")
    asked = [*(stored if isinstance(stored, list) else []), *added]
    return frozenset(asked or all_quarters())


def add_published_quarters(lake: Lake, added: Iterable[str]) -> None:
    quarters = sorted(published_quarters(lake, added))
    if quarters != lake.load("quarters"):
        lake.save("quarters", quarters)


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
        in_range = all_quarters() if catches_up(context) else quarters_added(context)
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
