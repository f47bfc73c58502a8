"""The one shuffle of all methods: spikes, or one channel, are set beside the LFP of other moments.

An event that drives both the spikes and the LFP makes them look locked, though neither knows of the other. A sound
shuffle must keep that, and destroy all else. So the epoch is cut into *parts*, most often its intervals, which trade
places within *blocks* of up to eight neighbours of like kind and length. A moment of one part is set beside the moment
of its partner that has the same latency: from the start of the interval, or, where the LFP answers another event or the
interval's end, from that. A moment without such a match stays in place, which costs power but makes no false finding.

One long epoch has no start to speak of. Its parts are equal, and each is timed from a random moment, as round a ring,
so that not even a perfectly regular rhythm survives the shuffle.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ndx_sync.methods.base.trial_events import condition_of, interval_trials, trial_of
from ndx_sync.methods.controls.moves import Claim, Moves, Stretches, matching_moves, part_stretches
from ndx_sync.methods.controls.parameters import ShuffleParameters, candidate_columns, candidate_events
from ndx_sync.methods.controls.parts import (
    BLOCK,
    LONGEST_PART,
    SHORTEST_PART,
    Parts,
    free_parts,
    parts_by_latency,
    whole_parts,
)
from ndx_sync.methods.controls.responses import (
    FEWEST_OCCURRENCES,
    Event,
    find_responses,
    numbered_kinds,
    windows_around,
)
from ndx_sync.methods.controls.traces import Traces
from ndx_sync.stats.resampling import random_stream
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.source import Source
from ndx_sync.support import spans
from ndx_sync.support.arrays import Bools, Floats, Ints
from ndx_sync.support.names import counted

MOST_SECONDS = 3600.0
_LEAST_MOVED_BY_LATENCY = 0.55  # else the parts are cut freely
LEAST_MOVED = 0.2  # else nothing is tested
_FEWEST_WAYS = 100
_MARGIN = 0.5  # a response this near an interval reaches into its windows
_LONGEST_RESPONSE, _LONGEST_RESPONSE_TO_A_START = 10.0, 60.0
_SAME_LATENCY = 0.002
_START, _END = "the start of an interval", "the end of an interval"


@dataclass(frozen=True)
class ShuffledTime:
    """The intervals of one shuffle. ``trials`` are rows of the trials table, or -1, and ``rows`` are the caller's
    numbers for the intervals. Windows around an event give its times as ``origins``, and are never cut."""

    name: str
    spans: Floats
    trials: Ints
    rows: Ints
    origins: Floats | None = None

    @classmethod
    def of(cls, source: Source, epoch: Epoch, chosen: Bools | slice = slice(None)) -> "ShuffledTime":
        """An epoch's intervals, or the ``chosen`` ones."""
        trials = interval_trials(source, epoch)[chosen]
        return cls(epoch.name, epoch.spans[chosen], trials, np.arange(len(trials)))

    def take(self, rows: Ints) -> "ShuffledTime":
        origins = None if self.origins is None else self.origins[rows]
        return ShuffledTime(self.name, self.spans[rows], self.trials[rows], self.rows[rows], origins)


@dataclass(frozen=True)
class Grain:
    """What a method asks of the parts: their least length, a step that they are a multiple of (or 0), and how much
    time it can afford to shuffle. All are in seconds."""

    shortest: float = SHORTEST_PART
    step: float = 0
    most_seconds: float = MOST_SECONDS


@dataclass(frozen=True)
class Shuffle:
    """``answered`` are the events to which the LFP has a response, and ``columns`` those that sort the trials."""

    time: ShuffledTime
    parts: Parts
    stretches: Stretches
    moves: Moves
    keeps_latency: bool
    is_thinned: bool = False
    answered: tuple[Event, ...] = ()
    columns: tuple[str, ...] = ()

    @property
    def parents(self) -> Ints:
        """The caller's interval that each part lies in."""
        return self.time.rows[self.parts.intervals]

    @property
    def has_one_origin(self) -> bool:
        """Whether no response to another event than the start of the intervals claims any time."""
        return all(event.name == _START and self.keeps_latency for event in self.answered)

    @property
    def moved_share(self) -> float:
        """The share of the time that is set beside another moment, on average over the draws."""
        sizes = np.repeat(self.parts.block_sizes, self.parts.block_sizes)
        moved = self.moves.totals(np.diff(self.moves.spans)[:, 0]) * (np.arange(BLOCK)[:, None] < sizes) / sizes
        return float(moved.sum() / self.parts.durations.sum())

    @property
    def obstacle(self) -> str:
        """Why these shuffles cannot give a test; empty if they can."""
        if sum(math.lgamma(size + 1) for size in self.parts.block_sizes.tolist()) < math.log(_FEWEST_WAYS):
            return "too few intervals, or too short an epoch, to shuffle"
        return "evoked responses leave too little time to shuffle" if self.moved_share < LEAST_MOVED else ""

    def note(self) -> str:
        """What was shuffled and what was kept, in words."""
        moved = f"{self.moved_share:.0%} of the time moves in a shuffle"
        said = [f"The shuffles of '{self.time.name}' trade {counted(len(self.parts), 'part')}, and {moved}."]
        if self.is_thinned:
            said.append(f"They take a sample of {self.parts.durations.sum():.0f} s.")
        if self.answered:
            events = ", ".join(
                event.name if event.name in (_START, _END) else f"'{event.name}'" for event in self.answered
            )
            said.append(f"They keep the LFP's response to {events}.")
        kinds = [*self.columns, *["the size of the response"] * any(np.any(event.sizes) for event in self.answered)]
        if kinds:
            said.append(f"Trials trade only with those alike in {' and '.join(kinds)}.")
        if not self.keeps_latency:
            said.append("A stimulus that the file does not list as an event would count as locking or coupling.")
        return " ".join(said)


def plan_shuffle(
    source: Source, fields: Fields, time: ShuffledTime, parameters: ShuffleParameters, grain: Grain | None = None
) -> Shuffle | None:
    """The shuffle for these intervals, which follows from their times, the file's events and trials, and the LFP.

    None if no LFP was recorded in them.
    """
    grain = grain or Grain()
    recorded = spans.union(*(series.signal.recorded for series in fields.series))
    pieces, rows, _ = spans.overlaps(time.spans, recorded)
    is_long_enough = np.diff(pieces)[:, 0] > 1e-6
    pieces, rows = pieces[is_long_enough], rows[is_long_enough]
    if not len(rows):
        return None
    columns = [] if parameters.shuffle_within == "auto" else candidate_columns(source, parameters)
    # An interval may be marked far beyond the recording, and all of that would be cut into parts.
    bounded = np.clip(time.spans, recorded.min() - LONGEST_PART, recorded.max() + LONGEST_PART)
    planner = _Planner(
        source, replace(time, spans=bounded).take(np.unique(rows)), parameters, grain, keeps_latency=True
    )
    plain = planner.shuffle([], [])
    if time.origins is None and (plain.moved_share < _LEAST_MOVED_BY_LATENCY or plain.obstacle):
        unbroken = replace(time.take(rows), spans=pieces)  # a gap in the recording has nothing to lend
        cutting = _Planner(source, unbroken, parameters, grain, keeps_latency=False)
        if not (freely := cutting.shuffle([], [])).obstacle or plain.moved_share < _LEAST_MOVED_BY_LATENCY:
            planner, plain = cutting, freely
    answered = planner.find_answered(fields, plain.parts)
    columns = list(dict.fromkeys([*columns, *(name for event in answered for name in event.depends_on)]))
    return planner.shuffle(answered, columns) if answered or columns else plain


@dataclass
class _Planner:
    source: Source
    time: ShuffledTime
    parameters: ShuffleParameters
    grain: Grain
    keeps_latency: bool

    @property
    def origins(self) -> Floats:
        return self.time.spans[:, 0] if self.time.origins is None else self.time.origins

    def _values(self, column: str, trials: Ints) -> Ints:
        return np.asarray(np.unique(condition_of(self.source, column, trials).astype(str), return_inverse=True)[1])

    def find_answered(self, fields: Fields, parts: Parts) -> list[Event]:
        """Ask the LFP about the intervals' borders and the file's events."""
        near, longest = spans.union(parts.spans + np.array([-_MARGIN, _MARGIN])), np.diff(self.time.spans).max()
        lead = float((self.origins - self.time.spans[:, 0]).max())
        reach = min(longest - lead, _LONGEST_RESPONSE_TO_A_START) + _MARGIN
        events = [self._event(_START, self.origins, self.time.trials, lead + _MARGIN, max(reach, lead + _MARGIN))]
        if self.time.origins is None and np.ptp(np.diff(self.time.spans)) > _SAME_LATENCY:
            reach = min(longest, _LONGEST_RESPONSE) + _MARGIN
            events.append(self._event(_END, self.time.spans[:, 1], self.time.trials, reach, _MARGIN))
        n_borders, earlier = len(events), spans.union(near - np.array([_LONGEST_RESPONSE, 0]))
        for name in candidate_events(self.source, self.parameters):
            times = np.unique(self.source.event(name))
            times = times[spans.contains(earlier, times)]
            if len(times) >= FEWEST_OCCURRENCES and not any(_follow(times, event.times) for event in events):
                events.append(self._event(name, times, trial_of(self.source, times), _MARGIN, _LONGEST_RESPONSE))
        if max(len(event.times) for event in events) < FEWEST_OCCURRENCES:
            return []
        traces = Traces(fields, near, self.source.jobs)
        return find_responses(traces, events, n_borders, by_size=self.parameters.shuffle_within == "auto")

    def _event(self, name: str, times: Floats, trials: Ints, before: float, after: float) -> Event:
        columns = {column: self._values(column, trials) for column in candidate_columns(self.source, self.parameters)}
        varying = {column: values for column, values in columns.items() if values.any()}
        return Event(name, times, windows_around(times, before, after), varying)

    def shuffle(self, answered: list[Event], columns: list[str]) -> Shuffle:
        time, grain = self.time, self.grain
        labels: list[Ints] = [np.zeros(len(time.spans), np.int64)]
        if self.keeps_latency or self.parameters.shuffle_within != "auto":
            labels += [self._values(column, time.trials) for column in columns]
        if self.keeps_latency:
            labels += [event.sizes for event in answered if event.name in (_START, _END) and event.sizes is not None]
        kinds = numbered_kinds(labels)
        if time.origins is not None:
            parts = whole_parts(time.spans, kinds)
        else:
            parts = (parts_by_latency if self.keeps_latency else free_parts)(
                time.spans, kinds, grain.shortest, grain.step
            )
        rng = random_stream(self.parameters.seed, "parts", time.name)
        if is_thinned := bool(time.origins is None and parts.durations.sum() > 1.05 * grain.most_seconds):
            parts = parts.thinned(grain.most_seconds, rng)
        if self.keeps_latency:
            origins, wraps = self.origins[parts.intervals], parts.spans[:, 0]
        else:
            # Segments cannot be cut in two at a random moment. Their spectra are turned instead.
            origins = wraps = parts.spans[:, 0] + rng.random(len(parts)) * parts.durations * (not grain.step)
        first = next((event for event in answered if event.name == _START and self.keeps_latency), None)
        claims = [self._claim(event, columns) for event in answered if event is not first]
        stretches = part_stretches(parts, origins, wraps, first, claims)
        moves = matching_moves(parts, stretches)
        return Shuffle(time, parts, stretches, moves, self.keeps_latency, is_thinned, tuple(answered), tuple(columns))

    def _claim(self, event: Event, columns: list[str]) -> Claim:
        kinds = event.kinds([name for name in columns if name in event.columns])
        if not self.grain.step:
            return Claim.for_spikes(event, kinds)
        room = (0 if event.name == _START else -np.inf, 0 if event.name == _END else np.inf)
        return Claim.for_segments(event, kinds, self.grain.step, room)


def _follow(times: Floats, others: Floats) -> bool:
    """Whether two events are one: all but the first and last of the ``times`` follow the ``others`` by one latency."""
    inner = others[1:-1]
    if len(inner) < 2 or not 0 <= len(times) - len(inner) <= 4:
        return False
    return any(
        np.ptp(times[first : first + len(inner)] - inner) <= _SAME_LATENCY
        for first in range(len(times) - len(inner) + 1)
    )
