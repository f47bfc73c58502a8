"""A stored result as a CSV table."""

import os
from collections.abc import Sequence

from ndx_sync.store.source import open_source
from ndx_sync.support.csv_output import write_csv


def export(
    path: str | os.PathLike[str], name: str, output: str | os.PathLike[str], *, columns: Sequence[str] | None = None
) -> None:
    """Write one line for each row of the result and each point on the axes of its array ``columns``."""
    with open_source(path) as source:
        frame = source.result(name).to_dataframe(columns)
    write_csv(frame, output)
