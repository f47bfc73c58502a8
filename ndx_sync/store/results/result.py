"""A result as plain arrays: what a method returns, and what a stored table is read into."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.schema.analysis_table import AXIS_DATASETS
from ndx_sync.store.digest import digest_of
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.results.column import Column
from ndx_sync.store.results.views import labelled_dataset, tidy_frame
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import did_you_mean

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


CAUTION = "Warning: "


def caution(message: str) -> str:
    """A note that the user must see: the runner warns of it, and the report lists it first."""
    return f"{CAUTION}{message}"


@dataclass(frozen=True)
class Provenance:
    """How a result was computed. ``inputs`` holds a digest for each thing that the method read."""

    method: str
    parameters: dict[str, Any]
    seed: int
    software_versions: list[str]
    inputs: dict[str, str]

    @property
    def input_digest(self) -> str:
        return digest_of(sorted(self.inputs.items()))


@dataclass(eq=False)
class Result:
    """One table of results, with what it adds to the rest of the file: epochs, invalid times, a label for each unit.

    ``result["ppc1"]`` is a column's array: one entry for each row, then the column's further axes, which
    ``result.column("ppc1")`` names beside its unit and meaning. Those axes lie along ``frequencies`` (Hz), ``times``
    (seconds from the event or spike) and ``bins``. ``notes`` say what was left out, and ``provenance`` how it was made.
    """

    type_name: str
    description: str
    columns: list[Column]
    frequencies: Floats | None = None
    times: Floats | None = None
    bins: Floats | None = None
    notes: list[str] = field(default_factory=list)
    epochs: list[Epoch] = field(default_factory=list)
    invalid_times: Floats | None = None
    unit_labels: dict[int, str] | None = None
    module: Literal["ecephys", "icephys"] = "ecephys"
    provenance: Provenance | None = None

    def __post_init__(self) -> None:
        self.columns = sorted(self.columns, key=lambda column: len(column.axes))
        for name in AXIS_DATASETS.values():
            if getattr(self, name) is not None:
                setattr(self, name, np.asarray(getattr(self, name), dtype=np.float64))

    def __len__(self) -> int:
        return len(self.columns[0].data)

    def __contains__(self, name: str) -> bool:
        return any(column.name == name for column in self.columns)

    def __getitem__(self, name: str) -> Array:
        values: Array = self.column(name).data
        return values

    def column(self, name: str) -> Column:
        for column in self.columns:
            if column.name == name:
                return column
        known = [column.name for column in self.columns]
        raise InputError(f"the result has no column '{name}'", remedy=did_you_mean(name, known))

    def coordinates(self, axis: str) -> Array:
        """Hertz, seconds or bin centres along an axis; for any other axis, a count from 0."""
        if axis in AXIS_DATASETS:
            return np.asarray(getattr(self, AXIS_DATASETS[axis]))
        column = next(column for column in self.columns if axis in column.axes)
        return np.arange(column.data.shape[1 + column.axes.index(axis)])

    def to_dataframe(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """A tidy table: one line for each row and each point on the axes of the array ``columns``.

        By default those are the columns on the result's main axes; ``[]`` gives the scalar columns alone.
        """
        return tidy_frame(self, columns)

    def to_xarray(self) -> xr.Dataset:
        """Every column, with labelled axes, units and provenance."""
        about: dict[str, Any] = {"description": self.description, "notes": self.notes}
        if self.provenance:
            about |= {"method": self.provenance.method, "parameters": json.dumps(self.provenance.parameters)}
        return labelled_dataset(self, about)
