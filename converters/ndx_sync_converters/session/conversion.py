"""A session file in, an NWB file out."""

import json
import os
import re
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

from ndx_sync.errors import InputError
from ndx_sync.schema import ConversionRecord
from ndx_sync.store.digest import digest_of
from ndx_sync.store.writing.writer import check_writable, safe_write
from ndx_sync.support.files import require_closed
from ndx_sync.support.versions import software_versions
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.base.streams import DirectStreams
from ndx_sync_converters.neuralynx.signal_series import add_wideband
from ndx_sync_converters.session.inventory import name_unused
from ndx_sync_converters.session.metadata import new_nwbfile
from ndx_sync_converters.session.session_file import Session, load_session, map_paths, settings_of
from ndx_sync_converters.session.sources import Sources

Metadata = dict[str, dict[str, Any]]
_SOURCE_NAME = re.compile(
    r"\.(n[a-z]{2}|_?(t|t32|t64|raw32|raw64)|(clu|res)(\.\d+)?|kwik|prm|py|mda)$|^cluster_(group|kslabel)", re.I
)
_DEPTHS = ("*", "*/*", "*/*/*", "*/*/*/*")


@dataclass(frozen=True)
class Origin:
    """What tells one session from another. ``sources`` are names with their checksums."""

    session_file: str | None
    start: datetime
    clock: int | None
    sources: list[tuple[str, str]]
    has_second_file: bool = False


def convert(
    session_file: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    sorting: Any = None,
) -> Account:
    """Convert what the YAML ``session_file`` describes into the NWB file ``output``.

    An existing output is replaced, with its results, only with ``overwrite``. ``sorting`` is a SpikeInterface sorting
    of the continuous channels, to store in place of the folder's units.

    Returns the account of what was taken in, left out and corrected, which prints. Bad input
    raises InputError, and leaves the output as it was.
    """
    return convert_guarded(session_file, output, overwrite=overwrite, sorting=sorting)


def convert_guarded(
    session_file: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    overwrite: bool,
    sorting: Any = None,
    guard: Callable[[Origin], None] = lambda _: None,
) -> Account:
    """``guard`` may refuse the session before anything is written."""
    session, metadata, context = load_session(session_file)
    second = wideband_path(Path(output)) if session.neuralynx and session.neuralynx.wideband.second_file else None
    for target in filter(None, (Path(output), second)):
        check_writable(target, overwrite=overwrite)
        require_closed(target)
    try:
        stamp = stamp_of(session, metadata, context)
        sources = Sources(session, context, sorting)
        _complete(metadata, sources, Path(session_file))
        files = [(Path(output), *build(sources, metadata))]
        if second and sources.folder and any(signal.is_wideband for signal in sources.folder.signals):
            files.append((second, *build(sources, metadata, wideband_only=True)))
    except InputError as error:
        raise error.located(file=session_file) from None
    folder = sources.folder
    settings = map_paths(settings_of(session), partial(_stored_name, sources))
    settings |= {"stamp": stamp, "session_file": Path(session_file).name}
    if folder:
        roots = ["." if root.samefile(folder.path) else folder.label(root) for root in folder.roots]
        settings["neuralynx"]["folder"] = roots if len(roots) > 1 else "."
        own = [Path(session_file), *map(context.path, session.include), *(path for path, *_ in files)]
        name_unused(folder, context.account, [*own, *(path.with_name(f".{path.name}.lock") for path in own)])
    listed = context.account.source_rows()
    start, checksums = files[0][1].session_start_time, [(name, digest) for name, _, digest in listed]
    guard(Origin(Path(session_file).name, start, context.origin, checksums, len(files) > 1))
    for path in (path for path, *_ in files if path.exists()):
        if any(map(path.samefile, [session_file, *context.account.sources])):
            raise InputError("the session is converted from this file", file=path, remedy="Choose another name.")
    # Neither file takes its place until both are written.
    with ExitStack() as stack:
        for path, nwbfile, streams in files:
            record = ConversionRecord(
                settings=json.dumps(settings | ({"wideband_only": True} if path == second else {}), ensure_ascii=False),
                software_versions=software_versions(),
                clock_origin_microseconds=context.origin,
                tables=context.account.tables(listed),
            )
            nwbfile.add_lab_meta_data(record)
            stack.enter_context(safe_write(path, overwrite=overwrite)).write(nwbfile, then=streams.fill)
    context.account.outputs = [path for path, *_ in files]
    return context.account


def _stored_name(sources: Sources, text: str) -> str:
    """Its place within the recording's folder, or else its name alone."""
    return sources.folder.label(sources.context.path(text)) if sources.folder else PureWindowsPath(text).name


def wideband_path(output: Path) -> Path:
    return output.with_name(f"{output.stem}_wideband{output.suffix}")


def build(sources: Sources, metadata: Metadata, *, wideband_only: bool = False) -> tuple[Any, DirectStreams]:
    """The file in memory, and the streams that its large datasets still wait for."""
    streams = sources.context.streams = DirectStreams()
    identifier = metadata["NWBFile"].get("identifier") or str(uuid.uuid4())
    own = {"identifier": f"{identifier}_wideband" if wideband_only else identifier}
    nwbfile = new_nwbfile(metadata | {"NWBFile": metadata["NWBFile"] | own})
    if wideband_only and sources.folder:
        add_wideband(nwbfile, sources.folder.signals, sources.layout, sources.context)
    else:
        sources.add_to(nwbfile)
    return nwbfile, streams


def _complete(metadata: Metadata, sources: Sources, session_file: Path) -> None:
    fields = metadata["NWBFile"]
    if "session_start_time" not in fields:
        if sources.began is None:
            raise InputError(
                "no file has a valid date",
                remedy="Set `metadata.NWBFile.session_start_time`, as in 2014-04-02 13:20:58.",
            )
        fields["session_start_time"] = sources.context.localized(sources.began)
    fields.setdefault("session_description", f"The session {fields.get('session_id', session_file.stem)}")


def stamp_of(session: Session, metadata: Metadata, context: Context) -> str:
    """Changes with the settings, the metadata, and the name, size or date of any source, without reading one."""
    named: list[str] = []
    settings = settings_of(session)
    map_paths(settings, lambda path: named.append(path) or path)  # type: ignore[func-returns-value]
    paths = [context.path(text) for text in (*named, *(session.neuralynx.folders if session.neuralynx else []))]
    files = [path for path in paths if path.is_file()]
    for folder in (path for path in paths if path.is_dir()):
        inside = [path for depth in _DEPTHS for path in folder.glob(depth)]
        files += sorted(p for p in inside if _SOURCE_NAME.search(p.name) and p.suffix.lower() != ".nwb" and p.is_file())
    states = [[file.name, file.stat().st_size, str(file.stat().st_mtime_ns)] for file in files]
    return digest_of(json.dumps([settings, metadata, context.timezone], default=str, sort_keys=True), states)
