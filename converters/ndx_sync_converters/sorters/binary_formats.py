"""Sorters that count samples of a binary file: Phy, Klusta, Klusters and any SpikeInterface sorting."""

import ast
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Ints
from ndx_sync.support.text import read_text
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.sorters.labelled_spikes import read_integers
from ndx_sync_converters.tables.table import TableOptions, read_table

_KWIK_LABELS = {0: "noise", 1: "mua", 2: "good", 3: "unsorted"}


@dataclass(frozen=True, eq=False)
class Train:
    """``channel`` is a column of the binary file that lies on the unit's tetrode; ``group`` is the sorter's."""

    number: str
    samples: Ints
    label: str = "unlabelled"
    channel: int | None = None
    group: str | None = None


@dataclass(frozen=True)
class BinarySorting:
    sorter: str
    name: str
    trains: list[Train]
    rate: float | None
    files: list[Path] = field(default_factory=list)
    n_channels: int | None = None
    n_samples: int | None = None


def is_binary_sorting(path: Path) -> bool:
    return bool((path / "spike_times.npy").exists() or re.search(r"\.(kwik|res\.\d+)$", path.name, re.IGNORECASE))


def read_binary_sorting(path: Path) -> BinarySorting:
    if not path.exists() or not is_binary_sorting(path):
        raise InputError("this is no Phy folder, .kwik file or .res file", file=path, remedy="Check the path.")
    reader = _read_phy if path.is_dir() else _read_kwik if path.suffix.lower() == ".kwik" else _read_klusters
    try:
        return reader(path)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, IndexError, TypeError, EOFError) as error:
        remedy = "Restore the sorter's output, or list it under `neuralynx.exclude`."
        raise InputError(f"the sorting cannot be read ({error})", file=path, remedy=remedy) from None


def literal_settings(path: Path) -> dict[str, Any]:
    """The literal values that a params.py or .prm assigns, at any depth. Nothing in it is run."""
    # Kilosort writes Windows paths without doubling the backslashes, which is not valid Python.
    text = read_text(path, max_bytes=100_000).replace("\\\n", "").replace("\\", "/")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text)
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise InputError(f"it cannot be parsed ({error})", file=path, remedy="Restore the file.") from None
    pairs: list[tuple[Any, Any]] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign):
            pairs.append((getattr(node.targets[0], "id", None), node.value))
        elif isinstance(node, ast.keyword):
            pairs.append((node.arg, node.value))
        elif isinstance(node, ast.Dict):
            pairs += [(getattr(key, "value", None), value) for key, value in zip(node.keys, node.values, strict=True)]
    return {name: value.value for name, value in pairs if isinstance(name, str) and isinstance(value, ast.Constant)}


def _load(path: Path) -> Array:
    # Mapped, so that a damaged header cannot ask for more memory than the file holds.
    return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def _same_length(path: Path, samples: Array, labels: Array) -> None:
    if len(samples) != len(labels):
        cause = f"there are {len(samples):,} spike times and {len(labels):,} labels"
        raise InputError(cause, file=path, remedy="Save the sorting again.")


def _members(labels: Array) -> dict[int, Ints]:
    order = np.argsort(labels, kind="stable")
    numbers, firsts = np.unique(labels[order], return_index=True)
    return dict(zip(numbers.tolist(), np.split(order, firsts[1:]), strict=False))


def _read_phy(folder: Path) -> BinarySorting:
    names = ("spike_times.npy", "spike_clusters.npy", "spike_templates.npy", "templates.npy", "channel_map.npy")
    arrays = {name: _load(folder / name) for name in names if (folder / name).exists()}
    samples = arrays["spike_times.npy"].ravel().astype(np.int64)
    numbers = arrays["spike_clusters.npy" if "spike_clusters.npy" in arrays else "spike_templates.npy"].ravel()
    _same_length(folder, samples, numbers)
    settings = literal_settings(folder / "params.py")
    tables = [folder / name for name in ("cluster_group.tsv", "cluster_groups.csv") if (folder / name).exists()][:1]
    labels = _phy_labels(tables[0]) if tables else {}
    trains = [
        Train(str(number), samples[rows], labels.get(number) or "unlabelled", _peak_channel(arrays, folder, rows))
        for number, rows in _members(numbers).items()
    ]
    n_channels = settings.get("n_channels_dat")
    binary = folder / Path(str(settings.get("dat_path", "none"))).name
    n_samples = None
    if n_channels and binary.is_file():
        frame = np.dtype(settings.get("dtype", "int16")).itemsize * n_channels
        n_samples = (binary.stat().st_size - settings.get("offset", 0)) // frame
    files = [*(folder / name for name in (*arrays, "params.py")), *tables]
    return BinarySorting("Phy", folder.name, trains, _rate(settings), files, n_channels, n_samples)


def _rate(settings: dict[str, Any]) -> float | None:
    return float(settings["sample_rate"]) if settings.get("sample_rate") else None


def _phy_labels(path: Path) -> dict[int, str]:
    if len(read_text(path, max_bytes=10_000_000).strip().splitlines()) < 2:
        return {}
    table = read_table(TableOptions(file=path.name), Context(path.parent), ("cluster_id",))
    column = next((name for name in ("group", "kslabel") if name in table.columns), None)
    if column is None:
        raise InputError("it has no column 'group'", file=path, remedy="Save the sorting again in Phy.")
    pairs = zip(table.numbers("cluster_id"), table.texts(column), strict=True)
    return {int(number): label.lower() for number, label in pairs}


def _peak_channel(arrays: dict[str, Array], folder: Path, rows: Ints) -> int | None:
    """Through the cluster's commonest template, as merged and split clusters have none of their own."""
    if not {"spike_templates.npy", "templates.npy"} <= set(arrays):
        return None
    templates, counts = np.unique(arrays["spike_templates.npy"].ravel()[rows], return_counts=True)
    template = int(templates[counts.argmax()])
    column = int(np.ptp(arrays["templates.npy"][template], axis=0).argmax())
    for name in ("template_ind.npy", "templates_ind.npy"):
        if (folder / name).exists():
            column = int(_load(folder / name)[template, column])
            break
    return int(arrays["channel_map.npy"].ravel()[column]) if "channel_map.npy" in arrays else column


def _read_kwik(path: Path) -> BinarySorting:
    prm = path.with_suffix(".prm")
    settings = literal_settings(prm) if prm.exists() else {}
    trains = []
    with h5py.File(path, "r") as file:
        if "application_data/spikedetekt" in file:
            settings = dict(file["application_data/spikedetekt"].attrs) | settings
        for name, group in file["channel_groups"].items():
            samples, numbers = group["spikes/time_samples"][:].astype(np.int64), group["spikes/clusters/main"][:]
            _same_length(path, samples, numbers)
            channels = group.attrs.get("channel_order", [])
            for number, rows in _members(numbers).items():
                cluster = group.get(f"clusters/main/{number}")
                code = None if cluster is None else cluster.attrs.get("cluster_group")
                label = "unlabelled" if code is None else _KWIK_LABELS.get(int(code), "unlabelled")
                trains.append(
                    Train(str(number), samples[rows], label, int(channels[0]) if len(channels) else None, name)
                )
    files = [path, prm] if prm.exists() else [path]
    return BinarySorting("Klusta", path.stem, trains, _rate(settings), files, settings.get("n_channels"))


def _read_klusters(path: Path) -> BinarySorting:
    stem, _, group = path.name.rsplit(".", 2)
    clu = path.with_name(f"{stem}.clu.{group}")
    samples, numbers = read_integers(path), read_integers(clu)[1:]
    _same_length(clu, samples, numbers)
    trains = [
        Train(str(number), samples[rows], _KWIK_LABELS[number] if number in (0, 1) else "unlabelled", group=group)
        for number, rows in _members(numbers).items()
    ]
    return BinarySorting("KlustaKwik", stem, trains, None, [path, clu])


def from_spikeinterface(sorting: Any) -> BinarySorting:
    """The unit properties 'group' (a tetrode's name) and 'quality' are used where they are set."""
    if sorting.get_num_segments() != 1:
        raise InputError(
            "the sorting has several segments", remedy="Join them first, with spikeinterface.concatenate_sortings."
        )
    groups, labels = sorting.get_property("group"), sorting.get_property("quality")
    trains = [
        Train(
            str(unit),
            sorting.get_unit_spike_train(unit).astype(np.int64),
            "unlabelled" if labels is None else str(labels[row]),
            group=None if groups is None else str(groups[row]),
        )
        for row, unit in enumerate(sorting.unit_ids)
    ]
    return BinarySorting("SpikeInterface", "sorting", trains, float(sorting.sampling_frequency))
