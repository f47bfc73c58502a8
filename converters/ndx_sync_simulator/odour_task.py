"""A rat learning a two-odour go/no-go task, with the findings of van Wingerden et al. (2010) planted."""

import numpy as np

from ndx_sync_simulator.model import Plan, Rhythm, Wire, during, product, steady, wandering
from ndx_sync_simulator.variation import Animal, Cells, drifting, like_gain

_TASK = """\
events:
  trial_start: {port: 0, bit: 0}
  go: {port: 0, bit: 1}
  no_go: {port: 0, bit: 2}
  odor_on: {any_of: [go, no_go]}
  odor_off: {any_of: [{port: 0, bit: 1, edge: falling}, {port: 0, bit: 2, edge: falling}]}
  well_entry: {port: 1, bit: 0}
  well_exit: {port: 1, bit: 0, edge: falling}
  outcome: {port: 1, bit: 1}
trials:
  start: trial_start
  window: [0, 6.5]
  columns:
    odor: odor_on
    outcome:
      hit: {has: go, from: odor_off, to: well_entry, shorter_than: 5}
      miss: go
      false_alarm: {has: no_go, from: odor_off, to: well_entry, shorter_than: 5}
      correct_rejection: no_go
epochs:
  odor: {from: odor_on, to: odor_off}
  movement: {from: odor_off, to: well_entry}
  waiting: {from: well_entry, to: outcome}
  fluid: {from: outcome, to: well_exit}
  iti: {event: trial_start, window: [-1.6, -0.1]}
"""


_ROLES = ("odor", "movement", "waiting", "fluid", "none")
_LATE = 0.4  # the last seconds of the odour
_RS_BREADTH = 0.72


def plan(
    rng: np.random.Generator,
    animal: Animal,
    *,
    null: bool = False,
    trials: int = 70,
    tetrodes: int = 6,
    units: int = 25,
    rate: float = 1874.0,
    learning: float | None = None,
) -> Plan:
    """``learning``, 0 to 1, is how much of its false alarms the rat loses; by default it differs between sessions.

    In the ``null`` form gamma does not grow, and half of the cells lock steadily, whatever their role.
    """
    starts = 3 + 9.0 * np.arange(trials) + rng.uniform(0, 0.5, trials)
    seconds = starts[-1] + 9
    learned = (rng.uniform(0.2, 1) if learning is None else learning) * np.minimum(np.linspace(0, 1.4, trials), 1)
    is_go, odor = rng.permutation(trials) % 2 == 0, starts + 0.5
    sampled = rng.uniform(0.75, 1.0, trials) + 0.15 * ~is_go
    enters, late = np.where(is_go, rng.random(trials) < 0.97, rng.random(trials) > learned), odor + sampled - _LATE
    entry = (odor + sampled + rng.uniform(0.6, 0.8, trials))[enters]
    burst = 25e-6 * (1 if null else (1 + 0.6 * learned) * np.where(is_go, 1.2, 1))
    # With a longer odour for no-go, a burst of fixed length would be a true difference in mean power.
    gamma_volts = during(odor, sampled, burst, 12e-6) if null else during(late, _LATE, burst, 12e-6)
    gamma = Rhythm(60, 3, product(gamma_volts, wandering(0.2, 1, seconds, rng)), seconds, rng)
    theta = Rhythm(
        7 + animal.theta, 0.5, product(steady(70e-6), wandering(0.2, 2, seconds, rng)), seconds, rng, saw_toothed=True
    )
    wires = [
        Wire(
            f"CSC{n}",
            f"TT{n}",
            "OFC",
            [(gamma, like_gain(rng), 0 if null else rng.normal(0, 0.15)), (theta, like_gain(rng), 0)],
        )
        for n in range(1, tetrodes + 1)
    ]
    bouts = {
        "odor": (odor, sampled),
        "movement": (entry - 0.6, 0.6),
        "waiting": (entry, 1.0),
        "fluid": (entry + 1, 1.5),
    }
    maker, cells, favoured = Cells(animal, seconds, rng), [], rng.permutation(max(tetrodes, len(_ROLES))) % len(_ROLES)
    for number, kind in enumerate(maker.kinds(units, 0.09)):
        place = number % tetrodes
        role = _ROLES[favoured[place] if not null and rng.random() < 0.5 else rng.integers(len(_ROLES))]
        task = during(*bouts[role], 1 + maker.task_gain(3), 1) if role in bouts else steady(1)
        locks = []
        if null and rng.random() < 0.5:
            locks = [(rhythm, steady(maker.kappa(0.3)), maker.phase(180)) for rhythm in (gamma, theta)]
        elif not null and role == "odor":
            locks = [(theta, steady(maker.kappa(0.6)), maker.phase(180))]
        elif not null and role == "movement":
            locks = [(gamma, during(late, _LATE, maker.kappa(0.8) * np.where(is_go, 1.25, 0.75)), maker.phase(180))]
            task = product(task, during(late, _LATE, 1.5, 1))
        # A cell's rate differs between the odours, in either direction.
        task = (
            product(task, during(odor, sampled, np.where(is_go, maker.task_gain(), 1), 1)) if role == "odor" else task
        )
        breadth = 1.05 if kind == "FS" else _RS_BREADTH
        cells.append(
            maker.make(wires[place].tetrode, kind, maker.firing(kind), task, locks, role=role, hertz=3, breadth=breadth)
        )
    pulses = [(0, 0, start, 0.05) for start in starts]
    pulses += [(0, 1 if go else 2, on, length) for go, on, length in zip(is_go, odor, sampled, strict=True)]
    pulses += [(1, 0, time, 2.5) for time in entry] + [(1, 1, time + 1.0, 0.1) for time in entry]
    return Plan(
        seconds, rate, wires, cells, pulses, _TASK, gain=product(steady(animal.field), drifting(0.06, seconds, rng))
    )
