"""Opening an NWB file, and saying what is wrong with one that does not open."""

import errno
import os
import re
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import h5py
import pynwb

from ndx_sync.errors import InputError
from ndx_sync.store.nwb_io import NO_LOCKS, cannot_lock, nwb_io
from ndx_sync.store.reading.damage import damaged, require_whole
from ndx_sync.store.reading.heaps import find_endless_heap


def require_nwb(path: str | os.PathLike[str]) -> None:
    """Refuse what is not an NWB 2 file, without reading its contents."""
    with ExitStack() as stack:
        try:
            _open(Path(path), stack)
        except InputError as error:
            raise error.located(file=path) from None


def read_nwb(path: Path, stack: ExitStack) -> Any:
    file = _open(path, stack)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # remarks on style and age are for `validate` to make
            return stack.enter_context(nwb_io(file, "r")).read()
    except Exception as error:
        require_whole(path)
        reason = str(error.args[-1] if error.args else error)[:300]
        raise InputError(
            f"pynwb cannot read the file ({reason})", remedy="Run `ndx-sync validate` on it, and write it again."
        ) from error


def _open(path: Path, stack: ExitStack) -> Any:
    if path.is_dir():
        is_zarr = (path / ".zgroup").exists() or (path / "zarr.json").exists()
        remedy = "Export this NWB-Zarr to HDF5 first." if is_zarr else "Name the .nwb file itself."
        raise InputError("this is a folder, not an NWB file in HDF5", remedy=remedy)
    if not path.is_file():
        raise InputError("there is no such file", remedy="Check the path.")
    try:
        file = stack.enter_context(h5py.File(path, "r"))
    except OSError as error:
        raise _why_not(path, error) from None
    if (heap := find_endless_heap(file, path)) is not None:
        raise damaged(path, f"byte {heap:,}")
    version, parts = None, None
    with suppress(OSError, RuntimeError, KeyError, ValueError):
        version, parts = pynwb.get_nwbfile_version(file) if "nwb_version" in file.attrs else (None, None)
    if not parts or not isinstance(parts[0], int) or parts[0] < 2:
        require_whole(path)
        found = f"NWB {version}" if version else "NWB 1 or another kind of HDF5"
        raise InputError(f"this is {found}, not NWB 2", remedy="Convert the recording to NWB 2 first.")
    return file


def _why_not(path: Path, error: OSError) -> InputError:
    # HDF5 reports the system's error number only in its message.
    if (quoted := re.search(r"unable to lock.*errno = (\d+)", str(error))) and int(quoted[1]) in NO_LOCKS:
        return cannot_lock(path)
    if error.errno in (errno.EAGAIN, errno.EACCES) or "unable to lock" in str(error):
        return InputError(
            "the file is open for writing in another program, or you may not read it",
            remedy="Close it there, or check its permissions, and run again.",
        )
    if path.suffix.lower() in (".yaml", ".yml"):
        return InputError(
            "this is a session file or a recipe, not an NWB file",
            remedy=f"Make the NWB file first: ndx-sync convert {path} -o {path.with_suffix('.nwb')}",
        )
    return InputError(
        "this is not an NWB file, or it is damaged or incomplete",
        remedy="Give a file made by `ndx-sync convert` or other NWB software; if it was copied, copy it again.",
    )
