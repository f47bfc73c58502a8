"""Position, head direction and speed from the video tracker."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from pynwb import TimeSeries
from pynwb.behavior import CompassDirection, Position, SpatialSeries

from ndx_sync.support.arrays import Floats, Ints
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.records import RecordFile

_SPEED_WINDOW = 0.2


@dataclass(frozen=True, eq=False)
class Tracking:
    """Pixels and degrees for each frame; NaN where the animal was lost."""

    name: str
    clock: Ints
    place: Floats
    angle: Floats


def read_tracking(files: Sequence[RecordFile], account: Account) -> list[Tracking]:
    trackers = []
    for name in dict.fromkeys(file.entity for file in files):
        parts = []
        for file in (file for file in files if file.entity == name):
            columns = file.columns("time", "x", "y", "angle")
            sound = file.sound_times(columns[0], account)
            parts.append([column[sound] for column in columns])
        time, x, y, angle = (np.concatenate(column) for column in zip(*parts, strict=True))
        clock, rows = np.unique(time.astype(np.int64), return_index=True)
        if len(rows) < len(time):
            account.warn(name, f"{len(time) - len(rows)} frames that repeat a time are left out.")
        lost = ((x == 0) & (y == 0) | (x < 0) | (y < 0))[rows]
        place = np.where(lost[:, None], np.nan, np.column_stack([x, y])[rows]).astype(np.float32)
        if len(rows):
            trackers.append(Tracking(name, clock, place, np.where(lost, np.nan, angle[rows]).astype(np.float32)))
    return trackers


def _speed(times: Floats, place: Floats) -> Floats:
    """Displacement over about 0.2 s around each frame, which averages out the jitter of single pixels."""
    step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    half = int(np.clip(round(_SPEED_WINDOW / 2 / step), 1, 100))
    frames = np.arange(len(times))
    before, after = np.maximum(frames - half, 0), np.minimum(frames + half, len(times) - 1)
    elapsed = times[after] - times[before]
    known = (elapsed > 0) & (elapsed < 4 * half * step) & np.isfinite(place[:, 0])
    distance = np.linalg.norm(place[after] - place[before], axis=1)
    return np.asarray(np.divide(distance, elapsed, out=np.full(len(times), np.nan), where=known).astype(np.float32))


def add_tracking(nwbfile: Any, trackers: Sequence[Tracking], meters_per_pixel: float | None, context: Context) -> None:
    for number, tracking in enumerate(trackers):
        module = nwbfile.processing.get("behavior") or nwbfile.create_processing_module("behavior", "Video tracking.")
        suffix = f"_{tracking.name}" if number else ""
        times = context.aligned((tracking.clock - (context.origin or 0)) / 1e6)
        steps = np.diff(tracking.clock)
        regular = len(steps) and steps.min() == steps.max() and context.aligned.is_shift
        timing = {"rate": 1e6 / steps[0], "starting_time": times[0]} if regular else {"timestamps": _packed(times)}
        scale = meters_per_pixel or 1.0
        position = SpatialSeries(
            name=f"position{suffix}",
            description=f"x and y from the tracker {tracking.name}; NaN where the animal was lost.",
            data=_packed(tracking.place),
            unit="meters" if meters_per_pixel else "pixels",
            conversion=scale,
            reference_frame="The top left corner of the video image; y points down.",
            **timing,
        )
        module.add(Position(name=f"Position{suffix}", spatial_series=position))
        shared = timing if regular else {"timestamps": position}
        module.add(
            TimeSeries(
                name=f"speed{suffix}",
                description=f"Displacement over {_SPEED_WINDOW} s around each frame; NaN where a frame was lost.",
                data=_packed(_speed(times, tracking.place)),
                unit="m/s" if meters_per_pixel else "pixels/s",
                conversion=scale,
                **shared,
            )
        )
        if np.any(np.nan_to_num(tracking.angle) != 0):
            direction = SpatialSeries(
                name=f"head_direction{suffix}",
                description="Head direction; NaN where the animal was lost.",
                data=_packed(tracking.angle),
                unit="degrees",
                reference_frame="From the y axis of the video image.",
                **shared,
            )
            module.add(CompassDirection(name=f"CompassDirection{suffix}", spatial_series=direction))
        lost = np.isnan(tracking.place[:, 0]).mean()
        context.account.included(tracking.name, f"{len(times):,} video frames, {lost:.1%} of them lost")


def _packed(values: Floats) -> Any:
    return H5DataIO(values, compression="gzip", shuffle=True)
