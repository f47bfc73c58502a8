"""Digests of values, which do not depend on how a file happens to store them."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.support.large_arrays import row_parts


def digest_of(*values: Any) -> str:
    """SHA-256 over texts, numbers, arrays and nested lists of them."""
    digest = hashlib.sha256()
    for value in values:
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            shape, rows = repr(value.shape).encode(), np.atleast_1d(value)
            digest.update((len(shape) + 8 * value.size).to_bytes(8, "little") + shape)
            for part in row_parts(rows):
                digest.update(np.ascontiguousarray(rows[part], dtype="<f8").tobytes())
            continue
        if isinstance(value, np.ndarray | list | tuple):
            data = digest_of(*value).encode()
        elif isinstance(value, int | float | np.number):
            data = repr(float(value)).encode()
        else:
            data = str(value).encode()
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()


def sha256_of(path: Path) -> str:
    """Of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
