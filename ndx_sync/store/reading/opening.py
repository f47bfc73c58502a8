"""Opening an NWB file, and saying what is wrong with one that does not open."""

import errno
import os
import re
import warnings
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import hdf5plugin  # noqa: F401  (gives HDF5 Blosc, Zstd and other codecs)
import pynwb
from hdmf.backends.warnings import BrokenLinkWarning

from ndx_sync.errors import InputError, warn
from ndx_sync.store.nwb_io import NO_LOCKS, cannot_lock, external_links, nwb_io
from ndx_sync.store.reading.damage import damaged, require_whole
from ndx_sync.store.reading.heaps import begins_endless_heap, find_endless_heap
from ndx_sync.support.addresses import Address, is_url, is_zarr, shown

if TYPE_CHECKING:
    from ndx_sync.store.remote.remote_file import RemoteFile


@dataclass(frozen=True, eq=False)
class OpenFile:
    """``nwb`` is pynwb's NWBFile, whose values are read on use."""

    address: str
    nwb: Any
    remote: "RemoteFile | None" = None

    @property
    def identity(self) -> tuple[str, str]:
        return str(self.nwb.identifier), str(self.nwb.object_id or "")


def require_nwb(path: str | os.PathLike[str]) -> None:
    """Refuse what is not an NWB 2 file, without reading its contents."""
    with ExitStack() as stack:
        try:
            if not is_zarr(path):
                _open(Path(path), stack)
        except InputError as error:
            raise error.located(file=path) from None


def open_file(address: Address, stack: ExitStack) -> OpenFile:
    text, remote = os.fspath(address), None
    try:
        if is_url(text):
            remote = _connect(text, stack)
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("ignore")  # remarks on style and age are for `validate` to make
            warnings.simplefilter("always", BrokenLinkWarning)
            nwbfile = _read(text, remote, stack)
    except InputError as error:
        raise ((remote and remote.failure) or error).located(file=shown(text)) from error.__cause__
    for remark in remarks:
        place = str(remark.message).rpartition(" at ")[2]
        warn(f"{shown(text)}: {place} is a link to something that is not there, and is left out.")
    return OpenFile(text, nwbfile, remote)


def _read(address: str, remote: "RemoteFile | None", stack: ExitStack) -> Any:
    file = None if is_zarr(address) else _open_remote(remote, stack) if remote else _open(Path(address), stack)
    try:
        if file is None:
            from ndx_sync.store.reading.zarr_store import read_zarr

            return read_zarr(Path(address), stack)
        return stack.enter_context(nwb_io(file, "r")).read()
    except InputError:
        raise
    except Exception as error:
        if file is not None and not remote:
            _require_linked_files(file)
            require_whole(address)
        reason = str(error.args[-1] if error.args else error)[:300]
        raise InputError(
            f"pynwb cannot read the file ({reason})", remedy="Run `ndx-sync validate` on it, and write it again."
        ) from error


def _require_linked_files(file: Any) -> None:
    with suppress(OSError, RuntimeError, KeyError):
        for place, link in external_links(file).items():
            if file.get(place) is None:
                cause = f"this is a link into {link.filename}, which is not there"
                raise InputError(cause, place=f"/{place}", remedy="Put that file where the link expects it.")


def _connect(url: str, stack: ExitStack) -> "RemoteFile":
    from ndx_sync.store.remote.archive import one_asset
    from ndx_sync.store.remote.remote_file import RemoteFile

    remote = stack.enter_context(RemoteFile(one_asset(url).url))

    def refuse_endless_heap(first: int, data: bytes) -> None:
        if begins_endless_heap(data, partial(remote.bytes_at, first)):
            remote.failure = damaged(shown(url), f"byte {first:,}")
            raise remote.failure

    remote.inspect = refuse_endless_heap
    return remote


def _open_remote(remote: "RemoteFile", stack: ExitStack) -> Any:
    try:
        file = stack.enter_context(h5py.File(remote, "r"))
        links = external_links(file)
    except (OSError, RuntimeError):
        cause = "this is not an NWB file, or it is damaged or incomplete"
        raise InputError(cause, remedy="Give the link that downloads the file.") from None
    # HDF5 would look for the other file's objects in this one.
    for place, link in links.items():
        cause = f"this is a link into {link.filename}, which cannot be followed from a URL"
        raise InputError(cause, place=f"/{place}", remedy="Download both files into one folder.")
    _require_nwb_2(file, None)
    return file


def _open(path: Path, stack: ExitStack) -> Any:
    if path.is_dir():
        raise InputError("this is a folder, and not NWB-Zarr", remedy="Name the .nwb file itself.")
    if not path.is_file():
        raise InputError("there is no such file", remedy="Check the path.")
    try:
        file = stack.enter_context(h5py.File(path, "r"))
    except OSError as error:
        raise _why_not(path, error) from None
    if (heap := find_endless_heap(file, path)) is not None:
        raise damaged(path, f"byte {heap:,}")
    _require_nwb_2(file, path)
    return file


def _require_nwb_2(file: Any, path: Path | None) -> None:
    version, parts = None, None
    with suppress(OSError, RuntimeError, KeyError, ValueError, AttributeError):
        version, parts = pynwb.get_nwbfile_version(file) if "nwb_version" in file.attrs else (None, None)
    if not parts or not isinstance(parts[0], int) or parts[0] < 2:
        if path:
            require_whole(path)
        found = f"NWB {version}" if version else "NWB 1 or another kind of HDF5"
        raise InputError(f"this is {found}, not NWB 2", remedy="Convert the recording to NWB 2 first.")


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
