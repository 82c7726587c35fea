"""Tells, without loading Dagster, that nothing has been touched since the last `run` ended.

It goes by files' sizes and times alone. If any differs, the run compares their contents.
"""

from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.store.existing_database import log_of
from mortgage_risk.store.fingerprints import (
    DATA_SUFFIXES,
    file_state,
    fingerprint,
    library_versions,
)
from mortgage_risk.store.locks import waiting_for
from mortgage_risk.store.raw_files import walk
from mortgage_risk.vocabulary.quarters import all_quarters

_PACKAGES = ("mortgage_risk", "mortgage_risk.assets", "mortgage_risk.resources")
_SOURCE_SUFFIXES = (".py", *DATA_SUFFIXES)


class RunStamp:
    """A hash of the sizes and times of all that a run reads and writes.

    Make it before the run, so that an edit during the run leaves it unmatched.
    """

    def __init__(self, folder: DataFolder, quarters: Sequence[str]) -> None:
        self._folder, self._file = folder, folder.dagster_home / ".seal"
        inputs = [*walk(folder.raw), folder.settings_file, *_source_files()]
        self._inputs = fingerprint(_states(inputs), quarters, all_quarters(), library_versions())

    def matches(self) -> bool:
        """Return whether the last run saved the same stamp."""
        if not self._file.is_file():
            return False
        with waiting_for(self._folder.lock):
            return self._file.read_bytes() == self._hash()

    def save(self) -> None:
        """Save it. The caller holds the folder's lock, and has found everything up to date."""
        self._file.write_bytes(self._hash())

    def _hash(self) -> bytes:
        folder = self._folder
        events = folder.dagster_home / "history" / "runs" / "index.db"
        outputs = [folder.database, log_of(folder.database), folder.report, events]
        return fingerprint(self._inputs, _states([*outputs, *folder.lake.rglob("*.*")])).encode()


def _source_files() -> list[Path]:
    specs = filter(None, map(find_spec, _PACKAGES))
    folders = (Path(place) for spec in specs for place in spec.submodule_search_locations or ())
    return [file for one in folders for file in one.rglob("*") if file.suffix in _SOURCE_SUFFIXES]


def _states(files: Iterable[Path]) -> list[tuple[str, list[int] | None]]:
    return sorted((str(file), file_state(file)) for file in files)
