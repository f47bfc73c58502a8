"""The compiled products of windows with kernels, with a channel in each lane. Importing this loads Numba.

A kernel's real part is even and its imaginary part odd, so folding a window halves the work. The centre's level is
taken off, so that a flat signal gives exactly 0, which means "no phase". The loops check no bounds: their callers do.
"""

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.measures.padding import ROW
from ndx_sync.measures.vectors import LANES, add, filled, load, load_one, store, transpose
from ndx_sync.support.arrays import Array

GROUP = 4  # kernels that share one pass over a window
_LAGS_IN_A_SUM = 32  # longer sums lose precision


@compiled
def tile_channels(signal: Array, tiles: Array) -> None:
    """From (channel, sample) to tiles[tile, sample, lane]."""
    length = signal.shape[1]
    whole = length // LANES * LANES
    for channel in range(0, len(signal), LANES):
        is_full, target = channel + LANES <= len(signal), channel // ROW * length * ROW + channel % ROW
        for first in range(0, whole if is_full else 0, LANES):
            transpose(signal, channel * length + first, length, tiles, target + first * ROW, ROW)
        for sample in range(np.uint64(whole if is_full else 0), np.uint64(length)):
            for own in range(np.uint64(channel), np.uint64(min(channel + LANES, len(signal)))):
                tiles[channel // ROW, sample, own % np.uint64(ROW)] = signal[own, sample]


@compiled
def smooth(tiles: Array, weights: Array, stride: int, out: Array) -> None:
    """With the ``weights`` of lags ``stride``, 2 ``stride`` and so on. A flat signal stays exactly as it is."""
    reach, length = len(weights) * stride, tiles.shape[1]
    for tile in range(len(tiles)):
        for place in range((tile * length + reach) * ROW, ((tile + 1) * length - reach) * ROW, LANES):
            centre, change = load(tiles, place), filled(0)
            twice = centre + centre
            for lag in range(len(weights)):
                apart = (lag + 1) * stride * ROW
                change += (load(tiles, place + apart) + load(tiles, place - apart) - twice) * load_one(weights, lag)
            store(out, place, centre + change)


@compiled
def _lone_products(
    tiles: Array, centre: int, copy: int, plan: Array, rank: int, kernels: Array, out: Array, to: int
) -> None:
    """Of a kernel in strides, whose smoothed signal lies ``copy`` further on."""
    half, first, stride, n_knots, n_terms = plan[rank, 0], plan[rank, 1], plan[rank, 3], plan[rank, 4], plan[rank, 5]
    for lane in range(0, ROW, LANES):
        level = load(tiles, centre + lane)
        level += level
        real = imaginary = filled(0)
        for outer in range(0, n_knots, _LAGS_IN_A_SUM):
            r = i = filled(0)
            for knot in range(outer, min(outer + _LAGS_IN_A_SUM, n_knots)):
                place, apart = centre + copy + lane, knot * stride * ROW
                after, before = load(tiles, place + apart), load(tiles, place - apart)
                r += (after + before - level) * load_one(kernels, first + 2 * knot)
                i += (after - before) * load_one(kernels, first + 2 * knot + 1)
            real += r
            imaginary += i
        r = i = filled(0)
        for term in range(n_knots, n_terms):
            apart = (half - n_terms + 1 + term) * ROW
            after, before = load(tiles, centre + lane + apart), load(tiles, centre + lane - apart)
            r += (after + before - level) * load_one(kernels, first + 2 * term)
            i += (after - before) * load_one(kernels, first + 2 * term + 1)
        store(out, to + lane, real + r)
        store(out, to + lane + ROW, imaginary + i)


@compiled
def _fold(tiles: Array, centre: int, half: int, folded: Array) -> None:
    """To folded[lag from 1, even or odd, lane]."""
    for lane in range(0, ROW, LANES):
        level = load(tiles, centre + lane)
        level += level
        for lag in range(half):
            after, before = load(tiles, centre + lane + (lag + 1) * ROW), load(tiles, centre + lane - (lag + 1) * ROW)
            store(folded, 2 * lag * ROW + lane, after + before - level)
            store(folded, (2 * lag + 1) * ROW + lane, after - before)


@compiled
def _group_products(folded: Array, half: int, kernels: Array, first: int, out: Array) -> None:
    for lane in range(0, ROW, LANES):
        for part in range(2 * GROUP):
            store(out, lane + part * ROW, filled(0))
        for outer in range(half, 0, -_LAGS_IN_A_SUM):
            r0 = r1 = r2 = r3 = i0 = i1 = i2 = i3 = filled(0)
            for lag in range(max(outer - _LAGS_IN_A_SUM, 0), outer):
                even, odd = load(folded, 2 * lag * ROW + lane), load(folded, (2 * lag + 1) * ROW + lane)
                at = first + lag * 2 * GROUP
                r0 += even * load_one(kernels, at)
                i0 += odd * load_one(kernels, at + 1)
                r1 += even * load_one(kernels, at + 2)
                i1 += odd * load_one(kernels, at + 3)
                r2 += even * load_one(kernels, at + 4)
                i2 += odd * load_one(kernels, at + 5)
                r3 += even * load_one(kernels, at + 6)
                i3 += odd * load_one(kernels, at + 7)
            add(out, lane, r0)
            add(out, lane + ROW, i0)
            add(out, lane + 2 * ROW, r1)
            add(out, lane + 3 * ROW, i1)
            add(out, lane + 4 * ROW, r2)
            add(out, lane + 5 * ROW, i2)
            add(out, lane + 6 * ROW, r3)
            add(out, lane + 7 * ROW, i3)


@compiled
def window_spectra(
    tiles: Array,
    columns: Array,
    wanted: Array,
    centres: Array,
    turns: Array,
    order: Array,
    plan: Array,
    kernels: Array,
    folded: Array,
    scratch: Array,
    held: Array,
    held_centres: Array,
    out: Array,
) -> None:
    """Each kernel times the window at ``centres`` (spike, frequency; -1 for none), times ``turns``, into ``out``.

    ``tiles`` is (level, tile, sample, lane); see ``WindowBank`` for the kernels. Channel i of the tiles goes to
    out[spike, columns[i], part, frequency]. The last products are ``held`` (tile, frequency, part, lane), as windows
    that have moved away from a border all lie in one place.
    """
    n_frequencies, width, (_, n_tiles, length, _) = len(order), out.shape[3], tiles.shape
    for tile in range(n_tiles):
        lanes = min(ROW, len(columns) - tile * ROW)
        for spike in range(len(centres)):
            is_wanted = False
            for lane in range(lanes):
                is_wanted |= wanted[spike, columns[tile * ROW + lane]]
            if not is_wanted:
                continue
            folded_centre = -1
            for rank in range(n_frequencies):
                centre = centres[spike, order[rank]]
                if centre < 0 or centre == held_centres[tile, rank]:
                    continue
                place = (tile * length + centre) * ROW
                if plan[rank, 2]:
                    copy, to = plan[rank, 2] * n_tiles * length * ROW, (tile * width + order[rank]) * 2 * ROW
                    _lone_products(tiles, place, copy, plan, rank, kernels, held, to)
                    held_centres[tile, rank] = centre
                    continue
                if centre != folded_centre:
                    _fold(tiles, place, plan[rank, 0], folded)
                    folded_centre = centre
                _group_products(folded, plan[rank, 0], kernels, plan[rank, 1], scratch)
                for shorter in range(rank, min(rank + GROUP - plan[rank, 3], n_frequencies)):
                    if centres[spike, order[shorter]] == centre:
                        held_centres[tile, shorter], to = centre, (tile * width + order[shorter]) * 2 * ROW
                        for at in range(0, 2 * ROW, LANES):
                            store(held, to + at, load(scratch, plan[shorter, 3] * 2 * ROW + at))
            for at in range(0, width, LANES):
                cosine, sine = load(turns, 2 * spike * width + at), load(turns, (2 * spike + 1) * width + at)
                for low in range(0, lanes, LANES):
                    source = (tile * width + at) * 2 * ROW + low
                    transpose(held, source, 2 * ROW, scratch, 0, 2 * ROW)
                    transpose(held, source + ROW, 2 * ROW, scratch, ROW, 2 * ROW)
                    for lane in range(min(LANES, lanes - low)):
                        real, imaginary = load(scratch, 2 * lane * ROW), load(scratch, (2 * lane + 1) * ROW)
                        target = (spike * out.shape[1] + columns[tile * ROW + low + lane]) * 2 * width + at
                        store(out, target, real * cosine - imaginary * sine)
                        store(out, target + width, real * sine + imaginary * cosine)
