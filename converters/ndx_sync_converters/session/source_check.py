"""Checking an NWB file against the files that it was converted from."""

import json
import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ndx_sync.errors import InputError, NdxSyncWarning
from ndx_sync.store.columns import plain_array
from ndx_sync.store.digest import sha256_of
from ndx_sync.store.reading.damage import require_whole
from ndx_sync.store.reading.source import open_source
from ndx_sync.store.writing.streams import Stream
from ndx_sync.store.writing.writer import Draft
from ndx_sync.support.yaml_input import parse_model
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.session.conversion import build
from ndx_sync_converters.session.session_file import Session, map_paths
from ndx_sync_converters.session.sources import Sources

_DATA_GROUPS = ("acquisition", "processing", "units", "events", "intervals", "stimulus", "general/extracellular_ephys")
_SCALES = ("conversion", "offset", "rate", "sampling_rate")
_OF_FIRST_RELEASE = ", as this release reads them. It corrects some conversions of 0.1.0: convert the session again"


def check_sources(nwb_file: str | os.PathLike[str], raw_folder: str | os.PathLike[str]) -> list[str]:
    """The differences from converting the source files again, with the stored settings. Empty if there are none."""
    raw = Path(raw_folder).resolve()
    if not raw.is_dir():
        raise InputError("there is no such folder", file=raw_folder, remedy="Give the folder of the source files.")
    with open_source(nwb_file) as source:
        record = source.nwb.lab_meta_data.get("conversion")
        if record is None:
            raise InputError("it was not made by `ndx-sync convert`", remedy="Verify it without --raw.")
        settings, began = json.loads(record.settings), source.nwb.session_start_time
        listed = record["source_files"].to_dataframe()
        is_first = "ndx-sync 0.1.0" in list(record.software_versions)
    differences = []
    for name, size, sha256 in listed.itertuples(index=False):
        path = _locate(raw, name)
        if not path.is_file():
            differences.append(f"{name} is not in the folder")
        elif path.stat().st_size != size or sha256_of(path) != sha256:
            differences.append(f"{name} is not the file that was converted")
    if differences:
        return differences
    require_whole(nwb_file)
    wideband_only = settings.pop("wideband_only", False)

    settings = {key: value for key, value in settings.items() if key not in ("stamp", "session_file")}
    if "neuralynx" in settings:
        settings["neuralynx"].setdefault("units", {})["check"] = False  # which changes no value
    session = parse_model(Session, map_paths(settings, lambda name: _locate(raw, name).as_posix()), file=nwb_file)
    metadata = {"NWBFile": {"session_description": "Rebuilt", "session_start_time": began}, "Subject": {}}
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch, h5py.File(nwb_file, "r") as stored:
        warnings.simplefilter("ignore", NdxSyncWarning)
        nwbfile, streams = build(Sources(session, Context(raw)), metadata, wideband_only=wideband_only)
        draft = Draft(Path(scratch, "rebuilt.nwb"))
        unfilled: dict[str, Stream] = {}
        draft.write(nwbfile, then=lambda _: unfilled.update({e.dataset.name: s for e, s in streams.pending}))
        with h5py.File(draft.path, "r") as rebuilt:
            return [
                f"{dataset.name} differs from the source files" + _OF_FIRST_RELEASE * is_first
                for dataset in _datasets(rebuilt)
                if not (is_first and _is_new(dataset, stored))
                and not _agrees(dataset, stored.get(dataset.name), unfilled.get(dataset.name))
            ]


def _is_new(rebuilt: Any, stored: Any) -> bool:
    """What release 0.1.0 did not write, or took from SpikeInterface, whose versions define it differently."""
    if rebuilt.name not in stored or rebuilt.name == "/units/isolation_distance":
        return True
    if not rebuilt.name.startswith("/general/extracellular_ephys/electrodes/") or len(rebuilt) == len(
        stored[rebuilt.name]
    ):
        return False
    old = stored[rebuilt.name][()]  # the units' wires now follow its rows
    return bool(h5py.check_ref_dtype(rebuilt.dtype)) or _equal(plain_array(rebuilt[: len(old)]), plain_array(old))


def _locate(raw: Path, name: str) -> Path:
    """Only names are stored. A table often lies beside the session file, one folder up."""
    nearby = [raw / name, raw.parent / name, *(folder / name for folder in raw.iterdir() if folder.is_dir())]
    return next((path for path in nearby if ".." not in Path(name).parts and path.exists()), raw / Path(name).name)


def _datasets(file: Any) -> list[Any]:
    found: list[Any] = []
    for group in (file[name] for name in _DATA_GROUPS if name in file):
        group.visititems(lambda _, item: found.append(item) if isinstance(item, h5py.Dataset) else None)
    return found


def _agrees(rebuilt: Any, stored: Any, stream: Stream | None) -> bool:
    if stored is None or stored.shape != rebuilt.shape:
        return False
    if any(not _equal(rebuilt.attrs[key], stored.attrs.get(key, np.nan)) for key in _SCALES if key in rebuilt.attrs):
        return False
    if stream is not None:
        for first, left in stream.corners():
            block = stream.block((first, left))
            where = (slice(first, first + len(block)), slice(left, left + block.shape[-1 if block.ndim < 3 else 1]))
            # A derived LFP is rounded from single precision, which another processor may do the other way.
            slack = 1 if "derived" in rebuilt.parent.attrs.get("description", "") and block.dtype.kind == "i" else 0
            if not _equal(block, stored[where[: block.ndim]], slack):
                return False
        return True
    if rebuilt.dtype.names:
        return True  # rows of references into series, which are compared themselves
    if h5py.check_ref_dtype(rebuilt.dtype):
        return [rebuilt.file[ref].name for ref in rebuilt[()]] == [stored.file[ref].name for ref in stored[()]]
    return _equal(plain_array(np.atleast_1d(rebuilt[()])), plain_array(np.atleast_1d(stored[()])))


def _equal(first: Any, second: Any, slack: float = 0) -> bool:
    first, second = np.asarray(first), np.asarray(second)
    if first.dtype.kind not in "fi":
        return bool(np.array_equal(first, second))
    relative = 1e-5 if first.dtype == np.float32 else 1e-10
    return bool(np.array_equal(first, second) or np.allclose(first, second, relative, slack, equal_nan=True))
