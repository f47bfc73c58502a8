"""A stored result as a CSV table."""

import os
from collections.abc import Sequence

from ndx_sync.store.reading.source import open_source
from ndx_sync.support.csv_output import write_csv


def export(
    path: str | os.PathLike[str], name: str, output: str | os.PathLike[str], *, columns: Sequence[str] | None = None
) -> None:
    """Write the result ``name`` of the NWB file at ``path`` to the CSV file ``output``, in SI units and radians.

    It has one line for each row of the result and each point on the axes of its array ``columns``: by default those on
    the main axes, and with ``[]`` none.
    """
    with open_source(path) as source:
        frame = source.result(name).to_dataframe(columns)
    write_csv(frame, output)
