"""Spikes that outnumber the samples, and work that is done in parts, give what each spike gives alone."""

import numpy as np
import pytest

from ndx_sync.measures import kaiser_phases, phase_locking, pool_phases
from ndx_sync.methods.locking.core import courses, intervals, nulls, reader, trial_sums
from ndx_sync.runner.running import compute_result
from ndx_sync.store.reading.source import open_source
from tests.nwb_files import write_plain_nwb

RATE, FREQUENCIES = 500.0, [3, 8, 40, 90]
TRIALS = [(2.0 * trial + 0.0007, 2.0 * trial + 1.9) for trial in range(20)]


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    """Four units at 400 Hz, each on one of the 20 channels of two areas."""
    rng = np.random.default_rng(0)
    wave = np.cos(2 * np.pi * 8 * np.arange(20_000) / RATE)
    lfp = (rng.standard_normal((20_000, 20)) + wave[:, None]).astype(np.float32)
    trains = [np.sort(rng.uniform(0, 40, 32_000)) for _ in range(4)]
    trains = [times[rng.random(len(times)) < 0.5 + 0.4 * np.cos(2 * np.pi * 8 * times)] for times in trains]
    path = write_plain_nwb(
        tmp_path_factory.mktemp("dense") / "dense.nwb",
        lfp=lfp,
        rate=RATE,
        areas=["A"] * 9 + ["B"] * 11,
        units=trains,
        unit_groups=["g0", "g3", "g9", "g19"],
        trials=TRIALS,
        epochs={"late": [(start + 0.2, stop) for start, stop in TRIALS]},
    )
    with open_source(path, 2) as source:
        yield source, lfp.T, trains


def test_spikes_on_one_sample_keep_their_own_times_borders_and_channels(dense):
    source, lfp, trains = dense
    block = {"method": "spike_field_locking", "epochs": ["trials", "late"], "frequencies": FREQUENCIES}
    result = compute_result(source, block)
    for row in np.flatnonzero(result["unit"] % 2):
        times, phases, trials = trains[result["unit"][row]], [], []
        for trial, (start, stop) in enumerate(source.epoch(result["epoch"][row]).spans):
            first, own = int(np.ceil(start * RATE - 1e-6)), times[(times >= start) & (times < stop)]
            signal = lfp[result["electrodes"][row], first : round(stop * RATE)]
            # Beyond the samples of its interval, a spike takes the phase of the last, carried on to its time.
            inside = np.clip(own - first / RATE, 0, (signal.shape[1] - 1) / RATE)
            carried = 2 * np.pi * np.outer(own - first / RATE - inside, FREQUENCIES)
            phases.append(pool_phases(kaiser_phases(signal, RATE, inside, FREQUENCIES)) + carried)
            trials += [trial] * len(own)
        alone = phase_locking(np.vstack(phases), trials=trials)
        assert result["n_phases"][row].tolist() == alone.n_phases.tolist()
        for name in ("ppc1", "plv"):
            np.testing.assert_allclose(result[name][row], getattr(alone, name), rtol=0, atol=1e-6)
        assert result["ppc1"][row, 1] == pytest.approx(0.16, abs=0.02)


@pytest.mark.parametrize(
    "block",
    [
        {"method": "spike_field_locking", "epochs": ["trials"], "shuffles": 20, "keep_shuffles": True},
        {"method": "sliding_locking", "event": "start_time", "window": [0.2, 1.6], "step": 0.2},
    ],
    ids=lambda block: block["method"],
)
def test_the_size_of_the_parts_changes_no_value(dense, block, monkeypatch):
    block = block | {"frequencies": FREQUENCIES, "pooling": "statistics", "own_area_only": True}
    whole = compute_result(dense[0], block)
    for module, name, size in (
        (intervals, "_AT_ONCE", 1 << 13),
        (reader, "_BLOCK_VECTORS", 1 << 15),
        (trial_sums, "_BLOCK_SUMS", 1 << 12),
        (nulls, "_GRID_VALUES", 1 << 12),
        (nulls, "_HELD_VALUES", 1 << 13),
        (courses, "_HELD_VALUES", 1 << 10),
        (courses, "_READ_VECTORS", 1 << 18),
    ):
        monkeypatch.setattr(module, name, size)
    parts = compute_result(dense[0], block)
    for column in (column for column in whole.columns if column.axes):
        np.testing.assert_allclose(parts[column.name], column.data, rtol=1e-4, atol=1e-5, err_msg=column.name)
