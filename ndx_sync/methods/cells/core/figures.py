"""Figures of cell classes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ndx_sync.methods.base.figures import plot_cell_classes
from ndx_sync.methods.base.method import Drawing
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import read_waveform
from ndx_sync.store.results.result import Result
from ndx_sync.support.drawing import colours, plain, small_legend


def plot_waveforms(axis: Any, nwbfile: Any, *, classes: Result | None = None) -> None:
    """Each unit's mean waveform on its strongest wire, in microvolts, on a matplotlib ``axis``.

    ``nwbfile`` is an open pynwb NWBFile; ``classes``, a result of ``cell_class``, colours the lines.
    """
    labels = dict(zip(classes["unit"], classes["label"], strict=True)) if classes is not None else {}
    palette = dict(zip([*sorted(set(labels.values())), ""], colours(), strict=False))
    named, rate = set(), None
    for row in range(len(nwbfile.units)):
        if waveform := read_waveform(nwbfile.units, row):
            wires, label, rate = waveform.volts.reshape(len(waveform.volts), -1), labels.get(row, ""), waveform.rate
            trace = wires[:, np.nan_to_num(np.abs(wires)).max(axis=0).argmax()]
            times = np.arange(len(trace)) * (1e3 / rate if rate else 1)
            axis.plot(
                times,
                trace * 1e6,
                color=palette[label],
                linewidth=0.7,
                alpha=0.6,
                label=None if label in named else plain(label),
            )
            named.add(label)
    axis.set(xlabel="time (ms)" if rate else "sample", ylabel="voltage (µV)")
    small_legend(axis)


def class_figures(result: Result, source: Source) -> Iterator[Drawing]:
    if "peak_to_trough" in result:
        yield Drawing("mean waveforms", partial(plot_waveforms, nwbfile=source.nwb, classes=result))
    yield Drawing("cell classes", partial(plot_cell_classes, classes=result))
