"""pynwb on an open HDF5 file."""

import errno
from pathlib import Path
from typing import Any

import pynwb

from ndx_sync.errors import InputError


def nwb_io(file: Any, mode: str) -> Any:
    """Parsing the cached specifications takes a third of a read, and pynwb then ignores those that it has loaded."""
    loaded = set(pynwb.available_namespaces())
    cached = set(file["specifications"]) if "specifications" in file else None
    return pynwb.NWBHDF5IO(file=file, mode=mode, load_namespaces=cached is None or not cached <= loaded)


# What a share without locks answers. Linux lets its own number for 'not supported', 524, slip out on Lustre and NFS.
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)


def cannot_lock(path: Path) -> InputError:
    remedy = "Set the environment variable HDF5_USE_FILE_LOCKING to FALSE, and run again."
    return InputError("HDF5 cannot lock files on this share", file=path, remedy=remedy)
