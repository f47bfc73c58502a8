"""Write the simulated file that stands for the current schema version: `python -m tests.schema.write_released`."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

import ndx_sync
from ndx_sync.schema.namespace import NAMESPACE
from tests.cheetah_folders import T0, Lab

RELEASED = Path(__file__).with_name("released")
RECIPE = {
    "locking": {"method": "spike_field_locking", "epochs": "run", "frequencies": [20, 40], "shuffles": 19},
    "wpli": {"method": "pairwise_wpli", "segment": 0.25, "shuffles": 19, "frequencies": [20, 40]},
    "areas": {"method": "area_wpli", "pairs": "wpli"},
    "power": {"method": "power_spectrum", "frequencies": [20, 40]},
    "classes": {"method": "cell_class"},
}

if __name__ == "__main__":
    import pynwb

    version = pynwb.get_type_map().namespace_catalog.get_namespace(NAMESPACE).version
    with tempfile.TemporaryDirectory() as scratch:
        lab = Lab(Path(scratch))
        for number, lag in ((1, 0), (2, 1)):
            wave = np.cos(2 * np.pi * 20 * np.arange(4096) / 2000 - lag)
            lab.ncs(f"CSC{number}.ncs", samples=np.rint(1000 * wave + np.random.default_rng(number).normal(0, 9, 4096)))
        lab.spikes("TT3.ntt", T0 + 50_000 * np.arange(1, 40), 1)
        tetrodes = {f"TT{n}": {"area": "CA1", "channels": [f"CSC{n}"] * (n < 3)} for n in (1, 2, 3)}
        task = {"events": lab.pulses(cue=[0.1, 1.1]), "epochs": {"run": {"event": "cue", "window": [0, 0.8]}}}
        with lab.convert({"tetrodes": tetrodes}, trials={"start": "cue", "window": [0, 0.9]}, **task):
            pass
        ndx_sync.analyze(lab.output, {"analyses": RECIPE})
        RELEASED.mkdir(exist_ok=True)
        with lab.output.open("rb") as new, (RELEASED / f"{version}.nwb").open("xb") as kept:
            shutil.copyfileobj(new, kept)
