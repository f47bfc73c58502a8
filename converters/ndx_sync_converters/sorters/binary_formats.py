"""Finding and reading the output of sorters that count the samples of a binary file."""

import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ndx_sync.errors import InputError
from ndx_sync.support.names import natural_key
from ndx_sync_converters.sorters.klusta import RES_NAME, read_klusters, read_kwik
from ndx_sync_converters.sorters.phy import read_phy
from ndx_sync_converters.sorters.sorting import BinarySorting
from ndx_sync_converters.sorters.spikeinterface_files import (
    FOLDER_MARK,
    read_mountainsort,
    read_saved,
    with_its_recording,
)

_DEEPEST = 4
# What SpikeInterface's sorters keep of their steps.
_STEPS = re.compile(r"sorting_pre_peeler|curation|clustering|fitting|extensions|\..*")


def _reader_of(path: Path) -> Callable[[Path], BinarySorting] | None:
    name = path.name.lower()
    if (path / "spike_times.npy").exists():
        return read_phy
    if (path / FOLDER_MARK).exists() or (name.endswith(".npz") and _holds_a_sorting(path)):
        return read_saved
    if name.endswith(".kwik"):
        return read_kwik
    if name.endswith(".mda") and "firings" in name:
        return read_mountainsort
    return read_klusters if RES_NAME.fullmatch(name) else None


def _holds_a_sorting(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return "spike_indexes_seg0.npy" in archive.namelist()
    return False


def find_sortings(paths: Iterable[Path]) -> Iterator[Path]:
    """Among these and in their subfolders, the shallower first."""
    level = list(paths)
    for _ in range(_DEEPEST):
        below = []
        for path in level:
            with suppress(OSError):
                if _reader_of(path):
                    yield path
                elif path.is_dir() and not path.is_symlink():
                    inside = (child for child in path.iterdir() if not _STEPS.fullmatch(child.name))
                    below += sorted(inside, key=lambda child: natural_key(child.name))
        level = below


def is_sorting(path: Path) -> bool:
    return _reader_of(path) is not None


def read_binary_sorting(path: Path) -> BinarySorting:
    reader = _reader_of(path)
    assert reader is not None
    try:
        return with_its_recording(reader(path), path)
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, EOFError, AttributeError, AssertionError) as error:
        remedy = "Restore the sorter's output, or list it under `neuralynx.exclude`."
        raise InputError(f"the sorting cannot be read ({error})", file=path, remedy=remedy) from None
