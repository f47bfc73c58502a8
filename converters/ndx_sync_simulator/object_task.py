"""A rat judging objects by touch, sight or both, with the findings of Ruikes et al. (2024) planted."""

import numpy as np

from ndx_sync.support.arrays import Floats
from ndx_sync_simulator.model import Cell, Plan, Rhythm, Wire, during, steady

# The modalities (tactile, visual, multisensory) in which each area's cells lock.
_LOCKS_IN = {"S1BF": (0, 2), "V2L": (1, 2), "PRH": (0, 1, 2), "HPC": ()}
_TASK = """\
events:
  sample_start: {port: 0, bit: 0}
  sample_stop: {port: 0, bit: 0, edge: falling}
  tactile: {port: 0, bit: 1}
  visual: {port: 0, bit: 2}
  multisensory: {port: 0, bit: 3}
  stimulus: {any_of: [tactile, visual, multisensory]}
  left: {port: 1, bit: 0}
  right: {port: 1, bit: 1}
  poke: {any_of: [left, right]}
trials:
  start: sample_start
  sequence: [sample_stop]
  stop: poke
  window: [-0.5, 0.5]
  columns: {modality: stimulus, side: poke}
  exclude:
    under 200 ms of sampling: {from: sample_start, to: sample_stop, shorter_than: 0.2}
epochs:
  approach: {event: sample_start, window: [-0.5, 0]}
  discrimination: {event: sample_start, window: [0, 0.5]}
  reward_approach: {event: poke, window: [-1, -0.5]}
  outcome: {event: poke, window: [0, 0.5]}
  baseline: {event: poke, trial: previous, window: [6, 6.5]}
"""


def plan(
    rng: np.random.Generator,
    *,
    trials: int = 72,
    tetrodes: int = 3,
    units: int = 16,
    spacing: float = 10.5,
    rate: float = 1000,
) -> Plan:
    """``tetrodes`` is for each area. The first channel of each area hums with mains, and one trial has an artefact."""
    samples = 3 + spacing * np.arange(trials) + rng.uniform(0, 0.7, trials)
    pokes, seconds = samples + rng.uniform(2.0, 2.4, trials), samples[-1] + spacing
    modality = rng.permutation(trials) % 3
    sampling, knots = during(samples, 0.5, 1.0), np.arange(0, seconds + 2, 2.0)
    swell = rng.uniform(0.5, 1.5, len(knots))

    def vigour(times: Floats) -> Floats:
        return np.asarray(np.interp(times, knots, swell))

    def nuisance(times: Floats) -> Floats:
        return np.asarray(40e-6 * np.sin(2 * np.pi * 50 * times) + during(samples[10:11] + 0.2, 0.005, 1.5e-3)(times))

    theta = Rhythm(8, 0.7, lambda t: 70e-6 * vigour(t) * (1 + 0.5 * sampling(t)), seconds, rng)
    wires: list[Wire] = []
    for area in _LOCKS_IN:
        for place in range(tetrodes):
            gain, lag = (1.5, 0) if area == "HPC" else (0.6, 0.7)
            rhythms = [(theta, gain * (1 if place == 1 else 0.7), lag)]
            wires.append(
                Wire(f"CSC{len(wires) + 1}", f"TT{len(wires) + 1}", area, rhythms, None if place else nuisance)
            )
    cells = []
    for number in range(units):
        area = list(_LOCKS_IN)[number % 4]
        own = [wire.tetrode for wire in wires if wire.area == area]
        tetrode, kind = [own[0], *own[2:]][number // 4 % max(tetrodes - 1, 1)], "FS" if number % 5 == 4 else "E"
        if area == "HPC":
            cells.append(Cell(tetrode, kind, lambda t: 9 * vigour(t), [(theta, steady(0.74), np.pi)], role=area))
        else:
            kappa = during(samples, 0.25, 1.8 * np.isin(modality, _LOCKS_IN[area]))
            cells.append(Cell(tetrode, kind, during(samples - 0.5, 2.0, 22, 3), [(theta, kappa, np.pi)], role=area))
    pulses = [(0, 0, time, 0.1 if number == 3 else 0.7) for number, time in enumerate(samples)]
    pulses += [(0, 1 + kind, time + 0.01, 0.05) for kind, time in zip(modality, samples, strict=True)]
    pulses += [(1, int(rng.integers(2)), time, 0.3) for time in pokes]
    return Plan(seconds, rate, wires, cells, pulses, _TASK)
