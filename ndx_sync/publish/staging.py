"""Putting files into a Dandiset folder under the names that DANDI gives them. Uploading stays with dandi's client."""

import filecmp
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ndx_sync.errors import InputError
from ndx_sync.publish.validation import Validation, dandi_findings, validate
from ndx_sync.store.digest import digest_of
from ndx_sync.store.reading.results_file import source_record
from ndx_sync.store.reading.source import open_source
from ndx_sync.store.writing.writer import safe_write
from ndx_sync.support.dandi_quiet import quiet_dandi
from ndx_sync.support.paths import Paths, as_paths, require_folder_or_nothing
from ndx_sync.support.progress import progress

_STAND_IN = """\
# A stand-in, written by `ndx-sync stage` so that this folder can be validated. Create the Dandiset on the archive,
# then put its number below, or replace this file with the one from `dandi download DANDI:NUMBER`.
identifier: "000000"
name: A Dandiset that is not registered yet
description: Its name, description, licence and contributors are set on the archive, and not in this file.
contributor: [To be set on the archive]
license: [To be set on the archive]
"""


@dataclass(frozen=True)
class Staging:
    """``staged`` maps each file to its copy. Nothing is staged if a file has an error."""

    folder: Path
    staged: dict[Path, Path]
    validation: Validation
    notes: list[str]

    @property
    def ok(self) -> bool:
        return bool(self.staged) and not _has_errors(self.validation)

    def __str__(self) -> str:
        lines = [f"{source} -> {copy}" for source, copy in self.staged.items()]
        lines += [str(self.validation), *self.notes]
        if not self.ok:
            return "\n".join([*lines, "Mend the errors, then stage again."])
        return "\n".join([*lines, "To upload:", f'  dandi upload "{self.folder}"'])


def stage(paths: Paths, dandiset: str | os.PathLike[str]) -> Staging:
    """Validate the NWB files, copy them into the folder ``dandiset`` under DANDI's names, and validate that.

    Staging again renews the copies; nothing is uploaded. Returns ``ok``, and ``staged``, which maps each file to its
    copy; printed, it gives the command that uploads.
    """
    files, folder = as_paths(paths), Path(dandiset)
    require_folder_or_nothing(folder)
    checked = validate(files)
    if _has_errors(checked):
        return Staging(folder, {}, checked, [])
    with quiet_dandi():
        from dandi.files import find_dandi_files

        staged = _destinations(files, folder)
        for source, copy in progress(staged.items(), "Staging", len(staged)):
            if not (copy.exists() and filecmp.cmp(source, copy, shallow=False)):
                copy.parent.mkdir(parents=True, exist_ok=True)
                with safe_write(copy, overwrite=True, start_from=source):
                    pass
        notes, description = _outdated(folder, staged), folder / "dandiset.yaml"
        if not description.exists():
            description.write_text(_STAND_IN, encoding="utf-8")
        if _is_stand_in(description):
            notes.append(f"Before uploading, create the Dandiset on the archive and put its number in {description}.")
        found = list(find_dandi_files(folder, dandiset_path=folder, include_metadata=True))
        results = [
            result
            for one in progress(found, "Checking the Dandiset", len(found))
            for result in one.get_validation_errors()
        ]
    findings = {path: dandi_findings([r for r in results if r.path == path]) for path in {r.path: 0 for r in results}}
    return Staging(folder, staged, Validation({folder: []} if not any(findings.values()) else findings), notes)


def _has_errors(validation: Validation) -> bool:
    return any(finding.level == "error" for own in validation.findings.values() for finding in own)


def _is_stand_in(description: Path) -> bool:
    try:
        return not int(re.sub(r"\D", "", str(yaml.safe_load(description.read_bytes())["identifier"])))
    except (yaml.YAMLError, KeyError, TypeError, ValueError):
        raise InputError(
            "it does not give the Dandiset's number", file=description, remedy="Download it again."
        ) from None


def _identity(path: Path) -> Any:
    with open_source(path) as source:
        return source.nwb.identifier, source.nwb.session_start_time.isoformat(), source.nwb.object_id


def _destinations(files: list[Path], folder: Path) -> dict[Path, Path]:
    """A file keeps the name that it was staged under, and never takes that of another."""
    from dandi.metadata.nwb import get_metadata
    from dandi.organize import create_unique_filenames_from_metadata

    owners = {_identity(path): path for path in sorted(folder.glob("sub-*/*.nwb"))}
    staged: dict[Path, Path] = {}

    for source in files:
        identity = _identity(source)
        if identity not in owners:
            metadata = get_metadata(os.fspath(source)) | {"path": os.fspath(source), "obj_id": digest_of(*identity)[:7]}
            for required in (["session_id"], ["session_id", "obj_id"]):
                (named,) = create_unique_filenames_from_metadata([dict(metadata)], required_fields=required)
                copy = folder / named["dandi_path"]
                if str(copy).casefold() not in (str(path).casefold() for path in owners.values()):
                    break

            else:
                raise InputError("its name in the Dandiset is taken", file=source, remedy="Give it another session_id.")
            if not copy.resolve().is_relative_to(folder.resolve()):
                raise InputError("its subject would name a place outside", file=source, remedy="Change subject_id.")
            owners[identity] = copy
        if twin := next((other for other, copy in staged.items() if copy == owners[identity]), None):
            raise InputError(f"{twin} is a copy of the same file", file=source, remedy="Stage only one of the two.")
        staged[source] = owners[identity]
    return staged


def _outdated(folder: Path, staged: dict[Path, Path]) -> list[str]:
    """Names every other file of a subject and session, as long as it is there: `dandi upload` would send it too."""
    sessions: dict[Any, list[Path]] = {}
    for path in sorted(folder.glob("sub-*/*.nwb"), key=lambda path: (path in staged.values(), path.stat().st_mtime)):
        with open_source(path) as source:
            session = source.nwb.session_id or source.nwb.session_start_time
            kind = source.nwb.identifier.endswith("_wideband"), source_record(source.nwb) is None
            sessions.setdefault((path.parent, session, kind), []).append(path)
    return [
        f"{path} is an earlier file of the same subject and session as {newest.name}. Remove it if outdated."
        for *others, newest in sessions.values()
        for path in others
        if path not in staged.values()
    ]
