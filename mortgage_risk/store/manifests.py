"""A manifest says which parts make up some tables now, and what they were made from."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from mortgage_risk.store.parts import Part, Stored
from mortgage_risk.store.schema import Table


@dataclass(frozen=True)
class Manifest:
    """The record of tables that are made together. A version changes exactly when the data do."""

    run_id: str
    code_version: str
    made_from: Mapping[str, str]  # the version of each input
    versions: Mapping[str, str]  # that of each asset made
    parts: list[Part] = field(default_factory=list)
    # For tables that are made a quarter at a time: a fingerprint of the work behind each quarter,
    # and the quarters whose work has changed but was outside the range that was asked for.
    quarters: Mapping[str, str] = field(default_factory=dict)
    quarters_behind: list[str] = field(default_factory=list)
    made_at: float = field(default_factory=time.time)


@dataclass(frozen=True)
class LakeContents:
    """The whole lake at one moment."""

    manifests: Mapping[str, Manifest]

    @property
    def versions(self) -> dict[str, str]:
        return {
            asset: version
            for manifest in self.manifests.values()
            for asset, version in manifest.versions.items()
        }

    def manifest_of(self, asset: str) -> Manifest | None:
        return next((one for one in self.manifests.values() if asset in one.versions), None)

    def stored(self, table: Table) -> Stored:
        manifest = self.manifest_of(table.asset)
        return Stored.among(table, manifest.parts if manifest else ())
