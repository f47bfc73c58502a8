"""Writing a planned session as a Cheetah folder with its session file."""

from pathlib import Path

import numpy as np

from ndx_sync.support.arrays import Floats, Ints
from ndx_sync_simulator import cheetah
from ndx_sync_simulator.fields import RECORD, FieldSignals
from ndx_sync_simulator.model import Cell, Plan

CLOCK_START = 3_600_000_000
METERS_PER_PIXEL = 0.003
_VOLTS_PER_COUNT = 2e-3 / 32767
SPIKE_RATE = 32556.0


def _clock(times: Floats) -> Ints:
    return np.asarray(CLOCK_START + np.rint(times * 1e6).astype(np.int64))


def _counts(volts: Floats) -> Ints:
    """With the input inverted, as Cheetah has it by default."""
    return np.asarray(np.clip(np.rint(volts / -_VOLTS_PER_COUNT), -32767, 32767).astype(np.int16))


def _blocks(plan: Plan) -> list[tuple[float, float]]:
    edges = [0.0, *(plan.pause or ()), plan.seconds]
    return list(zip(edges[::2], edges[1::2], strict=True))


def _recorded(plan: Plan, times: Floats) -> Floats:
    return times[np.any([(times > start + 0.01) & (times < stop - 0.6) for start, stop in _blocks(plan)], axis=0)]


_JITTER_METERS = 0.003


def write_raw(plan: Plan, folder: Path, rng: np.random.Generator) -> None:
    trains = spike_trains(plan, rng)
    _write_fields(plan, folder, FieldSignals(plan, trains, rng))
    write_events(plan, folder)
    if plan.path:
        times, place = tracked(plan, rng)
        pixels = np.nan_to_num(np.rint(place / METERS_PER_PIXEL))
        cheetah.write_header(folder / "VT1.nvt", {"AcqEntName": "VT1", "SamplingFrequency": 25})
        for part in np.array_split(np.arange(len(times)), len(times) // 10_000 + 1):
            cheetah.append_video(folder / "VT1.nvt", _clock(times[part]), *pixels[part].T)
    for number, tetrode in enumerate(dict.fromkeys(cell.tetrode for cell in plan.cells)):
        own = {at: cell for at, cell in enumerate(plan.cells) if cell.tetrode == tetrode}
        _write_tetrode(plan, folder, list(own.values()), [trains[at] for at in own], rng, by_mclust=number % 2 == 1)


def spike_trains(plan: Plan, rng: np.random.Generator) -> list[Floats]:
    """A cell that was sorted has fired at least once."""
    trains = [_recorded(plan, cell.spike_times(plan.seconds, rng)) for cell in plan.cells]
    return [train if len(train) else np.array([0.5]) for train in trains]


def tracked(plan: Plan, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The frames' times, and the place in metres as the tracker finds it: with jitter, and NaN now and then."""
    assert plan.path
    times = _recorded(plan, np.arange(0, plan.seconds, 0.04))
    place = plan.path(times) + rng.normal(0, _JITTER_METERS, (len(times), 2))
    return times, np.where(rng.random((len(times), 1)) > 0.01, place, np.nan)


def _write_fields(plan: Plan, folder: Path, signals: FieldSignals) -> None:
    paths = [folder / f"{wire.name}.ncs" for wire in plan.wires]
    for at, (path, wire) in enumerate(zip(paths, plan.wires, strict=True)):
        own = _first_input(plan, wire.tetrode) + sum(other.tetrode == wire.tetrode for other in plan.wires[:at])
        cheetah.write_header(path, cheetah.analog_keys(path.stem, plan.rate, _VOLTS_PER_COUNT, first_input=own))
    for start, stop in _blocks(plan):
        for times, volts in signals.blocks(start, stop):
            for path, own in zip(paths, volts, strict=True):
                cheetah.append_ncs(path, _clock(times[::RECORD]), _counts(own).reshape(-1, RECORD), plan.rate)


def write_events(plan: Plan, folder: Path) -> None:
    marks = [
        (time, text)
        for block in _blocks(plan)
        for time, text in zip(block, ("Starting Recording", "Stopping Recording"), strict=True)
    ]
    events = [(CLOCK_START + round(time * 1e6), 0, text.encode()) for time, text in (*marks, *plan.notes)]
    words: dict[int, int] = {}
    for time, port, bit in sorted(
        (start + edge, port, bit) for port, bit, start, length in plan.pulses for edge in (0, length)
    ):
        words[port] = words.get(port, 0) ^ (1 << bit)
        events.append(cheetah.ttl_event(CLOCK_START + round(time * 1e6), port, words[port]))
    cheetah.write_header(folder / "Events.nev", {"AcqEntName": "Events"})
    cheetah.append_events(folder / "Events.nev", sorted(events, key=lambda event: event[0]))


def _write_tetrode(
    plan: Plan, folder: Path, cells: list[Cell], spikes: list[Floats], rng: np.random.Generator, *, by_mclust: bool
) -> None:
    tetrode, trains = cells[0].tetrode, [_clock(times) for times in spikes]
    # Cell 0 is what crossed the threshold and was not sorted.
    trains.insert(0, _clock(_recorded(plan, rng.uniform(0, plan.seconds, int(plan.seconds)))))
    forms = [
        np.outer(cell.waveform(SPIKE_RATE), np.roll(rng.uniform(0.2, 0.7, 4) + np.eye(4)[0] * 0.6, at)) * 160e-6
        for at, cell in enumerate(cells)
    ]
    templates = np.array([forms[0].mean(axis=1, keepdims=True) * np.full(4, 0.4), *forms], np.float32)
    times, numbers = np.concatenate(trains), np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    path = folder / f"{tetrode}.ntt"
    keys = cheetah.analog_keys(tetrode, SPIKE_RATE, _VOLTS_PER_COUNT, 4, _first_input(plan, tetrode))
    cheetah.write_header(path, keys | {"AlignmentPt": 8, "WaveformLength": 32})
    for part in np.array_split(np.argsort(times), len(times) // 20_000 + 1):
        volts = templates[numbers[part]] + rng.standard_normal((len(part), 32, 4), np.float32) * np.float32(10e-6)
        cheetah.append_spikes(path, times[part], 0 if by_mclust else numbers[part], _counts(volts))
    for number, train in enumerate(trains[1:] if by_mclust else (), 1):
        cheetah.write_mclust(folder / f"{tetrode}_{number}.t", (train + 50) // 100)


def neuralynx_block(plan: Plan) -> str:
    tetrodes = [f"    {wire.tetrode}: {{area: {wire.area}, channels: [{wire.name}]}}\n" for wire in plan.wires]
    scale = f"  meters_per_pixel: {METERS_PER_PIXEL}\n" if plan.path else ""
    return f"neuralynx:\n  folder: raw\n{scale}  tetrodes:\n{''.join(tetrodes)}{plan.task}"


def _first_input(plan: Plan, tetrode: str) -> int:
    return 4 * list(dict.fromkeys([*(wire.tetrode for wire in plan.wires), tetrode])).index(tetrode)
