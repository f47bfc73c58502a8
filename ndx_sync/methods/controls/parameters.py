"""The recipe keys of the shuffle, and what it reads from the file."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from ndx_sync.methods.base.method import Correction
from ndx_sync.methods.base.parameters import EventName, Parameters, TrialColumn, key
from ndx_sync.methods.base.trial_events import condition_of
from ndx_sync.store.digest import digest_of
from ndx_sync.store.reading.source import Source

_MOST_KINDS = 12
_TRIALS_OF_A_KIND = 6


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) and value != "auto" else value


class ShuffleParameters(Parameters):
    """Adds the keys that say what the shuffles keep, which ``plan_shuffle`` reads."""

    shuffle_within: Annotated[Literal["auto"] | list[TrialColumn], BeforeValidator(_as_list)] = key(
        "Trial columns: a trial trades only with those that have its values. `auto` takes the columns that change the "
        "LFP's evoked response, and the size of that response.",
        "auto",
    )
    shuffle_events: Annotated[Literal["auto"] | list[EventName], BeforeValidator(_as_list)] = key(
        "The events whose evoked response the shuffles keep, if the LFP has one, besides those to an interval's start "
        "and end. `auto` asks all events of the file.",
        "auto",
    )


def candidate_events(source: Source, parameters: ShuffleParameters) -> list[str]:
    if parameters.shuffle_events != "auto":
        return list(map(str, parameters.shuffle_events))
    return sorted(name for name in source.event_names if name != "raw_events")  # which holds all the others


def candidate_columns(source: Source, parameters: ShuffleParameters) -> list[str]:
    """The trial columns that may sort the trials into kinds: those with a few values."""
    if parameters.shuffle_within != "auto":
        return list(map(str, parameters.shuffle_within))
    trials = np.arange(len(source.trials))
    most = min(_MOST_KINDS, len(trials) // _TRIALS_OF_A_KIND)
    return sorted(name for name in source.trials if 2 <= len(set(condition_of(source, name, trials))) <= most)


def shuffle_inputs(source: Source, parameters: ShuffleParameters, draws: int) -> dict[str, str]:
    """A digest of the events and trial columns that the shuffles may follow, if there are any draws."""
    if not draws:
        return {}
    events = [[name, source.event(name)] for name in candidate_events(source, parameters)]
    trials = np.arange(len(source.trials))
    columns = [[name, condition_of(source, name, trials)] for name in candidate_columns(source, parameters)]
    return {"events and kinds of trial": digest_of(events, columns)}


def describe_shuffles(draws: int, what: str) -> str:
    """The sentences on a row's test for a methods section."""
    return (
        f"Significance is from {draws} shuffles of {what}, among neighbouring intervals or parts of them, which kept "
        "the latency from the start of an interval, or from any event to which the LFP had an evoked response. The "
        "largest standardised value over all frequencies was set against that of each shuffle, for one corrected p."
    )


def shuffle_correction(columns: tuple[str, ...], applies: Callable[[Any], bool]) -> Correction:
    """For the ``columns`` that earlier releases took from their own shuffles."""
    return Correction(
        version="0.3.0",
        reason="shuffles keep what an event evokes, also at the end of an interval, in unequal intervals and in some "
        "kinds of trial only. Before, p was too low there.",
        unchecked=columns,
        applies=applies,
    )
