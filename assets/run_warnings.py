"""The warnings of the command's summary, as checks of `database`. Both read the same notices."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import dagster as dg
from mortgage_risk.resources.lake import LakeResource

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.errors import InputError
from mortgage_risk.report import caveats
from mortgage_risk.results.reading import Results
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.provenance import NOTICES
from mortgage_risk.store.published_periods import last_losses
from mortgage_risk.store.rows import Read
from mortgage_risk.vocabulary.notices import Severity

from .publishing import NO_PERIODS_LOST

_MOST_NAMED = 10  # in a check's description. Its metadata lists them all.


def files_read(read: Read) -> list[str]:
    """Warns of each input file that was not used, or was read with a warning."""
    return [
        f"{file['path']}: {file['warnings'] if file['has_warning'] else file['notes']}"
        for file in caveats.flagged_files(read).filter("needs_a_look").to_dicts()
    ]


def no_other_warnings(read: Read) -> list[str]:
    """Warns of a setting that could not be honored, or of anything else that can misstate risk."""
    warnings = read(NOTICES).filter(severity=Severity.WARNING).sort("position")
    texts = [text for path, text in warnings.select("path", "text").rows() if path is None]
    return list(dict.fromkeys([*texts, *caveats.repeated_loans_caveats(read)]))


def not_empty(read: Read) -> list[str]:
    """Warns if the file rests on no data."""
    if caveats.loaded_data_in_words(read):
        return []
    return [
        "The file has no loans or applications that could be used. Put your files in raw/, and "
        "launch the job `build`. The table `exclusions` counts any loans that were left out."
    ]


_CHECKS: dict[str, Callable[[Read], list[str]]] = {
    find.__name__: find for find in (files_read, no_other_warnings, not_empty)
}


@dg.multi_asset_check(
    specs=[
        dg.AssetCheckSpec(name, asset="database", description=find.__doc__)
        for name, find in _CHECKS.items()
    ],
    can_subset=True,
)
def run_warnings(
    context: dg.AssetCheckExecutionContext, lake: LakeResource
) -> Iterator[dg.AssetCheckResult]:
    contents = lake.store.contents()
    read = cache(lambda table: contents.stored(table).read())
    for check in context.selected_asset_check_keys:
        yield dg.AssetCheckResult(
            asset_key=check.asset_key, **_outcome(check.name, _CHECKS[check.name](read))
        )


def published_warnings(folder: DataFolder) -> list[dg.AssetCheckEvaluation]:
    """The checks of the file as it stands. A run that does not reach them marks them as skipped."""
    try:
        read = cache(Results(folder.database).read)
        findings = {name: find(read) for name, find in _CHECKS.items()}
    except InputError:
        return []
    findings[NO_PERIODS_LOST] = last_losses(Lake(folder.lake))
    return [
        dg.AssetCheckEvaluation(dg.AssetKey("database"), **_outcome(name, found))
        for name, found in findings.items()
    ]


def _outcome(name: str, found: list[str]) -> dict[str, Any]:
    more = [f"({len(found):,} in all)"] if len(found) > _MOST_NAMED else []
    return {
        "check_name": name,
        "passed": not found,
        "description": " ".join([*found[:_MOST_NAMED], *more]) or None,
        "metadata": {"warnings": dg.MetadataValue.json(found)} if more else {},
        "severity": dg.AssetCheckSeverity.WARN,
    }
