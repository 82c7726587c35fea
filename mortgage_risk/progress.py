"""Says which long steps are under way, and how far they have come. Only the command draws them.

Assets' code versions cover this module, so it holds no wording or layout.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

# For the lines that a bar takes the place of. Those of any other logger stay on a terminal.
log = logging.getLogger(__name__)

BYTES = "bytes"


@dataclass(frozen=True)
class Count:
    total: int | None
    done: Callable[[], int]  # asked from another thread, each time that the bar is drawn


@dataclass(eq=False)
class Step:
    name: str
    unit: str
    count: Count | None = None
    started_at: float = field(default_factory=time.monotonic)
    finished_steps: set[str] = field(default_factory=set)  # the names of those directly within it


UNDER_WAY: list[Step] = []  # the outermost first


@contextmanager
def step(name: str, unit: str = "") -> Iterator[Step]:
    """Report a step as under way for the length of the block."""
    UNDER_WAY.append(started := Step(name, unit))
    try:
        yield started
    finally:
        UNDER_WAY.remove(started)
    for outer in UNDER_WAY[-1:]:
        outer.finished_steps.add(name)


def count(total: int | None, done: Callable[[], int]) -> None:
    """Give the innermost step, if there is one, its count."""
    for innermost in UNDER_WAY[-1:]:
        innermost.count = Count(total, done)
