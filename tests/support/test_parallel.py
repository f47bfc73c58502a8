import threading
from itertools import count, islice

import pytest

from ndx_sync.support.parallel import ahead, thread_map


@pytest.mark.parametrize(("jobs", "in_a_row"), [(1, 4), (2, 1), (3, 4)])
@pytest.mark.parametrize("length", [0, 1, 41])
def test_values_come_in_order(jobs, in_a_row, length):
    squares = [number * number for number in range(length)]
    assert list(thread_map(lambda number: number**2, range(length), jobs, in_a_row)) == squares
    assert list(ahead(lambda number: number**2, range(length), jobs)) == squares


def test_one_value_is_made_ahead_and_no_more():
    numbers, is_next_begun = count(), threading.Event()
    values = ahead(lambda number: is_next_begun.set() if number == 3 else number, numbers, 2)
    assert list(islice(values, 3)) == [0, 1, 2]
    assert is_next_begun.wait(60)
    values.close()
    assert next(numbers) == 4


@pytest.mark.parametrize("mapping", [thread_map, ahead])
def test_a_failure_reaches_the_caller_and_leaves_no_thread(mapping):
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError):
        list(mapping(lambda number: 1 / (number - 5), range(50), 2))
    assert set(threading.enumerate()) <= before
