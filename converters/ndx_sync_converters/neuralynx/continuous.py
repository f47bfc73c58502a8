"""Continuous channels, joined over their files and grouped by their sample times."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.store.digest import digest_of
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.names import natural_key
from ndx_sync.support.progress import progress
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.neuralynx.calibration import filter_delay, signed_scale
from ndx_sync_converters.neuralynx.options import NeuralynxOptions
from ndx_sync_converters.neuralynx.record_times import RecordTimes, fit_record_times
from ndx_sync_converters.neuralynx.records import SAMPLES_PER_RECORD, RecordFile

WIDEBAND_ABOVE = 5500.0


@dataclass(frozen=True)
class Channel:
    """``scale`` is volts per count, with the sign; None where it is not known."""

    name: str
    files: list[RecordFile]
    scale: float | None

    @property
    def low_cut(self) -> float:
        return self.files[0].header.cut("low") or 0.0


@dataclass(frozen=True, eq=False)
class Signal:
    """Channels that were sampled at the same times."""

    times: RecordTimes
    channels: list[Channel] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def is_wideband(self) -> bool:
        return self.times.rate > WIDEBAND_ABOVE

    def read(self, first: int, stop: int, columns: slice | Sequence[int] = slice(None)) -> Array:
        """The original counts, as (sample, channel)."""
        chosen = self.channels[columns] if isinstance(columns, slice) else [self.channels[at] for at in columns]
        block = np.empty((stop - first, len(chosen)), np.int16)
        if stop <= first:
            return block
        firsts = self.times.firsts
        low, high = np.searchsorted(firsts, first, side="right") - 1, np.searchsorted(firsts, stop)
        counts = self.times.counts[low:high]
        valid = None if counts.min() == SAMPLES_PER_RECORD else np.arange(SAMPLES_PER_RECORD) < counts[:, None]
        for position, channel in enumerate(chosen):
            samples = _records(channel.files, self.times.rows[low:high])
            flat = samples.ravel() if valid is None else samples[valid]
            block[:, position] = flat[first - firsts[low] : stop - firsts[low]]
        return block

    def cut_outs(self, clock: Floats, before: int, length: int, columns: Sequence[int]) -> Array:
        """Counts as (cut, sample, channel) around each reading of the clock, but for those that meet a gap or an
        end."""
        times = self.times
        centres = times.samples_at(clock)
        begins, ends = times.stretches[np.searchsorted(times.stretches[:, 0], centres, side="right") - 1].T
        firsts = (centres - before)[(centres - before >= begins) & (centres - before + length <= ends)]
        samples = firsts[:, None] + np.arange(length)
        records = np.searchsorted(times.firsts, samples, side="right") - 1
        needed, at = np.unique(records, return_inverse=True)
        places = at.reshape(records.shape) * SAMPLES_PER_RECORD + samples - times.firsts[records]
        cuts = np.empty((*samples.shape, len(columns)), np.int16)
        for position, column in enumerate(columns):
            cuts[..., position] = _scattered(self.channels[column].files, times.rows[needed]).ravel()[places]
        return cuts


def _records(files: list[RecordFile], rows: Ints) -> Array:
    edges = np.cumsum([0, *(file.count for file in files)])
    owner = np.searchsorted(edges, rows, side="right") - 1
    cuts = np.flatnonzero((np.diff(rows) != 1) | (np.diff(owner) != 0)) + 1
    parts = [
        files[owner[low]].read(rows[low] - edges[owner[low]], rows[high - 1] + 1 - edges[owner[low]])["samples"]
        for low, high in zip(np.r_[0, cuts], np.r_[cuts, len(rows)], strict=True)
    ]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _scattered(files: list[RecordFile], rows: Ints) -> Array:
    samples, first = np.empty((len(rows), SAMPLES_PER_RECORD), np.int16), 0
    for file in files:
        own = (rows >= first) & (rows < first + file.count)
        samples[own] = file.pick(rows[own] - first)["samples"]
        first += file.count
    return samples


def read_signals(files: Sequence[RecordFile], options: NeuralynxOptions, account: Account) -> list[Signal]:
    """A channel whose gain or rate changed at a restart lies in one signal for each setting."""
    parts: dict[tuple[str, float | None, float | None], list[RecordFile]] = {}
    for file in sorted(
        files, key=lambda file: (natural_key(file.entity), int(file.read(0, 1)["time"][0]) + file.shift)
    ):
        scale = signed_scale(file, 1, options, account)
        parts.setdefault((file.entity, scale[0] if scale else None, _stated_rate(file)), []).append(file)
    signals: dict[str, Signal] = {}
    for (name, volts, rate), own in progress(parts.items(), "Reading record times", len(parts)):
        times, counts, rows = _usable_records(own, account)
        if not len(rows):
            account.warn(name, "it has no valid sample, and is left out.")
            continue
        key = digest_of(times, counts, rows, rate)
        if key not in signals:
            try:
                signals[key] = Signal(fit_record_times(times, counts, rows, rate))
            except InputError as error:
                raise error.located(file=own[0].path, place=" with ".join(f.path.name for f in own[1:])) from None
        _refuse_twin(name, signals[key], list(signals.values()), own[0])
        signals[key].channels.append(Channel(name, own, volts))
    for signal in signals.values():
        for repair in signal.times.repairs:
            account.warn(signal.names, f"{repair}.")
    return list(signals.values())


def _stated_rate(file: RecordFile) -> float | None:
    return file.header.positive("SamplingFrequency") or float(file.read(0, 1)["rate"][0]) or None


def _usable_records(files: list[RecordFile], account: Account) -> tuple[Ints, Ints, Ints]:
    times, counts, usable = [], [], []
    for file in files:
        time, valid = file.columns("time", "valid")
        if damaged := np.count_nonzero(valid > SAMPLES_PER_RECORD):
            account.warn(file.path.name, f"{damaged} records claim over 512 samples, and are left out.")
        usable.append(file.sound_times(time, account) & (valid > 0) & (valid <= SAMPLES_PER_RECORD))
        times.append(time.astype(np.int64) - filter_delay(file, account))
        counts.append(valid.astype(np.int64))
    rows = np.flatnonzero(np.concatenate(usable))
    return np.concatenate(times)[rows], np.concatenate(counts)[rows], rows


def _refuse_twin(name: str, signal: Signal, signals: list[Signal], file: RecordFile) -> None:
    for other in signals:
        twin = next((channel for channel in other.channels if channel.name == name), None)
        if twin and len(spans.intersect(other.times.spans(0), signal.times.spans(0) + np.array([1e-3, -1e-3]))):
            raise InputError(
                f"{twin.files[0].path.name} holds the channel {name} for the same time",
                file=file.path,
                remedy="List one of the two files under `neuralynx.exclude`.",
            )
