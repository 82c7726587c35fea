"""Short names for data, settings and code, which change exactly when those do."""

import dataclasses
import hashlib
import inspect
import json
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel

_PACKAGE = Path(__file__).parent.parent
# Not by way of `ast`, which in Python 3.11 can fail when two threads parse at once.
_IMPORT = re.compile(r"^ *from mortgage_risk([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# A new version of any of these can read a cell, draw a number or add up a column otherwise.
LIBRARIES = ("fastexcel", "numba", "numpy", "pandas", "polars", "scipy")
# Of the files that the package holds beside its modules.
DATA_SUFFIXES = (".csv", ".html", ".css", ".js")


def fingerprint(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, default=_identity).encode()).hexdigest()[:32]


def file_state(path: Path) -> list[int] | None:
    """Its size and times, if it exists. No program can set the time of change back."""
    try:
        stat = path.stat()
    except FileNotFoundError:
        return None
    return [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns]


@cache
def code_version(module_file: str) -> str:
    """Covers a module, all that it imports of this package however indirectly, and `LIBRARIES`."""
    reached, waiting = set(), [Path(module_file)]
    while waiting:
        if (file := waiting.pop()) not in reached:
            reached.add(file)
            waiting += _imported_by(file)
    return fingerprint(sorted(map(_content_of, reached)), library_versions())


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


@cache
def _content_of(module: Path) -> str:
    """With the published figures and templates that stand beside the module."""
    beside = (file for suffix in DATA_SUFFIXES for file in sorted(module.parent.glob(f"*{suffix}")))
    return fingerprint([file.read_text("utf-8") for file in (module, *beside)])


@cache
def _imported_by(module: Path) -> list[Path]:
    """A name that is imported can be a module, or else something in the module that it is from."""
    places = (
        _PACKAGE.joinpath(*origin.split("."), name)
        for origin, names in _IMPORT.findall(module.read_text("utf-8"))
        for name in re.findall(r"(?:^|[(,])\s*(\w+)", names)
    )
    return [file for place in places if (file := _module_at(place) or _module_at(place.parent))]


def _module_at(place: Path) -> Path | None:
    candidates = (place.with_name(f"{place.name}.py"), place / "__init__.py")
    return next((file for file in candidates if file.is_file()), None)


def _identity(value: Any) -> Any:
    """A dataclass leaves out, by `compare=False`, such fields as where its file happens to be."""
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, frozenset):
        return sorted(value)
    if inspect.isfunction(value):
        return [value.__qualname__, code_version(inspect.getfile(value))]
    raise TypeError(f"A {type(value).__name__} has no fingerprint.")
