"""Reading a folder without a session file: where a choice is needed, one is made and remembered."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from ndx_sync.errors import AbsentError, InputError
from ndx_sync.support.names import natural_key
from ndx_sync_converters.base.account import some_of
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.header import HEADER_BYTES, parse_header
from ndx_sync_converters.neuralynx.options import NeuralynxOptions, UnitOptions
from ndx_sync_converters.neuralynx.records import LAYOUTS
from ndx_sync_converters.session.session_file import Session
from ndx_sync_converters.session.sources import Sources

_MOST_TRIES = 200
_ONE_SESSION = timedelta(hours=24)


@dataclass
class Trial:
    """``excluded`` says why each file was. Without ``sources``, the ``error`` is one that no choice got round."""

    folders: list[str]
    context: Context
    sources: Sources | None = None
    excluded: dict[str, InputError] = field(default_factory=dict)
    separates_cells: bool = False
    error: InputError | None = None


def try_folder(raw: Path) -> Trial:
    try:
        return _try(raw, ["."])
    except AbsentError:
        if folders := _parts_of_one_session(raw):
            return _try(raw, folders)
        raise


def _try(raw: Path, folders: list[str]) -> Trial:
    trial = Trial(folders, Context(raw))
    for _ in range(_MOST_TRIES):
        # Without the tetrodes' channels there is little to check.
        units = UnitOptions(check=False, same_cells=False if trial.separates_cells else None)
        options = NeuralynxOptions(folder=folders, exclude=list(trial.excluded), units=units)
        trial.context = Context(raw)
        try:
            trial.sources, trial.error = Sources(Session(neuralynx=options), trial.context), None
        except AbsentError:
            if not trial.excluded:
                raise
            trial.error = trial.excluded.popitem()[1]
        except InputError as error:
            trial.error, name = error, _entry_of(error, [raw / folder for folder in folders])
            if "same_cells" in error.remedy and not trial.separates_cells:
                trial.separates_cells = True
                continue
            if name and name not in trial.excluded:
                trial.excluded[name] = error
                continue
        break
    return trial


def _entry_of(error: InputError, roots: list[Path]) -> str | None:
    """The file or subfolder that the error is about, as `exclude` takes it."""
    for root in roots:
        with suppress(ValueError, IndexError):
            name = Path(error.file or "").absolute().relative_to(root.absolute()).parts[0]
            return f"{root.name}/{name}" if len(roots) > 1 else name
    return None


def _parts_of_one_session(raw: Path) -> list[str]:
    opened = {}
    for folder in (path for path in raw.iterdir() if path.is_dir()):
        with suppress(OSError):
            for path in [
                path for path in sorted(folder.iterdir()) if path.suffix.lower() in LAYOUTS and path.name[0] != "."
            ][:1]:
                with path.open("rb") as file:
                    opened[folder.name] = parse_header(file.read(HEADER_BYTES)).opened
    dates = list(filter(None, opened.values()))
    if len(opened) > 1 and (len(dates) < len(opened) or max(dates) - min(dates) > _ONE_SESSION):
        cause = f"its subfolders {some_of(sorted(opened))} hold recordings that may be of several sessions"
        raise InputError(cause, file=raw, remedy="Scan one of them.")
    return sorted(opened, key=natural_key)
