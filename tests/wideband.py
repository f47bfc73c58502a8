"""A simulated wideband recording with planted units, under theta, mains, artefacts and a drifting gain."""

import numpy as np

from ndx_sync_simulator import cheetah
from tests.cheetah_folders import T0, record_times

RATE, RECORDS, PAUSE = 20_000, 800, 3.0
LENGTH = RECORDS * 512
CHANNELS = [f"CSC{number}" for number in range(1, 9)]
TETRODES = {
    "tetrodes": {"TT1": {"area": "CA1", "channels": CHANNELS[:4]}, "TT2": {"area": "PFC", "channels": CHANNELS[4:]}}
}
# Each unit's strongest wire, and its size in the noise's standard deviations.
UNITS = {0: (1, 9.0), 1: (3, 2.0), 2: (6, 12.0)}
_NOISE = 30


def _train(rng):
    """About 10 Hz, a third of it in bursts."""
    singles = rng.integers(200, LENGTH - 400, 150)
    samples = np.unique(np.r_[singles, singles[:50] + 100])
    return samples[np.r_[True, np.diff(samples) > 60] & (np.abs(samples - LENGTH // 2) > 200)]


TRAINS = {unit: _train(np.random.default_rng(unit)) for unit in UNITS}


def seconds_of(samples):
    return samples / RATE + PAUSE * (samples >= LENGTH // 2)


def write_wideband(lab, channels=CHANNELS, inverted=False, **keys):
    """With a pause halfway."""
    rng, times, lags = np.random.default_rng(9), np.arange(LENGTH) / RATE, np.arange(-20, 40)
    counts = (
        rng.normal(0, _NOISE, (8, LENGTH)) + 900 * np.cos(2 * np.pi * 8 * times) + 100 * np.cos(2 * np.pi * 50 * times)
    )
    counts[:, rng.integers(0, LENGTH, 40)] += 5000
    shape = 0.3 * np.exp(-(((lags - 11) / 7) ** 2)) - np.exp(-((lags / 3) ** 2))
    for unit, (wire, size) in UNITS.items():
        for own in range(wire // 4 * 4, wire // 4 * 4 + 4):
            gains = size * _NOISE * (1 if own == wire else 0.3) * (1.1 - 0.2 * TRAINS[unit] / LENGTH)
            counts[own, TRAINS[unit][:, None] + lags] += gains[:, None] * shape
    records = record_times(RECORDS, RATE) + round(PAUSE * 1e6) * (np.arange(RECORDS) >= RECORDS // 2)
    for name in channels:
        own = np.rint(counts[CHANNELS.index(name)]) * (-1 if inverted else 1)
        lab.ncs(f"{name}.ncs", records, own, RATE, InputInverted=inverted, ADChannel=int(name[3:]) + 16, **keys)


def write_phy(folder, trains=TRAINS, columns=None, n_channels=8, rate=RATE, dat_path="data.bin", **arrays):
    folder.mkdir(parents=True)
    samples, numbers = np.concatenate(list(trains.values())), np.repeat(list(trains), [len(t) for t in trains.values()])
    templates = np.zeros((3, 9, n_channels), np.float32)
    templates[[0, 1, 2], 4, columns or [wire for wire, _ in UNITS.values()]] = -1
    order = np.argsort(samples)
    usual = {"spike_times": samples[order], "spike_templates": numbers[order], "templates": templates}
    for name, values in (usual | {"channel_map": np.arange(n_channels)} | arrays).items():
        np.save(folder / name, values)
    (folder / "params.py").write_text(f"dat_path = {dat_path!r}\nn_channels_dat = {n_channels}\nsample_rate = {rate}\n")
    return folder


def write_t_file(path, seconds):
    path.parent.mkdir(exist_ok=True)
    cheetah.write_mclust(path, T0 // 100 + np.rint(np.asarray(seconds) * 1e4))
