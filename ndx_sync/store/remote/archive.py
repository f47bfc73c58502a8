"""The NWB files that a DANDI URL stands for, by dandi's own client."""

import re
from dataclasses import dataclass

from ndx_sync.errors import InputError
from ndx_sync.support.addresses import is_url, name_of, shown
from ndx_sync.support.dandi_quiet import quiet_dandi
from ndx_sync.support.names import counted, natural_key

_OF_AN_ARCHIVE = re.compile(r"^dandi|/dandisets?/\d{6}|/dandi:\d{6}|/assets/[0-9a-f-]{36}", re.IGNORECASE)
_DOWNLOAD = re.compile(r"/download/?(\?.*)?$")


@dataclass(frozen=True)
class Asset:
    name: str
    url: str


def assets_at(url: str) -> list[Asset]:
    """Any URL but an archive's page stands for one file, and is not asked."""
    is_file = url.lower().startswith("http") and url.partition("?")[0].lower().endswith(".nwb")
    if not is_url(url) or not _OF_AN_ARCHIVE.search(url) or _DOWNLOAD.search(url) or is_file:
        return [Asset(name_of(url), url)]
    with quiet_dandi():
        from dandi.dandiarchive import parse_dandi_url

        try:
            with parse_dandi_url(url).navigate(strict=True, authenticate=False) as (_, _, assets):
                found = [Asset(asset.path.rpartition("/")[2], asset.base_download_url) for asset in assets]
        except Exception as error:  # dandi's errors share no base
            raise InputError(
                f"dandi's client cannot resolve this ({(str(error) or type(error).__name__).splitlines()[0][:200]})",
                file=shown(url),
                remedy="Check the address and your connection. Download an embargoed file, and give its path.",
            ) from None
    found = [asset for asset in found if asset.name.lower().endswith((".nwb", ".nwb.zarr"))]
    if not found:
        raise InputError("there is no NWB file here", file=shown(url), remedy="Check the address and its version.")
    return sorted(found, key=lambda asset: natural_key(asset.name))


def one_asset(url: str) -> Asset:
    first, *others = assets_at(url)
    if others:
        cause = f"this stands for {counted(1 + len(others), 'NWB file')}"
        raise InputError(cause, remedy="Give the URL of one of them, or give this one to `ndx-sync batch`.")
    if first.name.lower().endswith(".zarr"):
        raise InputError("NWB-Zarr is read from a disk only", remedy="Download it, and give its folder.")
    return first
