"""Finds each folder's own declarations, so that a new measure needs no line in a central list."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

_PACKAGE = Path(__file__).parents[1]
_FOLDERS = ("measures", "loans", "evidence", "sources", "fetching")


def modules_named(pattern: str) -> list[ModuleType]:
    """The modules of those folders whose file name fits a pattern, such as `*tables.py`."""
    files = (file for folder in _FOLDERS for file in sorted((_PACKAGE / folder).rglob(pattern)))
    names = (file.relative_to(_PACKAGE.parent).with_suffix("").parts for file in files)
    return [import_module(".".join(name)) for name in names]
