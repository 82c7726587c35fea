"""What an asset's function declares by its arguments, and the call of it with their values."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dagster as dg
from mortgage_risk.resources.source_versions import RAW_FILES, settings_asset

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.config.sections import Section
from mortgage_risk.results.catalog import TABLES
from mortgage_risk.store.manifests import LakeContents
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.store.raw_files import RawFile
from mortgage_risk.store.schema import Table

from .asset_checks import AssetCheck

Plan = Callable[..., Iterable[Piece]]
Quarters = frozenset[str]
RawFiles = list[RawFile]

DOWNLOADS = "downloads"
PUBLISHED_QUARTERS = "the published quarters"  # an input that is no asset, since backfills set it


@dataclass(frozen=True)
class AssetDeclaration:
    plan: Plan
    writes: Sequence[Table]
    other_tables: Sequence[Table]
    other_sections: Sequence[type[Section]]
    audits: Sequence[AssetCheck]
    by_quarter: bool
    code_version: str

    @property
    def name(self) -> str:
        return self.plan.__name__

    @property
    def keys(self) -> set[dg.AssetKey]:
        return {dg.AssetKey(table.asset) for table in self.writes}

    @property
    def reads(self) -> list[Table]:
        named = (TABLES[name] for name, kind in self._arguments.items() if kind is Stored)
        return [*named, *self.other_tables]

    @property
    def versioned_inputs(self) -> list[str]:
        """The assets and sources that its tables are made from."""
        kinds = self._arguments.values()
        sections = (*filter(_is_section, kinds), *self.other_sections)
        return [
            *(table.asset for table in self.reads),
            *map(settings_asset, sections),
            *([RAW_FILES] if RawFiles in kinds else []),
            *([PUBLISHED_QUARTERS] if Quarters in kinds else []),
        ]

    @property
    def dependencies(self) -> list[str]:
        """Its inputs as Dagster sees them. Raw files are read after any have been downloaded."""
        assets = [name for name in self.versioned_inputs if name != PUBLISHED_QUARTERS]
        return [*assets, DOWNLOADS] if RAW_FILES in assets else assets

    def pieces(
        self, contents: LakeContents, settings: Settings, quarters: Quarters, raw_files: RawFiles
    ) -> list[Piece]:
        by_type: dict[Any, Any] = {
            Quarters: quarters,
            RawFiles: raw_files,
            list[Stored]: [contents.stored(table) for table in self.other_tables],
            list[Section]: [settings.of(section) for section in self.other_sections],
        }

        def value(name: str, kind: Any) -> Any:
            if kind is Stored:
                return contents.stored(TABLES[name])
            return settings.of(kind) if _is_section(kind) else by_type[kind]

        return list(
            self.plan(**{name: value(name, kind) for name, kind in self._arguments.items()})
        )

    @cached_property
    def _arguments(self) -> dict[str, Any]:
        parameters = inspect.signature(self.plan).parameters
        return {name: parameter.annotation for name, parameter in parameters.items()}


def _is_section(kind: Any) -> bool:
    return Section in getattr(kind, "__bases__", ())
