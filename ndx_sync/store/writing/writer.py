"""The one way to write an NWB file: lock, build beside the target, check, flush, rename."""

import errno
import os
import re
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py

from ndx_sync.errors import InputError
from ndx_sync.schema import AnalysisTable, BehavioralEpoch, ConversionRecord, ResultColumn
from ndx_sync.store.nwb_io import external_links, nwb_io
from ndx_sync.store.reading.damage import require_whole
from ndx_sync.store.writing.checking import schema_errors
from ndx_sync.store.writing.copying import Copy
from ndx_sync.store.writing.guarded_file import GuardedFile, open_guarded
from ndx_sync.store.writing.lock import locked
from ndx_sync.store.writing.specifications import drop_superseded
from ndx_sync.support.files import put_in_place, require_closed, require_writable

_DISK_FAULTS = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EIO, errno.EROFS)
_OWN_TYPES = (AnalysisTable, BehavioralEpoch, ConversionRecord, ResultColumn)


class Draft:
    """The temporary file that will take the target's place.

    Whoever has checked all that was added sets ``is_checked``, and the rest of the file is then not judged.
    """

    def __init__(self, path: Path, target: Path | None = None, original: Path | None = None) -> None:
        self.path, self._target, self._original = path, target or path, original
        self._copy = Copy(original, path) if original else None
        self.expected_types: dict[str, str] = {}
        self.is_checked = False
        self._guard: GuardedFile | None = None

    def begin_copy(self) -> None:
        """Of the original, in the background. Otherwise it is made when the draft is completed."""
        if self._copy:
            self._copy.begin()

    @contextmanager
    def completing(self) -> Iterator["Draft"]:
        """The block writes to the draft, which takes the target's place if that ends well."""
        try:
            if self._copy:
                self._copy.finish()
            yield self
            _check(self, self._target, self._original)
            put_in_place(self.path, self._target.resolve())
        except Exception as error:
            if fault := _disk_fault(error):
                raise InputError(
                    f"writing failed ({fault}); nothing was changed",
                    file=self._target,
                    remedy="Free some space or choose another disk. A write needs room for a second copy of the file.",
                ) from error
            if self._original and not isinstance(error, InputError):
                require_whole(self._original)
            raise

    def discard(self) -> None:
        try:
            if self._copy:
                self._copy.abandon()
        finally:
            with suppress(OSError):
                self.path.unlink(missing_ok=True)

    @contextmanager
    def open(self, mode: str = "r+") -> Iterator[Any]:
        """The draft as an h5py File. Use this and not h5py itself, which does not survive a full disk."""
        if mode == "r+":
            with h5py.File(self.path, mode) as file:
                if external_links(file):
                    yield file
                    return
        with open_guarded(self.path, mode) as (file, self._guard):
            yield file

    def stop_if_failed(self) -> None:
        """For long writes, which would otherwise learn of a full disk only when they close the file."""
        if self._guard:
            self._guard.raise_failure()

    def write(self, nwbfile: Any, *, then: Callable[["Draft"], None] | None = None) -> None:
        """Write a new file. ``then`` runs while it is still open, to fill datasets that were left empty."""
        with self.open("w") as file, nwb_io(file, "w") as io:
            self._write_with(io, nwbfile)
            if then:
                then(self)

    @contextmanager
    def append(self) -> Iterator[Any]:
        """Yield the draft's NWBFile, and write what the block added to it. pynwb brings it up to its own schema."""
        with self.open() as file, nwb_io(file, "r+") as io:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # what pynwb has to say of the old contents, it said on reading
                nwbfile = io.read()
            yield nwbfile
            self._write_with(io, nwbfile)
            drop_superseded(file)

    def _write_with(self, io: Any, nwbfile: Any) -> None:
        new = [item for item in nwbfile.all_children() if isinstance(item, _OWN_TYPES) and not item.container_source]
        io.write(nwbfile)
        for item in new:
            location = io.manager.get_builder(item).path.removeprefix("root")
            self.expected_types[location] = type(item).__name__


def check_writable(path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Refuse a target that ``safe_write`` would refuse, before any work is spent on it."""
    target = Path(path)
    if target.suffix.lower() != ".nwb" and not target.is_dir() and not _holds_nwb(target):
        raise InputError("the name does not end in .nwb", file=path, remedy="DANDI needs that ending: add it.")
    if target.is_file() and not overwrite:
        raise InputError("the file exists", file=path, remedy="Choose another name, or pass --overwrite.")
    require_writable(path)


@contextmanager
def safe_write(
    path: str | os.PathLike[str], *, overwrite: bool = False, start_from: str | os.PathLike[str] | None = None
) -> Iterator[Draft]:
    """Yield a draft, empty or a copy of ``start_from``, and put it at ``path`` if the block ends well.

    Whatever happens, ``path`` holds the old file or the new one, whole.
    """
    with reserved_draft(path, overwrite=overwrite, start_from=start_from) as draft, draft.completing():
        yield draft


@contextmanager
def reserved_draft(
    path: str | os.PathLike[str], *, overwrite: bool = False, start_from: str | os.PathLike[str] | None = None
) -> Iterator[Draft]:
    """Hold the target's lock and a draft, of which nothing is left unless the block completes it."""
    target = Path(path).resolve()
    overwrite = overwrite or (start_from is not None and Path(start_from).resolve() == target)
    check_writable(path, overwrite=overwrite)
    with locked(target) as is_locked:
        check_writable(path, overwrite=overwrite)
        require_closed(target)
        # A lock makes this name ours, so whatever is there was left by a run that died.
        place = target.with_name(f".{target.name}{'' if is_locked else uuid.uuid4().hex[:8]}.partial")
        place.unlink(missing_ok=True)
        draft = Draft(place, Path(path), None if start_from is None else Path(start_from))
        try:
            yield draft
        finally:
            draft.discard()


def _disk_fault(error: BaseException | None) -> str | None:
    while error is not None:
        # HDF5 reports the system's error number only in its message.
        quoted = re.search(r"errno = (\d+)", str(error))
        number = int(quoted[1]) if quoted else getattr(error, "errno", None)
        if number is not None and number in _DISK_FAULTS:
            return os.strerror(number)
        error = error.__cause__ or error.__context__
    return None


def _check(draft: Draft, target: str | os.PathLike[str], original: str | os.PathLike[str] | None) -> None:
    faults = set() if draft.is_checked else schema_errors(draft.path)
    if faults and original is not None:
        faults -= schema_errors(original)
    with h5py.File(draft.path, "r") as file:
        for location, expected in draft.expected_types.items():
            found = file[location].attrs.get("neurodata_type") if location in file else None
            if found != expected:
                faults.add(f"{location} was written as {found}, not as {expected}")
    if faults:
        raise InputError(
            "the new file would break the NWB schema, so nothing was changed: " + "; ".join(sorted(faults)[:5]),
            file=target,
            remedy="If these are objects from other software, export the file with a current pynwb and mend them. "
            "Otherwise report this to the ndx-sync developers.",
        )


def _holds_nwb(path: Path) -> bool:
    """A MATLAB or Klusta file is HDF5 too."""
    with suppress(OSError), h5py.File(path, "r") as file:
        return "nwb_version" in file.attrs
    return False
