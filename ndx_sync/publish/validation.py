"""The schema's, NWB Inspector's and DANDI's checks, each finding with the key that mends it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ndx_sync.store.reading.damage import find_damage
from ndx_sync.store.reading.opening import require_nwb
from ndx_sync.support.dandi_quiet import quiet_dandi
from ndx_sync.support.names import counted
from ndx_sync.support.paths import Paths, as_paths
from ndx_sync.support.progress import progress

_DAMAGE = "damage"
# The first pattern that the check's name or message matches gives the key.
_KEYS = {
    "subject_exists": "metadata.Subject",
    "subject_id|Participant.*identifier": "metadata.Subject.subject_id",
    "species": "metadata.Subject.species",
    r"subject_sex|\bsex\b": "metadata.Subject.sex",
    "subject_age|age_range|date_of_birth": "metadata.Subject.age",
    "weight": "metadata.Subject.weight",
    "session_start_time": "metadata.NWBFile.session_start_time",
    "session_id": "metadata.NWBFile.session_id",
    "experimenter": "metadata.NWBFile.experimenter",
    "experiment_description": "metadata.NWBFile.experiment_description",
    "institution": "metadata.NWBFile.institution",
    "keywords": "metadata.NWBFile.keywords",
    "publication": "metadata.NWBFile.related_publications",
    "description.*/subject": "metadata.Subject.description",
    "cell_id": "whole_cell.cell_id",
    "location": "neuralynx.tetrodes",
    "spatial_series|/behavior": "neuralynx.meters_per_pixel",
    "/intervals/trials": "trials",
    "/intervals/": "epochs",
    "/events/": "events",
}


@dataclass(frozen=True)
class Finding:
    """``level`` is 'error' (DANDI refuses the file), 'violation' (of a best practice) or 'suggestion'."""

    level: str
    check: str
    place: str
    message: str

    @property
    def key(self) -> str | None:
        """The key of the session file that mends it, if one does."""
        if self.check == _DAMAGE:
            return None
        texts = (f"{self.check} {self.place}", *([self.message] if self.check.startswith("dandi") else []))
        return next((key for text in texts for pattern, key in _KEYS.items() if re.search(pattern, text)), None)

    def __str__(self) -> str:
        remedy = f"Set `{self.key}` in the session file." if self.key else "No key of the session file affects this."
        if self.check == _DAMAGE:
            remedy = "Copy the file again, restore it, or convert the session again."
        return f"  {self.level}: {self.place or '/'}: {' '.join(self.message.split())} ({self.check})\n    {remedy}"


@dataclass(frozen=True)
class Validation:
    findings: dict[Path, list[Finding]]

    @property
    def ok(self) -> bool:
        """No error and no violation. Suggestions do not count."""
        return all(finding.level == "suggestion" for own in self.findings.values() for finding in own)

    def __str__(self) -> str:
        lines = []
        for path, findings in self.findings.items():
            faults = [finding for finding in findings if finding.level != "suggestion"]
            verdict = counted(len(faults), "fault") if faults else "passes the schema, NWB Inspector and DANDI's checks"
            keys = dict.fromkeys(f.key for f in findings if f not in faults and f.key and f.key.startswith("metadata"))
            lines += [f"{path}: {verdict}", *map(str, faults)]
            lines += [f"  It would help readers to set: {', '.join(map(str, keys))}"] * bool(keys)
        return "\n".join(lines)


def validate(paths: Paths) -> Validation:
    """Check one NWB file or several as DANDI will, without a network, and read all their values to find damage.

    Returns ``ok``, and each file's ``findings`` with their ``level``, ``place``, ``message`` and the session file's
    ``key`` that mends them.
    """
    files = as_paths(paths)
    for path in files:
        require_nwb(path)
    with quiet_dandi():
        return Validation({path: _findings(path) for path in progress(files, "Validating", len(files))})


def _findings(path: Path) -> list[Finding]:
    from dandi.files import dandi_file
    from dandischema.consts import DANDI_SCHEMA_VERSION
    from nwbinspector import inspect_nwbfile, load_config

    if damage := find_damage(path):
        return [Finding("error", _DAMAGE, place, f"This cannot be read: {why}") for place, why in damage.items()]
    levels = {"BEST_PRACTICE_SUGGESTION": "suggestion", "BEST_PRACTICE_VIOLATION": "violation"}
    inspected = inspect_nwbfile(nwbfile_path=os.fspath(path), skip_validate=True, config=load_config("dandi"))
    findings = [
        Finding(levels.get(m.importance.name, "error"), m.check_function_name or "", m.location or "", m.message)
        for m in inspected
    ]
    if path.suffix != ".nwb":
        return [*findings, Finding("error", "file_name", "", "DANDI takes only names that end in .nwb.")]
    # With a schema version, dandi checks the NWB schema and the asset's metadata, and leaves the Inspector to us.
    return dandi_findings(dandi_file(path).get_validation_errors(schema_version=DANDI_SCHEMA_VERSION)) + findings


def dandi_findings(results: Sequence[Any]) -> list[Finding]:
    levels = {"ERROR": "error", "CRITICAL": "error", "WARNING": "violation"}
    return [
        Finding(
            levels.get(result.severity.name, "suggestion"),
            result.id,
            next(iter((result.within_asset_paths or {}).values()), None) or "",
            result.message or "",
        )
        for result in results
        if result.severity is not None
    ]
