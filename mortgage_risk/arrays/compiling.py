"""Compiles loops with Numba, whose import takes half a second: keep it off the quick paths."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(loop: Loop) -> Loop:
    """Compiled at first use. The result is kept on disk, if any folder for it can be written.

    The functions and constants that a loop uses must be declared in its own folder.
    """
    return _compiled(loop)


def fused(loop: Loop) -> Loop:
    """The same, where a product may be added without being rounded first."""
    return _compiled(loop, fastmath={"contract"})


def _compiled(loop: Loop, **options: Any) -> Loop:
    # Numba notices a change only to the loop's own file, but keeps the code under the loop's name.
    loop.__qualname__ += f"_{_version_of(Path(inspect.getfile(loop)).parent)}"
    try:
        return cast(Loop, njit(nogil=True, cache=True, **options)(loop))
    except RuntimeError:
        return cast(Loop, njit(nogil=True, **options)(loop))


@cache
def _version_of(folder: Path) -> str:
    """A hash of the folder's modules, and of this one for its options."""
    modules = (Path(__file__), *sorted(folder.glob("[!.]*.py")))
    return hashlib.sha256(b"".join(module.read_bytes() for module in modules)).hexdigest()[:12]
