"""A peer's computation alone: `python -m benchmarks.contestants NAME PATH` prints its CPU and wall seconds.

A peer is not charged for imports, compiling or reading. Where it runs a share of the work, the time is scaled up.
"""

import sys
import time
import warnings

import numpy as np

from benchmarks.inputs import VM_RATE
from ndx_sync.measures import find_action_potentials
from ndx_sync.store.reading.source import open_source


def mne_morlet(path, trials=3):
    """The first trials of the first area. Phases are pooled at the spikes, or at every sample if those are fewer."""
    from mne.time_frequency import tfr_array_morlet

    with open_source(path) as source:
        (series,), areas, work = source.fields().series, source.fields().areas, []
        runs, channels = series.runs(source.epoch("trials")), next(iter(areas.values()))
        for part in runs[: int(trials)]:
            own = [u.times[(u.times >= part.start_time) & (u.times < part.stop_time)] for u in source.units]
            samples = [np.maximum(series.index_of(times) - part.first, 0).astype(int) for times in own]
            work.append((series.read(part.first, part.stop, channels, dtype=float), samples))

    def run(some=slice(None)):
        for signal, samples in work[some]:
            spectra = tfr_array_morlet(signal[None], series.rate, np.arange(2, 121, 2), n_cycles=5, verbose="error")[0]
            pooled = np.sign(np.sign(spectra).sum(axis=0)) if sum(map(len, samples)) > signal.shape[1] else None
            for at in samples:
                phases = np.sign(np.sign(spectra[..., at]).sum(axis=0)) if pooled is None else pooled[:, at]
                phases.sum(axis=-1)

    # A virtual machine is slow to hand out gigabytes for the first time, and that must not be scaled up.
    run(slice(1))
    return run, len(runs) / len(work) * len(areas)


def mne_wpli(path, count=300):
    from mne_connectivity import spectral_connectivity_epochs

    with open_source(path) as source:
        (series,), count = source.fields().series, int(count)
        length, channels = round(series.rate / 2), len(series.channels)
        segments = series.read(0, count * length, dtype=float).reshape(channels, count, length).swapaxes(0, 1)
    options = {"sfreq": series.rate, "mt_bandwidth": 16.0, "fmin": 1.0, "fmax": 151.0, "verbose": "error"}

    def run(some=slice(None)):
        spectral_connectivity_epochs(
            segments[some], method="wpli2_debiased", indices=np.triu_indices(channels, 1), **options
        )

    run(slice(2))
    return run, series.signal.n_samples // length / count


def nifty(path):
    import nifty_ls

    with open_source(path) as source:
        volts = source.nwb.acquisition["vm_vm"].get_data_in_units().astype(float)
    volts[find_action_potentials(volts, VM_RATE)[:, None] + np.arange(-16, 61)] = np.nan
    times = np.arange(VM_RATE // 2) / VM_RATE
    segments = [(times[np.isfinite(row)], row[np.isfinite(row)]) for row in volts.reshape(-1, len(times))]
    options = {"fmin": 2, "fmax": 200, "Nf": 100, "normalization": "psd", "nthreads": 1}
    nifty_ls.lombscargle(*segments[0], **options)
    return lambda: [nifty_ls.lombscargle(*segment, **options) for segment in segments], 1


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run, scale = globals()[sys.argv[1]](*sys.argv[2:])
    cpu, wall = time.process_time(), time.perf_counter()
    run()
    print((time.process_time() - cpu) * scale, (time.perf_counter() - wall) * scale)
