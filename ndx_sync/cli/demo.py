"""A simulated session, taken through the same steps as a lab's."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import ndx_sync
from ndx_sync.errors import InputError
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.paths import require_folder_or_nothing
from ndx_sync_converters import convert
from ndx_sync_simulator import MARK, STUDIES, simulate

_MARK_FILE = "SIMULATED.txt"


@dataclass(frozen=True)
class Demo:
    nwb_file: Path
    report: Path
    ok: bool
    steps: list[str]

    def __str__(self) -> str:
        return "\n\n".join([*self.steps, f"All data are simulated. Open {self.report} in a browser."])


def run_demo(folder: str | os.PathLike[str], *, study: str = "vinck2016") -> Demo:
    """Simulate a session of the study in ``folder``, then convert, analyze, validate and report it."""
    place = Path(folder)
    if study not in STUDIES:
        raise InputError(f"there is no study '{study}'", place="--study", remedy=did_you_mean(study, STUDIES))
    _claim(place)
    nwb_file, report = place / "session.nwb", place / "report.html"
    session_file = simulate(study, place).session_file
    account = convert(session_file, nwb_file, overwrite=True)
    summary = ndx_sync.analyze(nwb_file, study)
    validation = ndx_sync.validate(nwb_file)
    ndx_sync.write_report(nwb_file, report)
    steps = [
        f"$ ndx-sync convert {session_file} -o {nwb_file}\n{account}",
        f"$ ndx-sync analyze {nwb_file} --recipe {study}\n{summary}",
        f"$ ndx-sync validate {nwb_file}\n{validation}",
        f"$ ndx-sync report {nwb_file} -o {report}",
    ]
    return Demo(nwb_file, report, validation.ok, steps)


def _claim(place: Path) -> None:
    """Take an empty folder, or clear the simulated files of an earlier demo. Nothing else is ever removed."""
    require_folder_or_nothing(place)
    mark, raw = place / _MARK_FILE, place / "raw"
    if mark.is_file() and (not raw.exists() or (raw / _MARK_FILE).is_file()):
        shutil.rmtree(raw, ignore_errors=True)
    elif place.exists() and any(place.iterdir()):
        raise InputError("the folder is not empty, and not an earlier demo", file=place, remedy="Name a new folder.")
    raw.mkdir(parents=True, exist_ok=True)
    for path in (mark, raw / _MARK_FILE):
        path.write_text(f"{MARK}\n# The next demo in this folder replaces these files.\n", encoding="utf-8")
