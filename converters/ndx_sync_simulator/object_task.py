"""A rat judging objects by touch, sight or both, with the findings of Ruikes et al. (2024) planted."""

import numpy as np

from ndx_sync_simulator.model import Plan, Rhythm, Wire, during, product, steady, wandering
from ndx_sync_simulator.variation import Animal, Cells, drifting, like_gain

# The modalities (tactile, visual, multisensory) in which each area's cells lock.
_LOCKS_IN = {"S1BF": (0, 2), "V2L": (1, 2), "PRH": (0, 1, 2), "HPC": ()}
_TASK = """\
events:
  sample_start: {port: 0, bit: 0}
  sample_stop: {port: 0, bit: 0, edge: falling}
  tactile: {port: 0, bit: 1}
  visual: {port: 0, bit: 2}
  multisensory: {port: 0, bit: 3}
  probe: {port: 0, bit: 4}
  stimulus: {any_of: [tactile, visual, multisensory, probe]}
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


_PROBE = 3


def plan(
    rng: np.random.Generator,
    animal: Animal,
    *,
    null: bool = False,
    trials: int = 96,
    tetrodes: int = 3,
    units: int = 24,
    spacing: float = 10.5,
    rate: float = 1000,
    locking: float = 1.6,
    locked_share: float = 0.7,
) -> Plan:
    """``tetrodes`` is for each area; its first hums far more than the rest, and one trial has an artefact.

    ``locked_share`` of the cortical cells lock, at a concentration of ``locking``: more than in the paper, for the
    few trials. In the ``null`` form only the hippocampal cells lock, theta has no lag and ignores the task, and no
    rate follows it; cortical cells still fire most in their own modality.
    """
    samples = 3 + spacing * np.arange(trials) + rng.uniform(0, 0.7, trials)
    pokes, seconds = samples + rng.uniform(2.0, 2.4, trials), samples[-1] + spacing
    modality = rng.permutation(np.where(np.arange(trials) < max(trials // 25, 1), _PROBE, np.arange(trials) % 3))
    vigour = wandering(0.3, 2, seconds, rng)
    sampling = steady(1) if null else during(samples, 0.5, np.where(modality == 0, 1.6, 1.4), 1)
    volts = product(steady(70e-6), vigour, sampling)
    theta = Rhythm(8 + animal.theta, 0.7, volts, seconds, rng, saw_toothed=True)
    artefact = during(samples[10:11] + 0.2, 0.02, 1.5e-3)
    wires: list[Wire] = []
    for area in _LOCKS_IN:
        for place in range(tetrodes):
            rhythms = [(theta, (1.5 if area == "HPC" else 0.35) * like_gain(rng), 0.0)]
            if area != "HPC" and not null:
                rhythms.append((theta, 0.3 * like_gain(rng), 1.2))
            name, is_poor = f"CSC{len(wires) + 1}", place == 0
            wires.append(
                Wire(name, f"TT{len(wires) + 1}", area, rhythms, artefact if is_poor else None, 5 if is_poor else 1)
            )
    maker, cells = Cells(animal, seconds, rng), []
    for at, (area, modalities) in enumerate(_LOCKS_IN.items()):
        own, in_own = [wire.tetrode for wire in wires if wire.area == area], np.isin(modality, modalities)
        for number, kind in enumerate(maker.kinds(len(range(at, units, 4)))):
            locks, role = [], "none"
            if area == "HPC":
                task = product(steady(1) if null else vigour, during(samples, 0.7, maker.task_gain(), 1))
                locks, role = [(theta, steady(maker.kappa(0.74)), maker.phase(180))], "steady"
            else:
                task = during(samples, 0.7, maker.task_gain(1.5) * np.where(in_own, 2, 1), 1)
                if not null and rng.random() < locked_share:
                    locks, role = (
                        [(theta, during(samples, 0.25, maker.kappa(locking) * in_own), maker.phase(180))],
                        "brief",
                    )
            cells.append(
                maker.make(
                    own[number % tetrodes], kind, maker.firing(kind), task, locks, role=role, hertz=3.5, breadth=1.05
                )
            )
    pulses = [(0, 0, time, 0.1 if number == 3 else 0.7) for number, time in enumerate(samples)]
    pulses += [(0, 1 + kind, time + 0.01, 0.05) for kind, time in zip(modality, samples, strict=True)]
    pulses += [(1, int(rng.integers(2)), time, 0.3) for time in pokes]
    return Plan(
        seconds, rate, wires, cells, pulses, _TASK, gain=product(steady(animal.field), drifting(0.06, seconds, rng))
    )
