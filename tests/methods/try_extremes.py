"""Run by test_extremes in a process of its own, under caps on memory and on each case's time."""

import faulthandler
import sys
import warnings
from dataclasses import replace

import numpy as np
import psutil

from ndx_sync.errors import InputError
from ndx_sync.methods.base.cost import Cost
from ndx_sync.runner import costing
from ndx_sync.runner.analysis import Analysis
from ndx_sync.runner.running import compute_result
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.source import open_source
from tests.methods.every_method import BLOCKS

LIMIT, MEMORY_CAP, SECONDS_CAP = Cost(2e8, 0.3, 2e8), 1.5e9, 30
HILBERT, HANN = {"method": "hilbert", "band": [6, 12]}, {"method": "hann", "window": 0.2}
LONG_EPOCHS = {"in_milliseconds": [[0, 7e4]], "endless": [[-1e9, 30], [31, 1e12]]}
OTHER_FORMS = [
    ("spike_field_locking", {"phase": HILBERT, "shuffles": 9}),
    ("spike_field_locking", {"phase": HANN | {"border": "extend"}, "frequencies": [20], "shuffles": 9}),
    ("pairwise_wpli", {"min_frequency": 4, "max_frequency": 90, "min_segment": 0.25}),
    ("power_in_time", BLOCKS["power_in_time"] | {"wavelet": "morlet"}),
    ("rate_by_power", {"around_trials": [0, 3], "draws": 9, "quantiles": 3}),
    ("artefacts", {"volts": 0.001}),
    ("cell_class", {"waveform_rate": 32000.0}),
]


def extremes(block, rng):
    """The keys' path and the block, with one number at a time in milliseconds, tiny, huge, or off by a random power."""
    for name, value in block.items():
        if name == "epochs":
            yield from ((name, block | {name: [epoch]}) for epoch in LONG_EPOCHS)
        elif isinstance(value, dict):
            yield from ((f"{name}.{key}", block | {name: own}) for key, own in extremes(value, rng))
        elif name != "seed" and all(type(one) in (int, float) for one in np.array(value, object, ndmin=1)):
            for factor in (1e3, 1e-300, 1e300, 10 ** rng.uniform(-9, 0), 10 ** rng.uniform(0, 5)):
                if not isinstance(value, list):
                    yield name, block | {name: type(value)((value or 1) * factor)}
                elif value:
                    ends = [value[0] * min(factor, 1), value[-1] * max(factor, 1)]
                    yield name, block | {name: ends if rng.random() < 0.5 else [one * factor for one in value]}


def main(path):
    warnings.simplefilter("ignore")
    rng, faults, counts = np.random.default_rng(0), [], {"ran": 0, "refused": 0}
    with open_source(path) as source:
        for name, block in BLOCKS.items():
            source.add_result(name, compute_result(source, {"method": name, **block}))
        long_epochs = [Epoch.of(name, own) for name, own in LONG_EPOCHS.items()]
        source.add_result("long", replace(source.result("unit_quality"), epochs=long_epochs))
        costing.limit_for = lambda _: LIMIT
        if sys.platform == "linux":
            import resource

            cap = int(psutil.Process().memory_info().vms + MEMORY_CAP)
            resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        for name, given in [*BLOCKS.items(), *OTHER_FORMS]:
            for key, block in extremes(Analysis.parse(name, {"method": name, **given}).resolved_parameters, rng):
                case = f"{name} {key} {str(block[key.partition('.')[0]])[:120]}"
                print(case, flush=True)
                faulthandler.dump_traceback_later(SECONDS_CAP, exit=True)
                try:
                    compute_result(source, {"method": name, **block})
                    counts["ran"] += 1
                except Exception as error:
                    counts["refused"] += 1
                    if not isinstance(error, InputError) or "memory ran out" in str(error):
                        faults.append(f"FAULT {case}: {error!r}")
    print(counts, *faults, sep="\n")
    return bool(faults) or min(counts.values()) < 100


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
