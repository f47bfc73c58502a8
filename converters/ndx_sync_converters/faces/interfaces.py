"""The converters, as NeuroConv interfaces that can stand in anyone's NWBConverter.

Their options are the blocks of the session file, as dictionaries.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from neuroconv import BaseDataInterface
from pydantic import DirectoryPath

from ndx_sync.support.yaml_input import parse_model
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.session.session_file import Session
from ndx_sync_converters.session.sources import Sources


class _SessionInterface(BaseDataInterface):
    def _read(self, blocks: Mapping[str, Any]) -> None:
        given = {key: value for key, value in blocks.items() if value is not None}
        self._sources = Sources(parse_model(Session, given, file=None), Context())

    @property
    def account(self) -> str:
        """What has been converted, left out and corrected so far."""
        return str(self._sources.context.account)

    def get_metadata(self) -> Any:
        metadata = super().get_metadata()
        if self._sources.began:
            metadata["NWBFile"]["session_start_time"] = self._sources.began
        return metadata

    def add_to_nwbfile(self, nwbfile: Any, metadata: dict[str, Any] | None = None) -> None:
        self._sources.add_to(nwbfile)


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

    def get_recordings(self) -> list[Any]:
        """One SpikeInterface recording for each set of channels that share their sample times."""
        from ndx_sync_converters.faces.extractors import recordings_of

        return recordings_of(self._sources)

    def get_sorting(self) -> Any:
        """The units as a SpikeInterface sorting, in microseconds from time zero."""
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
