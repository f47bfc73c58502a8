"""Where a file is: a path, or a URL."""

import os
import re
from pathlib import Path
from typing import TypeAlias
from urllib.parse import unquote, urlsplit, urlunsplit

Address: TypeAlias = str | os.PathLike[str]

_URL = re.compile(r"https?://|dandi://|dandi(-[a-z]+)?:\d{6}", re.IGNORECASE)
_DANDI_QUERIES = re.compile(r"(?:^|&)((?:location|path|glob)=[^&]*)")


def is_url(address: object) -> bool:
    return isinstance(address, str) and bool(_URL.match(address))


def is_zarr(address: Address) -> bool:
    return not is_url(address) and any(Path(address, name).is_file() for name in (".zgroup", "zarr.json"))


def shown(address: Address) -> str:
    """For messages. A password or a signature in a URL stays out of them."""
    text = os.fspath(address)
    if not is_url(text) or not text.lower().startswith("http"):
        return text
    try:
        parts = urlsplit(text)
    except ValueError:
        return text.partition("?")[0].rpartition("@")[2]
    query = "&".join(_DANDI_QUERIES.findall(parts.query))
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], parts.path, query, parts.fragment))


def published(address: Address) -> str:
    """For a file that others will read: a URL without its secrets, or a name without its folder."""
    return shown(address) if is_url(address) else Path(address).resolve().name


def name_of(address: Address) -> str:
    """The last part that says which file it is."""
    if not is_url(address):
        return Path(address).name
    parts = [part for part in re.split(r"[/=]", unquote(shown(address))) if part not in ("", "download")]
    return parts[-1]
