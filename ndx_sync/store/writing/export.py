"""A stored result as a CSV table."""

import os
from collections.abc import Sequence
from pathlib import Path

from ndx_sync.errors import InputError
from ndx_sync.store.digest import sha256_of
from ndx_sync.store.reading.source import open_source
from ndx_sync.support.csv_output import write_csv


def export(
    path: str | os.PathLike[str], name: str, output: str | os.PathLike[str], *, columns: Sequence[str] | None = None
) -> None:
    """Write the result ``name`` of the NWB file at ``path`` to the CSV file ``output``, in SI units and radians.

    It has one line for each row of the result and each point on the axes of its array ``columns``: by default those on
    the main axes, and with ``[]`` none. The ending .tsv gives tabs. Only an earlier export is replaced.
    """
    with open_source(path) as source:
        frame = source.result(name).to_dataframe(columns)
        record = source.nwb.lab_meta_data.get("conversion")
        listed = record["source_files"].to_dataframe() if record and "source_files" in record.tables else None
    target = Path(output)
    if (
        listed is not None
        and target.is_file()
        and target.stat().st_size in set(listed["size"])
        and sha256_of(target) in set(listed["sha256"])
    ):
        raise InputError("the session was converted from this file", file=output, remedy="Choose another name.")
    write_csv(frame, output)
