"""The converters, as NeuroConv interfaces that can stand in anyone's NWBConverter.

Their options are the blocks of the session file, as dictionaries.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from neuroconv import BaseTemporalAlignmentInterface
from numpy.typing import ArrayLike
from pydantic import DirectoryPath

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Floats
from ndx_sync.support.yaml_input import parse_model
from ndx_sync_converters.base.alignment import Alignment
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.faces.stub import stub_of
from ndx_sync_converters.session.session_file import Session
from ndx_sync_converters.session.sources import Sources

# For each file, the interface whose own start is time zero.
_CLOCK_OWNERS: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()


class _SessionInterface(BaseTemporalAlignmentInterface):
    """An alignment moves all that the interface writes: signals, spikes, events, trials and epochs."""

    def _read(self, blocks: Mapping[str, Any]) -> None:
        given = {key: value for key, value in blocks.items() if value is not None}
        self._sources = Sources(parse_model(Session, given, file=None), Context())
        cells = self._sources.cells
        self._is_aligned = bool(cells) and all(cell.entry.start_time is not None for cell in cells)

    @property
    def account(self) -> str:
        """What has been converted, left out and corrected so far."""
        return str(self._sources.context.account)

    def get_metadata(self) -> Any:
        metadata = super().get_metadata()
        if self._sources.began:
            metadata["NWBFile"]["session_start_time"] = self._sources.began
        return metadata

    def get_original_timestamps(self) -> Floats:
        """Of the first signal or cell; without one, of all events and spikes."""
        sources, origin = self._sources, self._sources.context.origin or 0
        if sources.folder is None:
            cell = sources.cells[0]
            return cell.start + cell.recording.seconds(np.arange(cell.recording.firsts[-1]))
        for signal in sources.folder.signals:
            return signal.times.seconds(np.arange(signal.times.n_samples), origin)
        parts: list[Any] = [*sources.units, *sources.folder.spike_sources, *sources.folder.trackers]
        others = [part.clock for part in parts]
        return np.asarray((np.unique(np.concatenate([sources.folder.events.clock, *others])) - origin) / 1e6)

    def get_timestamps(self) -> Floats:
        return self._sources.context.aligned(self.get_original_timestamps())

    def set_aligned_timestamps(self, aligned_timestamps: ArrayLike) -> None:
        self._align(Alignment.between(self.get_original_timestamps(), aligned_timestamps))

    def set_aligned_starting_time(self, aligned_starting_time: float) -> None:
        self._align(self._sources.context.aligned.then(Alignment.between([0.0], [aligned_starting_time])))

    def align_by_interpolation(self, unaligned_timestamps: ArrayLike, aligned_timestamps: ArrayLike) -> None:
        """Before the first pair and after the last, times keep those pairs' shifts."""
        self._align(self._sources.context.aligned.then(Alignment.between(unaligned_timestamps, aligned_timestamps)))

    def _align(self, alignment: Alignment) -> None:
        self._sources.context.aligned, self._is_aligned = alignment, True

    def add_to_nwbfile(self, nwbfile: Any, metadata: dict[str, Any] | None = None, stub_test: bool = False) -> None:
        """``stub_test`` writes only the start of each signal and unit."""
        if not self._is_aligned and _CLOCK_OWNERS.setdefault(nwbfile, self) is not self:
            raise InputError(
                f"{type(_CLOCK_OWNERS[nwbfile]).__name__} and {type(self).__name__} each count time from their own "
                "start",
                remedy="Call set_aligned_starting_time on one of them, or give every whole-cell file its `start_time`.",
            )
        (stub_of(self._sources) if stub_test else self._sources).add_to(nwbfile)


class NeuralynxInterface(_SessionInterface):
    """A Cheetah or Pegasus folder with its sorted units, events, trials and epochs."""

    display_name = "Neuralynx folder (ndx-sync)"
    keywords = ("extracellular electrophysiology", "tetrode", "events")
    associated_suffixes = (".ncs", ".ntt", ".nst", ".nse", ".nev", ".nvt", ".t")
    info = "Neuralynx recordings with true sample times and polarity, on one clock."

    def __init__(
        self,
        folder_path: DirectoryPath,
        *,
        options: dict[str, Any] | None = None,
        events: dict[str, Any] | None = None,
        trials: dict[str, Any] | None = None,
        epochs: dict[str, Any] | None = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(folder_path=folder_path, verbose=verbose)
        neuralynx = {**(options or {}), "folder": Path(folder_path).as_posix()}
        self._read({"neuralynx": neuralynx, "events": events, "trials": trials, "epochs": epochs})

    @property
    def clock_origin(self) -> int:
        """The acquisition clock at time zero, in microseconds: subtract it to align other interfaces."""
        return self._sources.context.origin or 0

    def get_recordings(self, *, true_polarity: bool = False) -> list[Any]:
        """One SpikeInterface recording for each set of channels that share their sample times.

        Where Cheetah inverted its input, the gains are negative. Sorters ignore that, so give them ``true_polarity``,
        which turns the counts over instead.
        """
        from ndx_sync_converters.faces.extractors import recordings_of

        return recordings_of(self._sources, true_polarity)

    def get_sorting(self) -> Any:
        """The units as a SpikeInterface sorting of the first wideband recording; without one, in microseconds."""
        from ndx_sync_converters.faces.extractors import sorting_of

        return sorting_of(self._sources)


class WholeCellInterface(_SessionInterface):
    """Current-clamp recordings in ABF, Igor, MATLAB or NumPy files, with their states."""

    display_name = "Whole-cell recordings (ndx-sync)"
    keywords = ("intracellular electrophysiology", "patch clamp", "current clamp")
    associated_suffixes = (".abf", ".ibw", ".mat", ".npy", ".npz")
    info = "Membrane potentials of several files and cells, on one clock."

    def __init__(
        self, cells: list[dict[str, Any]], *, epochs: dict[str, Any] | None = None, verbose: bool = False
    ) -> None:
        super().__init__(cells=cells, verbose=verbose)
        entries: Sequence[Any] = [{key: str(v) if isinstance(v, Path) else v for key, v in c.items()} for c in cells]
        self._read({"whole_cell": entries, "epochs": epochs})
