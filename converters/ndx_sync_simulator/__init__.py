"""Simulated sessions with planted effects, written as a lab's files. ``simulate`` is the public part."""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.paths import require_folder_or_nothing
from ndx_sync_simulator import figure_eight, object_task, odour_task
from ndx_sync_simulator.model import Plan
from ndx_sync_simulator.recording import neuralynx_block, write_raw
from ndx_sync_simulator.variation import Animal
from ndx_sync_simulator.whole_cell import write_cells

__all__ = ["simulate"]

PLANS: dict[str, Callable[..., Plan]] = {
    "vinck2016": figure_eight.plan,
    "vanwingerden2010": odour_task.plan,
    "ruikes2024": object_task.plan,
}
_STUDIES = (*PLANS, "vinck2016-vm")
_MARK = "# Simulated by ndx-sync: no animal was recorded."
_MARK_FILE = "SIMULATED.txt"

_METADATA = """\
{mark}
metadata:
  NWBFile:
    session_id: {session_id}
    session_description: Simulated session with the task of the recipe {study}, and {findings}
    experiment_description: Simulated data, made by ndx-sync to demonstrate and test its analyses
    keywords: [simulated, synchrony]
    institution: None (simulated)
{start}  Subject: {{subject_id: {subject_id}, species: {species}, sex: U, age: P30W, description: A simulated animal}}
timezone: Europe/Amsterdam
"""


def simulate(
    study: str,
    folder: str | os.PathLike[str],
    *,
    seed: int = 0,
    subject_id: str = "simulated1",
    session_id: str = "day1",
    null: bool = False,
) -> Path:
    """Write a session of the study's demo into ``folder``, which must be new, empty or an earlier simulation.

    ``study`` is 'vinck2016', 'vanwingerden2010', 'ruikes2024' or 'vinck2016-vm'. The ``seed`` draws the session, and
    ``subject_id`` the ways in which its animal differs from others. With ``null``, it has every nuisance of a real
    recording but none of the paper's findings. Returns the path of its session file.
    """
    return simulate_sized(study, Path(folder), seed=seed, subject_id=subject_id, session_id=session_id, null=null)


def simulate_sized(
    study: str, folder: Path, *, seed: int = 0, subject_id: str = "simulated1", session_id: str = "day1", **size: Any
) -> Path:
    """The same for tests and benchmarks: ``size`` goes to the study's plan."""
    if study not in _STUDIES:
        raise InputError(f"there is no study '{study}'", remedy=did_you_mean(study, _STUDIES))
    _claim(folder)
    rng, animal = np.random.default_rng(seed), Animal.named(subject_id)
    patched = study not in PLANS
    if patched:
        blocks = write_cells(folder / "raw", rng, animal, **size)
    else:
        plan = PLANS[study](rng, animal, **size)
        write_raw(plan, folder / "raw", rng)
        blocks = neuralynx_block(plan)
    metadata = _METADATA.format(
        mark=_MARK,
        study=study,
        findings="none of its findings" if size.get("null") else "its findings planted",
        session_id=json.dumps(session_id),
        subject_id=json.dumps(subject_id),
        species="Mus musculus" if patched else "Rattus norvegicus",
        start="    session_start_time: 2020-01-31 13:00:00\n" * patched,
    )
    (folder / "session.yaml").write_text(metadata + blocks, encoding="utf-8")
    with (folder / "raw" / _MARK_FILE).open("a", encoding="utf-8") as mark:
        mark.writelines(f"{path.relative_to(folder / 'raw').as_posix()}\n" for path in (folder / "raw").rglob("*"))
    return folder / "session.yaml"


def _claim(place: Path) -> None:
    """Take an empty folder, or clear the files of an earlier simulation. Nothing else is ever removed."""
    require_folder_or_nothing(place)
    mark, raw = place / _MARK_FILE, place / "raw"
    if mark.is_file() and (not raw.exists() or (raw / _MARK_FILE).is_file()):
        for stranger in _strangers(place):
            raise InputError(
                "the earlier demo did not write this", file=stranger, remedy="Move it, or name a new folder."
            )
        shutil.rmtree(raw, ignore_errors=True)
    elif place.exists() and any(place.iterdir()):
        raise InputError("the folder is not empty, and not an earlier demo", file=place, remedy="Name a new folder.")
    raw.mkdir(parents=True, exist_ok=True)
    for path in (mark, raw / _MARK_FILE):
        path.write_text(f"{_MARK}\n# The next demo in this folder replaces these files.\n", encoding="utf-8")


def _strangers(place: Path) -> Iterator[Path]:
    """The mark lists the files once they are all written; an interrupted simulation has no list."""
    session_file, raw = place / "session.yaml", place / "raw"
    if session_file.is_file() and _MARK.encode() not in session_file.read_bytes():
        yield session_file
    if listed := (raw / _MARK_FILE).read_text(encoding="utf-8").splitlines()[2:] if raw.exists() else []:
        yield from (path for path in raw.rglob("*") if path.relative_to(raw).as_posix() not in listed)
