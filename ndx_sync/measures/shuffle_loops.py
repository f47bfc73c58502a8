"""The compiled sums of trial shuffles. Importing this loads Numba. The loops allocate nothing and check no bounds."""

import numpy as np

from ndx_sync.measures.circle_loops import fill_turn
from ndx_sync.measures.compiled import compiled
from ndx_sync.measures.vectors import LANES, add, exceeds, filled, load
from ndx_sync.support.arrays import Array

_COLUMNS_AT_ONCE = 512
_ROUNDING = 1e-9  # seconds


@compiled
def _add_turned(field: Array, point: int, width: int, turn: Array, pools: Array, key: int, wide: Array) -> None:
    """Vectors run over the ends of the field's parts, where the ``turn`` is 0."""
    room = turn.shape[1]
    for at in range(0, width, LANES):
        cosine, sine = load(turn, at), load(turn, room + at)
        is_own = exceeds(cosine * cosine + sine * sine, filled(0))
        for slot in range(len(pools)):
            if pools[slot] >= 0:
                source = point * field.shape[1] + pools[slot] * 3 * width + at
                target = (key * len(pools) + slot) * 3 * room + at
                real, imaginary = load(field, source), load(field, source + width)
                add(wide, target, real * cosine - imaginary * sine)
                add(wide, target + room, real * sine + imaginary * cosine)
                add(wide, target + 2 * room, load(field, source + 2 * width) * is_own)


@compiled
def _move_of(time: float, moves: Array, first: int, stop: int) -> int:
    """The row of ``moves`` from ``first`` to ``stop`` whose span holds the time, or -1."""
    while stop - first > 1:
        middle = (first + stop) // 2
        if moves[middle, 0] - _ROUNDING <= time:
            first = middle
        else:
            stop = middle
    return first if first < stop and moves[first, 0] - _ROUNDING <= time < moves[first, 1] + _ROUNDING else -1


@compiled
def sum_borrowed_phases(
    field: Array,
    firsts: Array,
    spans: Array,
    frequencies: Array,
    trades: Array,
    moves: Array,
    times: Array,
    runs: Array,
    pools: Array,
    turn: Array,
    wide: Array,
    sums: Array,
) -> None:
    """Set sums[shift, key, slot, part, frequency] from the phases that spikes have at their matching moments.

    ``field`` is that of ``pool_places``, at regular points in each of the ``spans``, from firsts[span] on.
    trades[shift, trader] are the span that lends to a part of the shuffle, and its first and stop row of ``moves``,
    which is ``Moves.table``. A spike that no move holds keeps its own phase. Each of the ``runs`` is the first and stop
    of some spike ``times``, their trader and their key. ``turn`` (part, frequency) and ``wide``, which is one shift's
    sums, are padded room, and all 0.
    """
    for shift in range(len(trades)):
        for run in range(len(runs)):
            first, stop, trader, key = runs[run]
            for spike in range(first, stop):
                move = _move_of(times[spike], moves, trades[shift, trader, 1], trades[shift, trader, 2])
                lender = trades[shift if move >= 0 else 0, trader, 0]
                elapsed = times[spike] - spans[lender, 0]
                if move >= 0:
                    elapsed = times[spike] - moves[move, 2] - (spans[lender, 0] - moves[move, 3])
                count = firsts[lender + 1] - firsts[lender]
                if count > 0:
                    step = (spans[lender, 1] - spans[lender, 0]) / count
                    position = max(elapsed, 0.0) / step
                    point = min(int(position), count - 1)
                    fill_turn((position - point - 0.5) * step, frequencies, turn)
                    _add_turned(field, firsts[lender] + point, len(frequencies), turn, pools, key, wide)
        for key in range(len(wide)):
            for slot in range(len(pools)):
                for part in range(3):
                    for f in range(np.uint64(len(frequencies))):
                        sums[shift, key, slot, part, f] = wide[key, slot, part, f]
                        wide[key, slot, part, f] = 0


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
