"""A table as an Excel workbook, in which text stays text."""

import os
import zipfile
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from ndx_sync.errors import InputError
from ndx_sync.support.files import Kind, replacing
from ndx_sync.support.progress import progress

_MAKER = "ndx-sync"
_MOST_ROWS = 1_048_575


def write_xlsx(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if len(frame) > _MOST_ROWS:
        raise InputError(
            f"{len(frame):,} lines are more than a sheet holds",
            file=path,
            remedy="Write a .csv file, or take fewer --columns.",
        )
    with replacing(path, Kind("workbook", (".xlsx",), lambda _: _is_untouched_export(Path(path)))) as temporary:
        workbook = Workbook(write_only=True)
        workbook.properties.creator = workbook.properties.lastModifiedBy = _MAKER
        sheet = workbook.create_sheet("table")

        def cell(value: object) -> object:
            if not isinstance(value, str):
                return None if isinstance(value, float | np.floating) and not np.isfinite(value) else value
            text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
            text.data_type = "s"  # or a leading = would make it a formula
            return text

        for row in progress(chain([frame.columns], frame.itertuples(index=False)), "Writing", len(frame) + 1):
            sheet.append([cell(value) for value in row])
        workbook.save(temporary)


def _is_untouched_export(path: Path) -> bool:
    """Excel names whoever saved it last."""
    with suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return archive.read("docProps/core.xml").count(f">{_MAKER}<".encode()) == 2
    return False
