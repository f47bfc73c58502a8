"""Where the segments of an epoch lie."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.fields import Fields, FieldSeries
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats, Ints


def any_channel_usable(series: FieldSeries) -> Floats:
    """The time in which at least one channel of the series can be used.

    Artefacts do not count, so that leaving one out costs the segment that holds it, and moves no other.
    """
    return spans.union(*map(series.usable_or_in_artefacts, series.channels))


def segment_centres(
    series: Sequence[FieldSeries], epoch: Epoch, seconds: float, *, shared: bool, cover: bool = False
) -> tuple[Floats, Ints]:
    """Centres of segments laid back to back from the start of each interval or stretch, and their intervals.

    They lie where all the series have data if ``shared``, and otherwise where any has. A fault on only some of a
    series' channels moves no segment: those channels just lack it. To ``cover`` a stretch, they overlap evenly.
    """
    alive = [any_channel_usable(part) for part in series]
    if shared:
        cells, owners = reduce(spans.intersect, alive), None
    else:
        edges = np.unique(np.concatenate([own.ravel() for own in alive]))
        cells = np.column_stack([edges[:-1], edges[1:]])
        owners = np.argmax([spans.contains(own, cells.mean(axis=1)) for own in alive], axis=0)
    centres: list[Floats] = [np.empty(0)]
    intervals = [np.empty(0, np.int64)]
    for number, lead in enumerate(series[:1] if shared else series):
        length = int(seconds * lead.rate + 0.5)
        own = cells if owners is None else spans.intersect(cells[owners == number], alive[number])
        for run in lead.signal.runs(own, epoch):
            firsts = np.arange(run.first, run.stop - length + 1, max(length, 1))
            if cover and len(firsts):
                count = -(-(run.stop - run.first - 1) // length)
                firsts = np.linspace(run.first, run.stop - length, max(count, 1)).round().astype(np.int64)
            centres.append(lead.time_of(firsts + (length - 1) / 2))
            intervals.append(np.full(len(firsts), run.interval))
    order = np.argsort(np.concatenate(centres))
    return np.concatenate(centres)[order], np.concatenate(intervals)[order]


def require_room(fields: Fields, epochs: Sequence[Epoch], seconds: float) -> None:
    recorded = spans.union(*(series.signal.recorded for series in fields.series))
    longest = max(float(np.diff(spans.intersect(epoch.spans, recorded)).max(initial=0)) for epoch in epochs)
    if longest == 0:
        raise InputError("no field was recorded during these epochs", remedy="Check that they are on the LFP's clock.")
    if longest < seconds - 1 / min(series.rate for series in fields.series):
        raise InputError(
            f"a segment of {seconds:g} s is longer than every epoch's intervals (at most {longest:.3g} s)",
            place="segment",
            remedy="Shorten it, or choose longer epochs.",
        )
