"""Short names for data, settings and code, which change exactly when those do."""

import ast
import dataclasses
import hashlib
import inspect
import json
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mortgage_risk.config.python_parser import PARSING

_PACKAGE = Path(__file__).parent.parent
# These only run the work, and can change no result. A wheel has them inside the package.
UNVERSIONED = ("assets", "resources")
# A new version of any of these can read a cell, draw a number or add up a column otherwise.
LIBRARIES = ("fastexcel", "numba", "numpy", "pandas", "polars", "scikit-learn", "scipy")
# Of the files that the package holds beside its modules.
DATA_SUFFIXES = (".csv", ".html", ".css", ".js")


def fingerprint(*values: Any) -> str:
    """Return a hash of plain values, dataclasses, settings and functions."""
    return hashlib.sha256(json.dumps(values, default=_identity).encode()).hexdigest()[:32]


def file_state(path: Path) -> list[int] | None:
    """Return a file's size and times, or None. No program can set the time of change back."""
    try:
        stat = path.stat()
    except FileNotFoundError:
        return None
    return [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns]


@cache
def code_version(module_file: str) -> str:
    """Return a hash of a module, all of this package that it comes to import, and `LIBRARIES`."""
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
    """Return a hash of a module, and of the published figures and templates beside it."""
    return fingerprint(module.read_text("utf-8"), _data_in(module.parent))


@cache
def _data_in(folder: Path) -> str:
    files = (file for suffix in DATA_SUFFIXES for file in sorted(folder.glob(f"*{suffix}")))
    return fingerprint([file.read_text("utf-8") for file in files])


@cache
def _imported_by(module: Path) -> list[Path]:
    """Return the files of this package that a module imports, even from inside a function."""
    source = module.read_bytes()
    with PARSING:
        try:  # only as far as the last import, which is seldom a tenth of the way
            tree = ast.parse(source[: source.index(b"\n\n", source.rfind(b"import") + 1)])
        except (ValueError, SyntaxError):
            tree = ast.parse(source)
    names = (name.split(".") for name in _imported_names(tree))
    places = (
        _PACKAGE.joinpath(*path)
        for package, *path in names
        if package == _PACKAGE.name and path and path[0] not in UNVERSIONED
    )
    # A name can be that of a module, or else of something in one.
    return [file for place in places if (file := _module_at(place) or _module_at(place.parent))]


def _imported_names(node: ast.AST) -> Iterator[str]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from (alias.name for alias in child.names)
        elif isinstance(child, ast.ImportFrom):
            yield from (f"{child.module}.{alias.name}" for alias in child.names)
        elif not isinstance(child, ast.expr):  # which is most of a tree, and holds no import
            yield from _imported_names(child)


@cache
def _module_at(place: Path) -> Path | None:
    candidates = (place.with_name(f"{place.name}.py"), place / "__init__.py")
    return next((file for file in candidates if file.is_file()), None)


def _identity(value: Any) -> Any:
    """Return what identifies a value, as JSON. A dataclass omits fields with `compare=False`."""
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, frozenset):
        return sorted(value)
    if inspect.isfunction(value):
        return [value.__qualname__, code_version(inspect.getfile(value))]
    raise TypeError(f"A {type(value).__name__} has no fingerprint.")
