"""A rat learning a two-odour go/no-go task, with the findings of van Wingerden et al. (2010) planted."""

import numpy as np

from ndx_sync_simulator.model import Cell, Plan, Rhythm, Wire, during, steady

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


def plan(rng: np.random.Generator, *, trials: int = 70, tetrodes: int = 4, units: int = 16) -> Plan:
    starts = 3 + 9.0 * np.arange(trials) + rng.uniform(0, 0.5, trials)
    seconds, learned = starts[-1] + 9, np.linspace(0, 1, trials)
    is_go, odor = rng.permutation(trials) % 2 == 0, starts + 0.5
    enters = np.where(is_go, rng.random(trials) < 0.97, rng.random(trials) > 1.6 * learned)
    entry = (odor + 1.0 + rng.uniform(0.6, 0.8, trials))[enters]
    late_odor = during(odor + 0.5, 0.5, 1.0)
    gamma = Rhythm(60, 3, during(odor + 0.5, 0.5, 35e-6 * (1 + learned) * np.where(is_go, 1.3, 1), 12e-6), seconds, rng)
    theta = Rhythm(7, 0.5, steady(70e-6), seconds, rng)
    wires = [Wire(f"CSC{n}", f"TT{n}", "OFC", [(gamma, 1, 0.1 * n), (theta, 1, 0)]) for n in range(1, tetrodes + 1)]
    roles = {
        "odor": (during(odor, 1.0, 20, 4), [(theta, steady(0.9), np.pi)]),
        "movement": (during(odor[enters] + 1.0, 0.6, 35, 10), [(gamma, lambda t: 1.3 * late_odor(t), np.pi)]),
        "waiting": (during(entry, 1.0, 22, 4), []),
        "fluid": (during(entry + 1.0, 1.5, 22, 4), []),
    }
    cells = []
    for number in range(units):
        role = list(roles)[number % 4]
        kind = "FS" if number % 11 == 5 else "E"
        cells.append(Cell(wires[number // 4 % tetrodes].tetrode, kind, roles[role][0], roles[role][1], role=role))
    pulses = [(0, 0, start, 0.05) for start in starts] + [
        (0, 1 if go else 2, on, 1.0) for go, on in zip(is_go, odor, strict=True)
    ]
    pulses += [(1, 0, time, 2.5) for time in entry] + [(1, 1, time + 1.0, 0.1) for time in entry]
    return Plan(seconds, 1874.0, wires, cells, pulses, _TASK)
