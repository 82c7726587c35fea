"""The run that brings the file up to date, with only the assets and quarters that need it."""

import math
from collections.abc import Collection
from dataclasses import replace

import dagster as dg

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.loans.tables import REPORTED_LOANS
from mortgage_risk.store.lake import Lake

from . import staleness
from .asset_declaration import DOWNLOADS
from .partitions import catch_up_tags, published_quarters


def refresh_request(
    folder: DataFolder,
    settings: Settings,
    instance: dg.DagsterInstance | None = None,
    *,
    added_quarters: Collection[str] = (),
    download: bool = False,
    most_bytes: float = math.inf,
) -> dg.RunRequest:
    """Return a request for the assets that are out of date, and for all below them.

    `most_bytes` limits the reading of raw files, and of parts, to see if they have changed.
    """
    lake = Lake(folder.lake)
    quarters = published_quarters(lake, added_quarters)
    state = replace(staleness.LakeState.observed(folder, settings, most_bytes), quarters=quarters)
    contents = state.contents
    needed = {
        *state.out_of_date(),
        *staleness.damaged(contents, most_bytes),
        *(staleness.unrecorded(contents, instance) if instance else ()),
        *(["input_files"] if download else []),
        "database",  # which looks at the file itself, and leaves it alone if it is right
    }
    if quarters != published_quarters(lake) or not lake.load("quarters"):
        needed.add("cleaned_loans")  # the first asset that takes note of a run's quarters
    keys = staleness.with_all_below(needed)
    if "input_files" in needed:
        keys.add(dg.AssetKey(DOWNLOADS))
    expected = quarters.intersection(contents.stored(REPORTED_LOANS).keys) or quarters
    return dg.RunRequest(asset_selection=sorted(keys), tags=catch_up_tags(expected, added_quarters))
