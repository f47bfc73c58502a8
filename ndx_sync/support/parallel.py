"""Threads for work that NumPy and the codecs do outside the interpreter lock."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")
Task = Callable[[], object]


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


def run_all(tasks: Iterable[Task], jobs: int) -> None:
    """Begun in order, so that short ones at the end fill the time beside the last long one."""
    if jobs <= 1:
        for task in tasks:
            task()
        return
    pool = ThreadPoolExecutor(jobs)
    try:
        futures = [pool.submit(task) for task in tasks]
        wait(futures, return_when=FIRST_EXCEPTION)  # waking after each task would take a core from the others
    finally:
        pool.shutdown(cancel_futures=True)
    for future in futures:
        future.result()


def in_rounds(steps: Iterable[tuple[list[Task], list[Task]]], jobs: int) -> None:
    """Each step is some tasks that read, and some that then use what was read, beside the reading of the next step.

    The tasks of two steps are alive at a time, or of one with one job.
    """
    waiting: list[Task] = []
    for reading, using in steps:
        if jobs <= 1:
            run_all(reading + using, jobs)
        else:
            run_all(reading + waiting, jobs)
            waiting = using
        del reading, using  # so that the next step can have their memory
    run_all(waiting, jobs)


def share_jobs(jobs: int, n_parts: int, fewest_each: int = 1) -> tuple[int, int]:
    """The threads across some parts and within each: across them if there are enough to go round."""
    return (jobs, 1) if n_parts >= fewest_each * jobs else (1, jobs)
