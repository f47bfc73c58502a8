"""Mean waveforms, signal-to-noise ratio and isolation distance, from a spike file or the wideband signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ndx_sync.support.arrays import Bools, Floats, Ints
from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.neuralynx.records import WAVEFORM_SAMPLES
from ndx_sync_converters.neuralynx.spike_files import SpikeSource
from ndx_sync_converters.sorters.cluster import Cluster

_MOST_SNIPPETS = 40_000
_MOST_CUT_OUTS = 4_000
_FEWEST_OF_A_UNIT = 200
_HIGH_PASS = 300.0
_FILTER_MARGIN = 0.008
_SIGMAS_IN_A_MAD = 1.4826


@dataclass(frozen=True, eq=False)
class Shape:
    """``mean`` is (sample, wire) in volts; None where the scale is unknown. The spike's time is its sample
    ``before``."""

    mean: Floats | None
    rate: float | None
    snr: float
    isolation_distance: float
    before: int | None
    channels: list[str]


def from_spike_source(source: SpikeSource, clusters: Sequence[Cluster]) -> dict[str, Shape]:
    read = source.counts if source.scales is None else source.volts
    labels = np.full(len(source.clock), -1, np.int32)
    means: list[Any] = []
    for index, cluster in enumerate(clusters):
        assert cluster.rows is not None
        labels[cluster.rows] = index
        parts = np.array_split(cluster.rows, -(-len(cluster.rows) // _MOST_SNIPPETS))
        means.append(sum(read(part).sum(axis=0, dtype=np.float64) for part in parts) / len(cluster.rows))
    rows = _spread(len(labels), _MOST_SNIPPETS)
    snippets = read(rows).astype(np.float64)
    # A snippet's first sample precedes the spike, and is the only view of the noise that the file has.
    shapes = _shapes(means, snippets, labels[rows], _robust_sigma(snippets[:, 0]))
    return {
        cluster.name: Shape(
            None if source.scales is None else mean, source.rate, *quality, source.before, source.wire_names
        )
        for cluster, mean, quality in zip(clusters, means, shapes, strict=True)
    }


def from_wideband(
    signal: Signal, columns: list[int], clusters: Sequence[Cluster], *, like: Shape | None
) -> dict[str, Shape]:
    """From evenly spread spikes. They are cut ``like`` a spike file's, where they share a table with those."""
    rate = signal.times.rate
    before, length = (like.before or 7, WAVEFORM_SAMPLES) if like else (round(0.001 * rate), round(0.003 * rate))
    share = min(1.0, _MOST_CUT_OUTS / sum(len(cluster.clock) for cluster in clusters))
    names: list[str] = []
    means, sample, labels = [], [], []
    for cluster in clusters:
        fair = round(share * len(cluster.clock))
        chosen = cluster.clock[_spread(len(cluster.clock), max(fair, _FEWEST_OF_A_UNIT))]
        cuts = _cut_outs(signal, columns, chosen, before, length)
        if len(cuts):
            # Isolation distance depends on the clusters' relative sizes, so each gives the same share.
            sample.append(cuts[_spread(len(cuts), max(fair, 1))])
            labels += [len(names)] * len(sample[-1])
            names.append(cluster.name)
            means.append(cuts.mean(axis=0))
    if not names:
        return {}
    snippets = np.concatenate(sample)
    shapes = _shapes(means, snippets, np.array(labels), _robust_sigma(snippets[:, 0]))
    return {
        name: Shape(mean, rate, *quality, before, [signal.names[at] for at in columns])
        for name, mean, quality in zip(names, means, shapes, strict=True)
    }


def _cut_outs(signal: Signal, columns: list[int], clock: Floats, before: int, length: int) -> Floats:
    margin = round(_FILTER_MARGIN * signal.times.rate)
    scale = np.array([signal.channels[column].scale for column in columns], dtype=np.float64)
    cuts = signal.cut_outs(clock, before + margin, length + 2 * margin, columns)
    return np.asarray(_high_pass(signal.times.rate, length, margin) @ cuts * scale)


def _spread(count: int, most: int) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _robust_sigma(values: Floats) -> Floats:
    return np.asarray(_SIGMAS_IN_A_MAD * np.median(np.abs(values - np.median(values, axis=0)), axis=0))


def _shapes(means: Sequence[Floats], snippets: Floats, labels: Ints, noise: Floats) -> list[tuple[float, float]]:

    features = _features(snippets)
    qualities = []
    for index, mean in enumerate(means):
        wire = np.abs(mean).max(axis=0).argmax()
        snr = np.abs(mean[:, wire]).max() / noise[wire] if noise[wire] > 0 else np.nan
        measurable = features.shape[1] > 1 and features.shape[1] < np.count_nonzero(labels == index) < len(labels)
        with np.errstate(all="ignore"):
            isolation = isolation_distance(features, labels == index) if measurable else np.nan
        qualities.append((float(snr), float(isolation)))
    return qualities


def isolation_distance(features: Floats, is_own: Bools) -> float:
    """The squared Mahalanobis distance of the nth nearest other spike, for a cluster of n (Harris et al. 2001).

    With fewer other spikes than that, it is not defined.
    """
    own, others = features[is_own], features[~is_own] - features[is_own].mean(axis=0)
    rank, spread = len(own), np.cov(own.T)
    if not 2 <= rank <= len(others) or np.linalg.matrix_rank(spread) < len(spread):
        return np.nan
    return float(np.sort((np.linalg.solve(spread, others.T).T * others).sum(axis=1))[rank - 1])


def _features(snippets: Floats) -> Floats:
    """Energy and first principal component on each live wire (Schmitzer-Torbert et al. 2005)."""
    features = []
    for wire in np.moveaxis(snippets, 2, 0):
        energy = np.linalg.norm(wire, axis=1)
        forms = wire / np.where(energy > 0, energy, 1)[:, None]
        forms -= forms.mean(axis=0)
        features += [energy, forms @ np.linalg.eigh(forms.T @ forms)[1][:, -1]]
    live = [feature / feature.std() for feature in features if feature.std() > 1e-9 * np.abs(feature).max()]
    return np.array(live).reshape(len(live), len(snippets)).T


@cache
def _high_pass(rate: float, length: int, margin: int) -> Floats:
    """Filtering is linear, so it is applied to each cut-out as one matrix."""
    from scipy.signal import butter, sosfiltfilt

    sections = butter(3, _HIGH_PASS, "highpass", fs=rate, output="sos")
    return np.ascontiguousarray(sosfiltfilt(sections, np.eye(length + 2 * margin), axis=0)[margin:-margin])
