"""Simulated sessions with planted effects, written as a lab's files. Not public: `ndx-sync demo` is the way in."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync_simulator import figure_eight, object_task, odour_task
from ndx_sync_simulator.model import Cell, Plan
from ndx_sync_simulator.recording import neuralynx_block, write_raw
from ndx_sync_simulator.whole_cell import write_cells

_PLANS: dict[str, Callable[..., Plan]] = {
    "vinck2016": figure_eight.plan,
    "vanwingerden2010": odour_task.plan,
    "ruikes2024": object_task.plan,
}
STUDIES = (*_PLANS, "vinck2016-vm")
MARK = "# Simulated by ndx-sync: no animal was recorded."

_METADATA = """\
{mark}
metadata:
  NWBFile:
    session_id: {session_id}
    session_description: Simulated session with the task and findings of the recipe {study} planted
    experiment_description: Simulated data, made by ndx-sync to demonstrate and test its analyses
    keywords: [simulated, synchrony]
    institution: None (simulated)
{start}  Subject: {{subject_id: {subject_id}, species: {species}, sex: U, age: P30W, description: A simulated animal}}
timezone: Europe/Amsterdam
"""


@dataclass(frozen=True)
class Simulation:
    session_file: Path
    cells: dict[str, Cell]


def simulate(
    study: str, folder: Path, *, seed: int = 0, subject_id: str = "simulated1", session_id: str = "day1", **size: Any
) -> Simulation:
    """Write ``folder``/session.yaml and ``folder``/raw. ``size`` goes to the study's plan."""
    rng = np.random.default_rng(seed)
    patched = study not in _PLANS
    if patched:
        blocks, cells = write_cells(folder / "raw", rng, **size)
    else:
        plan = _PLANS[study](rng, **size)
        blocks, cells = neuralynx_block(plan), write_raw(plan, folder / "raw", rng)
    metadata = _METADATA.format(
        mark=MARK,
        study=study,
        session_id=session_id,
        subject_id=subject_id,
        species="Mus musculus" if patched else "Rattus norvegicus",
        start="    session_start_time: 2020-01-31 13:00:00\n" * patched,
    )
    (folder / "session.yaml").write_text(metadata + blocks, encoding="utf-8")
    return Simulation(folder / "session.yaml", cells)
