"""An analysis of each method, and a file that they all run on."""

import numpy as np
import pynwb

from tests.nwb_files import write_plain_nwb
from tests.signals import trials_of

SPECTRUM = {"frequencies": [4, 8, 20, 40], "epochs": ["run"]}
ALIGNED = {"event": "cue", "window": [0, 1], "step": 0.25, "frequencies": [20, 40]}
# One analysis of each method, under its name, with the keys that bring out all its columns.
BLOCKS = {
    "spike_field_locking": SPECTRUM
    | {"published_border": "drop"}
    | {"shuffles": 9, "keep_shuffles": True, "fixed_count": 5, "fixed_count_draws": 9},
    "sliding_locking": ALIGNED | {"by": "side", "draws": 9, "fixed_count": 5, "fixed_count_draws": 9, "min_spikes": 9},
    "locking_by_condition": SPECTRUM | {"by": "side", "against": "left", "draws": 9, "contrast_draws": 9},
    "phase_histogram": SPECTRUM,
    "rate_locking": SPECTRUM,
    "spike_triggered_average": {"band": [30, 90]},
    "rate_by_power": {"quantiles": 3, "draws": 9},
    "pairwise_wpli": SPECTRUM | {"shuffles": 9, "wavelet": "hann", "epochs": None},
    "wpli_in_time": ALIGNED,
    "area_wpli": {"pairs": "pairwise_wpli"},
    "coherency_lags": {"pairs": "pairwise_wpli", "band": [8, 40]},
    "power_spectrum": SPECTRUM | {"baseline": "rest"},
    "power_in_time": ALIGNED | {"baseline": "rest"},
    "irasa": SPECTRUM | {"frequencies": [8, 20, 40]},
    "trial_power": {
        "band": [30, 60],
        "baseline": "rest",
        "learning": {"column": "side", "correct": "left"},
        "contrast": {"column": "side", "a": "left", "b": "right", "draws": 9},
    },
    "cell_class": {"locking": "spike_field_locking", "gamma_frequency": 40},
    "assigned_class": {
        "features": "cell_class",
        "origin": "made up.",
        "labels": {
            name: {"u0": "x"} for name in ("label", "waveform_class", "isi_class", "subclass", "published_label")
        },
    },
    "peri_event_histogram": ALIGNED,
    "rate_correlates": {"baseline": "rest", "correlates": {"cue": {"event": "cue", "window": [0, 0.3]}}},
    "vm_spectrum": {"epochs": ["rest", "run"], "control": "brownian"},
    "patched_cell_class": {},
    "epoch_rule": {"name": "after_cue", "event": "cue", "window": [0, 1], "where": {"side": "left"}},
    "unit_quality": {},
    "lead_choice": {},
    "artefacts": {},
    "brain_states": {"ripple_band": [100, 200]},
}
RECIPE = {"analyses": {name: {"method": name, **block} for name, block in BLOCKS.items()}}
RECIPE["analyses"]["other_scheme"] = {"method": "cell_class", "scheme": "ruikes2024"}


def write_everything(path):
    rng, trials = np.random.default_rng(0), trials_of(16, 3, 4)
    lfp = rng.normal(0, 1e-4, (35_000, 4))
    lfp[1400, 0] = 0.01
    shape = -np.exp(-(((np.arange(32) - 8) / 3) ** 2)) + 0.3 * np.exp(-(((np.arange(32) - 20) / 5) ** 2))
    write_plain_nwb(
        path,
        lfp=lfp,
        rate=500,
        areas=["CA1", "CA1", "S1", "S1"],
        units=[np.sort(rng.uniform(0, 70, 700)) for _ in range(3)],
        unit_groups=["g0", "g1", "g2"],
        waveforms=1e-4 * (shape + rng.normal(0, 0.02, (3, 32))),
        waveform_rate=32000,
        trials=trials,
        trial_columns={"side": ["left", "right"] * 8},
        epochs={"run": trials - [0, 0.9], "rest": trials + np.array([2.2, 0])},
        events={"cue": trials[:, 0] + 0.5},
        speed=(np.arange(1750) / 25, np.where(np.arange(1750) < 900, 0.3, 0)),
    )
    with pynwb.NWBHDF5IO(path, "r+") as file:
        nwb = file.read()
        for column in ("snr", "isolation_distance"):
            nwb.units.add_column(column, f"The {column}", data=[4.0, 5.0, 6.0])
        pipette = nwb.create_icephys_electrode(name="cell", description="A pipette", device=nwb.create_device("rig"))
        volts = rng.normal(-0.06, 1e-3, 350_000)
        volts[700::3100] = 0.02
        nwb.add_acquisition(pynwb.icephys.CurrentClampSeries(name="vm", data=volts, electrode=pipette, rate=5000.0))
        file.write(nwb)
    return path
