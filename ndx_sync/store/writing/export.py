"""A stored result, the trials, the units, an epoch or an event as a table."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ndx_sync.errors import AbsentError, InputError
from ndx_sync.store.columns import scalar_columns
from ndx_sync.store.digest import sha256_of
from ndx_sync.store.reading.source import Source, open_source
from ndx_sync.store.reading.units import spike_counts
from ndx_sync.support.csv_output import write_csv
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.xlsx_output import write_xlsx


def export(
    path: str | os.PathLike[str], name: str, output: str | os.PathLike[str], *, columns: Sequence[str] | None = None
) -> None:
    """Write the result ``name`` of the NWB file at ``path`` to ``output``, a .csv or .xlsx file, in SI units and
    radians.

    ``name`` can also be 'trials', 'units', an epoch or an event. A result has one line for each row of the result and
    each point on the axes of its array ``columns``: by default those on the main axes, and with ``[]`` none. The
    ending .tsv gives tabs. Only an earlier export is replaced.
    """
    with open_source(path) as source:
        frame = _frame(source, name, columns)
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
    (write_xlsx if target.suffix.lower() == ".xlsx" else write_csv)(frame, output)


def _frame(source: Source, name: str, columns: Sequence[str] | None) -> pd.DataFrame:
    """Where kinds share a name, 'epochs/' or 'events/' before it says which."""
    kind, own = name.split("/", 1) if name.startswith(("epochs/", "events/")) else (None, name)
    if kind is None and name in source.result_names:
        return source.result(name).to_dataframe(columns)
    if name == "trials" and not source.trials.empty:
        return source.trials.rename_axis("trial_row").reset_index()
    if name == "units" and (units := source.unit_table):
        known = {
            "unit_row": range(len(units.table)),
            "unit_name": units.names,
            "unit_area": [p.area for p in units.places.found],
        }
        return pd.DataFrame(known | {"n_spikes": spike_counts(units.table)} | scalar_columns(units.table))
    if kind != "events" and (epoch := source.epochs.get(name) or source.epochs.get(own)) is not None:
        starts, stops = epoch.spans.T
        return pd.DataFrame(
            {
                "epoch_name": own,
                "start_time": starts,
                "stop_time": stops,
                "label": epoch.labels,
                "trial_row": epoch.trial,
            }
        )
    if kind != "epochs" and own in source.event_names:
        stored = scalar_columns(source.event_tables.get(own)) or {"timestamp": source.event(own)}
        return pd.DataFrame({"event_name": own, "time": stored.pop("timestamp"), **stored})
    tables = ["trials"] * (not source.trials.empty) + ["units"] * bool(source.settled_units)
    names = dict.fromkeys([*source.result_names, *tables, *source.epoch_names, *source.event_names])
    raise AbsentError(f"the file has no result, epoch or event '{name}'", remedy=did_you_mean(name, names))
