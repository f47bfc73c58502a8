"""The units table, and the snippets that belong to no unit."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from hdmf.common import DynamicTableRegion, VectorData, VectorIndex
from pynwb.ecephys import SpikeEventSeries
from pynwb.misc import Units

from ndx_sync.errors import InputError
from ndx_sync.store.writing.streams import Stream
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.parallel import default_jobs, thread_map
from ndx_sync.support.progress import progress
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.records import WAVEFORM_SAMPLES
from ndx_sync_converters.neuralynx.spike_files import SpikeSource
from ndx_sync_converters.sorters.cluster import Cluster
from ndx_sync_converters.sorters.evidence import LOWEST_RATE
from ndx_sync_converters.sorters.trains import Trains
from ndx_sync_converters.sorters.waveforms import Shape, from_spike_source, from_wideband

REFRACTORY_PERIOD = 0.002
_NO_SCALE = "the header gives no scale, so waveforms are left out. Set `neuralynx.volts_per_count`."


def add_units(nwbfile: Any, clusters: Sequence[Cluster], folder: Folder, layout: Layout, context: Context) -> None:
    if not clusters:
        return
    if nwbfile.units is not None:
        raise InputError("another interface has already added units", remedy="Take the units from one interface only.")
    origin, account = context.origin or 0, context.account
    trains = Trains(clusters, context)
    for cluster, length in zip(clusters, trains.lengths, strict=True):
        if length < len(cluster.clock):
            account.corrected(cluster.name, "spikes listed twice at one time are kept once")
    whole = _observed(folder.recorded(origin), trains)
    observed = [
        whole if own.observed is None else _observed(spans.intersect(whole, (own.observed - origin) / 1e6), [train])
        for own, train in zip(clusters, trains, strict=True)
    ]
    shapes = _measure_shapes(clusters, folder, layout)
    scalars: dict[str, tuple[str, Sequence[Any]]] = {
        "unit_name": ("Tetrode and cluster number.", [cluster.name for cluster in clusters]),
        "electrode_group": (
            "The unit's tetrode.",
            [layout.group(nwbfile, layout.group_named(c.tetrode)) for c in clusters],
        ),
        "sorter": ("Where the sorting comes from.", [cluster.sorter for cluster in clusters]),
        "sorting_label": ("The label given in sorting, such as good, mua or doubtful.", [c.label for c in clusters]),
        "firing_rate": (
            "Spikes per second of recording.",
            [length / spans.duration(own) for length, own in zip(trains.lengths, observed, strict=True)],
        ),
        "refractory_violations": ("Fraction of the intervals that are under 2 ms.", _violations(trains)),
    }
    for name, description in (
        ("snr", "Peak of the mean waveform over the noise's standard deviation, on the strongest wire."),
        ("isolation_distance", "From energy and first principal component on each wire."),
    ):
        values = [getattr(shapes.get(cluster.name), name, np.nan) for cluster in clusters]
        if np.isfinite(values).any():
            scalars[name] = (description, values)
    columns = [VectorData(name=name, description=text, data=list(data)) for name, (text, data) in scalars.items()]
    columns += _ragged("spike_times", "In seconds.", trains.joined(), trains.lengths)
    watched, text = context.aligned(np.concatenate(observed)), "When the unit was recorded and sorted, in seconds."
    packed = H5DataIO(watched, compression="gzip", compression_opts=1, shuffle=True)
    columns += _ragged("obs_intervals", text, packed, [len(own) for own in observed])
    columns += _electrodes(nwbfile, clusters, shapes, layout)
    means, rate, before = _stack_means(clusters, shapes, context)
    if means is not None:
        text = "In volts and true polarity, as (sample, wire). NaN where a unit has no waveform or fewer wires."
        columns.append(VectorData(name="waveform_mean", description=text, data=means))
    nwbfile.units = Units(
        name="units",
        description="Sorted units.",
        columns=columns,
        id=list(range(len(clusters))),
        resolution=min(cluster.resolution for cluster in clusters),
        waveform_rate=rate,
        waveform_time_before_peak_in_ms=1e3 * before / rate if rate and before is not None else None,
    )
    sorters = ", ".join(dict.fromkeys(cluster.sorter for cluster in clusters))
    account.included("units", f"{len(clusters)} with {sum(trains.lengths):,} spikes, from {sorters}")


def _electrodes(nwbfile: Any, clusters: Sequence[Cluster], shapes: dict[str, Shape], layout: Layout) -> list[Any]:
    """The wires of each unit's waveform; without one, its tetrode's channels."""
    rows = []
    for cluster in clusters:
        group = layout.group_named(cluster.tetrode)
        on_it = [channel for channel, own in layout.groups.items() if own == group]
        rows.append(layout.rows(nwbfile, shapes[cluster.name].channels if cluster.name in shapes else on_it, group))
    if not any(rows):
        return []
    text = "The wires of the unit's waveform, or else the channels of its tetrode."
    region = DynamicTableRegion(
        name="electrodes", description=text, data=[row for own in rows for row in own], table=nwbfile.electrodes
    )
    return [region, VectorIndex(name="electrodes_index", data=np.cumsum(list(map(len, rows))).tolist(), target=region)]


def _ragged(name: str, description: str, data: Any, lengths: Sequence[int]) -> list[Any]:
    column = VectorData(name=name, description=description, data=data)
    return [
        column,
        VectorIndex(name=f"{name}_index", data=np.cumsum(lengths).tolist(), target=column),
    ]


def _observed(recorded: Floats, trains: Iterable[Floats]) -> Floats:
    """The recording blocks, each stretched to the spikes that lie nearest to it outside."""
    blocks = recorded.copy() if len(recorded) else np.full((1, 2), min(train[0] for train in trains))
    stretched = blocks.copy()
    for outside in (train[~spans.contains(blocks, train)] for train in trains):
        nearest = np.searchsorted((blocks[:-1, 1] + blocks[1:, 0]) / 2, outside)
        np.minimum.at(stretched[:, 0], nearest, outside)
        np.maximum.at(stretched[:, 1], nearest, outside + 1e-6)
    return spans.union(stretched)


def _violations(trains: Iterable[Floats]) -> list[float]:
    # Less than a nanosecond under the period is the period itself, in rounded seconds.
    return [float(np.mean(np.diff(train) < REFRACTORY_PERIOD - 1e-9)) if len(train) > 1 else np.nan for train in trains]


def _measure_shapes(clusters: Sequence[Cluster], folder: Folder, layout: Layout) -> dict[str, Shape]:
    shapes: dict[str, Shape] = {}
    sorted_in = {s: own for s in folder.spike_sources if (own := [unit for unit in clusters if unit.source is s])}
    measured = thread_map(lambda source: from_spike_source(source, sorted_in[source]), sorted_in, default_jobs())
    for source, found in zip(sorted_in, progress(measured, "Waveforms", len(sorted_in)), strict=True):
        shapes |= found
        if source.scales is None:
            folder.account.warn(source.name, _NO_SCALE)
        if source.rate is None:
            folder.account.warn(source.name, "the header gives no rate. Set `neuralynx.spike_sampling_rate`.")
    like = next((shape for shape in shapes.values() if shape.mean is not None), None)
    for signal in (signal for signal in folder.signals if signal.times.rate >= LOWEST_RATE):
        for group in dict.fromkeys(layout.groups[name] for name in signal.names):
            own = [c for c in clusters if c.name not in shapes and layout.group_named(c.tetrode) == group]
            columns = [column for column, name in enumerate(signal.names) if layout.groups[name] == group]
            if own:
                shapes |= from_wideband(signal, columns, own, like=like)
    return shapes


def _stack_means(
    clusters: Sequence[Cluster], shapes: dict[str, Shape], context: Context
) -> tuple[Floats | None, float | None, int | None]:
    """A table has one waveform rate and length, the commonest, and one alignment if all agree."""
    known = {name: (shape.mean, shape.rate) for name, shape in shapes.items() if shape.mean is not None}
    if not known:
        return None, None, None
    forms = {name: (len(mean), rate and float(f"{rate:.3g}")) for name, (mean, rate) in known.items()}
    common = Counter(forms.values()).most_common(1)[0][0]
    kept = [name for name in known if forms[name] == common]
    context.account.warn([name for name in known if name not in kept], "a waveform at another rate is left out.")
    means = np.full((len(clusters), common[0], max(known[name][0].shape[1] for name in kept)), np.nan, np.float32)
    for row, cluster in enumerate(clusters):
        if cluster.name in kept:
            means[row, :, : known[cluster.name][0].shape[1]] = known[cluster.name][0]
    alignments = {shapes[name].before for name in kept}
    return means, known[kept[0]][1], alignments.pop() if len(alignments) == 1 else None


def add_snippets(nwbfile: Any, clusters: Sequence[Cluster], folder: Folder, layout: Layout, context: Context) -> None:
    for source in folder.spike_sources:
        unsorted = np.ones(len(source.clock), bool)
        for cluster in clusters:
            if cluster.source is source:
                unsorted[cluster.rows] = False
        rows = np.flatnonzero(unsorted)[: context.stub]
        if not len(rows):
            continue
        if not folder.options.units.keep_snippets:
            context.account.left_out(source.name, "unsorted spikes, as `keep_snippets` is off")
        elif source.scales is None and not clusters and not folder.signals:
            raise InputError(
                "the header gives no scale", file=source.files[0].path, remedy="Set `neuralynx.volts_per_count`."
            )
        elif source.scales is None:
            context.account.warn(source.name, _NO_SCALE)
        else:
            nwbfile.add_acquisition(_snippets(nwbfile, source, rows, layout, context))
            context.account.included(f"SpikeEventSeries{source.name}", f"{len(rows):,} unsorted spikes")


def _snippets(nwbfile: Any, source: SpikeSource, rows: Array, layout: Layout, context: Context) -> Any:
    assert source.scales is not None
    # This type has one scale for all wires. Where theirs differ, the snippets are stored in volts.
    uniform = bool(np.all(source.scales == source.scales[0, 0]))
    read = source.counts if uniform else source.volts
    stream = Stream(
        source.name,
        (len(rows), source.wires, WAVEFORM_SAMPLES),
        np.dtype("<i2" if uniform else "<f4"),
        lambda first, stop, _: read(rows[first:stop]).transpose(0, 2, 1),
    )
    return SpikeEventSeries(
        name=f"SpikeEventSeries{source.name}",
        description="Spikes that belong to no unit, as (spike, wire, sample)"
        + (f", sampled at {source.rate:g} Hz." if source.rate else "."),
        data=context.streams.dataset(stream),
        timestamps=H5DataIO(
            context.aligned((source.clock[rows] - (context.origin or 0)) / 1e6), compression="gzip", shuffle=True
        ),
        electrodes=layout.region(nwbfile, source.wire_names, layout.group_named(source.name)),
        conversion=float(source.scales[0, 0]) if uniform else 1.0,
    )
