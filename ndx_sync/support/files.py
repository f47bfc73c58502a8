"""Writing a small output file so that its path never holds half of it."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ndx_sync.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` when the block ends well. Not for NWB files."""
    target = Path(path)
    if target.suffix.lower() == ".nwb":
        raise InputError("this output is not an NWB file", file=target, remedy="Give it a name without .nwb.")
    if not target.parent.is_dir():
        raise InputError("the folder does not exist", file=target, remedy="Create it, or choose another path.")
    temporary = target.parent / f".{uuid.uuid4().hex[:8]}.{target.name}"
    try:
        yield temporary
        temporary.replace(target)
    except OSError as error:
        raise InputError(
            f"the file cannot be written ({error.strerror})",
            file=target,
            remedy="Close it in other programs, and check the free space and your permissions.",
        ) from error
    finally:
        temporary.unlink(missing_ok=True)
