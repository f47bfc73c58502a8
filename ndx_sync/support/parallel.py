"""Threads for work that NumPy and the codecs do outside the interpreter lock."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")


def default_jobs() -> int:
    """The cores that this process may use, which on a cluster can be fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_map(
    function: Callable[[Item], Value], items: Iterable[Item], jobs: int, in_a_row: int = 1
) -> Iterator[Value]:
    """Map in order, so that sums do not depend on ``jobs``, and only a little ahead, so that memory is bounded.

    A thread takes so many items ``in_a_row``.
    """
    if jobs <= 1:
        yield from map(function, items)
        return
    pool, rest = ThreadPoolExecutor(jobs), iter(items)
    pending: deque[Future[list[Value]]] = deque()
    try:
        while some := list(islice(rest, in_a_row)):
            pending.append(pool.submit(lambda own: [function(item) for item in own], some))
            if len(pending) > 2 * jobs:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def ahead(function: Callable[[Item], Value], items: Iterable[Item], jobs: int) -> Generator[Value, None, None]:
    """Map with the next value begun before this one is awaited, so that no step's last tasks leave cores idle.

    Two values are alive at a time, if the caller lets go of each before it asks for the next.
    """
    if jobs <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(2) as pool:
        pending: deque[Future[Value]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 1:
                yield pending.popleft().result()
        if pending:
            yield pending.popleft().result()


def share_jobs(jobs: int, n_parts: int, fewest_each: int = 1) -> tuple[int, int]:
    """The threads across some parts and within each: across them if there are enough to go round."""
    return (jobs, 1) if n_parts >= fewest_each * jobs else (1, jobs)
