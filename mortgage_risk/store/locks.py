"""Locks, which the system frees if their process dies."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from mortgage_risk import progress
from mortgage_risk.errors import disk_errors_reported

log = logging.getLogger(__name__)


@contextmanager
def waiting_for(path: Path) -> Iterator[None]:
    lock = FileLock(path)
    with disk_errors_reported():
        if not _taken_at_once(lock):
            log.info("Waiting for another run in this data folder to finish.")
            with progress.step("Waiting for another run"):
                lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def if_free(path: Path) -> Iterator[bool]:
    """Hold the lock only if nobody else does, and yield whether it is held."""
    lock = FileLock(path)
    try:
        yield _taken_at_once(lock)
    finally:
        lock.release()


def _taken_at_once(lock: FileLock) -> bool:
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return False
    return True
