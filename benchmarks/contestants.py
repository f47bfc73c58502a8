"""One timed run in a process of its own: `python -m benchmarks.contestants NAME PATH [ARGUMENT ...]`.

It prints the CPU and wall seconds of a second run, so that neither side is charged for imports or compiling.
The peers get their arrays from memory, for free; where they run a share of the work, the time is scaled up.
"""

import json
import sys
import time
import warnings

import numpy as np

from benchmarks.inputs import RATE, VM_RATE
from ndx_sync.measures import find_action_potentials
from ndx_sync.runner.running import compute_result
from ndx_sync.store.reading.source import open_source


def ours(path, block, jobs):
    def run():
        with open_source(path, int(jobs)) as source:
            compute_result(source, json.loads(block))

    return run, 1


def mne_morlet(path, trials=3):
    from mne.time_frequency import tfr_array_morlet

    with open_source(path) as source:
        (series,), work = source.fields().series, []
        runs = series.runs(source.epoch("trials"))
        for part in runs[:trials]:
            own = [u.times[(u.times >= part.start_time) & (u.times < part.stop_time)] for u in source.units]
            samples = [np.maximum(series.index_of(times) - part.first, 0).astype(int) for times in own]
            work.append((series.read(part.first, part.stop, dtype=float), samples))

    def run():
        for signal, samples in work:
            spectra = tfr_array_morlet(signal[None], RATE, np.arange(2, 121, 2), n_cycles=5, verbose="error")[0]
            for indices in samples:
                pooled = np.sign(spectra[..., indices]).sum(axis=0)
                np.sign(pooled).sum(axis=-1)

    return run, len(runs) / trials


def mne_wpli(path, share=8):
    from mne_connectivity import spectral_connectivity_epochs

    with open_source(path) as source:
        segments = source.fields().series[0].read(0, 2400 // share * 1017, dtype=float).reshape(32, -1, 1017)
    options = {"sfreq": RATE, "mt_bandwidth": 16.0, "fmin": 1.0, "fmax": 151.0, "verbose": "error"}
    pairs = np.triu_indices(32, 1)
    return lambda: spectral_connectivity_epochs(
        segments.swapaxes(0, 1), method="wpli2_debiased", indices=pairs, **options
    ), share


def nifty(path):
    import nifty_ls

    with open_source(path) as source:
        volts = source.nwb.acquisition["vm_vm"].get_data_in_units().astype(float)
    volts[find_action_potentials(volts, VM_RATE)[:, None] + np.arange(-16, 61)] = np.nan
    times = np.arange(VM_RATE // 2) / VM_RATE
    segments = [(times[np.isfinite(row)], row[np.isfinite(row)]) for row in volts.reshape(-1, len(times))]
    options = {"fmin": 2, "fmax": 200, "Nf": 100, "normalization": "psd", "nthreads": 1}
    return lambda: [nifty_ls.lombscargle(*segment, **options) for segment in segments], 1


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run, scale = globals()[sys.argv[1]](*sys.argv[2:])
    run()
    cpu, wall = time.process_time(), time.perf_counter()
    run()
    print((time.process_time() - cpu) * scale, (time.perf_counter() - wall) * scale)
