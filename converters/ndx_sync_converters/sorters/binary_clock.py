"""From sample indices of a sorted binary file, which knows nothing of pauses, to the acquisition clock."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.names import counted
from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.options import SortedBinary
from ndx_sync_converters.neuralynx.records import SAMPLES_PER_RECORD
from ndx_sync_converters.sorters.sorting import BinarySorting, Train

SORTED_KEY = "`neuralynx.units.sorted`"
# A nominal rate and the true one differ by up to this.
SAME_RATE = 0.01
# Sorters shift spikes by a few samples, and pad their last batch with up to a few seconds of zeros.
_AT_AN_END, _IN_PADDING, _MOST_IN_PADDING = 0.1, 3.0, 0.01


@dataclass(frozen=True)
class _Assembly:
    """The binary file is the samples [first, stop) of the recording, counted in one of the ways of `samples`."""

    counting: str
    first: int
    stop: int
    step: float = 1.0  # of the recording's samples in one of the file's


class BinaryClock:
    """Believes what the sorter's files say of rate and length. ``observed`` is the part that was sorted, if not all."""

    def __init__(
        self, sorting: BinarySorting, entry: SortedBinary, signal: Signal, folder: Folder, lies_in: int | None
    ) -> None:
        self._sorting, self._entry, self._signal, self._folder = sorting, entry, signal, folder
        self._times, self._lies_in = signal.times, lies_in
        self._nominal = signal.channels[0].files[0].header.positive("SamplingFrequency") or self._times.rate
        self._starts = self._segment_starts()
        self._assembly = self._assemble(entry.sampling_rate or sorting.rate)
        self._require_inside()
        self.resolution = self._assembly.step / self._times.rate
        self.observed: Floats | None = None
        if (self._assembly.first, self._assembly.stop) != (0, self._lengths[self._assembly.counting]):
            self.observed = self._clock(np.array([[self._assembly.first, self._assembly.stop - 1]]))

    def _warn(self, text: str) -> None:
        self._folder.account.warn(self._sorting.name, text)

    @cached_property
    def _lengths(self) -> dict[str, int]:
        times = self._times
        return {
            "valid": times.n_samples,
            "whole_records": (int(times.rows.max()) + 1) * SAMPLES_PER_RECORD,
            "gaps_filled": round((times.starts[-1] - times.starts[0]) / times.period) + int(times.counts[-1]),
        }

    @cached_property
    def _parts(self) -> list[Ints]:
        """The samples of each folder, of each file and of each unbroken stretch."""
        files = self._signal.channels[0].files
        owner = np.searchsorted(np.cumsum([file.count for file in files]), self._times.rows, side="right")
        found = []
        for owners in (np.array([self._folder.index_of(file.path) for file in files])[owner], owner):
            edges = self._times.firsts[np.r_[0, np.flatnonzero(np.diff(owners)) + 1, len(owner)]]
            found.append(np.column_stack([edges[:-1], edges[1:]]))
        return [*found, self._times.stretches]

    def _segment_starts(self) -> Ints | None:
        """In the recording's samples, where the sorter does not give them in its own."""
        count = self._sorting.n_segments
        if count == 1 or self._sorting.segment_starts is not None:
            return None
        for parts in reversed(self._parts):
            if len(parts) == count:
                return parts[:, 0]
        raise InputError(
            f"it is of {count} recordings, and the folder has {len(self._parts[1])} files of each channel, with "
            f"{len(self._parts[2])} unbroken stretches",
            remedy="Give the folders of just those recordings, or sort them as one.",
        )

    def _assemble(self, rate: float | None) -> _Assembly:
        entry, length = self._entry, self._sorting.n_samples
        ratio = self._nominal / rate if rate else 1.0
        is_other_rate = rate is not None and min(abs(ratio - 1), abs(self._times.rate / rate - 1)) >= SAME_RATE
        if rate is None:
            self._warn(f"it states no rate, and is taken to count the samples of {self._signal.names[0]}.")
        step = ratio if is_other_rate else 1.0
        found = self._by_length(length, step, ratio) if length else None
        if found is None:
            counting = entry.samples or "valid"
            found = self._by_default(counting, step, length)
        if found.step != 1:
            self._warn(f"it is at {rate:g} Hz, and is taken to be of the {self._nominal:g} Hz recording, resampled.")
        elif is_other_rate:
            self._warn(
                f"it states {rate:g} Hz, but has the samples of the {self._nominal:g} Hz recording, and their times."
            )
        return found

    def _by_length(self, length: int, step: float, ratio: float) -> _Assembly | None:
        """The whole recording, or the one part of it, that has the binary file's length."""
        asked = self._entry.samples
        wholes = [(way, 0, total) for way, total in self._lengths.items() if asked in (None, way)]
        parts = list(
            {("valid", first, stop) for own in self._parts for first, stop in own.tolist() if asked in (None, "valid")}
        )
        own_folder: list[Any] = [("valid", *self._parts[0][self._lies_in].tolist())] if self._has_own_folder else []
        for own_step in dict.fromkeys([1.0, step, ratio]):
            slack = 1 if own_step == 1 else 2 * own_step + 1
            for choices in (wholes, own_folder, parts):
                fitting = [one for one in choices if abs(one[2] - one[1] - length * own_step) <= slack]
                if len(fitting) == 1 or (fitting and choices is wholes):
                    if choices is not wholes:
                        self._warn(
                            f"its binary file has the length of {self._described(*fitting[0][1:])}, and is taken for "
                            "it."
                        )
                    counting, first, stop = fitting[0]
                    return _Assembly(counting, first, stop, own_step)
        return None

    @property
    def _has_own_folder(self) -> bool:
        return self._lies_in is not None and len(self._parts[0]) == len(self._folder.roots) > 1

    def _described(self, first: int, stop: int) -> str:
        start, end = self._times.seconds(np.array([first, stop - 1]), self._times.base)
        return f"the recording from {start:,.1f} to {end:,.1f} s"

    def _by_default(self, counting: str, step: float, length: int | None) -> _Assembly:
        total, times = self._lengths[counting], self._times
        if length and abs(length * step - total) > _AT_AN_END * times.rate:
            self._warn(
                f"its binary file lasts {length * step / times.rate:,.1f} s, and the recording "
                f"{total / times.rate:,.1f} s. "
                f"They are taken to begin together. If they do not, set `start_time` under {SORTED_KEY}."
            )
            return _Assembly(counting, 0, min(total, round(length * step)), step)
        if self._has_own_folder and counting == "valid" and not length and self._sorting.n_segments == 1:
            first, stop = self._parts[0][self._lies_in].tolist()
            if max(map(np.max, self._all_samples()), default=0) * step < stop - first + _AT_AN_END * times.rate:
                self._warn(f"it is taken to be of its own folder alone: {self._described(first, stop)}.")
                return _Assembly(counting, first, stop, step)
        is_broken = len(times.stretches) + np.count_nonzero(times.counts[:-1] < SAMPLES_PER_RECORD) > 1
        if is_broken and not self._entry.samples and self._sorting.n_segments == 1:
            self._warn(
                "the recording has gaps or short records, and the binary file is taken to hold its valid samples end "
                "to "
                f"end. Confirm or change that with `samples` under {SORTED_KEY}."
            )
        return _Assembly(counting, 0, total, step)

    def _all_samples(self) -> list[Ints]:
        return [train.samples for train in self._sorting.trains if len(train.samples)]

    def _indices(self, train: Train) -> Array:
        """Among the recording's samples."""
        samples, step = train.samples, self._assembly.step
        if train.segments is not None and self._sorting.segment_starts is not None:
            samples = samples + self._sorting.segment_starts[train.segments]
        indices = samples if step == 1 else samples * step
        if train.segments is not None and self._starts is not None:
            return np.asarray(indices + self._starts[train.segments])
        return np.asarray(indices + self._assembly.first)

    def _require_inside(self) -> None:
        first, stop, rate = self._assembly.first, self._assembly.stop, self._times.rate
        beyond, count = [np.empty(0)], 0
        for indices in map(self._indices, self._sorting.trains):
            beyond.append(np.r_[first - indices[indices < first], indices[indices > stop - 1] - (stop - 1)] / rate)
            count += len(indices)
        seconds = np.concatenate(beyond)
        if np.any(seconds > _IN_PADDING) or np.count_nonzero(seconds > _AT_AN_END) > _MOST_IN_PADDING * count:
            raise InputError(
                f"it has a spike {seconds.max():,.1f} s outside the recording's {stop - first:,} samples",
                remedy=f"Check that it is this session's, and set `samples` under {SORTED_KEY} to how its binary "
                "file was made.",
            )
        if len(seconds):
            self._folder.account.left_out(
                self._sorting.name, f"{counted(len(seconds), 'spike')} beyond the recording's ends"
            )

    def of(self, train: Train) -> Floats:
        indices = self._indices(train)
        return self._clock(indices[(indices >= self._assembly.first) & (indices <= self._assembly.stop - 1)])

    def _clock(self, indices: Array) -> Floats:
        times = self._times
        if self._assembly.counting == "gaps_filled":
            return np.asarray(times.base + times.starts[0] + indices * times.period)
        if self._assembly.counting == "whole_records":
            order = np.argsort(times.rows)
            found = np.searchsorted(times.rows[order], indices // SAMPLES_PER_RECORD, side="right") - 1
            record = order[np.maximum(found, 0)]
            indices = times.firsts[record] + np.minimum(indices % SAMPLES_PER_RECORD, times.counts[record] - 1)
        return times.base + times.seconds(indices, times.base) * 1e6
