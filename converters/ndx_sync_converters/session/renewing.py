"""Converting a session again when its output is out of date, and never over another session."""

import json
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from ndx_sync.errors import InputError
from ndx_sync.store.columns import plain_array
from ndx_sync.store.reading.opening import require_nwb
from ndx_sync_converters.session.conversion import Origin, convert_guarded, stamp_of, wideband_path
from ndx_sync_converters.session.metadata import SHARED_ENDINGS
from ndx_sync_converters.session.session_file import load_session


def refresh(session_file: Path, output: Path, draft: Path) -> bool:
    """Convert to ``draft`` unless the output is up to date, and say whether that was needed."""
    if output.exists() and _stored(output)[0].get("stamp") == stamp_of(*load_session(session_file)):
        return False
    convert_guarded(session_file, draft, overwrite=True, guard=partial(_require_same_session, output))
    return True


def _require_same_session(output: Path, new: Origin) -> None:
    """It is the same recording, and the same start or else the same session file, in which that was corrected."""
    for path in filter(Path.exists, [output, *[wideband_path(output)] * new.has_second_file]):
        old = _stored(path)[1]
        shared = _recordings(old) & _recordings(new) or (old.clock is not None and old.clock == new.clock)
        if not shared or not (old.start == new.start or old.session_file == new.session_file):
            raise InputError(
                f"it holds another session, which began {old.start:%Y-%m-%d %H:%M}",
                file=path,
                remedy="Give each session its own subject_id and session_id. If it is this one after all, remove it.",
            )


def _recordings(origin: Origin) -> set[str]:
    return {digest for name, digest in origin.sources if not name.lower().endswith(SHARED_ENDINGS)}


def _stored(path: Path) -> tuple[dict[str, Any], Origin]:
    require_nwb(path)
    with h5py.File(path, "r") as file:
        if "general/conversion" not in file:
            raise InputError("it was not made by `ndx-sync convert`", file=path, remedy="Move it out of the way.")
        record = file["general/conversion"]
        settings, clock = json.loads(record.attrs["settings"]), record.attrs.get("clock_origin_microseconds")
        names, digests = (plain_array(record[f"source_files/{name}"][()]) for name in ("file_name", "sha256"))
        start = datetime.fromisoformat(file["session_start_time"].asstr()[()])
    return settings, Origin(settings.get("session_file"), start, clock, list(zip(names, digests, strict=True)))
