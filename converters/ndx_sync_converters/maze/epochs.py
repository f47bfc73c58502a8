"""Epochs: windows around events, spans between events, tables, and states of a channel."""

from collections.abc import Callable, Mapping
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.schema import BehavioralEpoch
from ndx_sync.store.task.epochs import apply_rule, needs_trials
from ndx_sync.store.task.rules import describe_rule
from ndx_sync.store.task.trials import Event, Trials
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import counted, did_you_mean
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.maze.rules import EpochRule
from ndx_sync_converters.maze.table_intervals import check_of, read_intervals

_RESERVED = ("trials", "epochs", "invalid_times", "whole_recording")


class EpochBuilder:
    """``channel_states`` gives the spans in which a rule's channel meets its threshold."""

    def __init__(
        self,
        events: Mapping[str, Event],
        trials: Trials | None,
        channel_states: Callable[[EpochRule], Floats],
        context: Context,
    ) -> None:
        self._events, self._trials, self._channel_states, self._context = events, trials, channel_states, context
        self._built: dict[str, Floats] = {}

    def build(self, name: str, rule: EpochRule) -> Any:
        """The BehavioralEpoch; None, with a warning, if no interval is left."""
        if name in _RESERVED:
            raise InputError("NWB or ndx-sync uses this name", remedy="Choose another.")
        if self._trials is None and needs_trials(rule):
            raise InputError("this rule needs trials", remedy="Add `trials` to the session file.")
        account, given, labels = self._context.account, None, None
        if not (rule.event or rule.from_):
            given, columns = read_intervals(rule, self._context) if rule.file else (self._channel_states(rule), {})
            labels = columns.get("label")
            if np.any(columns.get("is_excluded", False)):
                account.warn(f"epoch {name}", "`is_excluded` counts only for trials. Remove those lines.")
        for other in rule.without:
            if other not in self._built:
                remedy = "Define it above this one. " + did_you_mean(other, self._built)
                raise InputError(f"there is no earlier epoch '{other}'", remedy=remedy)
        made = apply_rule(
            rule, self._events, self._trials, given, spans.union(*map(self._built.__getitem__, rule.without))
        )
        for what in made.left_out:
            account.left_out(f"epoch {name}", what)
        for warning in made.warnings:
            account.warn(f"epoch {name}", warning)
        pieces = self._built[name] = made.spans
        if not len(pieces):
            account.warn(name, "this epoch has no interval, and is left out.")
            return None
        account.included(f"epoch {name}", f"{counted(len(pieces), 'interval')}, {spans.duration(pieces):,.1f} s")
        self._context.warn_if_beyond(f"epoch {name}", "interval", pieces[:, 0], pieces[:, 1], check_of(rule))
        origin = [f"from the table {PureWindowsPath(rule.file).name}"] if rule.file else []
        text = ", ".join(filter(None, [*origin, describe_rule(rule)]))
        return BehavioralEpoch.from_arrays(
            name=name,
            description=f"The epoch '{name}': {text}.",
            rule=text,
            start_time=self._context.aligned(pieces[:, 0]),
            stop_time=self._context.aligned(pieces[:, 1]),
            label=None if labels is None else [str(label) or name for label in labels[made.origin]],
            trial=made.trial,
            anchor_event=rule.event or rule.from_,
        )
