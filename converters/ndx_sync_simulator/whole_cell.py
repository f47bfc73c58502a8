"""Patched cells of a whisking mouse: whisking lowers Vm power at 1-5 Hz and raises it at 30-90 Hz."""

from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.support.arrays import Floats
from ndx_sync_simulator.model import Cell, during, product, steady, wandering
from ndx_sync_simulator.variation import Animal, drifting

# Firing rate when quiet and when whisking, the action potential's decay in milliseconds, and a factor on the gamma.
_PHENOTYPES = {"PV": (8, 5, 0.25, 1.4), "SSt": (5, 2, 0.4, 0.7), "E": (1, 2, 0.9, 1.0), "NFS": (3, 6, 0.6, 1.0)}
_CYCLE = 12.0
_STATES = """\
epochs:
  touch: {channel: touch, above: 0.5, min_duration: 2}
  whisking: {channel: whisker, movement_above: 3, without: touch, min_duration: 2}
  quiet: {channel: whisker, movement_below: 1, min_duration: 2}
"""


_TYPICAL = Animal()


def _band_noise(times: Floats, band: tuple[float, float], volts: float, rng: np.random.Generator) -> Floats:
    frequencies = np.fft.rfftfreq(len(times), times[1])
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(len(times))) * inside, len(times))
    return np.asarray(noise * volts / noise.std())


def _potential(
    times: Floats, bouts: Floats, phenotype: str, animal: Animal, null: bool, rng: np.random.Generator
) -> Floats:
    from scipy.signal import lfilter

    quiet_rate, whisking_rate, decay, gamma = _PHENOTYPES[phenotype]
    rate, seconds = 1 / times[1], float(times[-1])
    # The state takes 0.4 s to change, centred on the whiskers' start and stop.
    moving = np.interp(times, (bouts[:, None] + [-0.2, 0.2, 6.3, 6.7]).ravel(), np.tile([0, 1, 1, 0], len(bouts)))
    depolarised, changed = 0.004 * rng.lognormal(0, 0.3), 0 if null else moving
    gamma_volts = 6e-4 * gamma * animal.locking * (depolarised / 0.004) * rng.lognormal(0, 0.15)
    noise = lfilter([3e-3 / np.sqrt(rate)], [1, -np.exp(-5 / rate)], rng.standard_normal(len(times)))
    noise += (
        _band_noise(times, (1, 5), 3e-3, rng) * (1 - 0.7 * changed)
        + _band_noise(times, (30, 90), gamma_volts, rng) * changed
    )
    volts = -0.060 * wandering(0.02, 30, seconds, rng)(times) + depolarised * moving
    volts += noise * animal.field * drifting(0.06, seconds, rng)(times) + 5e-5 * np.sin(2 * np.pi * 50.01 * times)
    ms = np.arange(-round(0.0008 * rate), round(0.03 * rate)) / rate * 1e3
    spike = 0.075 * np.exp(-((ms / np.where(ms < 0, 0.2, decay)) ** 2)) - 0.004 * (ms > 0) * ms / 4 * np.exp(1 - ms / 4)
    hertz = product(during(bouts, 6.5, whisking_rate, quiet_rate), steady(animal.rate * rng.lognormal(0, 0.5)))
    for first in (Cell("", phenotype, hertz, dead_time=0.012).spike_times(seconds - 0.04, rng) * rate).astype(int):
        volts[first : first + len(ms)] += spike
    return np.asarray(volts)


def write_cells(
    folder: Path,
    rng: np.random.Generator,
    animal: Animal = _TYPICAL,
    *,
    null: bool = False,
    cells: int = 8,
    cycles: int = 6,
    rate: float = 10_000.0,
) -> str:
    """The cells follow one another. Returns their blocks of the session file.

    In the ``null`` form whisking changes only the rate and the mean potential.
    """
    times, bouts = np.arange(int(cycles * _CYCLE * rate)) / rate, np.arange(cycles) * _CYCLE + 5
    whisker = 10 + 15 * during(bouts, 6.5, 1.0)(times) * np.sin(2 * np.pi * 12 * times)
    behaviour: dict[str, Any] = {"whisker": np.float16(whisker), "touch": np.uint8(during(bouts + 4, 2.5, 1.0)(times))}
    lines = ["whole_cell:\n"]
    for number in range(cells):
        name, phenotype = f"cell{number + 1}", list(_PHENOTYPES)[number % 4]
        np.savez(
            folder / f"{name}.npz",
            vm=np.float32(_potential(times, bouts, phenotype, animal, null, rng) * 1e3),
            **behaviour,
        )
        start = number * (cycles * _CYCLE + 30)
        lines.append(
            f"  - {{file: raw/{name}.npz, channel: vm, rate: {rate:g}, unit: mV, cell_id: {name}, "
            f"phenotype: {phenotype}, start_time: {start:g}}}\n"
        )
    return "".join(lines) + _STATES
