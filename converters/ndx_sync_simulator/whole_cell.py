"""Patched cells of a whisking mouse: whisking lowers Vm power at 1-5 Hz and raises it at 30-90 Hz."""

from pathlib import Path

import numpy as np

from ndx_sync.support.arrays import Floats
from ndx_sync_simulator.model import Cell, during

RATE = 10_000.0
# Firing rate when quiet and when whisking, and the action potential's decay in milliseconds.
_PHENOTYPES = {"PV": (8, 5, 0.25), "SSt": (5, 2, 0.4), "E": (1, 2, 0.9), "NFS": (3, 6, 0.6)}
_CYCLE = 12.0
_STATES = """\
epochs:
  touch: {channel: touch, above: 0.5, min_duration: 2}
  whisking: {channel: whisker, movement_above: 3, without: touch, min_duration: 2}
  quiet: {channel: whisker, movement_below: 1, min_duration: 2}
"""


def _band_noise(count: int, band: tuple[float, float], volts: float, rng: np.random.Generator) -> Floats:
    frequencies = np.fft.rfftfreq(count, 1 / RATE)
    noise = np.fft.irfft(
        np.fft.rfft(rng.standard_normal(count)) * ((frequencies >= band[0]) & (frequencies <= band[1])), count
    )
    return np.asarray(noise * volts / noise.std())


def write_cells(folder: Path, rng: np.random.Generator, *, cells: int = 8, cycles: int = 6) -> str:
    """The cells follow one another. Returns their blocks of the session file."""
    from scipy.signal import lfilter

    times, bouts = np.arange(int(cycles * _CYCLE * RATE)) / RATE, np.arange(cycles) * _CYCLE + 5
    moving, touch = during(bouts, 6.5, 1.0)(times), during(bouts + 4, 2.5, 1.0)(times)
    lines = ["whole_cell:\n"]
    for number in range(cells):
        name, phenotype = f"cell{number + 1}", list(_PHENOTYPES)[number % 4]
        quiet_rate, whisking_rate, decay = _PHENOTYPES[phenotype]
        cell = Cell("", phenotype, during(bouts, 6.5, whisking_rate, quiet_rate), dead_time=0.012)
        volts = -0.060 + 0.004 * moving + lfilter([3e-5], [1, -0.9995], rng.standard_normal(len(times)))
        volts += (
            _band_noise(len(times), (1, 5), 3e-3, rng) * (1 - 0.7 * moving)
            + _band_noise(len(times), (30, 90), 6e-4, rng) * moving
        )
        ms = np.arange(-8, 31) / RATE * 1e3
        spike = 0.075 * np.exp(-((ms / np.where(ms < 0, 0.2, decay)) ** 2))
        for peak in (cell.spike_times(times[-1] - 0.02, rng) * RATE).astype(int) + 10:
            volts[peak - 8 : peak + 31] += spike
        whisker = 10 + 15 * moving * np.sin(2 * np.pi * 12 * times)
        np.savez_compressed(
            folder / f"{name}.npz", vm=np.float32(volts * 1e3), whisker=np.float16(whisker), touch=np.uint8(touch)
        )
        start = number * (cycles * _CYCLE + 30)
        lines.append(
            f"  - {{file: raw/{name}.npz, channel: vm, rate: {RATE:g}, unit: mV, cell_id: {name}, "
            f"phenotype: {phenotype}, start_time: {start:g}}}\n"
        )
    return "".join(lines) + _STATES
