"""Loads the extension's specification into pynwb."""

import json
from pathlib import Path
from typing import Any

from hdmf.spec.namespace import YAMLSpecReader
from pynwb import get_type_map

NAMESPACE = "ndx-sync"

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the specification inside the package; a checkout holds it beside the package.
_FOLDER = _PACKAGE / "spec" if (_PACKAGE / "spec").is_dir() else _PACKAGE.parent / "spec"


class _QuickReader(YAMLSpecReader):
    """Takes the types from their JSON form, as parsing the YAML would add a tenth of a second to every command."""

    def read_spec(self, spec_path: str) -> Any:
        return json.loads((_FOLDER / spec_path).with_suffix(".json").read_bytes())


_TYPE_MAP = get_type_map(copy=False)
_TYPE_MAP.load_namespaces(str(_FOLDER / f"{NAMESPACE}.namespace.yaml"), reader=_QuickReader(indir=str(_FOLDER)))
_CATALOG = _TYPE_MAP.namespace_catalog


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
