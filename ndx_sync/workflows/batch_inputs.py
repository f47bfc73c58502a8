"""The sessions of a batch, and the name of each one's output."""

import re
import warnings
from pathlib import Path

from ndx_sync.errors import InputError, NdxSyncWarning
from ndx_sync.support.addresses import is_url, is_zarr, shown
from ndx_sync.support.names import safe_file_name
from ndx_sync.support.paths import Paths, as_addresses, as_paths
from ndx_sync_converters.session.session_file import load_session

_ENDINGS = re.compile(r"(\.nwb)?(\.zarr)?$", re.IGNORECASE)


def is_nwb_input(source: Path | str) -> bool:
    return isinstance(source, str) or source.suffix.lower() == ".nwb" or is_zarr(source)


def outputs_of(inputs: Paths, folder: Path) -> dict[Path | str, Path]:
    """A name depends on its own input alone, so that it is the same whichever others are run with it."""
    names: dict[Path | str, str] = {}
    for address in as_addresses(inputs) or as_paths([]):
        if isinstance(address, str) and is_url(address):
            from ndx_sync.store.remote.archive import assets_at

            names |= {asset.url: _ENDINGS.sub("", asset.name, count=1) for asset in assets_at(address)}
        else:
            names[Path(address).resolve()] = _name_for(Path(address).resolve())
    owners: dict[str, Path | str] = {}
    outputs = {source: folder / f"{safe_file_name(name)}.nwb" for source, name in names.items()}
    for source, output in outputs.items():
        if (other := owners.setdefault(output.name.casefold(), source)) != source:
            raise InputError(
                f"it and {shown(other)} would both be written to {output.name}",
                file=shown(source),
                remedy="Give each session its own subject_id and session_id, or each NWB file its own name.",
            )
    return outputs


def _name_for(source: Path) -> str:
    if is_nwb_input(source):
        return _ENDINGS.sub("", source.name, count=1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NdxSyncWarning)  # they come with the session's outcome
            metadata = load_session(source)[1]
    except InputError:  # a broken file fails later, alone
        metadata = {}
    try:
        return f"{metadata['Subject']['subject_id']}_{metadata['NWBFile']['session_id']}"
    except KeyError:
        return "_".join([*source.parent.parts[-2:], source.stem])
