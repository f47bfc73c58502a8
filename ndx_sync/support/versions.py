"""The versions of the software that made a file or a result."""

import platform
from importlib import metadata

VERSION = "0.2.0"


def software_versions(*extra: str) -> list[str]:
    """One 'name version' entry for ndx-sync, Python, the core libraries and the ``extra`` distributions."""
    libraries = dict.fromkeys(("pynwb", "hdmf", "numpy", "scipy", *extra))
    return [
        f"ndx-sync {VERSION}",
        f"python {platform.python_version()}",
        *(f"{name} {metadata.version(name)}" for name in libraries),
    ]
