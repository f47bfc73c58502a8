"""NWB-Zarr, read without running any code from it.

hdmf-zarr pickles its references by default, and numcodecs refuses those, as a pickle can run any code. The codec here
builds only the arrays and dictionaries that references are made of.
"""

import io
import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
from hdmf_zarr import NWBZarrIO
from hdmf_zarr.utils import ZarrReference
from numcodecs.compat import ensure_bytes

from ndx_sync.errors import InputError

_ARRAY, _SCALAR = np.empty(0).__reduce__()[0], np.float64().__reduce__()[0]
_HARMLESS = {
    ("hdmf_zarr.utils", "ZarrReference"): ZarrReference,
    ("numpy", "ndarray"): np.ndarray,
    ("numpy", "dtype"): np.dtype,
    **{(f"numpy.{core}.multiarray", "_reconstruct"): _ARRAY for core in ("core", "_core")},
    **{(f"numpy.{core}.multiarray", "scalar"): _SCALAR for core in ("core", "_core")},
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _HARMLESS:
            raise InputError(
                f"a pickle in the store names {module}.{name}, which is not loaded",
                remedy="If you trust the file, export it to HDF5 with hdmf-zarr.",
            )
        return _HARMLESS[module, name]


class _References(numcodecs.Pickle):
    def decode(self, buf: Any, out: Any = None) -> Any:
        values = _Unpickler(io.BytesIO(ensure_bytes(buf))).load()
        if out is None:
            return values
        np.copyto(out, values)
        return out


@contextmanager
def _references_only() -> Iterator[None]:
    before = type(numcodecs.get_codec({"id": "pickle"}))
    numcodecs.register_codec(_References)
    try:
        yield
    finally:
        numcodecs.register_codec(before)


def read_zarr(path: Path, stack: ExitStack) -> Any:
    stack.enter_context(_references_only())
    return stack.enter_context(NWBZarrIO(str(path.resolve()), mode="r")).read()
