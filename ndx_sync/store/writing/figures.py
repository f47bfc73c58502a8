"""Figures kept in the file as core images, which any viewer of NWB shows."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hdmf.backends.hdf5 import H5DataIO
from pynwb import NWBFile
from pynwb.base import Images
from pynwb.image import RGBImage

from ndx_sync.errors import InputError
from ndx_sync.store.writing.checking import written_in_memory
from ndx_sync.store.writing.graft import graft
from ndx_sync.store.writing.writer import safe_write
from ndx_sync.support.arrays import Array

_NAME = "ndx_sync_figures"
_PLACE = f"analysis/{_NAME}"


@dataclass(frozen=True, eq=False)
class StoredFigure:
    result: str
    description: str
    pixels: Array


def store_figures(path: Path, figures: Sequence[StoredFigure]) -> None:
    """In place of any earlier ones."""
    if not figures:
        raise InputError(
            "there is no result whose figures could be stored", file=path, remedy="Run `ndx-sync analyze` first."
        )
    images, counts = [], Counter[str]()
    for figure in figures:
        counts[figure.result] += 1
        data = H5DataIO(figure.pixels, compression="gzip", chunks=figure.pixels.shape)
        images.append(
            RGBImage(name=f"{figure.result} {counts[figure.result]}", data=data, description=figure.description)
        )
    nwbfile = NWBFile("Figures", "figures", datetime.now(UTC))
    nwbfile.add_analysis(Images(name=_NAME, images=images, description="The main figures of the ndx-sync results."))
    with written_in_memory(nwbfile) as scratch, safe_write(path, start_from=path) as draft:
        with draft.open() as file:
            file.pop(_PLACE, None)
            graft(scratch, file, _PLACE, {})
        draft.expected_types[_PLACE], draft.is_checked = "Images", True


def drop_figures(file: Any, results: Collection[str]) -> None:
    """A figure must not outlive the values that it shows."""
    for name in [name for name in file.get(_PLACE, ()) if name.rpartition(" ")[0] in results]:
        del file[_PLACE][name]
    if _PLACE in file and not len(file[_PLACE]):
        del file[_PLACE]
