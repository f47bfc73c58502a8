"""Loads the extension's specification into pynwb."""

from pathlib import Path
from typing import Any

from pynwb import get_type_map, load_namespaces

NAMESPACE = "ndx-sync"

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the specification inside the package; a checkout holds it beside the package.
_IN_WHEEL = _PACKAGE / "spec" / f"{NAMESPACE}.namespace.yaml"
load_namespaces(str(_IN_WHEEL if _IN_WHEEL.exists() else _PACKAGE.parent / "spec" / _IN_WHEEL.name))

_CATALOG = get_type_map(copy=False).namespace_catalog


def type_spec(type_name: str) -> Any:
    return _CATALOG.get_spec(NAMESPACE, type_name)


def columns_of(type_name: str) -> tuple[dict[str, Any], ...]:
    """The columns that a type adds to its parent, in the form of a DynamicTable's ``__columns__``."""
    spec = type_spec(type_name)
    own = {dataset.name: dataset for dataset in spec.datasets if not spec.is_inherited_spec(dataset)}
    return tuple(
        {
            "name": name,
            "description": dataset.doc,
            "required": dataset.required,
            "table": dataset.data_type_inc == "DynamicTableRegion",
            "index": f"{name}_index" in own,
        }
        for name, dataset in own.items()
        if dataset.data_type_inc not in (None, "VectorIndex")
    )
