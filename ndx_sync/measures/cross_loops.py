"""The inner loops over pairs of channels, with a frequency in each lane. Loaded on first use, as Numba is slow to
import."""

from ndx_sync.measures.compiled import compiled
from ndx_sync.measures.padding import ROW
from ndx_sync.measures.vectors import LANES, exceeds, filled, inverse_root, larger, load, store
from ndx_sync.support.arrays import Array


@compiled
def lay_out(spectra: Array, scale: float, rows: Array) -> None:
    """From (segment, channel, part and taper, frequency) to rows[band, channel, segment, part and taper, lane].

    The last of each segment's rows gets the sum of the others' squares. Lanes beyond the frequencies get any values.
    """
    n_segments, n_channels, n_parts, width = spectra.shape
    for segment in range(n_segments):
        for channel in range(n_channels):
            for frequency in range(0, len(rows) * ROW, LANES):
                band, lane = frequency // ROW, frequency % ROW
                target = ((band * n_channels + channel) * n_segments + segment) * (n_parts + 1) * ROW + lane
                power = filled(0)
                for part in range(n_parts):
                    source = ((segment * n_channels + channel) * n_parts + part) * width + frequency
                    if source + LANES <= spectra.size:
                        values = load(spectra, source)
                    else:
                        for own in range(LANES):
                            value = spectra[segment, channel, part, min(frequency + own, width - 1)]
                            rows[band, channel, segment, part, lane + own] = value
                        values = load(rows, target + part * ROW)
                    values *= filled(scale)
                    store(rows, target + part * ROW, values)
                    power += values * values
                store(rows, target + n_parts * ROW, power)


@compiled
def sum_cross_spectra(rows: Array, pairs: Array, partners: Array, sums: Array) -> None:
    """Set sums[band, pair, term, lane] to the terms of channel a in each segment against b in its partner segment.

    ``rows`` are those of ``lay_out``. A segment with no power on either channel is skipped.
    """
    n_bands, n_channels, n_segments, n_rows, _ = rows.shape
    zero, half, last = filled(0), n_rows // 2 * ROW, (n_rows - 1) * ROW
    for frequency in range(0, n_bands * ROW, LANES):
        band, lane = frequency // ROW, frequency % ROW
        for pair in range(len(pairs)):
            count = sum_real = sum_q = size = squares = unit_real = unit_imaginary = sum_a = sum_b = zero
            for segment in range(n_segments):
                a = ((band * n_channels + pairs[pair, 0]) * n_segments + segment) * n_rows * ROW + lane
                b = ((band * n_channels + pairs[pair, 1]) * n_segments + partners[segment]) * n_rows * ROW + lane
                reals = imaginaries = ahead = behind = zero
                for at in range(0, half, ROW):
                    a_real, a_imaginary = load(rows, a + at), load(rows, a + at + half)
                    b_real, b_imaginary = load(rows, b + at), load(rows, b + at + half)
                    reals += a_real * b_real
                    imaginaries += a_imaginary * b_imaginary
                    ahead += a_imaginary * b_real
                    behind += a_real * b_imaginary
                real, q = reals + imaginaries, ahead - behind
                sum_real += real
                sum_q += q
                size += larger(q, zero - q)
                squares += q * q
                scale = inverse_root(real * real + q * q + filled(1e-36))
                unit_real += real * scale
                unit_imaginary += q * scale
                power_a, power_b = load(rows, a + last), load(rows, b + last)
                both = exceeds(power_a, zero) * exceeds(power_b, zero)
                count += both
                sum_a += both * power_a
                sum_b += both * power_b
            terms = (count, sum_real, sum_q, size, squares, unit_real, unit_imaginary, sum_a, sum_b)
            for term in range(len(terms)):
                store(sums, ((band * len(pairs) + pair) * len(terms) + term) * ROW + lane, terms[term])


@compiled
def add_scaled(rows: Array, factors: Array, totals: Array) -> None:
    for row in range(len(rows)):
        for column in range(len(factors)):
            totals[row, column] += rows[row, column] * factors[column]
