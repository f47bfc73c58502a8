"""Small simulated sessions whose truth is known, each with one confound or none, for the default recipe.

Every session has the nuisances of a real one: 1/f noise, a source that all channels share, power that waxes and wanes
on all of them together, saw-toothed theta, and cells that burst, follow a slow state and fire at log-normal rates.

Area A has theta and fast gamma. Area C has A's theta 15 ms later, so the pairs of A with C are coupled. Area B has
neither. The units lie in A, on a tetrode without an LFP, and lock to nothing, to A's theta or to A's gamma.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pynwb
from pynwb.ecephys import ElectricalSeries
from scipy import signal

from ndx_sync.support.arrays import Array, Bools, Floats

RATE, SECONDS = 1000, 200
AREAS = ("A", "A", "B", "B", "C", "C")
LOCKS = ("none",) * 12 + ("theta",) * 4 + ("gamma",) * 4
_TIMES = np.arange(RATE * SECONDS) / RATE
_KAPPA = 0.5  # a PPC of 0.06 to the pure rhythm, and about half of that to the noisy LFP
_VOLTS = 50e-6
_LATENCIES = np.array([0, 0.004, 0.012, 0.016, 0.022, 0.028])  # of an evoked wave, on each channel


@dataclass
class Session:
    """``lfp`` is (channel, sample) with noise of about 1, and ``drive`` multiplies every cell's rate."""

    rng: np.random.Generator
    lfp: Floats = field(init=False)
    drive: Floats = field(default_factory=lambda: np.ones(len(_TIMES)))
    trials: Floats | None = None
    columns: dict[str, Array] = field(default_factory=dict)
    events: dict[str, Floats] = field(default_factory=dict)
    offsets: Floats | None = None
    _phases: dict[str, Floats] = field(default_factory=dict)
    _trains: list[Floats] | None = None

    def __post_init__(self) -> None:
        theta, gamma = self._rhythm(6.5, 9.5), self._rhythm(85, 115)
        saw_toothed = np.abs(theta) * np.cos(np.angle(theta) + 0.4 * np.cos(np.angle(theta)))
        self._phases = {"none": np.zeros(len(_TIMES)), "theta": np.angle(theta), "gamma": np.angle(gamma)}
        self.lfp = np.array([0.8 * self.pink() for _ in AREAS]) + 0.6 * self.pink()
        self.lfp[:2] += 0.8 * saw_toothed + 0.35 * gamma.real
        self.lfp[4:] += 0.5 * np.roll(saw_toothed, round(0.015 * RATE))
        self.lfp *= np.exp(0.25 * self._slow(2.0))

    def pink(self) -> Floats:
        frequencies = np.maximum(np.fft.rfftfreq(len(_TIMES), 1 / RATE), 1)
        noise = np.fft.irfft(np.fft.rfft(self.rng.standard_normal(len(_TIMES))) / np.sqrt(frequencies))
        return np.asarray(noise / noise.std())

    def _rhythm(self, low: float, high: float) -> Array:
        band = signal.butter(3, (low, high), "band", fs=RATE, output="sos")
        wave = signal.sosfiltfilt(band, self.rng.standard_normal(len(_TIMES)))
        return np.asarray(signal.hilbert(wave / wave.std()))

    def _slow(self, seconds: float) -> Floats:
        knots = np.arange(0, SECONDS + seconds, seconds)
        return np.asarray(np.interp(_TIMES, knots, self.rng.standard_normal(len(knots))))

    @property
    def trains(self) -> list[Floats]:
        """Drawn on first use, from the drive as it is then."""
        if self._trains is None:
            self._trains = [self._train(lock) for lock in LOCKS]
        return self._trains

    def _train(self, lock: str) -> Floats:
        gain = np.exp(_KAPPA * np.cos(self._phases[lock] - np.pi)) * np.exp(0.25 * self._slow(10.0))
        hertz = np.clip(self.rng.lognormal(np.log(6), 0.4), 3, 20) * self.drive * gain / gain.mean()
        times = _TIMES[self.rng.random(len(_TIMES)) < hertz / RATE]
        times = times + self.rng.uniform(-0.5, 0.5, len(times)) / RATE
        bursts = times[self.rng.random(len(times)) < self.rng.uniform(0, 0.4)] if lock != "gamma" else times[:0]
        every = np.concatenate([times, bursts + self.rng.uniform(0.003, 0.006, len(bursts)), bursts[::2] + 0.011])
        return np.sort(every[(every > 0) & (every < SECONDS)])

    def with_trials(self, shortest: float, longest: float, count: int | None = None) -> Floats:
        """Trials of random lengths, with pauses of 1 to 1.5 s, for as long as the session lasts."""
        steps = np.column_stack([self.rng.uniform(1, 1.5, SECONDS), self.rng.uniform(shortest, longest, SECONDS)])
        trials = np.cumsum(steps).reshape(-1, 2).round(3)
        self.trials = trials[trials[:, 1] < SECONDS - 1][:count]
        return self.trials

    def evoke(self, times: Floats, sizes: Floats | Bools | float = 1) -> None:
        """A wave in the LFP and a brief rise in all rates, as after a touch."""
        after = np.arange(round(0.4 * RATE)) / RATE - _LATENCIES[:, None]
        wave = 4 * (0.5 * _bump(after, 0.12, 0.04) - _bump(after, 0.05, 0.02))
        for first, size in zip(np.round(times * RATE).astype(int), np.broadcast_to(sizes, len(times)), strict=True):
            self.lfp[:, first : first + wave.shape[1]] += size * wave
            self.drive[first : first + wave.shape[1]] *= 1 + size * 10 * _bump(after[0], 0.05, 0.015)

    def flicker(self, spans: Floats) -> None:
        """A rhythm of 20 Hz in the LFP and in all rates, from the start of each span to its end."""
        for first, stop in np.round(spans * RATE).astype(int):
            waves = np.cos(2 * np.pi * 20 * (_TIMES[: stop - first] - _LATENCIES[:, None]))
            self.lfp[:, first:stop] += waves
            self.drive[first:stop] *= 1 + 0.6 * waves[0]

    def nwb(self) -> Any:
        nwb = pynwb.NWBFile("Simulated", "simulated", datetime(2020, 1, 1, tzinfo=UTC))
        drive = nwb.create_device("drive")
        if self.offsets is not None:
            nwb.add_electrode_column("inter_sample_shift", "When the channel is sampled")
        for row, area in enumerate(AREAS):
            stated = {} if self.offsets is None else {"inter_sample_shift": self.offsets[row]}
            nwb.add_electrode(
                group=nwb.create_electrode_group(f"TT{row}", "A tetrode", area, drive), location=area, **stated
            )
        channels = nwb.create_electrode_table_region(list(range(len(AREAS))), "All")
        nwb.add_acquisition(
            ElectricalSeries(name="lfp", data=_VOLTS * self.lfp.T, electrodes=channels, rate=float(RATE))
        )
        home = nwb.create_electrode_group("units", "A tetrode", "A", drive)
        for times in self.trains:
            nwb.add_unit(spike_times=times, electrode_group=home)
        for start, stop in () if self.trials is None else self.trials:
            nwb.add_trial(start_time=float(start), stop_time=float(stop))
        for name, values in self.columns.items():
            nwb.add_trial_column(name, f"The {name} of the trial", data=values.tolist())
        for name, times in self.events.items():
            table = nwb.create_events_table(name=name, description=f"The event {name}")
            for time in times:
                table.add_event(timestamp=float(time))
        return nwb


def _bump(times: Floats, centre: float, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((times - centre) / width) ** 2))
