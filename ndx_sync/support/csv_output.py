"""CSV that a spreadsheet opens as it was meant."""

import codecs
import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ndx_sync.support.files import Kind, replacing

_FORMULA_STARTS = ("=", "+", "-", "@")
# Excel saves CSV just as we do, so only columns that a lab's own table would not have tell an earlier output.
_TELLTALES = {
    *("source_name", "unit_area", "area_a", "n_segments", "n_intervals", "n_artefacts", "band_strength"),
    *("power_slope", "epoch_rule", "trial_row", "event_name", "corrected_p", "n_animals", "n_sessions"),
}


def csv_kind(frame: pd.DataFrame) -> Kind:
    return Kind("CSV table", (".csv", ".tsv", ".txt"), partial(_is_own, set(map(str, frame.columns))))


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write UTF-8 with the mark that Excel needs. Text that would be run as a formula gets a leading apostrophe."""
    safe = frame.rename(columns=_as_text)
    for name in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            safe[name] = safe[name].map(_as_text)
    separator = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    with replacing(path, csv_kind(safe)) as temporary:
        safe.to_csv(
            temporary, sep=separator, index=False, encoding="utf-8-sig", lineterminator="\r\n", compression=None
        )


def _is_own(columns: set[str], head: bytes) -> bool:
    header = set(re.split("[,\t]", head.partition(b"\r\n")[0].decode("utf-8-sig", "replace")))
    return head.startswith(codecs.BOM_UTF8) and (header == columns or bool(header & _TELLTALES))


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value
