"""Compiles loops with Numba, whose import takes half a second: keep it off the quick paths."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(loop: Loop) -> Loop:
    """Compiled at first use. The result is kept on disk, if any folder for it can be written."""
    return _compiled(loop)


def fused(loop: Loop) -> Loop:
    """The same, where a product may be added without being rounded first."""
    return _compiled(loop, fastmath={"contract"})


def _compiled(loop: Loop, **options: Any) -> Loop:
    try:
        return cast(Loop, njit(nogil=True, cache=True, **options)(loop))
    except RuntimeError:
        return cast(Loop, njit(nogil=True, **options)(loop))
