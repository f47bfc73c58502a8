"""Holding what was written to the NWB schema."""

import os
import warnings
from functools import cache
from typing import Any

import h5py
import pynwb
from hdmf.validate import ValidatorMap

from ndx_sync.schema.namespace import NAMESPACE
from ndx_sync.store.nwb_io import nwb_io
from ndx_sync.store.writing.specifications import BASE_NAMESPACES

_OWN_NAMESPACES = (*BASE_NAMESPACES, NAMESPACE)


def _namespace(name: str) -> Any:
    return pynwb.get_type_map(copy=False).namespace_catalog.get_namespace(name)


@cache
def _validator() -> Any:
    return ValidatorMap(_namespace(NAMESPACE))


def errors_against_loaded_schema(file: Any) -> set[str]:
    """Of an open h5py File of core and ndx-sync types, which this closes."""
    with warnings.catch_warnings(), nwb_io(file, "r") as io:
        warnings.simplefilter("ignore")
        return {str(error) for error in _validator().validate(io.read_builder())}


def schema_errors(path: str | os.PathLike[str]) -> set[str]:
    """Against the schema that the file caches. pynwb would parse that again, though it has the same one loaded."""
    with h5py.File(path, "r") as file:
        cached = {name: list(versions) for name, versions in file.get("specifications", {}).items()}
        if cached == {name: [_namespace(name).version] for name in _OWN_NAMESPACES}:
            return errors_against_loaded_schema(file)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {str(error) for error in pynwb.validate(path=os.fspath(path))}
