"""Renewing a converted file's metadata, and nothing else."""

import json
import uuid
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py

from ndx_sync.errors import InputError
from ndx_sync.store.columns import plain_array
from ndx_sync.store.digest import sha256_of
from ndx_sync.store.reading.opening import require_nwb
from ndx_sync.store.writing.checking import written_in_memory
from ndx_sync.store.writing.graft import graft
from ndx_sync.store.writing.lock import locked
from ndx_sync.store.writing.writer import safe_write
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.session.metadata import NWBFILE_KEYS, SHARED_ENDINGS, SUBJECT_KEYS, new_nwbfile

_AT_THE_ROOT = ("session_description", "session_start_time", "timestamps_reference_time")
_IN_GENERAL = (
    "subject",
    *({"stimulus_notes": "stimulus"}.get(key, key) for key in NWBFILE_KEYS if key not in (*_AT_THE_ROOT, "identifier")),
)
_RECORD = "general/conversion"
_OF_METADATA = {"metadata.Subject", "session start", *NWBFILE_KEYS, *SUBJECT_KEYS}


def renew_metadata(
    path: Path, metadata: Mapping[str, dict[str, Any]], settings: dict[str, Any], folders: list[Path], context: Context
) -> None:
    """``settings`` are those that a conversion would store now, and ``folders`` are where its sources may lie."""
    require_nwb(path)
    with locked(path):
        with h5py.File(path, "r") as file:
            if _RECORD not in file:
                raise InputError(
                    "it was not made by `ndx-sync convert`", file=path, remedy="Name the session's own file."
                )
            stored = json.loads(file[_RECORD].attrs["settings"])
            began, described = (
                datetime.fromisoformat(file["session_start_time"].asstr()[()]),
                file["session_description"].asstr()[()],
            )
            sources = _rows(file, "source_files", ("file_name", "size", "sha256"))
            entries = [
                entry for entry in _rows(file, "account", ("kind", "subject", "detail")) if entry[1] not in _OF_METADATA
            ]
        is_whole = _has_its_sources(path, sources, folders)
        own = ("stamp", "session_file", "timezone", "wideband_only")
        if is_whole and all(stored.get(key) == settings.get(key) for key in {*stored, *settings} - set(own)):
            stored |= {key: settings[key] for key in own if key in settings}  # so that `batch` keeps the results too
        else:
            context.account.warn(
                path.name, "more than the metadata has changed since it was converted, and that is not renewed."
            )
        fields = {"session_description": described, **metadata["NWBFile"], "identifier": str(uuid.uuid4())}
        fields.setdefault("session_start_time", began.replace(tzinfo=context.timezone or began.tzinfo))
        nwbfile = new_nwbfile({"NWBFile": fields, "Subject": metadata["Subject"]})
        for table in Account([*entries, *context.account.entries]).tables([]):
            nwbfile.add_analysis(table)
        with written_in_memory(nwbfile) as scratch, safe_write(path, start_from=path) as draft, draft.open() as file:
            _exchange(scratch, file)
            file[_RECORD].attrs["settings"] = json.dumps(stored, ensure_ascii=False)
            draft.is_checked = True


def _rows(file: Any, table: str, columns: tuple[str, ...]) -> list[Any]:
    group = file[_RECORD].get(table)
    return [] if group is None else list(zip(*(plain_array(group[name]).tolist() for name in columns), strict=True))


def _has_its_sources(path: Path, sources: list[Any], folders: list[Path]) -> bool:
    """Whether all are there at their sizes. One recording's checksum shows that the session file is this session's."""
    found = {
        name: next((own for folder in folders if (own := folder / name).is_file()), None) for name, _, _ in sources
    }
    alike = [
        (size, name, digest, own)
        for name, size, digest in sources
        if (own := found[name]) and own.stat().st_size == size
    ]
    recordings = sorted(one for one in alike if not one[1].lower().endswith(SHARED_ENDINGS))
    if not any(sha256_of(own) == digest for _, _, digest, own in recordings[:3]):
        raise InputError(
            "it was not converted from the recording that this session file names",
            file=path,
            remedy="Give its own session file, with the recording where that says.",
        )
    return len(alike) == len(sources)


def _exchange(scratch: Any, file: Any) -> None:
    subject = file["general/subject"].attrs["object_id"] if "general/subject" in file else None
    places = {place: place for place in (*_AT_THE_ROOT, *(f"general/{name}" for name in _IN_GENERAL))}
    for place, to in (places | {"analysis/account": f"{_RECORD}/account"}).items():
        file.pop(to, None)
        if place in scratch:
            graft(scratch, file, place, {}, to)
    if subject and "general/subject" in file:
        file["general/subject"].attrs["object_id"] = subject
