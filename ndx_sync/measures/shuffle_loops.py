"""The compiled sums of spike shuffles. Importing this loads Numba. The loops allocate nothing and check no bounds."""

import numpy as np

from ndx_sync.measures.circle_loops import fill_turn
from ndx_sync.measures.compiled import compiled
from ndx_sync.measures.vectors import LANES, add, exceeds, filled, load
from ndx_sync.support.arrays import Array

_COLUMNS_AT_ONCE = 512
_ROUNDING = 0.5e-9  # times are compared to the nanosecond


@compiled
def _count_below(values: Array, limit: float) -> int:
    """How many of the sorted ``values`` lie below the limit."""
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        if values[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def _add_turned(field: Array, source: int, pools: Array, turn: Array, sums: Array, target: int) -> None:
    """Add one point's phases, times the turn, to one bin's sums. Both are flat from there on, as (pool or slot, part,
    frequency). Vectors run over the ends of the parts, where the turn is 0 and so adds nothing."""
    width, room = sums.shape[4], turn.shape[1]
    for at in range(0, width, LANES):
        cosine, sine = load(turn, at), load(turn, room + at)
        is_inside = exceeds(cosine * cosine + sine * sine, filled(0))
        for slot in range(len(pools)):
            if pools[slot] >= 0:
                phases, total = source + pools[slot] * 3 * width + at, target + slot * 3 * width + at
                real, imaginary = load(field, phases), load(field, phases + width)
                add(sums, total, real * cosine - imaginary * sine)
                add(sums, total + width, real * sine + imaginary * cosine)
                add(sums, total + 2 * width, load(field, phases + 2 * width) * is_inside)


@compiled
def add_borrowed_phases(
    field: Array, frequencies: Array, loans: Array, edges: Array, times: Array, pools: Array, turn: Array, sums: Array
) -> None:
    """Add to sums[key, bin, slot, part, frequency] the phases that one unit's spikes get under each of the ``loans``.

    ``field`` (point, ...) is that of ``pool_places``, and ``loans`` are the records of ``FieldGrid``. A spike whose
    point lies outside this field is skipped. Its bin is the number of ``edges`` that its latency has reached. ``turn``
    is room for (part, padded frequency), and all 0. ``sums`` must be followed by ROW values to spare.
    """
    of_a_bin = sums.shape[2] * 3 * sums.shape[4]
    for row in range(len(loans)):
        loan = loans[row]
        for spike in range(_count_below(times, loan.start - _ROUNDING), _count_below(times, loan.stop - _ROUNDING)):
            position = max(times[spike] - loan.origin - loan.offset, 0.0) / loan.step
            nearest = min(int(position), loan.n_points - 1)
            if 0 <= loan.first_point + nearest < len(field):
                fill_turn((position - nearest - 0.5) * loan.step, frequencies, turn)
                at = _count_below(edges, times[spike] - loan.event + _ROUNDING)
                source, target = (
                    (loan.first_point + nearest) * field.shape[1],
                    (loan.key * sums.shape[1] + at) * of_a_bin,
                )
                _add_turned(field, source, pools, turn, sums, target)


@compiled
def fill_ppc1_terms(sums: Array, terms: Array) -> None:
    """From sums[trial, slot, part, frequency] to terms[trial, term, slot, frequency]: the parts, and two squares."""
    for trial in range(len(sums)):
        for slot in range(sums.shape[1]):
            for f in range(np.uint64(sums.shape[3])):
                real, imaginary, count = sums[trial, slot, 0, f], sums[trial, slot, 1, f], sums[trial, slot, 2, f]
                terms[trial, 0, slot, f], terms[trial, 1, slot, f], terms[trial, 2, slot, f] = real, imaginary, count
                terms[trial, 3, slot, f], terms[trial, 4, slot, f] = real * real + imaginary * imaginary, count * count


@compiled
def add_draws(values: Array, shifts: Array, totals: Array) -> None:
    """Add values[shifts[draw, interval], interval, column] of every interval to totals[draw, column]."""
    _, n_intervals, n_columns = values.shape
    in_vectors = n_columns - n_columns % (2 * LANES)
    for first in range(0, in_vectors, _COLUMNS_AT_ONCE):
        for draw in range(len(shifts)):
            for at in range(first, min(first + _COLUMNS_AT_ONCE, in_vectors), 2 * LANES):
                low = high = filled(0)
                for interval in range(n_intervals):
                    source = (np.int64(shifts[draw, interval]) * n_intervals + interval) * n_columns + at
                    low += load(values, source)
                    high += load(values, source + LANES)
                add(totals, draw * n_columns + at, low)
                add(totals, draw * n_columns + at + LANES, high)
    for draw in range(len(shifts)):
        for interval in range(n_intervals):
            for column in range(np.uint64(in_vectors), np.uint64(n_columns)):
                totals[draw, column] += values[shifts[draw, interval], interval, column]


@compiled
def fill_ppc1(totals: Array, ppc: Array) -> None:
    """From totals[draw, term, column] of ``fill_ppc1_terms`` to ppc[draw, column]; NaN without two trials."""
    for draw in range(len(totals)):
        for column in range(np.uint64(totals.shape[2])):
            real, imaginary = np.float64(totals[draw, 0, column]), np.float64(totals[draw, 1, column])
            all_pairs = np.float64(totals[draw, 2, column]) ** 2
            pairs = all_pairs - totals[draw, 4, column]
            value = (real * real + imaginary * imaginary - totals[draw, 3, column]) / pairs
            ppc[draw, column] = value if pairs > 1e-6 * all_pairs else np.nan
