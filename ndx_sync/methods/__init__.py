"""The methods, by family. The names here are all that another package needs to add one."""

from ndx_sync.methods.base.cost import Cost
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import (
    EpochName,
    EpochParameters,
    EventName,
    FieldParameters,
    Parameters,
    ResultName,
    TrialColumn,
    UnitParameters,
    key,
)
from ndx_sync.methods.base.selection import select_epochs, select_fields, select_units
from ndx_sync.methods.base.unit_rows import UNIT_COLUMNS, rates_in, unit_values

__all__ = [
    "UNIT_COLUMNS",
    "Cost",
    "Drawing",
    "EpochName",
    "EpochParameters",
    "EventName",
    "FieldParameters",
    "Heading",
    "Method",
    "Parameters",
    "ResultName",
    "Table",
    "TrialColumn",
    "UnitParameters",
    "key",
    "rates_in",
    "select_epochs",
    "select_fields",
    "select_units",
    "unit_values",
]
