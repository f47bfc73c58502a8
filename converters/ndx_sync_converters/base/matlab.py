"""The arrays of numbers in a MATLAB file of any version, by the names that MATLAB would give them."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ndx_sync.support.arrays import Array

_DEEPEST = 6


def read_matlab(path: Path, wanted: Callable[[str], bool] = lambda _: True) -> dict[str, Array]:
    """As 'Vm.values', 'trials(2).Vm' or 'sweeps{3}'. Nothing within a name that is not ``wanted`` is read."""

    def walk(name: str, value: Any, parts: Callable[[str, Any], Any], depth: int) -> Iterator[tuple[str, Array]]:
        if wanted(name) and depth <= _DEEPEST:
            found = parts(name, value)
            if isinstance(found, dict):
                for own, part in found.items():
                    yield from walk(own, part, parts, depth + 1)
            elif found.dtype.kind in "iufb":
                yield name, found

    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            names = [name for name in file if not name.startswith("#")]
            return dict(pair for name in names for pair in walk(name, file[name], _parts_in_hdf5, 0))
    from scipy.io import loadmat

    loaded = {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
    return dict(pair for name, value in loaded.items() for pair in walk(name, value, _parts_in_memory, 0))


def _parts_in_memory(name: str, value: Any) -> Any:
    values = np.asarray(value) if isinstance(value, np.ndarray) else np.array("")
    items = values.ravel(order="F") if values.dtype.names or values.dtype == object else ()
    if values.dtype.names:
        numbers = [f"({number})" if len(items) > 1 else "" for number in range(1, len(items) + 1)]
        return {
            f"{name}{at}.{key}": item[key]
            for at, item in zip(numbers, items, strict=True)
            for key in values.dtype.names
        }
    return {f"{name}{{{number}}}": item for number, item in enumerate(items, 1)} if values.dtype == object else values


def _parts_in_hdf5(name: str, item: Any) -> Any:
    """Version 7.3 keeps the elements of cells and struct arrays elsewhere, and refers to them. Its axes are
    reversed."""
    if isinstance(item, h5py.Group):
        parts: dict[str, Any] = {}
        for key, own in item.items():
            if _holds_references(own) and "MATLAB_class" not in own.attrs:
                parts |= {f"{name}({at}).{key}": item.file[ref] for at, ref in enumerate(own[()].flat, 1)}
            else:
                parts[f"{name}.{key}"] = own
        return parts
    if _holds_references(item):
        return {f"{name}{{{number}}}": item.file[ref] for number, ref in enumerate(item[()].flat, 1)}
    is_text = item.attrs.get("MATLAB_class") in (b"char", "char") or "MATLAB_empty" in item.attrs
    return {} if is_text else np.asarray(item[()]).T


def _holds_references(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) is not None
