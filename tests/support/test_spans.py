import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ndx_sync.support import spans

SPANS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)


def _points(pairs):
    return {point for start, stop in pairs for point in range(int(start), int(stop))}


@given(SPANS, SPANS)
def test_span_algebra_agrees_with_sets_of_points(first, second):
    a, b = spans.union(first), spans.union(second)
    assert _points(a) == _points(first)
    assert spans.duration(a) == len(_points(first))
    assert _points(spans.intersect(a, b)) == _points(first) & _points(second)
    assert _points(spans.subtract(a, second)) == _points(first) - _points(second)
    inside = spans.contains(a, np.arange(31))
    assert set(np.flatnonzero(inside)) == _points(first)
    assert spans.true_runs(inside).tolist() == a.tolist()
