"""The compiled pooling of channels' spectra into fields' phases, with a frequency in each lane.

Importing this loads Numba. The loops allocate nothing and check no bounds. A spectrum of exactly 0 means "no phase".
"""

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.measures.padding import ROW
from ndx_sync.measures.vectors import LANES, add, any_below, equals, exceeds, filled, inverse_root, larger, load, store
from ndx_sync.support.arrays import Array

CANCELLED = 1e-6  # a sum this small, relative to its terms, is float32 rounding and has no direction
PARTS = 4  # of a direction: real, imaginary, amplitude, and 1 if it is known
_TINY = 1e-37


@compiled
def mark_wanted(channels: Array, units: Array, firsts: Array, wanted: Array) -> None:
    """Set wanted[place, channel] where channels[unit, channel] is, for the unit of any spike of the place."""
    for place in range(len(wanted)):
        for spike in range(firsts[place], firsts[place + 1]):
            unit = np.uint64(units[spike])
            for channel in range(np.uint64(wanted.shape[1])):
                wanted[place, channel] |= channels[unit, channel]


@compiled
def _mean_spectrum(spectra: Array, place: int, channels: Array, first: int, stop: int, means: Array, row: int) -> None:
    """With the number of channels that have one, as its third part."""
    width, zero = spectra.shape[3], filled(0)
    for at in range(0, width, LANES):
        sum_real = sum_imaginary = count = zero
        for entry in range(first, stop):
            source = (place * spectra.shape[1] + channels[entry]) * 2 * width + at
            real, imaginary = load(spectra, source), load(spectra, source + width)
            sum_real += real
            sum_imaginary += imaginary
            count += exceeds(real * real + imaginary * imaginary, zero)
        target, divisor = row * 3 * width + at, larger(count, filled(1))
        store(means, target, sum_real / divisor)
        store(means, target + width, sum_imaginary / divisor)
        store(means, target + 2 * width, count)


@compiled
def _direction(spectra: Array, place: int, channel: int, means: Array, reference: int, out: Array, row: int) -> None:
    """Of one channel less a mean. Reference 0 is none, and its mean stays 0."""
    width, zero = spectra.shape[3], filled(0)
    for at in range(0, width, LANES):
        source, mean = (place * spectra.shape[1] + channel) * 2 * width + at, reference * 3 * width + at
        real, imaginary = load(spectra, source), load(spectra, source + width)
        raw = power = real * real + imaginary * imaginary
        known = exceeds(raw, zero)
        if reference:
            real, imaginary = real - load(means, mean), imaginary - load(means, mean + width)
            power = real * real + imaginary * imaginary
            known *= exceeds(power, filled(CANCELLED**2) * raw) * exceeds(load(means, mean + 2 * width), zero)
        scale, target = known * inverse_root(larger(power, filled(_TINY))), row * PARTS * width + at
        store(out, target, real * scale)
        store(out, target + width, imaginary * scale)
        store(out, target + 2 * width, power * scale)
        store(out, target + 3 * width, known)


@compiled
def _mean_direction(held: Array, rows: Array, first: int, stop: int, means: Array, reference: int, row: int) -> None:
    width, one, two = held.shape[2], filled(1), filled(2)
    for at in range(0, width, LANES):
        real = imaginary = size = count = filled(0)
        for entry in range(first, stop):
            source = rows[entry] * PARTS * width + at
            real += load(held, source)
            imaginary += load(held, source + width)
            size += load(held, source + 2 * width)
            count += load(held, source + 3 * width)
        power = real * real + imaginary * imaginary
        # Two channels less their own mean are exact opposites, whatever rounding leaves of their sum.
        opposed = equals(count, two) * equals(load(means, (reference * 3 + 2) * width + at), two)
        known = exceeds(power, filled(CANCELLED**2) * count * count) * (one - opposed)
        scale, target = known * inverse_root(larger(power, filled(_TINY))), row * PARTS * width + at
        store(held, target, real * scale)
        store(held, target + width, imaginary * scale)
        store(held, target + 2 * width, known * size / larger(count, one))
        store(held, target + 3 * width, known)


@compiled
def pool_places(
    spectra: Array,
    firsts: Array,
    units: Array,
    turns: Array,
    row_of: Array,
    part_starts: Array,
    parts: Array,
    channel_of: Array,
    reference_of: Array,
    reference_starts: Array,
    references: Array,
    means: Array,
    held: Array,
    stamps: Array,
    keys: Array,
    sums: Array,
    missing: Array,
    vectors: Array,
    amplitudes: Array,
    field: Array,
) -> None:
    """The direction of each of a spike's pools, from spectra[place, channel, part, frequency], times its ``turns``.

    The spikes from firsts[place] on share that place, and whatever is worked out there. See ``PoolTables`` for the
    pools, and ``Outputs`` for where the directions go.
    """
    width, n_slots, one = spectra.shape[3], row_of.shape[1], filled(1)
    count = (field.shape[1] - ROW) // (3 * n_slots) if len(field) else vectors.shape[2]
    for place in range(len(spectra)):
        stamp = firsts[place]
        for spike in range(firsts[place], firsts[place + 1]):
            for slot in range(n_slots):
                row = row_of[units[spike], slot]
                if row < 0:
                    for f in range(np.uint64(vectors.shape[2])):
                        vectors[spike, slot, f, 0] = vectors[spike, slot, f, 1] = 0
                    for f in range(np.uint64(amplitudes.shape[2])):
                        amplitudes[spike, slot, f] = 0
                    continue
                if stamps[row] != stamp:
                    reference, first, stop = reference_of[row], part_starts[row], part_starts[row + 1]
                    if reference and stamps[len(held) + reference] != stamp:
                        low, high = reference_starts[reference], reference_starts[reference + 1]
                        _mean_spectrum(spectra, place, references, low, high, means, reference)
                        stamps[len(held) + reference] = stamp
                    for entry in range(first, stop):
                        if stamps[parts[entry]] != stamp:
                            _direction(spectra, place, channel_of[parts[entry]], means, reference, held, parts[entry])
                            stamps[parts[entry]] = stamp
                    if stop - first > 1:
                        _mean_direction(held, parts, first, stop, means, reference, row)
                    stamps[row] = stamp
                if len(vectors):
                    for f in range(np.uint64(count)):
                        x, y, along, across = held[row, 0, f], held[row, 1, f], turns[spike, 0, f], turns[spike, 1, f]
                        vectors[spike, slot, f, 0] = x * along - y * across
                        vectors[spike, slot, f, 1] = x * across + y * along
                    for f in range(np.uint64(amplitudes.shape[2])):
                        amplitudes[spike, slot, f] = held[row, 2, f]
                    continue
                if len(field):
                    # Backward, so that the zeros which run over the end of a part are then overwritten.
                    for at in range((count - 1) // LANES * LANES, -1, -LANES):
                        source, target = row * PARTS * width + at, keys[spike] * field.shape[1] + slot * 3 * count + at
                        real, imaginary = load(held, source), load(held, source + width)
                        cosine, sine = load(turns, 2 * spike * width + at), load(turns, (2 * spike + 1) * width + at)
                        store(field, target, real * cosine - imaginary * sine)
                        store(field, target + count, real * sine + imaginary * cosine)
                        store(field, target + 2 * count, load(held, source + 3 * width))
                    continue
                for at in range(0, width, LANES):
                    source, target = row * PARTS * width + at, (keys[spike] * n_slots + slot) * width
                    real, imaginary, known = (
                        load(held, source),
                        load(held, source + width),
                        load(held, source + 3 * width),
                    )
                    cosine, sine = load(turns, 2 * spike * width + at), load(turns, (2 * spike + 1) * width + at)
                    add(sums, 2 * target + at, real * cosine - imaginary * sine)
                    add(sums, 2 * target + width + at, real * sine + imaginary * cosine)
                    # The turns are 0 in the padding, where nothing is missed.
                    if any_below(known, exceeds(cosine * cosine + sine * sine, filled(0))):
                        add(missing, target + at, one - known)
