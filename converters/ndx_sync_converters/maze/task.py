"""Adding the trials and epochs of a session file to an NWB file."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from ndx_sync.errors import InputError, raise_all
from ndx_sync.store.task.trials import Event
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import counted
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.maze.epochs import EpochBuilder
from ndx_sync_converters.maze.rules import EpochRule, TrialsRule
from ndx_sync_converters.maze.table_intervals import check_of
from ndx_sync_converters.maze.trials import build_trials, trials_table

_MOSTLY_EXCLUDED = (
    "most are excluded. If the start beam often breaks more than once, set `trials.repeated_start` to first or "
    "last, or give the event a `debounce`."
)


def no_channels(_: EpochRule) -> Floats:
    raise InputError(
        "states come from whole-cell files and from `neuralynx.auxiliary` channels", remedy="Use an event or a table."
    )


def add_task(
    nwbfile: Any,
    events: Mapping[str, Event],
    trials_rule: TrialsRule | None,
    epoch_rules: Mapping[str, EpochRule],
    context: Context,
    channel_states: Callable[[EpochRule], Floats] = no_channels,
) -> None:
    trials = None
    if trials_rule is not None:
        try:
            trials = build_trials(trials_rule, events, context)
        except InputError as error:
            raise _in_block(error, "trials") from None
        nwbfile.trials = trials_table(trials, trials_rule, context.aligned)
        context.account.included("trials", f"{len(trials)}, {len(trials) - trials.kept.sum()} of them excluded")
        context.warn_if_beyond("trials", "trial", trials.spans[:, 0], trials.spans[:, 1], check_of(trials_rule))
        for reason, count in Counter(reason for reasons in trials.reasons for reason in reasons).items():
            context.account.left_out(counted(count, "trial"), f"flagged, and in no epoch: {reason}")
        if trials.kept.mean() < 0.5:
            context.account.warn("trials", _MOSTLY_EXCLUDED)
    builder, errors = EpochBuilder(events, trials, channel_states, context), []
    for name, rule in epoch_rules.items():
        try:
            if (table := builder.build(name, rule)) is not None:
                nwbfile.add_time_intervals(table)
        except InputError as error:
            errors.append(_in_block(error, f"epochs.{name}"))
    raise_all(errors)


def _in_block(error: InputError, place: str) -> InputError:
    """An error in a table already has its own file and line."""
    return error if error.file else error.located(place=place)
