"""Between a Result and the typed table that stores it."""

import json
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from hdmf.common import DynamicTableRegion, VectorIndex

from ndx_sync.schema import AnalysisTable, ResultColumn
from ndx_sync.schema.analysis_table import AXIS_DATASETS
from ndx_sync.schema.results import RESULT_TYPES
from ndx_sync.store.columns import is_of_units, plain_array, ragged_values
from ndx_sync.store.results.column import Column
from ndx_sync.store.results.result import Provenance, Result
from ndx_sync.support import large_arrays

MODULES = {
    "ecephys": "Processed extracellular recordings, and results computed from them.",
    "icephys": "Results computed from intracellular recordings.",
}
_COMPRESS_FROM_BYTES = 64 << 10


def stored_tables(nwbfile: Any) -> dict[str, Any]:
    """Every result in the file, by name."""
    return {
        name: table
        for module in MODULES
        if module in nwbfile.processing
        for name, table in nwbfile.processing[module].data_interfaces.items()
        if isinstance(table, AnalysisTable)
    }


def to_table(
    name: str, result: Result, targets: Mapping[str, Any], packed: Callable[[Column], Any] = lambda column: column.data
) -> AnalysisTable:
    """``targets`` are the tables that its columns refer to: 'units' and 'electrodes'.

    ``packed`` gives the data of each column that is worth compressing.
    """
    if result.provenance is None:
        raise ValueError(f"the result '{name}' has no provenance, and none is stored without")
    table_type = RESULT_TYPES[result.type_name]
    documented = {column["name"]: column["description"] for column in table_type.__columns__}
    columns = [
        part
        for column in result.columns
        for part in _to_vectors(column, column.description or documented[column.name], targets, packed)
    ]
    table: AnalysisTable = table_type(
        name=name,
        description=result.description,
        method=result.provenance.method,
        parameters=json.dumps(result.provenance.parameters, ensure_ascii=False),
        seed=result.provenance.seed,
        software_versions=result.provenance.software_versions,
        input_digest=result.provenance.input_digest,
        inputs=[f"{what}: {digest}" for what, digest in result.provenance.inputs.items()] or None,
        notes=list(result.notes) or None,
        id=np.arange(len(result)),
        columns=columns,
        **{dataset: getattr(result, dataset) for dataset in AXIS_DATASETS.values()},
    )
    return table


def _to_vectors(
    column: Column, description: str, targets: Mapping[str, Any], packed: Callable[[Column], Any]
) -> list[Any]:
    if column.refers_to:
        rows = np.concatenate(list(column.data)) if column.is_ragged else column.data
        target = targets[column.refers_to]
        region = DynamicTableRegion(name=column.name, description=description, data=rows.astype(np.int64), table=target)
        if not column.is_ragged:
            return [region]
        ends = np.cumsum([len(entry) for entry in column.data])
        ends = ends.astype(np.min_scalar_type(ends[-1]))
        return [region, VectorIndex(name=f"{column.name}_index", data=ends, target=region)]
    data = column.data
    if data.dtype == object:
        data = data.tolist()
    elif data.nbytes >= _COMPRESS_FROM_BYTES:
        data = packed(column)
    return [
        ResultColumn(name=column.name, description=description, data=data, unit=column.unit or None, axes=column.axes)
    ]


def read_provenance(table: Any) -> Provenance:
    inputs = dict(entry.rsplit(": ", 1) for entry in _texts(table.inputs))
    return Provenance(
        table.method, json.loads(table.parameters), int(table.seed), _texts(table.software_versions), inputs
    )


def from_table(table: Any) -> Result:
    axes: dict[str, Any] = {n: getattr(table, n)[:] for n in AXIS_DATASETS.values() if getattr(table, n) is not None}
    return Result(
        table.neurodata_type,
        table.description,
        [_from_vector(table, name) for name in table.colnames],
        notes=_texts(table.notes),
        module=table.parent.name,
        provenance=read_provenance(table),
        **axes,
    )


def _from_vector(table: Any, name: str) -> Column:
    ragged = isinstance(table[name], VectorIndex)
    vector = table[name].target if ragged else table[name]
    if not ragged and getattr(vector.data, "nbytes", 0) > large_arrays.LARGE_BYTES and vector.data.dtype.kind in "biuf":
        data: Any = large_arrays.by_rows(np.asarray, vector.data)
    else:
        data = ragged_values(table, name) if ragged else plain_array(vector.data)
    if isinstance(vector, DynamicTableRegion):
        target: Literal["units", "electrodes"] = "units" if is_of_units(vector.table) else "electrodes"
        return Column(name, data, vector.description, refers_to=target)
    return Column(name, data, vector.description, getattr(vector, "unit", "") or "", getattr(vector, "axes", ()) or ())


def _texts(values: Any) -> list[str]:
    return [] if values is None else [str(value) for value in plain_array(values)]
