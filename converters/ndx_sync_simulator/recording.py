"""Writing a planned session as a Cheetah folder with its session file."""

from pathlib import Path

import numpy as np

from ndx_sync.support.arrays import Floats, Ints
from ndx_sync_simulator import cheetah
from ndx_sync_simulator.model import Cell, Plan

CLOCK_START = 3_600_000_000
METERS_PER_PIXEL = 0.003
_VOLTS_PER_COUNT = 2e-3 / 32767
_SPIKE_RATE = 32556.0
_RECORDS_AT_ONCE = 256
# Low-passed noises at these corners add up to about 1/f.
_NOISE_CORNERS = (2.0, 12.0, 70.0)
_NOISE_VOLTS = 14e-6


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


def write_raw(plan: Plan, folder: Path, rng: np.random.Generator) -> None:
    _write_fields(plan, folder, rng)
    _write_events(plan, folder)
    if plan.path:
        times = _recorded(plan, np.arange(0, plan.seconds, 0.04))
        pixels = np.rint(plan.path(times) / METERS_PER_PIXEL) * (rng.random(len(times)) > 0.01)[:, None]
        cheetah.write_header(folder / "VT1.nvt", {"AcqEntName": "VT1", "SamplingFrequency": 25})
        for part in np.array_split(np.arange(len(times)), len(times) // 10_000 + 1):
            cheetah.append_video(folder / "VT1.nvt", _clock(times[part]), *pixels[part].T)
    for number, tetrode in enumerate(dict.fromkeys(cell.tetrode for cell in plan.cells)):
        cells = [cell for cell in plan.cells if cell.tetrode == tetrode]
        _write_tetrode(plan, folder, tetrode, cells, rng, by_mclust=number % 2 == 1)


def _write_fields(plan: Plan, folder: Path, rng: np.random.Generator) -> None:
    from scipy.signal import lfilter

    poles = np.exp(-2 * np.pi * np.array(_NOISE_CORNERS) / plan.rate)
    gains = _NOISE_VOLTS * np.sqrt(1 - poles**2)
    numerator = sum(gain * np.poly(np.delete(poles, at)) for at, gain in enumerate(gains))
    states = {wire.name: np.zeros(len(poles)) for wire in plan.wires}
    for wire in plan.wires:
        cheetah.write_header(folder / f"{wire.name}.ncs", cheetah.analog_keys(wire.name, plan.rate, _VOLTS_PER_COUNT))
    for start, stop in _blocks(plan):
        records = int((stop - start) * plan.rate / 512)
        for first in range(0, records, _RECORDS_AT_ONCE):
            times = start + np.arange(first * 512, min(first + _RECORDS_AT_ONCE, records) * 512) / plan.rate
            waves = {}
            for rhythm in dict.fromkeys(rhythm for wire in plan.wires for rhythm, _, _ in wire.rhythms):
                phase = (rhythm.phase(times) % (2 * np.pi)).astype(np.float32)
                waves[rhythm] = rhythm.volts(times).astype(np.float32) * np.array([np.cos(phase), np.sin(phase)])
            for wire in plan.wires:
                white = rng.standard_normal(len(times), np.float32)
                volts, states[wire.name] = lfilter(numerator, np.poly(poles), white, zi=states[wire.name])
                for rhythm, gain, lag in wire.rhythms:
                    volts += np.array([gain * np.cos(lag), gain * np.sin(lag)], np.float32) @ waves[rhythm]
                if wire.extra:
                    volts += wire.extra(times)
                cheetah.append_ncs(
                    folder / f"{wire.name}.ncs", _clock(times[::512]), _counts(volts).reshape(-1, 512), plan.rate
                )


def _write_events(plan: Plan, folder: Path) -> None:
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
    plan: Plan, folder: Path, tetrode: str, cells: list[Cell], rng: np.random.Generator, *, by_mclust: bool
) -> None:
    trains = [_clock(_recorded(plan, cell.spike_times(plan.seconds, rng))) for cell in cells]
    # Cell 0 is what crossed the threshold and was not sorted.
    trains.insert(0, _clock(_recorded(plan, rng.uniform(0, plan.seconds, int(plan.seconds)))))
    forms = [
        np.outer(cell.waveform(_SPIKE_RATE, rng), np.roll(rng.uniform(0.2, 0.7, 4) + np.eye(4)[0] * 0.6, at)) * 160e-6
        for at, cell in enumerate(cells)
    ]
    templates = np.array([forms[0].mean(axis=1, keepdims=True) * np.full(4, 0.4), *forms], np.float32)
    times, numbers = np.concatenate(trains), np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    path = folder / f"{tetrode}.ntt"
    cheetah.write_header(
        path, cheetah.analog_keys(tetrode, _SPIKE_RATE, _VOLTS_PER_COUNT, 4) | {"AlignmentPt": 8, "WaveformLength": 32}
    )
    for part in np.array_split(np.argsort(times), len(times) // 20_000 + 1):
        volts = templates[numbers[part]] + rng.standard_normal((len(part), 32, 4), np.float32) * np.float32(10e-6)
        cheetah.append_spikes(path, times[part], 0 if by_mclust else numbers[part], _counts(volts))
    for number, train in enumerate(trains[1:] if by_mclust else (), 1):
        cheetah.write_mclust(folder / f"{tetrode}_{number}.t", (train + 50) // 100)


def neuralynx_block(plan: Plan) -> str:
    tetrodes = [f"    {wire.tetrode}: {{area: {wire.area}, channels: [{wire.name}]}}\n" for wire in plan.wires]
    scale = f"  meters_per_pixel: {METERS_PER_PIXEL}\n" if plan.path else ""
    return f"neuralynx:\n  folder: raw\n{scale}  tetrodes:\n{''.join(tetrodes)}{plan.task}"
