"""The versions of the software that made a file or a result."""

import platform
from functools import cache
from importlib import metadata

VERSION = "0.3.0"
_version_of = cache(metadata.version)


def software_versions(*extra: str) -> list[str]:
    """One 'name version' entry for ndx-sync, Python, the core libraries and the ``extra`` distributions."""
    libraries = dict.fromkeys(("pynwb", "hdmf", "numpy", "scipy", *extra))
    return [
        f"ndx-sync {VERSION}",
        f"python {platform.python_version()}",
        *(f"{name} {_version_of(name)}" for name in libraries),
    ]
