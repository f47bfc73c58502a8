"""A rat on a figure-eight maze between two rests, with the findings of Vinck et al. (2016) planted."""

import numpy as np

from ndx_sync.support.arrays import Floats, Ints
from ndx_sync_simulator.model import BURST_INTERVAL, REFRACTORY, Cell, Course, Plan, Rhythm, Wire, during, steady

AREAS = ("S1BF", "CA1", "PRH", "V1M")
_TRIAL_SECONDS = 23.0
_TASK = """\
events:
  cue: {port: 0, bit: 2}
  door: {port: 0, bit: 5}
  left: {port: 1, bit: 6}
  right: {port: 1, bit: 7}
  poke: {any_of: [left, right]}
  rest_start: {text: rest start}
  rest_end: {text: rest end}
trials:
  start: cue
  stop: poke
  columns: {side: poke}
  exclude:
    reward site not reached within 15 s: {longer_than: 15}
epochs:
  baseline: {event: cue, window: [-10, -1]}
  cue: {event: cue, window: [0, 4.2]}
  locomotion: {event: cue, window: [4.5, 6.5]}
  task: {event: cue, window: [-10, 10]}
  rest: {from: rest_start, to: rest_end, trial: none}
"""


def plan(rng: np.random.Generator, *, trials: int = 24, tetrodes: int = 4, units: int = 40, rest: float = 50) -> Plan:
    """``tetrodes`` is for each area."""
    cues = rest + 22 + _TRIAL_SECONDS * np.arange(trials) + rng.uniform(0, 1, trials)
    pokes = cues + np.where(np.arange(trials) == 5, 16.0, rng.uniform(7.2, 8, trials))
    sides = rng.permutation(trials) % 2
    seconds = cues[-1] + _TRIAL_SECONDS + rest
    rests = [(1.0, rest), (seconds - rest, seconds - 1)]
    running = during(cues + 4.5, 2.0, 1.0)
    # Ripples come in the second half of each rest, when the rat sleeps.
    ripples = np.concatenate([np.arange((start + stop) / 2, stop - 1, 1.5) for start, stop in rests])
    theta = Rhythm(8, 0.7, lambda t: 60e-6 * (1 + running(t)), seconds, rng)
    ripple = Rhythm(190, 5, during(ripples, 0.06, 90e-6), seconds, rng)
    beta = {area: Rhythm(15 if area == "CA1" else 17, 1, steady(50e-6), seconds, rng) for area in AREAS}
    gamma = {area: Rhythm(66, 4, lambda t: 45e-6 * (1 + 0.5 * running(t)), seconds, rng) for area in AREAS}
    wires: list[Wire] = []
    for area in AREAS:
        for place in np.linspace(0, 1, tetrodes):
            # Uneven gains and small lags leave the local rhythms visible against the area's mean.
            gain, lag = 1 - 0.5 * place if place else 3.0, 0.5 * (place - 0.5)
            own = [(beta[area], gain, lag), (gamma[area], gain, lag)]
            own += [(theta, gain, lag), (ripple, gain, 0)] if area == "CA1" else [(theta, 0.3 * gain, 1 + lag)]
            wires.append(Wire(f"CSC{len(wires) + 1}", f"TT{len(wires) + 1}", area, own))
    cells = []
    for number in range(units):
        area, place = AREAS[number % 4], number // 4
        tetrode = [wire.tetrode for wire in wires if wire.area == area][(place + number % 4) % tetrodes]
        cells.append(_cell(tetrode, number, running, gamma[area], beta[area], beta["CA1"] if area == "S1BF" else None))
    pulses = [(0, 2, cue, 0.1) for cue in cues] + [(0, 5, cue + 4.2, 0.1) for cue in cues]
    pulses += [(1, 6 + side, poke, 0.3) for side, poke in zip(sides, pokes, strict=True)]
    notes = [(time, text) for span in rests for time, text in zip(span, ("rest start", "rest end"), strict=True)]
    return Plan(
        seconds,
        32556 / 16,
        wires,
        cells,
        pulses,
        _TASK,
        notes,
        (rest + 2, rest + 7),
        lambda t: _path(t, cues, pokes, sides),
    )


def _cell(tetrode: str, number: int, running: Course, gamma: Rhythm, beta: Rhythm, hippocampus: Rhythm | None) -> Cell:
    place = number // 4 % 10
    if place == 0:
        role, degrees = ("early", 137) if number % 2 else ("late", 250)
        return Cell(
            tetrode,
            "FS",
            steady(14),
            [(gamma, steady(1.0), np.radians(degrees)), (beta, steady(0.7), np.pi)],
            role=role,
        )
    if place == 9 and number % 2:
        return Cell(tetrode, "UC", steady(4))
    role, rate, burst_chance = [("longISI", 8, 0.0), ("bursty", 3, 0.6), ("nonbursty", 6, 0.05)][place % 3]
    # The later spikes of a burst fall later in the cycle, so the first is put earlier to keep the mean as planted.
    turn = np.exp(2j * np.pi * gamma.frequency * BURST_INTERVAL)
    drag = float(np.angle(1 + burst_chance * (turn + turn**2 / 2)))
    locks = [(gamma, lambda t: 0.3 + 0.6 * running(t), np.radians(175) - drag)]
    locks += [(hippocampus, lambda t: 0.9 * running(t), np.pi)] if hippocampus else []
    return Cell(tetrode, "E", steady(rate), locks, burst_chance, REFRACTORY if burst_chance else 0.04, role)


def _path(times: Floats, cues: Floats, pokes: Floats, sides: Ints) -> Floats:
    """In metres: up the middle arm after the door opens, out to one side, and back round that loop."""
    stages = np.column_stack([cues + 4.3, cues + 6.5, pokes, pokes + 1, pokes + 3, pokes + 4.5])
    outward = 0.9 + 0.55 * (2 * sides - 1)
    x = np.column_stack([np.full((len(cues), 2), 0.9), outward, outward, outward, np.full(len(cues), 0.9)])
    y = np.tile([1.2, 0.2, 0.2, 0.2, 1.2, 1.2], len(cues))
    return np.column_stack([np.interp(times, stages.ravel(), x.ravel()), np.interp(times, stages.ravel(), y)])
