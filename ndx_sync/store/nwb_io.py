"""pynwb on an open HDF5 file."""

import errno
from pathlib import Path
from typing import Any

import h5py
import pynwb
from hdmf.build import BuildManager

from ndx_sync.errors import InputError


def nwb_io(file: Any, mode: str) -> Any:
    """Parsing the cached specifications takes a third of a read, and pynwb then ignores those that it has loaded."""
    loaded = set(pynwb.available_namespaces())
    if mode == "w" or ("specifications" in file and set(file["specifications"]) <= loaded):
        return pynwb.NWBHDF5IO(file=file, mode=mode, manager=BuildManager(pynwb.get_type_map(copy=False)))
    return pynwb.NWBHDF5IO(file=file, mode=mode)


# What a share without locks answers. Linux lets its own number for 'not supported', 524, slip out on Lustre and NFS.
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)


def cannot_lock(path: Path) -> InputError:
    remedy = "Turn its locks off: set the environment variable HDF5_USE_FILE_LOCKING to FALSE, and run again."
    return InputError("HDF5 cannot lock files on this share", file=path, remedy=remedy)


def external_links(file: Any) -> dict[str, Any]:
    """By their place."""
    links = {}

    def note(place: bytes, link: Any) -> None:
        if link.type == h5py.h5l.TYPE_EXTERNAL:
            links[place.decode(errors="surrogateescape")] = file.get(place, getlink=True)

    file.id.links.visit(note, info=True)  # ten times as fast as visititems_links, which looks up every link again
    return links
