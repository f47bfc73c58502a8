"""The compiled shuffles of WPLI, with a frequency in each lane. The loops allocate nothing and check no bounds.

With q the imaginary part of a segment's cross-spectrum, a draw has three sums: Q of q, A of |q|, and S of q squared.
Its debiased WPLI is (Q * Q - S) / (A * A - S). But that varies more where the channels' amplitudes rise and fall
together, or where they share a source, and a shuffle takes both away. So the test's statistic is (Q - mean Q) squared
over S, which varies alike in the data and in the draws. The mean, over all draws, is what an event evokes. Half
of its square is added to S: where a few large segments carry a true coupling, a draw that parts them has a tiny S, and
would else seem far from that mean.
"""

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.measures.padding import ROW
from ndx_sync.measures.vectors import LANES, exceeds, filled, larger, load, store
from ndx_sync.support.arrays import Array

# The data's WPLI; the sum of the draws' and of its square; the draws that reach the data's statistic; the data's score,
# which is its statistic over the mean of all draws'; and 1 where the data have a lag to measure.
N_OUTPUTS = 6
_TINY = 1e-30
_ROUNDING = 1e-6  # an imaginary part this far below the real one is rounding: the channels are copies
_TIE = 1 - 1e-5


@compiled
def _sum_teams(spectra: Array, a: int, b: int, partners: Array, team_starts: Array, sums: Array) -> None:
    """Set sums[shift, team, term] to Q, A and S. The channels' values start at ``a`` and ``b`` in ``spectra``."""
    zero, length = filled(0), spectra.shape[3] * ROW
    for shift in range(len(partners)):
        for team in range(len(team_starts) - 1):
            total = size = squares = zero
            for segment in range(team_starts[team], team_starts[team + 1]):
                of_a, of_b, q = a + segment * length, b + partners[shift, segment] * length, zero
                for real in range(0, length // 2, ROW):
                    imaginary = real + length // 2
                    q += load(spectra, of_a + imaginary) * load(spectra, of_b + real)
                    q -= load(spectra, of_a + real) * load(spectra, of_b + imaginary)
                total += q
                size += larger(q, zero - q)
                squares += q * q
            target = (shift * sums.shape[1] + team) * 3 * ROW
            store(sums, target, total)
            store(sums, target + ROW, size)
            store(sums, target + 2 * ROW, squares)


@compiled
def _store_real_size(spectra: Array, a: int, b: int, outputs: Array, target: int) -> None:
    """The size of the summed real parts of the data's cross-spectra."""
    total = filled(0)
    for place in range(0, spectra.shape[2] * spectra.shape[3] * ROW, ROW):
        total += load(spectra, a + place) * load(spectra, b + place)
    store(outputs, target, larger(total, filled(0) - total))


@compiled
def _draw(sums: Array, shifts: Array, drawn: Array, outputs: Array, target: int) -> None:
    """Fill the ``outputs`` from ``target`` on, whose last holds the real size, and raise drawn[draw, 2] to each score.

    ``drawn`` is room for (draw, 3, lane).
    """
    zero, tiny, n_teams, width = filled(0), filled(_TINY), sums.shape[1], outputs.shape[2]
    mean_total = wpli_sum = wpli_squares = is_known = zero
    for draw in range(len(shifts)):
        total = size = squares = zero
        for team in range(n_teams):
            source = (np.int64(shifts[draw, team]) * n_teams + team) * 3 * ROW
            total += load(sums, source)
            size += load(sums, source + ROW)
            squares += load(sums, source + 2 * ROW)
        store(drawn, draw * 3 * ROW, total)
        store(drawn, (draw * 3 + 1) * ROW, squares)
        mean_total += total
        has_two_segments = exceeds(size * size * filled(_TIE), squares)
        wpli = has_two_segments * (total * total - squares) / larger(size * size - squares, tiny)
        if draw:
            wpli_sum += wpli
            wpli_squares += wpli * wpli
        else:
            store(outputs, target, wpli)
            is_known = has_two_segments * exceeds(size, filled(_ROUNDING) * load(outputs, target + 5 * width))
    mean_total, mean_statistic = mean_total / filled(len(shifts)), zero
    floor = filled(0.5) * mean_total * mean_total
    for draw in range(len(shifts)):
        beyond, squares = load(drawn, draw * 3 * ROW) - mean_total, load(drawn, (draw * 3 + 1) * ROW)
        statistic = is_known * exceeds(squares, tiny) * beyond * beyond / larger(squares + floor, tiny)
        store(drawn, draw * 3 * ROW, statistic)
        mean_statistic += statistic
    scale, observed, misses = filled(len(shifts)) / larger(mean_statistic, tiny), load(drawn, 0), zero
    for draw in range(len(shifts)):
        statistic = load(drawn, draw * 3 * ROW)
        misses += exceeds(observed * filled(_TIE), statistic)
        store(drawn, (draw * 3 + 2) * ROW, larger(statistic * scale, load(drawn, (draw * 3 + 2) * ROW)))
    store(outputs, target + width, wpli_sum)
    store(outputs, target + 2 * width, wpli_squares)
    store(outputs, target + 3 * width, filled(len(shifts) - 1) - misses)
    store(outputs, target + 4 * width, observed * scale)
    store(outputs, target + 5 * width, is_known)


@compiled
def shuffle_cross_spectra(
    spectra: Array,
    pairs: Array,
    partners: Array,
    team_starts: Array,
    shifts: Array,
    sums: Array,
    drawn: Array,
    outputs: Array,
    maxima: Array,
) -> None:
    """Set outputs[pair, output, frequency], and maxima[pair, draw] to each draw's largest score.

    ``spectra`` are (channel, band, segment, part and taper, lane), with each team's segments from ``team_starts`` on.
    In a draw, channel a's segments stand beside channel b's partners[shifts[draw, team], segment]. ``sums`` and
    ``drawn`` are room, and all 0.
    """
    n_bands, of_a_band = spectra.shape[1], spectra.shape[2] * spectra.shape[3] * ROW
    for pair in range(len(pairs)):
        for frequency in range(0, n_bands * ROW, LANES):
            a = (pairs[pair, 0] * n_bands + frequency // ROW) * of_a_band + frequency % ROW
            b = (pairs[pair, 1] * n_bands + frequency // ROW) * of_a_band + frequency % ROW
            target = pair * N_OUTPUTS * outputs.shape[2] + frequency
            _sum_teams(spectra, a, b, partners, team_starts, sums)
            _store_real_size(spectra, a, b, outputs, target + 5 * outputs.shape[2])
            _draw(sums, shifts, drawn, outputs, target)
        for draw in range(len(shifts)):
            largest = np.float32(0)
            for lane in range(LANES):
                largest = max(largest, drawn[draw, 2, lane])
                drawn[draw, 2, lane] = 0
            maxima[pair, draw] = largest
