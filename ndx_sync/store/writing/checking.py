"""Holding what was written to the NWB schema."""

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import h5py
import pynwb
from hdmf.validate import ValidatorMap

from ndx_sync.errors import InputError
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
    with warnings.catch_warnings(), nwb_io(file, "r") as reader:
        warnings.simplefilter("ignore")
        return {str(error) for error in _validator().validate(reader.read_builder())}


def schema_errors(path: str | os.PathLike[str]) -> set[str]:
    """Against the schema that the file caches. pynwb would parse that again, though it has the same one loaded."""
    with h5py.File(path, "r") as file:
        cached = {name: list(versions) for name, versions in file.get("specifications", {}).items()}
        if cached == {name: [_namespace(name).version] for name in _OWN_NAMESPACES}:
            return errors_against_loaded_schema(file)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {str(error) for error in pynwb.validate(path=os.fspath(path))}


@contextmanager
def written_in_memory(nwbfile: Any) -> Iterator[Any]:
    """As an h5py File that meets the schema, to copy from."""
    memory = io.BytesIO()
    with h5py.File(memory, "w") as file, nwb_io(file, "w") as writer:
        writer.write(nwbfile)
    with h5py.File(memory, "r") as file:
        if faults := errors_against_loaded_schema(file):
            cause = "this would break the NWB schema, so nothing was changed: " + "; ".join(sorted(faults)[:5])
            raise InputError(cause, remedy="Report this to the authors of the method, or of ndx-sync.")
    with h5py.File(memory, "r") as file:
        yield file
