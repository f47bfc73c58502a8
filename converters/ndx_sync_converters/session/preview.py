"""The trials and epochs of a file that is not written, as lines of text."""

from typing import Any

import numpy as np
import pandas as pd

from ndx_sync.store.columns import scalar_columns
from ndx_sync.store.reading.intervals import read_spans
from ndx_sync.support.names import counted

_MOST_INTERVALS = 200


def preview_of(nwbfile: Any) -> list[str]:
    lines = []
    if nwbfile.trials is not None:
        trials = pd.DataFrame(scalar_columns(nwbfile.trials)).rename(columns={"exclusion_reason": "excluded"})
        trials.insert(0, "trial", trials.index + 1)
        text = trials.drop(columns="is_excluded").to_string(index=False, float_format="{:.3f}".format, na_rep="")
        lines += ["Trials (seconds)", *(f"  {line}".rstrip() for line in text.splitlines())]
    for name, table in nwbfile.intervals.items():
        if name != "trials":
            own, trial = read_spans(table), np.asarray(table["trial"].data)
            lines.append(f"Epoch {name}: {counted(len(own), 'interval')}, {np.diff(own).sum():,.1f} s")
            said = [
                f"{start:.3f}-{stop:.3f}" + f" (trial {row + 1})" * bool(row >= 0)
                for (start, stop), row in zip(own, trial, strict=True)
            ]
            said[_MOST_INTERVALS:] = [f"and {len(said) - _MOST_INTERVALS} more"] * (len(said) > _MOST_INTERVALS)
            lines += ["  " + ", ".join(said[first : first + 3]) for first in range(0, len(said), 3)]
    return [*lines, "This was a dry run: nothing was written."]
