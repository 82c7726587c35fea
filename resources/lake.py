"""The lake of a data folder, which one run at a time may change."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from pydantic import PrivateAttr

from mortgage_risk.errors import disk_errors_reported
from mortgage_risk.store.existing_database import examine
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.locks import waiting_for
from mortgage_risk.store.published_periods import recover_quarters
from mortgage_risk.store.raw_files import RawFile, raw_files

from .folder import FolderResource
from .settings import SettingsResource
from .source_versions import report_changes, source_versions


class LakeResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The working tables. A second run in the same folder waits here for the first to end."""

    folder: FolderResource
    settings: SettingsResource
    _raw_files: list[RawFile] = PrivateAttr()

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["LakeResource"]:
        folder = self.folder.locate()
        folder.require_raw()
        with waiting_for(folder.lock):
            examine(folder.database)  # a later release's file is refused before any work starts
            with disk_errors_reported():
                self.store.open()
                recover_quarters(self.store, folder.database)
                self.observe_sources(context.instance)
            yield self

    @property
    def store(self) -> Lake:
        return Lake(self.folder.locate().lake)

    @property
    def raw_files(self) -> list[RawFile]:
        return self._raw_files

    @property
    def source_versions(self) -> dict[str, str]:
        return source_versions(self._raw_files, self.settings.values)

    def observe_sources(self, instance: dg.DagsterInstance | None) -> None:
        """Record the inputs' versions, so that Dagster knows what each asset is made from."""
        self._raw_files = raw_files(self.folder.locate().raw, self.store)
        if instance:
            report_changes(instance, self._raw_files, self.settings.values)
