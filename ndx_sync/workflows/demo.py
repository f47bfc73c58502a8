"""A simulated session, taken through the same steps as a lab's."""

import os
from dataclasses import dataclass
from pathlib import Path

from ndx_sync.errors import InputError
from ndx_sync.publish.validation import validate
from ndx_sync.report.writing import REPORT, write_report
from ndx_sync.runner.running import analyze
from ndx_sync.store.reading.source import open_source
from ndx_sync.support.progress import step
from ndx_sync_converters import convert
from ndx_sync_simulator import simulate


@dataclass(frozen=True)
class Demo:
    nwb_file: Path
    report: Path
    ok: bool
    steps: list[str]

    def __str__(self) -> str:
        return "\n\n".join([*self.steps, f"All data are simulated. Open {self.report} in a browser."])


def run_demo(folder: str | os.PathLike[str], *, study: str = "vinck2016") -> Demo:
    """Simulate a session of the study in ``folder``, then convert, analyze, validate and report it.

    ``study`` is a built-in recipe other than 'default', and ``folder`` is new, empty or an earlier demo's. Returns the
    paths ``nwb_file`` and ``report``, and ``ok`` if the file passes validation.
    """
    place = Path(folder)
    nwb_file, report = place / "session.nwb", place / "report.html"
    if place.is_dir():
        REPORT.check(report)
    if nwb_file.is_file():
        with open_source(nwb_file) as earlier:
            if "simulated" not in earlier.nwb.session_description.casefold():
                raise InputError("this is not the file of an earlier demo", remedy="Name a new folder.")
    with step("Simulating"):
        session_file = simulate(study, place)
    account = convert(session_file, nwb_file, overwrite=True)
    summary = analyze(nwb_file, study)
    validation = validate(nwb_file)
    write_report(nwb_file, report)
    steps = [
        f"$ ndx-sync convert {session_file} -o {nwb_file}\n{account.without_warnings()}",
        f"$ ndx-sync analyze {nwb_file} --recipe {study}\n{summary}",
        f"$ ndx-sync validate {nwb_file}\n{validation}",
        f"$ ndx-sync report {nwb_file} -o {report}",
    ]
    return Demo(nwb_file, report, validation.ok, steps)
