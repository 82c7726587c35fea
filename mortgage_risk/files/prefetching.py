"""Works on the next items of a stream while the caller is busy with this one."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import polars as pl

from mortgage_risk.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 4  # each holds a block


def ahead(work: Callable[[T], R], items: Iterator[T]) -> Iterator[tuple[T, R]]:
    """Each item with its result, in order, on as many threads as Polars was given."""
    threads = min(pl.thread_pool_size(), _MOST_THREADS)
    if threads == 1:
        yield from ((item, work(item)) for item in items)
        return
    waiting: deque[tuple[T, Future[R]]] = deque()
    fault = None
    with ThreadPoolExecutor(threads) as pool:
        try:
            for item in items:
                waiting.append((item, pool.submit(work, item)))
                if len(waiting) > threads:
                    oldest, result = waiting.popleft()
                    yield oldest, result.result()
        except InputError as error:  # the items before it may have an earlier fault
            fault = error
        yield from ((item, result.result()) for item, result in waiting)
    if fault:
        raise fault


def one_ahead(items: Iterator[T]) -> Generator[T, None, None]:
    """The items, of which the next is made on another thread, if Polars was given several."""
    if pl.thread_pool_size() == 1:
        yield from items
        return
    with ThreadPoolExecutor(1) as pool:
        following = pool.submit(next, items, None)
        while (item := following.result()) is not None:
            following = pool.submit(next, items, None)
            yield item
