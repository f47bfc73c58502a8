"""Pairs of channels, and the columns of a PairwiseWPLI."""

from collections.abc import Sequence

import numpy as np

from ndx_sync.analyses.spectral.parameters import SegmentParameters
from ndx_sync.errors import InputError
from ndx_sync.store.fields import Fields
from ndx_sync.store.result import Column
from ndx_sync.support.arrays import Array, Ints


def all_pairs(fields: Fields, parameters: SegmentParameters) -> Ints:
    if len(fields.channels) < 2:
        raise InputError("there is only one channel, and so no pair", remedy="Select more channels.")
    if parameters.reference == "area_mean" and all(len(area) < 2 for area in fields.areas.values()):
        raise InputError("a lone channel against its area's mean is zero", remedy="Use `reference: none`.")
    return np.column_stack(np.triu_indices(len(fields.channels), 1))


def pair_columns(
    fields: Fields, pairs: Ints, epochs: Sequence[str], values: dict[str, Array], axes: tuple[str, ...]
) -> list[Column]:
    """Rows are by pair, then epoch."""
    columns = []
    for side, end in enumerate("ab"):
        channels = [fields.channels[position] for position in np.repeat(pairs[:, side], len(epochs))]
        columns += [
            Column(f"electrode_{end}", [channel.electrode for channel in channels], refers_to="electrodes"),
            Column(f"channel_{end}", [channel.name for channel in channels]),
            Column(f"area_{end}", [channel.area for channel in channels]),
        ]
    counts = values["n_segments"]
    spectra = {name: spectrum.astype(np.float32) for name, spectrum in values.items() if name != "n_segments"}
    columns += [
        Column("epoch", list(epochs) * len(pairs)),
        Column("n_segments", counts.reshape(len(counts), -1).max(axis=1)),
        Column("real_coherency", spectra.pop("real_coherency"), "Real part of the coherency.", axes=axes),
        *(Column(name, spectrum, axes=axes) for name, spectrum in spectra.items()),
    ]
    if np.ptp(counts.reshape(len(counts), -1), axis=1).any():
        columns.append(Column("n_windows", counts.astype(np.int32), "Usable windows behind each value.", axes=axes))
    return columns
