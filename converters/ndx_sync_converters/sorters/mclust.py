"""MClust's files of spike times. Their header says the same for every width and unit, so the values must tell."""

import re
from pathlib import Path

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Floats, narrowed
from ndx_sync.support.names import natural_key
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.sorters.cluster import Cluster, tetrode_names

_NAME = re.compile(r"(?P<stem>.+?)(?:[_-](?P<number>\d+))?\.(?P<doubtful>_?)(?P<kind>t|t32|t64|raw32|raw64)", re.I)
_TICK = 100.0
_RAW_TICKS = (1.0, _TICK, 1e3, 1e6)
_SLACK = 1e6
# So many spikes match no spike file but their own.
_TELLING_SPIKES = 30


def read_mclust(folder: Folder, context: Context) -> list[Cluster]:
    listed = [context.path(entry.path) for entry in folder.options.units.sorted or () if entry.path]
    beside = [path for path in folder.paths if _NAME.fullmatch(path.name) and path.is_file()]
    paths = {path.resolve(): path for path in (*(own for given in listed for own in mclust_files(given)), *beside)}
    found = [(path, match) for path in paths.values() if (match := _NAME.fullmatch(path.name))]
    tetrodes = tetrode_names(list({match["stem"] for _, match in found}))
    clusters: dict[tuple[str, int | None], tuple[Path, Cluster]] = {}
    for path, match in sorted(found, key=lambda item: item[1]["doubtful"]):
        if match["doubtful"] and not folder.options.units.keep_doubtful:
            why = "set apart in MClust; `neuralynx.units.keep_doubtful` keeps such units"
            folder.account.left_out(folder.label(path), why)
            continue
        folder.account.source(path, folder.label(path))
        cluster = _read_cluster(path, match, tetrodes[match["stem"]], folder)
        twin, earlier = clusters.setdefault((cluster.name, cluster.folder), (path, cluster))
        if twin == path:
            continue
        if len(earlier.clock) != len(cluster.clock) or not np.allclose(
            earlier.clock, cluster.clock, rtol=0, atol=_TICK
        ):
            raise InputError(
                f"{folder.label(twin)} is the unit {cluster.name} too, with other spikes",
                file=path,
                remedy="List one of the two under `neuralynx.exclude`.",
            )
        folder.account.left_out(folder.label(path), "another file holds the same unit")
    return [cluster for _, cluster in clusters.values()]


def mclust_files(path: Path) -> list[Path]:
    """That file, or those in that folder."""
    inside = sorted(path.iterdir(), key=lambda own: natural_key(own.name)) if path.is_dir() else [path]
    return [own for own in inside if _NAME.fullmatch(own.name) and own.is_file() and own.name[0] != "."]


def _read_cluster(path: Path, match: re.Match[str], tetrode: str, folder: Folder) -> Cluster:
    clock, tick = _read_clock(path, match["kind"].lower(), folder)
    named = folder.spike_source_for(tetrode, match["stem"])
    source, rows = named, None
    # MClust copies the spike file's times, and with them its filter delay.
    for own in [named] if named else folder.spike_sources if len(clock) >= _TELLING_SPIKES else []:
        if (rows := _matching_rows(clock - own.delay, own.clock, max(tick, _TICK))) is not None:
            source = own
            break
    if named and rows is None and len(clock):
        folder.account.warn(path.name, f"its spikes are not those of {named.name}, so it gets no waveform there.")
    if source is None and folder.has_uncompensated_delay:
        folder.account.warn(
            tetrode,
            "delay compensation was off in this recording, and without the spike file the filter delay of these spikes "
            "is unknown. They may be late by about a millisecond against the fields. Put the spike file in the folder.",
        )
    if tick > _TICK:
        folder.account.warn(
            path.name,
            f"its times are whole multiples of {tick / 1e3:g} ms, "
            + ("which blurs the phases of fast rhythms." if tick <= 1e3 else "which is too coarse for any analysis.")
            + " Save the clusters again as .t or .t64 files.",
        )
    return Cluster(
        tetrode if source is None or rows is None else source.name,
        str(int(match["number"] or 1)),
        clock - (source.delay if source else 0),
        "MClust",
        tick / 1e6,
        "doubtful" if match["doubtful"] else "good",
        None if rows is None else source,
        rows,
        folder.label(path),
        folder=folder.index_of(path),
    )


def _body(path: Path) -> bytes:
    raw = path.read_bytes()
    if not raw.startswith(b"%%BEGINHEADER"):
        return raw
    end = re.search(rb"%%ENDHEADER(\r\n|\n|\Z)", raw)
    if end is None:
        raise InputError("its header does not end", file=path, remedy="Restore it, or list it under `exclude`.")
    return raw[end.end() :]


def _read_clock(path: Path, kind: str, folder: Folder) -> tuple[Floats, float]:
    body, extent = _body(path), folder.extent
    given = folder.options.units.mclust_tick
    ticks = (given * 1e6,) if given else _RAW_TICKS if kind.startswith("raw") else (_TICK,)
    widths = (8,) if kind.endswith("64") else (4,) if kind.endswith("32") else _likely_widths(body)
    readings = [
        (folder.runs.shifted(np.frombuffer(body, f">u{width}", len(body) // width) * tick, path), tick, width)
        for width in widths
        for tick in ticks
    ]
    if not len(readings[0][0]):
        return np.empty(0), ticks[0]
    inside = [reading for reading in readings if extent and np.mean(_within(reading[0], extent, _SLACK)) > 0.5]
    if len(inside) != 1 and len(readings) > 1:
        raise InputError(
            "the unit of its times cannot be told from the values",
            file=path,
            remedy="Set `neuralynx.units.mclust_tick` to the length of one tick in seconds (usually 0.0001).",
        )
    clock, tick, width = (inside or readings)[0]
    if len(body) % width:
        folder.account.warn(path.name, "it stops inside a value; the whole values are kept.")
    _check_overlap(path, clock, folder)
    if np.any(np.diff(clock) < 0):
        folder.account.corrected(path.name, "its spike times were out of order, and are sorted")
    return np.sort(clock), tick


def _likely_widths(body: bytes) -> tuple[int, ...]:
    """In a 64-bit file every other 32-bit word is the upper half, which stays the same for five days."""
    upper = np.frombuffer(body, ">u4", len(body) // 4)[::2].astype(np.int64)
    if len(body) < 8 or np.ptp(upper) > 1:
        return (4,)
    return (8,) if len(upper) > 1 or upper[0] == 0 else (4, 8)


def _within(clock: Floats, extent: tuple[int, int], slack: float) -> Array:
    return (clock >= extent[0] - slack) & (clock <= extent[1] + slack)


def _check_overlap(path: Path, clock: Floats, folder: Folder) -> None:
    extent = folder.extent
    inside = _within(clock, extent, _SLACK) if extent else np.ones(len(clock), bool)
    # Events alone need not span the recording, so they cannot prove a spike wrong.
    if (not inside.any() and (folder.signals or folder.spike_sources)) or clock.max() >= 2**53:
        raise InputError(
            "its spikes lie outside the recording: it is damaged, from another session, or in another unit",
            file=path,
            remedy="List it under `neuralynx.exclude`, or set `neuralynx.units.mclust_tick` (seconds).",
        )
    if not inside.all():
        folder.account.warn(path.name, f"{np.count_nonzero(~inside)} spikes lie outside the time of the other files.")


def _matching_rows(clock: Floats, recorded: Array, tick: float) -> Array | None:
    after = np.clip(np.searchsorted(recorded, clock), 0, len(recorded) - 1)
    before = np.maximum(after - 1, 0)
    rows = np.where(np.abs(recorded[before] - clock) < np.abs(recorded[after] - clock), before, after)
    matched = np.abs(recorded[rows] - clock) <= tick
    return narrowed(rows[matched]) if len(clock) and matched.mean() >= 0.99 else None
