import threading
import weakref
from functools import partial

import pytest

from ndx_sync.support.parallel import in_rounds, run_all, thread_map


@pytest.mark.parametrize(("jobs", "in_a_row"), [(1, 4), (2, 1), (3, 4)])
@pytest.mark.parametrize("length", [0, 1, 41])
def test_values_come_in_order(jobs, in_a_row, length):
    squares = [number * number for number in range(length)]
    assert list(thread_map(lambda number: number**2, range(length), jobs, in_a_row)) == squares


class Step:
    def __init__(self):
        self.read, self.seen = set(), []

    def tasks(self):
        return [partial(self.read.add, part) for part in range(5)], [self.use] * 3

    def use(self):
        self.seen.append(len(self.read))


@pytest.mark.parametrize(("jobs", "most_alive"), [(1, 1), (2, 2), (7, 2)])
def test_a_step_is_used_once_it_is_read_and_is_then_let_go(jobs, most_alive):
    alive, counts, seen = weakref.WeakSet(), [], []

    def tasks_of(_):
        alive.add(step := Step())
        counts.append(len(alive))
        seen.append(step.seen)
        return step.tasks()

    in_rounds(map(tasks_of, range(6)), jobs)
    assert seen == [[5, 5, 5]] * 6
    assert max(counts) == most_alive


def test_a_step_is_used_while_the_next_is_read():
    both = threading.Barrier(2, timeout=60)
    met = []
    in_rounds([([], [lambda: met.append(both.wait())]), ([lambda: met.append(both.wait())], [])], 2)
    assert sorted(met) == [0, 1]


@pytest.mark.parametrize(
    "run",
    [
        lambda function, items: list(thread_map(function, items, 2)),
        lambda function, items: run_all([partial(function, item) for item in items], 2),
        lambda function, items: in_rounds([([], [partial(function, item)]) for item in items], 2),
    ],
    ids=["thread_map", "run_all", "in_rounds"],
)
def test_a_failure_reaches_the_caller_and_leaves_no_thread(run):
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError):
        run(lambda number: 1 / (number - 5), range(50))
    assert set(threading.enumerate()) <= before


def test_of_two_failures_that_of_the_earlier_task_is_raised():
    has_failed = threading.Event()

    def slow():
        has_failed.wait(60)
        raise KeyError

    def quick():
        has_failed.set()
        raise ValueError

    with pytest.raises(KeyError):
        run_all([slow, quick, *[int] * 50], 2)
