"""Tells from their names which files are map files, and which map goes with a file."""

from collections.abc import Iterable
from pathlib import PurePosixPath

MAP_SUFFIX, FOLDER_MAP = ".map.toml", "map.toml"
_SUFFIXES = {
    *(".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz", ".csv", ".tsv", ".psv", ".txt", ".dat"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq", ".dta"),
}


def stem(path: str) -> str:
    """A file's name without the endings that say how it is stored: `a.csv.gz` gives `a`."""
    name = PurePosixPath(path)
    if is_map(path):
        return stem(name.name[: -len(MAP_SUFFIX)])
    while name.suffix.lower() in _SUFFIXES:
        name = name.with_suffix("")
    return name.name


def is_map(path: str) -> bool:
    return path.lower().endswith(MAP_SUFFIX) or is_folder_map(path)


def is_folder_map(path: str) -> bool:
    return PurePosixPath(path).name.lower() == FOLDER_MAP


class MapIndex:
    """The map files among some paths."""

    def __init__(self, paths: Iterable[str]) -> None:
        self._maps = {self._subject(path): path for path in paths if is_map(path)}

    def map_of(self, path: str) -> str | None:
        """A file's own map, or else its folder's. The map of a folder above it does not count."""
        folder_map = str(PurePosixPath(path).with_name(FOLDER_MAP))
        return self._maps.get(self._subject(path)) or self._maps.get(self._subject(folder_map))

    @staticmethod
    def _subject(path: str) -> tuple[PurePosixPath, str]:
        return PurePosixPath(path).parent, "" if is_folder_map(path) else stem(path).lower()
