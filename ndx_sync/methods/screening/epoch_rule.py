"""An epoch by one of the session file's rules, on any NWB file. Each entry of a recipe's `epochs` is one of these."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, PositiveFloat, model_validator
from pynwb import TimeSeries

from ndx_sync.errors import InputError
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import EpochName, EventName, Parameters, Seconds, TrialColumn, Window, key
from ndx_sync.methods.base.trial_events import kept_trials
from ndx_sync.store.columns import column_values
from ndx_sync.store.digest import digest_of
from ndx_sync.store.epochs import WHOLE_RECORDING, Epoch
from ndx_sync.store.reading.files import place_named
from ndx_sync.store.reading.invalid import reading
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.store.task.epochs import apply_rule, needs_trials
from ndx_sync.store.task.rules import describe_rule, exactly_one, require_consistent
from ndx_sync.store.task.states import meets_threshold
from ndx_sync.store.task.trials import Event, Trials, last_scope_end
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats, Ints
from ndx_sync.support.drawing import plain
from ndx_sync.support.names import check_object_name
from ndx_sync.support.yaml_input import Listed


class RuleParameters(Parameters):
    name: Annotated[str, AfterValidator(check_object_name)] = key("Name of the epoch.")
    event: EventName | None = key("An interval at each of these, as long as `window` or the event itself.", None)
    from_: EventName | None = key("An interval from each of these to the next `to`.", None, alias="from")
    to: EventName | None = key("The event that ends those.", None)
    intervals: list[Window] | None = key("Each interval's start and stop, in place of events.", None, unit="s")
    window: tuple[float, float] | None = key("Added to each start and stop.", None, unit="s")
    trial: Literal["same", "previous", "none"] = key(
        "Whose event it is, for the trial that the interval counts for.", "same"
    )
    occurrence: Literal["first", "last", "every"] | None = key(
        "Which of a trial's events. Without it: the first of a trial column's, and every one of a table's.", None
    )
    where: dict[TrialColumn, Listed[Any]] = key("Only the trials with one of these values in each column.", {})
    channel: str | None = key("A TimeSeries of one dimension, whose state makes the intervals.", None)
    above: float | None = key("While it is above this, in its own unit.", None)
    below: float | None = key("While it is below this.", None)
    movement_above: PositiveFloat | None = key("While its standard deviation over `smoothing` is above this.", None)
    movement_below: PositiveFloat | None = key("While that is below this.", None)
    smoothing: Seconds = key("The window of that deviation.", 0.2, unit="s")
    without: Listed[EpochName] = key("Epochs whose time is taken out.", [])
    min_duration: PositiveFloat | None = key("Shorter intervals are left out.", None, unit="s")

    @model_validator(mode="before")
    @classmethod
    def _takes_no_table(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "file" in data:
            raise InputError(
                "a recipe takes no table, as its results must follow from the NWB file alone",
                remedy="List the times as `intervals: [[start, stop], ...]`.",
            )
        return data

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        exactly_one(self, "event", "from_", "intervals", "channel")
        require_consistent(self)
        if self.name in (WHOLE_RECORDING, "all"):
            raise InputError("ndx-sync uses this name", remedy="Choose another.")
        return self


def _trials(source: Source, events: Mapping[str, Event]) -> tuple[Trials | None, Ints]:
    """In the order of time, with each one's row."""
    if source.trials.empty:
        return None, np.empty(0, int)
    order = np.argsort(source.trials["start_time"].to_numpy(), kind="stable")
    table = source.trials.iloc[order]
    starts, stops = (table[name].to_numpy(float) for name in ("start_time", "stop_time"))
    scope = np.column_stack([starts, np.r_[starts[1:], last_scope_end(starts, stops[-1])]])
    marks = {name: table[name].to_numpy(float) for name in events if name in table and name not in source.event_tables}
    reasons = [[] if kept else ["excluded"] for kept in kept_trials(source)[order]]
    columns = {name: table[name].to_numpy() for name in table}
    return Trials(np.column_stack([starts, stops]), scope, reasons, marks, columns), order


def _event(source: Source, name: str) -> Event:
    times, table = source.event(name), source.event_tables.get(name)
    durations = np.full(len(times), np.nan)
    if table is not None and (stored := column_values(table, "duration")) is not None:
        durations = stored[np.argsort(table["timestamp"].data[:], kind="stable")][: len(times)].astype(float)
    return Event(times, durations, np.full(len(times), name))


def _channel(source: Source, name: str) -> tuple[Floats, Floats]:
    """Its times and values."""
    found = source.files.of_type(TimeSeries)
    series = found[place_named(name, list(found), "TimeSeries", "channel")]
    if np.prod(series.data.shape[1:]) != 1 or len(series.data) < 2:
        raise InputError(f"'{name}' has the shape {series.data.shape}", remedy="Name a series of one dimension.")
    with reading(name):
        values = np.asarray(series.get_data_in_units(), dtype=np.float64).ravel()
        times = np.asarray(series.get_timestamps()[:], dtype=np.float64)
        return times[np.isfinite(times)], values[np.isfinite(times)]


def _states(source: Source, rule: RuleParameters) -> Floats:
    """A sample lasts until the next, unless a gap follows it."""
    times, values = _channel(source, rule.channel or "")
    steps = np.diff(times, append=np.inf)
    period = float(np.median(steps))
    if not period > 0:
        raise InputError(f"the times of '{rule.channel}' do not increase", remedy="Name another series.")
    meets = meets_threshold(values, rule, max(3, round(rule.smoothing / period)))
    ends = np.where(steps > 2.5 * period, times + period, np.r_[times[1:], np.inf])
    return spans.union(np.column_stack([times, ends])[meets])


def check(source: Source, rule: RuleParameters) -> None:
    if source.trials.empty and needs_trials(rule):
        raise InputError("this rule needs trials, and the file has none", remedy="Remove the keys on trials.")


def compute(source: Source, rule: RuleParameters) -> Table:
    events = {name: _event(source, name) for name in (rule.event, rule.from_, rule.to) if name}
    trials, order = _trials(source, events)
    given = _states(source, rule) if rule.channel else None if events else spans.as_spans(rule.intervals or [])
    made = apply_rule(rule, events, trials, given, spans.union(*(source.epoch(name).spans for name in rule.without)))
    if not len(made.spans):
        remedy = "Check its times, which are in seconds, and the values in `where`."
        raise InputError(f"the epoch '{rule.name}' has no interval", remedy=remedy)
    rows, said = np.r_[order, -1][made.trial], describe_rule(rule).partition(", ")[2]
    return Table(
        {
            "epoch": [rule.name] * len(rows),
            "epoch_rule": [said] * len(rows),
            "start_time": made.spans[:, 0],
            "stop_time": made.spans[:, 1],
            "trial": rows,
        },
        notes=[f"Left out: {what}." for what in made.left_out],
        cautions=made.warnings,
        epochs=[Epoch.of(rule.name, made.spans, rows, said)],
    )


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    def draw(axis: Any) -> None:
        starts = result["start_time"]
        axis.broken_barh(np.column_stack([starts, result["stop_time"] - starts]), (0, 1))
        axis.set(xlabel="time (s)", ylabel=plain(result["epoch"][0]), yticks=[])

    yield Drawing("the epoch's intervals", draw)


METHOD = Method(
    summary="An epoch by one of the session file's rules. A recipe's `epochs` block is the short way to write it.",
    parameters=RuleParameters,
    columns=(
        Heading("epoch", "Name of the epoch."),
        Heading("epoch_rule", "The rule, in words."),
        Heading("start_time", "Start of the interval.", "s"),
        Heading("stop_time", "End of the interval.", "s"),
        Heading("trial", "Row of the trials table, or -1."),
    ),
    compute=compute,
    check=check,
    describe=lambda rule: f"An epoch was defined by the rule: {describe_rule(rule)}.",
    figures=figures,
    reads={"trials if any"},
    other_inputs=lambda source, rule: {"channel": digest_of(*_channel(source, rule.channel))} if rule.channel else {},
    makes_epochs=lambda rule: [rule.name],
)
