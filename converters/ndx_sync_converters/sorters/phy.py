"""The folders that Kilosort 1 to 4, Phy and SpikeInterface's export write."""

from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Ints
from ndx_sync.support.text import read_text
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.base.matlab import read_matlab
from ndx_sync_converters.sorters.sorting import (
    BinarySorting,
    Train,
    literal_settings,
    load_array,
    members,
    require_same_length,
    stated_rate,
)
from ndx_sync_converters.tables.table import TableOptions, read_table

_ARRAYS = (
    *("spike_times", "spike_clusters", "spike_templates", "templates", "template_ind", "templates_ind"),
    *("channel_map", "channel_map_si", "channel_positions", "whitening_mat_inv", "whitening_mat"),
)
# A later table's labels win: Phy's are the curated ones.
_LABEL_TABLES = ("cluster_KSLabel.tsv", "cluster_groups.csv", "cluster_group.tsv")
_WHITENED = "temp_wh.dat"


def read_phy(folder: Path) -> BinarySorting:
    files = [path for name in _ARRAYS if (path := folder / f"{name}.npy").exists()]
    arrays = {path.stem: values for path in files if (values := _plain_array(path)) is not None}
    samples = arrays["spike_times"].ravel()
    if samples.dtype.kind == "f" and np.any(samples != np.rint(samples)):
        raise InputError("spike_times.npy holds no sample numbers", file=folder, remedy="Give Kilosort's own file.")
    numbers = arrays["spike_clusters" if "spike_clusters" in arrays else "spike_templates"].ravel()
    require_same_length(folder, samples, numbers)
    settings = literal_settings(folder / "params.py") if (folder / "params.py").exists() else {}
    tables = [folder / name for name in _LABEL_TABLES if (folder / name).exists()]
    files += [folder / "params.py"] * bool(settings) + tables
    labels = {number: label for path in tables for number, label in _labels(path).items() if label}
    listed = settings.get("dat_path") or []
    binaries = [PurePosixPath(str(name)) for name in ([listed] if isinstance(listed, str) else listed)]
    is_whitened, n_channels = [path.name for path in binaries] == [_WHITENED], settings.get("n_channels_dat")
    columns = arrays["channel_map"].ravel() if "channel_map" in arrays else None
    # Kilosort 2.5 and 3 point Phy at their own file, of the channels that they kept; 4, which has ops.npy, does not.
    is_renumbered = is_whitened and not (folder / "ops.npy").exists()
    is_renumbered &= columns is None or np.array_equal(columns, np.arange(len(columns)))
    if is_renumbered and (found := _original_columns(folder, arrays)):
        (columns, n_channels, file), is_renumbered = found, False
        files.append(file)
    trains = [
        Train(
            str(number), samples[rows].astype(np.int64), labels.get(number, "unlabelled"), _peak(arrays, columns, rows)
        )
        for number, rows in members(numbers).items()
    ]
    return BinarySorting(
        "Phy",
        folder.name,
        trains,
        stated_rate(settings),
        files,
        n_channels,
        None if is_whitened else _length(folder, binaries, settings),  # that file is padded to whole batches
        [str(name) for name in arrays["channel_map_si"].ravel()] if "channel_map_si" in arrays else None,
        is_renumbered,
    )


def _plain_array(path: Path) -> Array | None:
    """SpikeInterface may pickle its channels' names, which are not worth running code for."""
    try:
        return load_array(path)
    except ValueError:
        if path.stem == "channel_map_si":
            return None
        raise


def _length(folder: Path, binaries: list[PurePosixPath], settings: dict[str, Any]) -> int | None:
    """Kilosort 4 writes its results to a subfolder of the binary file's."""
    found = [next((p for p in (folder / b.name, folder.parent / b.name) if p.is_file()), None) for b in binaries]
    if not found or None in found or not settings.get("n_channels_dat"):
        return None
    frame = np.dtype(settings.get("dtype", "int16")).itemsize * settings["n_channels_dat"]
    return int(sum((path.stat().st_size - settings.get("offset", 0)) // frame for path in filter(None, found))) or None


def _labels(path: Path) -> dict[int, str]:
    if len(read_text(path, max_bytes=10_000_000).strip().splitlines()) < 2:
        return {}
    table = read_table(TableOptions(file=path.name), Context(path.parent), ("cluster_id",))
    column = next((name for name in ("group", "kslabel") if name in table.columns), None)
    if column is None:
        raise InputError("it has no column 'group'", file=path, remedy="Save the sorting again in Phy.")
    pairs = zip(table.numbers("cluster_id"), table.texts(column), strict=True)
    return {int(number): label.lower() for number, label in pairs}


def _original_columns(folder: Path, arrays: dict[str, Array]) -> tuple[Ints, int | None, Path] | None:
    """From Kilosort's own record of the channels that it kept, or from its map, by their positions."""
    if (path := folder / "rez.mat").exists():
        ops = read_matlab(path, lambda name: name in ("rez", "rez.ops", "rez.ops.chanMap", "rez.ops.NchanTOT"))
        if (
            "rez.ops.chanMap" in ops
            and "templates" in arrays
            and ops["rez.ops.chanMap"].size == arrays["templates"].shape[2]
        ):
            total = int(ops["rez.ops.NchanTOT"].item()) if "rez.ops.NchanTOT" in ops else None
            return ops["rez.ops.chanMap"].ravel().astype(np.int64) - 1, total, path
    if (path := folder / "chanMap.mat").exists() and "channel_positions" in arrays:
        sites = read_matlab(path)
        places = zip(sites["xcoords"].ravel().tolist(), sites["ycoords"].ravel().tolist(), strict=True)
        known = dict(zip(places, sites["chanMap"].ravel().astype(np.int64) - 1, strict=True))
        kept = [known.get(tuple(place)) for place in arrays["channel_positions"].tolist()]
        if len(known) == sites["chanMap"].size and None not in kept:
            return np.array(kept), None, path
    return None


def _peak(arrays: dict[str, Array], columns: Array | None, rows: Ints) -> int | None:
    """Through the cluster's commonest template, as merged and split clusters have none of their own."""
    if not {"spike_templates", "templates"} <= set(arrays):
        return None
    templates, counts = np.unique(arrays["spike_templates"].ravel()[rows], return_counts=True)
    number = int(templates[counts.argmax()])
    shape = np.nan_to_num(arrays["templates"][number])
    sparse = arrays.get("template_ind", arrays.get("templates_ind"))
    own = np.arange(shape.shape[1]) if sparse is None else sparse[number].astype(np.int64)
    shape, own = shape[:, own >= 0], own[own >= 0]
    if not shape.any():
        return None
    if "whitening_mat_inv" not in arrays and "whitening_mat" in arrays:
        arrays["whitening_mat_inv"] = np.linalg.pinv(arrays["whitening_mat"])
    if "whitening_mat_inv" in arrays:
        shape = shape @ arrays["whitening_mat_inv"][np.ix_(own, own)]
    column = int(own[np.ptp(shape, axis=0).argmax()])
    return column if columns is None else int(columns[column])
