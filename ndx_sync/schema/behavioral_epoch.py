"""The intervals of one epoch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from hdmf.common import VectorData
from hdmf.utils import AllowPositional, docval, get_docval, popargs_to_dict
from numpy.typing import ArrayLike
from pynwb import register_class
from pynwb.epoch import TimeIntervals

from ndx_sync.schema.namespace import NAMESPACE, columns_of


@register_class("BehavioralEpoch", NAMESPACE)
class BehavioralEpoch(TimeIntervals):
    """Sorted intervals that do not overlap, each with a label and a trial. Not core NWB's ``BehavioralEpochs``."""

    __fields__ = ("rule", "anchor_event", "made_by")
    __columns__ = columns_of("BehavioralEpoch")

    @docval(
        *get_docval(TimeIntervals.__init__),
        {"name": "rule", "type": str, "doc": "the rule that made the intervals, in words"},
        {"name": "anchor_event", "type": str, "doc": "the event that the intervals are placed by", "default": None},
        {"name": "made_by", "type": str, "doc": "the analysis result that found the intervals", "default": None},
        allow_positional=AllowPositional.ERROR,
    )
    def __init__(self, **kwargs: Any) -> None:
        own = popargs_to_dict(["rule", "anchor_event", "made_by"], kwargs)
        super().__init__(**kwargs)
        for name, value in own.items():
            setattr(self, name, value)
        if not self._in_construct_mode:
            self._check_order(self["start_time"].data, self["stop_time"].data)

    @classmethod
    def from_arrays(
        cls,
        *,
        name: str,
        description: str,
        rule: str,
        start_time: ArrayLike,
        stop_time: ArrayLike,
        label: Sequence[str] | None = None,
        trial: ArrayLike | None = None,
        anchor_event: str | None = None,
        made_by: str | None = None,
    ) -> BehavioralEpoch:
        """Times are in seconds. ``label`` defaults to the name, ``trial`` (a row of the trials table) to -1."""
        count = np.size(start_time)
        data = {
            "start_time": np.asarray(start_time, dtype=np.float64),
            "stop_time": np.asarray(stop_time, dtype=np.float64),
            "label": [name] * count if label is None else [str(text) for text in label],
            "trial": np.full(count, -1, np.int32) if trial is None else np.asarray(trial, dtype=np.int32),
        }
        descriptions = {column["name"]: column["description"] for column in cls.__columns__}
        columns = [VectorData(name=key, description=descriptions[key], data=values) for key, values in data.items()]
        epoch: BehavioralEpoch = cls(
            name=name, description=description, rule=rule, anchor_event=anchor_event, made_by=made_by, columns=columns
        )
        return epoch

    def _validate_new_row(self, data: dict[str, Any]) -> None:
        super()._validate_new_row(data)
        starts, stops = self["start_time"].data[-1:], self["stop_time"].data[-1:]
        self._check_order([*starts, data["start_time"]], [*stops, data["stop_time"]])

    def _check_order(self, start_time: ArrayLike, stop_time: ArrayLike) -> None:
        starts, stops = np.asarray(start_time), np.asarray(stop_time)
        if not np.all(stops > starts):
            raise ValueError(f"An interval of '{self.name}' does not stop after it starts. Correct or drop it.")
        if np.any(starts[1:] < stops[:-1]):
            raise ValueError(f"The intervals of '{self.name}' overlap or are out of order. Sort and trim them.")
