"""Finding which events the LFP answers during an epoch, and in which kinds of trial.

Events that come close together each seem to have the others' responses. So the strongest response is fitted and taken
off the traces first, and the other events are asked again. Only the LFP is looked at, never the spikes or the coupling
that is to be tested, so the choice cannot favour a finding.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ndx_sync.measures.evoked import Response, find_response, size_classes
from ndx_sync.methods.controls.traces import Traces
from ndx_sync.support.arrays import Array, Floats, Ints

FEWEST_OCCURRENCES = 4
_GROUPS = 32
_MOST_OCCURRENCES = 2000
_FIRST_IS_FAVOURED = 1.1  # the shuffles keep the first event's response at no cost, so it wins a near tie
_REFITS = 3
_MOST_FITS = 12


@dataclass(eq=False)
class Event:
    """An event's sorted ``times``. ``windows`` (occurrence, 2) are the times around them in which a response is looked
    for, and do not overlap. ``columns`` have, for some trial columns, the value at each occurrence as a number.

    The rest is what was found: the latencies of its response's ``extent`` and ``core`` in seconds, the columns that
    it ``depends_on``, and a class for the size of each occurrence's response.
    """

    name: str
    times: Floats
    windows: Floats
    columns: Mapping[str, Ints]
    extent: tuple[float, float] = (0, 0)
    core: tuple[float, float] = (0, 0)
    depends_on: list[str] = field(default_factory=list)
    sizes: Ints | None = None

    def kinds(self, columns: Sequence[str]) -> Ints:
        """A number for each occurrence, which it shares with those alike in the ``columns`` and in size."""
        sizes = np.zeros(len(self.times), np.int64) if self.sizes is None else self.sizes
        return numbered_kinds([sizes, *(self.columns[name] for name in columns)])


def numbered_kinds(labels: Sequence[Array]) -> Ints:
    """Numbers from 0 for the distinct combinations of several labels."""
    return np.asarray(np.unique(np.column_stack(labels), axis=0, return_inverse=True)[1].ravel())


def windows_around(times: Floats, before: float, after: float) -> Floats:
    """So many seconds around each of the sorted ``times``. Two that would overlap share the time between them."""
    gaps = np.diff(times)
    if before <= after:
        borders = times[1:] - np.minimum(before, 0.2 * gaps)
    else:
        borders = times[:-1] + np.minimum(after, 0.2 * gaps)
    starts, stops = (
        np.maximum(times - before, np.r_[-np.inf, borders]),
        np.minimum(times + after, np.r_[borders, np.inf]),
    )
    return np.column_stack([starts, stops])


class _Fit:
    """The mean response to an event: one for all its occurrences, or one for each value of a ``column``."""

    def __init__(self, traces: Traces, event: Event, column: str | None = None) -> None:
        self.event, self.column, self._traces = event, column, traces
        self._ticks, self._windows = traces.ticks(event.times), traces.ticks(event.windows)
        latencies = self._windows - self._ticks[:, None]
        self._first, self._stop = int(latencies.min()), int(latencies.max())
        values = np.zeros(len(event.times), int) if column is None else event.columns[column]
        self._members = [np.flatnonzero(values == value) for value in np.unique(values)]
        self._taken_off: list[tuple[Ints, int, Floats]] = []
        self.responses: list[Response] = []

    @property
    def energy(self) -> float:
        return sum(response.energy for response in self.responses)

    def test(self) -> bool:
        """Look for the responses in the traces as they are now."""
        found = []
        for members in (members for members in self._members if len(members) >= FEWEST_OCCURRENCES):
            sample = members[:: -(-len(members) // _MOST_OCCURRENCES)]
            groups = np.arange(len(sample)) * min(_GROUPS, len(sample)) // len(sample)
            sums, _ = self.sums(sample, groups, self._first, self._stop)
            found.append(find_response(sums, self._traces.rate, len(sample)))
        self.responses = [response for response in found if response]
        return bool(self.responses)

    def span(self, part: str) -> tuple[int, int]:
        """The latencies, in ticks, of the 'extent' or the 'core' of all its responses together."""
        firsts, stops = zip(*(getattr(response, part) for response in self.responses), strict=True)
        return self._first + min(firsts), self._first + max(stops)

    def sums(self, members: Ints, groups: Ints, first: int, stop: int) -> tuple[Floats, Floats]:
        """The traces at the latencies from ``first`` to ``stop``, added up by group, and how many have each latency."""
        sums = np.zeros((groups.max() + 1, len(self._traces.values), stop - first), np.float32)
        counts = np.zeros(stop - first, np.float32)
        for number, latency, values in self._pieces(members, first, stop):
            sums[groups[number], :, latency : latency + values.shape[1]] += values
            counts[latency : latency + values.shape[1]] += 1
        return sums, counts

    def _pieces(self, members: Ints, first: int, stop: int) -> list[tuple[int, int, Floats]]:
        ticks = self._ticks[members]
        windows = np.clip(self._windows[members], (ticks + first)[:, None], (ticks + stop)[:, None])
        return [(number, tick - ticks[number] - first, view) for number, tick, view in self._traces.pieces(windows)]

    def take_off(self) -> None:
        first, stop = self.span("extent")
        for members in self._members:
            sums, counts = self.sums(members, np.zeros(len(members), int), first, stop)
            self._taken_off.append((members, first, sums[0] / np.maximum(counts, 1)))
        self._add(-1)

    def put_back(self) -> None:
        self._add(1)
        self._taken_off.clear()

    def _add(self, sign: int) -> None:
        for members, first, mean in self._taken_off:
            for _, latency, values in self._pieces(members, first, first + mean.shape[1]):
                values += sign * mean[:, latency : latency + values.shape[1]]  # noqa: PLW2901


def find_responses(traces: Traces, events: Sequence[Event], n_borders: int, by_size: bool) -> list[Event]:
    """The ``events`` that the LFP answers, the strongest first, with their findings filled in. The traces are used up.

    The first ``n_borders`` events are the starts and ends of the intervals. For them, a kind of trial is asked even
    if the mean of all trials has no response.
    """
    fits = _fit_in_turn([_Fit(traces, event) for event in events], [], events[0])
    asked = dict.fromkeys([*events[:n_borders], *(fit.event for fit in fits)])
    fits = _fit_in_turn([_Fit(traces, event, column) for event in asked for column in event.columns], fits, events[0])
    for _ in range(_REFITS if len({fit.event for fit in fits}) > 1 else 0):
        for fit in fits:
            fit.put_back()
            if fit.test():
                fit.take_off()
    fits = [fit for fit in fits if fit.responses]
    answered = list(dict.fromkeys(fit.event for fit in fits))
    for event in answered:
        of_event = [fit for fit in fits if fit.event is event]
        event.extent, event.core = (
            (
                min(fit.span(part)[0] for fit in of_event) / traces.rate,
                max(fit.span(part)[1] for fit in of_event) / traces.rate,
            )
            for part in ("extent", "core")
        )
        event.depends_on = [fit.column for fit in of_event if fit.column]
        if by_size:
            event.sizes = _sizes(traces, of_event)
    return answered


def _fit_in_turn(candidates: list[_Fit], fits: list[_Fit], favoured: Event) -> list[_Fit]:
    while (candidates := [fit for fit in candidates if fit.test()]) and len(fits) < _MOST_FITS:
        best = max(candidates, key=lambda fit: fit.energy * (_FIRST_IS_FAVOURED if fit.event is favoured else 1))
        best.take_off()
        candidates.remove(best)
        fits = [*fits, best]
    return fits


def _sizes(traces: Traces, fits: list[_Fit]) -> Ints:
    """Kinds of trial that no column names, or a response that comes and goes, show in its size."""
    event = fits[0].event
    for fit in fits:
        fit.put_back()
    first, stop = traces.ticks(np.array(event.core) + np.array([-0.05, 0.05])).tolist()
    kinds, sizes = event.kinds(event.depends_on), np.zeros(len(event.times), np.int64)
    for members in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
        snippets, _ = fits[0].sums(members, np.arange(len(members)), first, stop)
        lengths = snippets.any(axis=1).sum(axis=1)
        # A response that an interval's end has cut off would pass for a small one.
        is_whole = lengths >= 0.8 * np.median(lengths)
        shared = snippets[is_whole].any(axis=1).mean(axis=0) > 0.9
        sizes[members[is_whole]] = size_classes(snippets[is_whole] * shared)
    for fit in fits:
        fit.take_off()
    return sizes
