"""The compiled inner loops of the spike-phase measures. Importing this module loads Numba, so import it late.

The loops allocate nothing and check no bounds: their callers do both. A spectrum of exactly 0 means "no phase".
"""

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.support.arrays import Array

TILE = 4  # channels that share one pass over a kernel
CANCELLED = 1e-6  # a sum this small, relative to its terms, is float32 rounding and has no direction


@compiled
def window_spectra(
    signal: Array,
    columns: Array,
    wanted: Array,
    centres: Array,
    halves: Array,
    kernels: Array,
    turns: Array,
    folded: Array,
    held: Array,
    held_centre: Array,
    out: Array,
) -> None:
    """Each kernel times the window at ``centres`` (spike, frequency; -1 for none), times ``turns``, into ``out``.

    ``kernels`` is (frequency, part, lag from 1), zero beyond ``halves``: its real part is even and its imaginary
    part odd, so folding the signal halves the work. Row i of the signal goes to out[spike, columns[i], part,
    frequency]. Consecutive spikes with one centre share a product, which makes overlapping epochs cheap.
    """
    n_frequencies = len(halves)
    for tile in range(0, len(columns), TILE):
        lanes = min(TILE, len(columns) - tile)
        for f in range(n_frequencies):
            held_centre[f] = -1
        for spike in range(len(centres)):
            is_wanted = False
            for lane in range(lanes):
                is_wanted |= wanted[spike, columns[tile + lane]]
            if not is_wanted:
                continue
            folded_centre, folded_half = -1, 0
            for f in range(n_frequencies):
                centre, half = centres[spike, f], halves[f]
                if centre < 0 or centre == held_centre[f]:
                    continue
                if centre != folded_centre or half > folded_half:
                    for lane in range(lanes):
                        row = signal[tile + lane]
                        level = row[centre]  # taken off, so that a flat signal gives exactly 0
                        for m in range(np.uint64(half)):
                            after = row[np.uint64(centre + 1) + m] - level
                            before = row[np.uint64(centre - 1) - m] - level
                            folded[lane, m] = after + before
                            folded[TILE + lane, m] = after - before
                    folded_centre, folded_half = centre, half
                r0 = r1 = r2 = r3 = i0 = i1 = i2 = i3 = np.float32(0)
                for m in range(np.uint64((half + 7) // 8 * 8)):
                    cosine, sine = kernels[f, 0, m], kernels[f, 1, m]
                    r0 += cosine * folded[0, m]
                    r1 += cosine * folded[1, m]
                    r2 += cosine * folded[2, m]
                    r3 += cosine * folded[3, m]
                    i0 += sine * folded[4, m]
                    i1 += sine * folded[5, m]
                    i2 += sine * folded[6, m]
                    i3 += sine * folded[7, m]
                held[0, f], held[1, f], held[2, f], held[3, f] = r0, r1, r2, r3
                held[4, f], held[5, f], held[6, f], held[7, f] = i0, i1, i2, i3
                held_centre[f] = centre
            for lane in range(lanes):
                column = np.uint64(columns[tile + lane])
                for f in range(n_frequencies):
                    real, imaginary = held[lane, f], held[TILE + lane, f]
                    cosine, sine = turns[0, spike, f], turns[1, spike, f]
                    out[spike, column, 0, f] = real * cosine - imaginary * sine
                    out[spike, column, 1, f] = real * sine + imaginary * cosine


@compiled
def pool_channels(
    spectra: Array,
    pools: Array,
    members: Array,
    references: Array,
    reference_of: Array,
    work: Array,
    vectors: Array,
    amplitudes: Array,
) -> None:
    """The direction of the mean unit vector over the ``members`` of each of a spike's ``pools`` (-1 for none).

    The mean spectrum of the pool's ``references`` is taken off first; ``reference_of`` numbers the distinct ones, with
    0 for none. Results go to vectors[spike, slot, frequency, part] and amplitudes[spike, slot, frequency].
    """
    n_spikes, n_channels, _, n_frequencies = spectra.shape
    zero, one, cancelled = np.float32(0), np.float32(1), np.float32(CANCELLED**2)
    mean_real, mean_imaginary, n_references = work[0], work[1], work[2]
    sum_real, sum_imaginary, sum_size, n_members = work[3], work[4], work[5], work[6]
    for spike in range(n_spikes):
        held = -1
        for slot in range(pools.shape[1]):
            pool = pools[spike, slot]
            if pool < 0:
                continue
            for row in range(3 if reference_of[pool] == held else 0, len(work)):
                for f in range(n_frequencies):
                    work[row, f] = zero
            if reference_of[pool] != held:
                held = reference_of[pool]
                for channel in range(n_channels):
                    if references[pool, channel]:
                        for f in range(n_frequencies):
                            real, imaginary = spectra[spike, channel, 0, f], spectra[spike, channel, 1, f]
                            mean_real[f] += real
                            mean_imaginary[f] += imaginary
                            n_references[f] += one if real * real + imaginary * imaginary > zero else zero
                for f in range(n_frequencies):
                    mean_real[f] /= max(n_references[f], one)
                    mean_imaginary[f] /= max(n_references[f], one)
            needed = one if held else zero
            for channel in range(n_channels):
                if members[pool, channel]:
                    for f in range(n_frequencies):
                        real, imaginary = spectra[spike, channel, 0, f], spectra[spike, channel, 1, f]
                        raw = real * real + imaginary * imaginary
                        real, imaginary = real - mean_real[f], imaginary - mean_imaginary[f]
                        power = real * real + imaginary * imaginary
                        counts = one if (raw > zero) & (power > cancelled * raw) & (n_references[f] >= needed) else zero
                        scale = counts / np.sqrt(max(power, np.float32(1e-37)))
                        sum_real[f] += real * scale
                        sum_imaginary[f] += imaginary * scale
                        sum_size[f] += power * scale
                        n_members[f] += counts
            for f in range(n_frequencies):
                power = sum_real[f] * sum_real[f] + sum_imaginary[f] * sum_imaginary[f]
                # Two channels less their own mean are exact opposites, whatever rounding leaves of their sum.
                opposed = (n_members[f] == 2) & (n_references[f] == 2)
                counts = one if (power > cancelled * n_members[f] * n_members[f]) & ~opposed else zero
                scale = counts / np.sqrt(max(power, np.float32(1e-37)))
                vectors[spike, slot, f, 0] = sum_real[f] * scale
                vectors[spike, slot, f, 1] = sum_imaginary[f] * scale
                amplitudes[spike, slot, f] = counts * sum_size[f] / max(n_members[f], one)


@compiled
def sum_by_key(vectors: Array, keys: Array, sums: Array, counts: Array) -> None:
    """Add vectors[spike, column, part] to sums[keys[spike]], and count those that are not 0."""
    for spike in range(len(keys)):
        key = np.uint64(keys[spike])
        for column in range(vectors.shape[1]):
            real, imaginary = vectors[spike, column, 0], vectors[spike, column, 1]
            sums[key, column, 0] += real
            sums[key, column, 1] += imaginary
            counts[key, column] += (real != 0) | (imaginary != 0)


@compiled
def sum_subsample_lengths(vectors: Array, uniform: Array, order: Array, total: Array, lengths: Array) -> None:
    """Add up the resultant lengths of draws without replacement from vectors[spike, part, column].

    Each row of ``uniform`` drives one partial Fisher-Yates shuffle of ``order``.
    """
    n_spikes, _, n_columns = vectors.shape
    for draw in range(len(uniform)):
        for column in range(n_columns):
            total[0, column] = total[1, column] = 0
        for taken in range(uniform.shape[1]):
            pick = taken + int(uniform[draw, taken] * (n_spikes - taken))
            spike = order[pick]
            order[pick] = order[taken]
            order[taken] = spike
            for column in range(n_columns):
                total[0, column] += vectors[spike, 0, column]
                total[1, column] += vectors[spike, 1, column]
        for column in range(n_columns):
            lengths[column] += np.sqrt(total[0, column] * total[0, column] + total[1, column] * total[1, column])


@compiled
def sum_borrowed_phases(field: Array, points: Array, turns: Array, pools: Array, keys: Array, out: Array) -> None:
    """Add field[points[spike], pools[spike, slot], part, frequency], times ``turns``, to out[keys[spike], slot].

    The three parts of ``field`` and ``out`` are real, imaginary and count.
    """
    for spike in range(len(points)):
        point, key = np.uint64(points[spike]), np.uint64(keys[spike])
        for slot in range(pools.shape[1]):
            if pools[spike, slot] < 0:
                continue
            pool = np.uint64(pools[spike, slot])
            for f in range(field.shape[3]):
                real, imaginary = field[point, pool, 0, f], field[point, pool, 1, f]
                cosine, sine = turns[0, spike, f], turns[1, spike, f]
                out[key, slot, 0, f] += real * cosine - imaginary * sine
                out[key, slot, 1, f] += real * sine + imaginary * cosine
                out[key, slot, 2, f] += field[point, pool, 2, f]
