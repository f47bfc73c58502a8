"""A session file in, an NWB file out."""

import json
import os
import re
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any

from threadpoolctl import threadpool_limits

from ndx_sync.errors import InputError
from ndx_sync.schema import ConversionRecord
from ndx_sync.store.digest import digest_of
from ndx_sync.store.writing.streams import DirectStreams
from ndx_sync.store.writing.writer import check_writable, safe_write
from ndx_sync.support.files import require_closed
from ndx_sync.support.versions import software_versions
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.places import Places
from ndx_sync_converters.neuralynx.signal_series import add_wideband
from ndx_sync_converters.session.inventory import name_unused
from ndx_sync_converters.session.metadata import new_nwbfile
from ndx_sync_converters.session.metadata_only import renew_metadata
from ndx_sync_converters.session.preview import preview_of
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
    output: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    sorting: Any = None,
    dry_run: bool = False,
    metadata_only: bool = False,
) -> Account:
    """Convert what the YAML ``session_file`` describes into the NWB file ``output``.

    An existing output is replaced, with its results, only with ``overwrite``. ``sorting`` is a SpikeInterface sorting
    of the continuous channels, to store in place of the folder's units. A ``dry_run`` writes nothing, and adds the
    trials and epochs to the account. ``metadata_only`` renews the metadata of an earlier output, and keeps all else.

    Returns the account of what was taken in, left out and corrected, which prints. Bad input
    raises InputError, and leaves the output as it was.
    """
    if dry_run and metadata_only:
        raise InputError("--dry-run and --metadata-only do not go together", remedy="Give one of them.")
    if dry_run:
        return _try_out(Path(session_file), sorting)
    if output is None:
        raise InputError("no output is named", file=session_file, remedy="Add -o FILE.nwb, or --dry-run.")
    if metadata_only:
        return _renew(Path(session_file), Path(output))
    # The work is spread over threads already, and threaded BLAS would fight them for the cores.
    with threadpool_limits(limits=1):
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
    settings = _stored_settings(session, context, Path(session_file), stamp)
    if folder := sources.folder:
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


def _try_out(session_file: Path, sorting: Any) -> Account:
    session, metadata, context = load_session(session_file)
    try:
        sources = Sources(session, context, sorting)
        _complete(metadata, sources, session_file)
        context.account.preview = preview_of(build(sources, metadata)[0])
    except InputError as error:
        raise error.located(file=session_file) from None
    if sources.folder:
        name_unused(sources.folder, context.account, [session_file, *map(context.path, session.include)])
    return context.account


def _renew(session_file: Path, output: Path) -> Account:
    session, metadata, context = load_session(session_file)
    settings = _stored_settings(session, context, session_file, stamp_of(session, metadata, context))
    places = Places.of(session.neuralynx, context) if session.neuralynx else None
    named = [path if path.is_dir() else path.parent for path in _named_paths(session, context)]
    folders = [*([places.path] if places else []), *named, *(path.parent for path in named)]
    has_second = session.neuralynx and session.neuralynx.wideband.second_file and wideband_path(output).exists()
    context.account.outputs = [output, *[wideband_path(output)] * bool(has_second)]
    for path in context.account.outputs:
        renew_metadata(path, metadata, settings, folders, context)
    return context.account


def _stored_settings(session: Session, context: Context, session_file: Path, stamp: str) -> dict[str, Any]:
    """Each path is its place within the recording's folder, or else its name alone."""
    places = Places.of(session.neuralynx, context) if session.neuralynx else None
    settings = map_paths(
        settings_of(session), lambda text: places.label(context.path(text)) if places else PureWindowsPath(text).name
    )
    if places:
        roots = ["." if root.samefile(places.path) else places.label(root) for root in places.roots]
        settings["neuralynx"]["folder"] = roots if len(roots) > 1 else "."
    return settings | {"stamp": stamp, "session_file": session_file.name}


def _named_paths(session: Session, context: Context) -> list[Path]:
    named: list[str] = []
    map_paths(settings_of(session), lambda path: named.append(path) or path)  # type: ignore[func-returns-value]
    return [context.path(text) for text in (*named, *(session.neuralynx.folders if session.neuralynx else []))]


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
    settings, paths = settings_of(session), _named_paths(session, context)
    files = [path for path in paths if path.is_file()]
    for folder in (path for path in paths if path.is_dir()):
        inside = [path for depth in _DEPTHS for path in folder.glob(depth)]
        files += sorted(p for p in inside if _SOURCE_NAME.search(p.name) and p.suffix.lower() != ".nwb" and p.is_file())
    states = [[file.name, file.stat().st_size, str(file.stat().st_mtime_ns)] for file in files]
    return digest_of(json.dumps([settings, metadata, context.timezone], default=str, sort_keys=True), states)
